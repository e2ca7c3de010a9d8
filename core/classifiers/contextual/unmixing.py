"""A speckle filter mixes some of a bright field into the dark road beside it. This takes that share out again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...polarimetry.matrices import DIAGONAL
from ...windows import box_mean

_LEAK = 0.15  # of the excess power around a cell; set on simulated roads after refined Lee
_MOST_TAKEN = 0.7  # of any of a cell's powers
_SMOOTH = 0.22  # the usual step between neighbours' log powers, about 1 dB, below which data is filtered or multilooked
_CORRELATED = 0.75  # that step as a share of the one at four pixels, below which it is filtered


def leak_of(images: Sequence[np.ndarray]) -> float:
    """Zero unless the images have been through a speckle filter."""
    with np.errstate(all="ignore"):
        logarithms = [np.log(image[list(DIAGONAL[len(image)])]) for image in images]
        steps = [
            np.concatenate([abs(x[:, lag:] - x[:, :-lag]).ravel() for y in logarithms for x in (y, y.swapaxes(1, 2))])
            for lag in (1, 4)
        ]
    near, far = (each[np.isfinite(each)] for each in steps)
    return _LEAK if near.size and far.size and np.median(near) < min(_SMOOTH, _CORRELATED * np.median(far)) else 0.0


def unmixed(means: np.ndarray, leak: float) -> np.ndarray:
    """Only a cell that is darker than its surroundings in every channel changes. Draws on one cell around."""
    if not leak:
        return means
    powers = list(DIAGONAL[len(means)])
    excess = box_mean(np.pad(means, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan), 3) - means
    darker = (excess[powers] > 0).all(axis=0)
    room = np.divide(np.maximum(means[powers], 0), excess[powers], out=np.zeros_like(means[powers]), where=darker)
    return means - np.minimum(np.float32(_MOST_TAKEN) * room.min(axis=0), np.float32(leak)) * excess
