"""A speckle filter mixes some of a bright field into the dark road beside it. This takes that share out again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...polarimetry.matrices import DIAGONAL
from ...windows import box_mean
from . import constants


def leak_of(images: Sequence[np.ndarray]) -> float:
    """The share that a filter has mixed in: zero unless the images have been through one."""
    with np.errstate(all="ignore"):
        logarithms = [np.log(image[list(DIAGONAL[len(image)])]) for image in images]
        steps = [
            np.concatenate([abs(x[:, lag:] - x[:, :-lag]).ravel() for y in logarithms for x in (y, y.swapaxes(1, 2))])
            for lag in (1, 4)
        ]
    near, far = (each[np.isfinite(each)] for each in steps)
    return (
        constants.FILTER_LEAK
        if near.size
        and far.size
        and np.median(near) < min(constants.FILTERED_STEP, constants.FILTERED_STEP_RATIO * np.median(far))
        else 0.0
    )


def unmixed(means: np.ndarray, leak: float) -> np.ndarray:
    """Takes the leak out of each cell that is darker than the 3 x 3 cells around it in every channel."""
    if not leak:
        return means
    powers = list(DIAGONAL[len(means)])
    excess = box_mean(np.pad(means, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan), 3) - means
    darker = (excess[powers] > 0).all(axis=0)
    room = np.divide(np.maximum(means[powers], 0), excess[powers], out=np.zeros_like(means[powers]), where=darker)
    return means - np.minimum(np.float32(constants.MOST_UNMIXED) * room.min(axis=0), np.float32(leak)) * excess
