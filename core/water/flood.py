"""Labels the water of one date, and sorts it by what earlier dates show."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..steps import crop
from ..windows import box_mean
from . import constants
from .levels import CO_POL, CROSS_POL, FAINTEST, HALO, IMPURITY, LEVEL, in_decibels
from .outlines import adjust_outline, open_water_score
from .patches import Patches, dilated
from .rule import CALIBRATION, PHASE, Rule, depth_score

# The last three are dry in the map.
DRY, WATER, EARLIER_WATER, POSSIBLE_WATER, DARK_BEFORE, STEEP, SHADOW = range(1, 8)

_DARKENING = 3  # the plane that follows the level and the two channels
_WINDOW = 5  # over which dates are compared
_STEADY_WINDOW = 9


def _in_window(power: np.ndarray, window: int) -> np.ndarray:
    return in_decibels(box_mean(crop(power, HALO - window // 2)[None], window)[0])


def _co_pol(powers: np.ndarray) -> np.ndarray:
    return _in_window(powers[0], _STEADY_WINDOW)


def _cross_pol(powers: np.ndarray) -> np.ndarray:
    return _in_window(np.maximum(powers[:2][-1], FAINTEST * powers[0]), _WINDOW)


class Earlier(NamedTuple):
    """What the earlier dates show. Each is NaN, or False, where none of them has data."""

    powers: np.ndarray  # their mean, with the halo of `Levels`
    darkening: np.ndarray  # by how much today's cross-pol channel is below that of every one of them
    is_steady: np.ndarray  # whether the co-pol channel stayed the same, up to today

    @classmethod
    def of(cls, dates: Iterable[np.ndarray], today: np.ndarray) -> Earlier:
        """Summarises the earlier dates, whose powers are read one after another."""
        sums, counts = np.zeros_like(today), np.zeros(today.shape[1:], np.float32)
        now = _co_pol(today)
        darkest, steps, squares = np.full_like(now, np.nan), np.zeros_like(now), np.zeros_like(now)
        for powers in dates:
            has_data = ~np.isnan(powers[0])
            np.add(sums, powers, out=sums, where=has_data)
            counts += has_data
            np.fmin(darkest, _cross_pol(powers), out=darkest)
            step = np.nan_to_num(_co_pol(powers) - now, copy=False)
            steps += step
            squares += step * step
        with np.errstate(all="ignore"):
            seen = crop(counts, HALO)
            variances = (squares - steps * steps / (seen + 1)) / seen
            is_steady = (seen + 1 >= constants.STEADY_DATES) & (variances < constants.STEADY**2)
            return cls(sums / counts, darkest - _cross_pol(today), is_steady)


def labels_of(rule: Rule, planes: np.ndarray, is_water: np.ndarray) -> np.ndarray:
    """Labels each pixel as dry, water or possible water, by one date alone."""
    labels = np.where(planes[LEVEL] < rule.threshold, np.uint8(POSSIBLE_WATER), np.uint8(DRY))
    labels[is_water] = WATER
    return labels


def _flood_score(inside: np.ndarray, shore: np.ndarray) -> np.ndarray:
    """Negative for a dark patch that has never been so dark. What its shore lost too, as in a frost, is ignored."""
    darkening = inside[_DARKENING] - shore[_DARKENING].clip(0)
    return np.maximum(constants.DARKER_THAN_EVER - darkening, open_water_score(inside[CO_POL], inside[CROSS_POL]))


def _dark_before_score(inside: np.ndarray, _: np.ndarray) -> np.ndarray:
    """Negative for a patch that has been as dark before, unless it is as dark as a flood that came again."""
    return np.maximum(inside[_DARKENING] - constants.AS_DARK, constants.OPEN_CO_POL - inside[CO_POL])


def _settled(rule: Rule, planes: np.ndarray, darkening: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The patches that have never been so dark, and the doubtful ones that have.

    The mean of the dates would be the wrong reference, since every harvested field is darker than its mean.
    """
    level, co_pol, cross_pol = rule.calibrated(planes)
    patches = Patches([np.where(np.isnan(darkening), np.float32(np.nan), level), co_pol, cross_pol, darkening])
    is_darkest = (open_water_score(co_pol, cross_pol) < constants.PATCH_MARGIN) & (darkening > 0)
    is_as_dark = rule.may_be_water(planes) & (darkening < constants.AS_DARK + constants.PATCH_MARGIN)
    return adjust_outline(patches.water(is_darkest, _flood_score), planes), patches.water(
        is_as_dark, _dark_before_score
    )


def _is_as_usual(rule: Rule, planes: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The dark patches that look no more like water than they usually do."""
    drops = usual - planes
    drop = np.maximum(drops[LEVEL], drops[IMPURITY]) if rule.basis == PHASE else drops[LEVEL]
    if rule.basis == CALIBRATION:  # a lake's co-pol channel drops with the wind
        drop = np.where(rule.calibrated(usual)[CROSS_POL] < constants.OPEN_CROSS_POL, drops[CROSS_POL], drop)
    patches = Patches([np.where(np.isnan(drop), np.float32(np.nan), planes[LEVEL]), drop])
    is_alike = rule.may_be_water(planes) & (drop < 2 * constants.LEAST_DARKENING)
    return patches.water(is_alike, lambda inside, _: inside[1] - constants.LEAST_DARKENING)


def sort_by_earlier_dates(rule: Rule, planes: np.ndarray, labels: np.ndarray, earlier: Earlier) -> np.ndarray:
    """Relabels one date's dark ground as new, old or no water. Where no earlier date has data, nothing changes.

    No patch is made of the labels, since the reach would then add up.
    """
    usual = rule.levels(earlier.powers)
    was_water = rule.water(crop(earlier.powers, HALO), usual)
    is_water, is_dark = labels == WATER, labels != DRY
    labels = labels.copy()
    is_old = is_water & (dilated(was_water) | _is_as_usual(rule, planes, usual)) | is_dark & was_water
    if rule.basis == CALIBRATION:
        is_flooded, was_as_dark = _settled(rule, planes, earlier.darkening)
        labels[is_water & was_as_dark] = POSSIBLE_WATER
        labels[is_flooded] = WATER
        is_old = is_old & ~is_flooded | is_flooded & was_water
    labels[(labels == POSSIBLE_WATER) & (earlier.darkening < constants.AS_DARK)] = DARK_BEFORE
    labels[is_old] = EARLIER_WATER
    if rule.basis == CALIBRATION:  # a sheltered pond is steady too, but it is darker than sand
        labels[is_old & earlier.is_steady & (depth_score(*rule.calibrated(usual)[CO_POL:]) > 0)] = DARK_BEFORE
    return labels
