"""Decides where one image shows water."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import constants
from .levels import CO_POL, CROSS_POL, IMPURITY, LEVEL, Levels
from .outlines import adjust_outline, open_water, open_water_score
from .patches import Patches

# What a rule is based on.
CALIBRATION, SHORES, PHASE, USER = "calibration", "shores", "phase", "user"


def depth_score(co_pol: np.ndarray, cross_pol: np.ndarray) -> np.ndarray:
    """Negative where both channels are darker than bare ground gets."""
    return np.maximum(co_pol - constants.DEEP_CO_POL, cross_pol - constants.DEEP_CROSS_POL)


def _by_level_and_shore(inside: np.ndarray, shore: np.ndarray) -> np.ndarray:
    """Negative for water, which is darker than its shore in both channels. Two crops differ mostly in one."""
    contrast = (shore - inside)[[CO_POL, CROSS_POL]].min(axis=0).clip(0)
    return np.minimum(inside[CO_POL] - contrast - constants.WATER, depth_score(inside[CO_POL], inside[CROSS_POL]))


def _by_mean(plane: np.ndarray, cut: float, mean: float) -> np.ndarray:
    return Patches([plane]).water(plane < cut, lambda inside, _: inside[0] - mean)


@dataclass(frozen=True)
class Rule:
    """How a scene's water is told. All levels are in the scene's own decibels."""

    levels: Levels
    basis: str
    threshold: float  # darker ground is at least possible water
    land: float  # the level of the brightest tenth
    offsets: tuple[float, float, float] = (0, 0, 0)  # by calibration: what brings the planes onto the constants'
    mean: float = 0.0  # by shores and by phase: a patch below the threshold is water if its mean is below this

    def calibrated(self, planes: np.ndarray) -> list[np.ndarray]:
        """The level and the two channels, as the constants have them."""
        return [plane + np.float32(offset) if offset else plane for plane, offset in zip(planes, self.offsets)]

    def may_be_water(self, planes: np.ndarray) -> np.ndarray:
        """The pixels of which patches are made."""
        if self.basis == CALIBRATION:
            return planes[LEVEL] < constants.CUTS[-1] - self.offsets[LEVEL]
        is_dark = planes[LEVEL] < self.threshold
        return is_dark | (planes[IMPURITY] < constants.BRAGG[0]) if self.basis == PHASE else is_dark

    def _by_calibration(self, powers: np.ndarray, planes: np.ndarray) -> np.ndarray:
        calibrated = self.calibrated(planes)
        is_dark = self.may_be_water(planes)
        if not is_dark.any():
            return is_dark
        is_water = is_dark & open_water(powers[:2], np.array(self.offsets))
        is_water &= open_water_score(calibrated[CO_POL], calibrated[CROSS_POL]) < constants.PATCH_MARGIN
        patches = Patches(calibrated)
        for cut in reversed(constants.CUTS):
            is_below = calibrated[LEVEL] < cut
            if (is_below & ~is_water).any():
                is_water |= patches.water(is_below, _by_level_and_shore)
        return is_water

    def water(self, powers: np.ndarray, planes: np.ndarray) -> np.ndarray:
        """Where an image shows water, from its powers and the planes that `Levels` makes of them.

        It must start on the corner of a cell. Within `patches.REACH` of its edge, a larger image may decide otherwise.
        """
        if self.basis == USER:
            return planes[LEVEL] < self.threshold
        if self.basis == CALIBRATION:
            return adjust_outline(self._by_calibration(powers, planes), planes)
        is_water = _by_mean(planes[LEVEL], self.threshold, self.mean)
        if self.basis == SHORES:
            return is_water
        return adjust_outline(is_water, planes) | _by_mean(planes[IMPURITY], *constants.BRAGG)
