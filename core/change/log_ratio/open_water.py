"""Leaves open water out of what two dates are compared by.

Water is even, and the wind changes all of it alike. Where it is much of a scene, it would set the land's threshold too
low, and its change would pass for a gain of the whole scene.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...ground import levels_of, shore_level
from ...windows import box_mean
from . import constants

Pair = tuple[np.ndarray, np.ndarray]


def _levels(planes: np.ndarray) -> np.ndarray:
    """The decibels of the window mean around each pixel."""
    margins = (constants.WATER_WINDOW // 2,) * 2
    padded = np.pad(planes, ((0, 0), margins, margins), constant_values=np.nan)
    return levels_of(box_mean(padded, constants.WATER_WINDOW))


def without_open_water(probes: Sequence[Pair]) -> tuple[Sequence[Pair], float]:
    """Makes no-data of the open water in the same windows of two dates, if both dates show much of it.

    Also gives by how many decibels the water changed more than the land.
    """
    both_levels = [(_levels(earlier), _levels(later)) for earlier, later in probes]
    levels = [np.array([earlier[0], later[0]]) for earlier, later in both_levels]
    every = np.concatenate([each.reshape(2, -1) for each in levels], axis=1)
    every = every[:, ~np.isnan(every).any(axis=0)]
    shores = [shore_level(of_date) for of_date in every]
    limits = np.array([np.inf if shore is None else shore for shore in shores])
    is_water = (every < limits[:, None]).all(axis=0)
    if np.count_nonzero(~is_water) < constants.FEWEST_LAND_PIXELS or not is_water.any():
        return probes, 0.0
    contrasts = np.median(every[:, ~is_water], axis=1) - np.median(every[:, is_water], axis=1)
    if contrasts.min() < constants.LEAST_WATER_CONTRAST_DB:
        return probes, 0.0
    waters = [(each < limits[:, None, None]).all(axis=0) for each in levels]
    missing = np.float32(np.nan)
    on_land = [(np.where(water, missing, a), np.where(water, missing, b)) for water, (a, b) in zip(waters, probes)]
    changes = np.concatenate([(b - a).reshape(2, -1) for a, b in both_levels], axis=1)
    changes = changes[:, ~np.isnan(changes[0])]
    excess = np.median(changes[:, is_water], axis=1) - np.median(changes[:, ~is_water], axis=1)
    return on_land, float(abs(excess).max())
