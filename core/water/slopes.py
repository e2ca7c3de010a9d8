"""Ground on which water cannot lie, or which the radar cannot see."""

from __future__ import annotations

import math

import numpy as np

from . import constants


def is_steep(heights: np.ndarray, metres: tuple[float, float], apart: int) -> np.ndarray:
    """Whether the slope between the pixels that far away on each side is too steep for water. False at the rim."""
    squares = np.zeros_like(heights)
    for own, along, step in ((squares, heights, metres[0]), (squares.T, heights.T, metres[1])):
        rises = abs(along[apart:] - along[:-apart])  # on each side, since they would cancel on a crest
        own[apart:-apart] += np.square(np.nan_to_num(rises[apart:] + rises[:-apart]) / (2 * apart * step))
    return squares > math.tan(math.radians(constants.STEEPEST)) ** 2


def is_shadow(heights: np.ndarray, metres: float, reach: int, *, looks_right: bool) -> np.ndarray:
    """Whether ground within `reach` columns hides a pixel from a beam that runs along the rows."""
    from scipy.ndimage import maximum_filter1d

    seen = heights if looks_right else heights[:, ::-1]
    along_beam = seen + np.arange(seen.shape[1]) * metres * math.tan(math.radians(constants.GRAZING))
    highest = maximum_filter1d(np.nan_to_num(along_beam, nan=-1e9), reach, origin=(reach - 1) // 2, mode="nearest")
    return (highest > along_beam)[:, :: 1 if looks_right else -1]
