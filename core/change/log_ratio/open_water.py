"""Leaves open water out of what two dates are compared by.

Water is even, and the wind changes all of it alike. Where it is much of a scene, it would set the land's threshold too
low, and its change would pass for a gain of the whole scene.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...ground import levels_of, shore_level
from ...windows import box_mean

Pair = tuple[np.ndarray, np.ndarray]

_WINDOW = 9  # pixels a side, over which a level is taken
_FEWEST_PIXELS = 1500  # of land, from which its own figures can be measured
_LEAST_CONTRAST_DB = 3.0  # by which water must be darker than the land on both dates


def _levels(planes: np.ndarray) -> np.ndarray:
    margins = (_WINDOW // 2, _WINDOW // 2)
    return levels_of(box_mean(np.pad(planes, ((0, 0), margins, margins), constant_values=np.nan), _WINDOW))


def without_open_water(probes: Sequence[Pair]) -> tuple[Sequence[Pair], float]:
    """The same windows on two dates, with no-data where both dates show much water. Otherwise they stay as they are.

    Also gives by how many decibels the water changed more than the land.
    """
    both_levels = [(_levels(earlier), _levels(later)) for earlier, later in probes]
    levels = [np.array([earlier[0], later[0]]) for earlier, later in both_levels]
    every = np.concatenate([each.reshape(2, -1) for each in levels], axis=1)
    every = every[:, ~np.isnan(every).any(axis=0)]
    shores = [shore_level(of_date) for of_date in every]
    limits = np.array([np.inf if shore is None else shore for shore in shores])
    is_water = (every < limits[:, None]).all(axis=0)
    if np.count_nonzero(~is_water) < _FEWEST_PIXELS or not is_water.any():
        return probes, 0.0
    contrasts = np.median(every[:, ~is_water], axis=1) - np.median(every[:, is_water], axis=1)
    if contrasts.min() < _LEAST_CONTRAST_DB:  # a flood, or a field that was cut
        return probes, 0.0
    waters = [(each < limits[:, None, None]).all(axis=0) for each in levels]
    missing = np.float32(np.nan)
    on_land = [(np.where(water, missing, a), np.where(water, missing, b)) for water, (a, b) in zip(waters, probes)]
    changes = np.concatenate([(b - a).reshape(2, -1) for a, b in both_levels], axis=1)
    changes = changes[:, ~np.isnan(changes[0])]
    return on_land, float(abs(np.median(changes[:, is_water], axis=1) - np.median(changes[:, ~is_water], axis=1)).max())
