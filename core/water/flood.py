"""Sorts the water of one date by what earlier dates and the terrain show."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..windows import box_mean
from . import constants
from .levels import CO_POL, IMPURITY, LEVEL
from .rule import Rule

# The last three are dry in the map.
DRY, WATER, EARLIER_WATER, ALWAYS_DARK, STEEP, SHADOW = range(1, 7)

_STEADY_WINDOW = 9


class Earlier(NamedTuple):
    """The mean of the earlier dates' planes of `Levels`; and where the co-pol channel stayed the same, up to today."""

    planes: np.ndarray
    is_steady: np.ndarray

    @classmethod
    def of(cls, dates: Iterable[np.ndarray], today: np.ndarray) -> Earlier:
        def wide(planes: np.ndarray) -> np.ndarray:
            return box_mean(np.pad(planes[CO_POL], _STEADY_WINDOW // 2, constant_values=np.nan)[None], _STEADY_WINDOW)[
                0
            ]

        sums = np.zeros_like(today)
        counts, steps, squares = np.zeros((3, *today.shape[1:]), np.float32)
        now = wide(today)
        for planes in dates:
            has_data = ~np.isnan(planes[LEVEL])
            np.add(sums, planes, out=sums, where=has_data)
            step = np.nan_to_num(wide(planes) - now, copy=False)
            counts += has_data
            steps += step
            squares += step * step
        with np.errstate(all="ignore"):
            variances = (squares - steps * steps / (counts + 1)) / counts
            return cls(sums / counts, (counts + 1 >= constants.STEADY_DATES) & (variances < constants.STEADY**2))


def sorted_water(rule: Rule, today: np.ndarray, is_water: np.ndarray, earlier: Earlier) -> np.ndarray:
    """Labels the pixels where today shows water. Where no earlier date has data, it counts as new."""
    was_water = rule.water(earlier.planes)
    is_same = today[LEVEL] > earlier.planes[LEVEL] - constants.LEAST_DARKENING
    is_steady = earlier.is_steady & (earlier.planes[LEVEL] > rule.limits.sure - constants.STEADY_DEPTH)
    if rule.basis == "phase":
        is_same &= today[IMPURITY] > earlier.planes[IMPURITY] - constants.LEAST_DARKENING
    if rule.basis != "calibration":  # only there is it known how dark sand is
        is_steady[:] = False
    labels = np.where(is_same, np.uint8(ALWAYS_DARK), np.uint8(WATER))
    labels[was_water & ~(is_steady & is_same)] = EARLIER_WATER
    return np.where(is_water, labels, np.uint8(DRY))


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
