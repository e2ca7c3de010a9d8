"""Finds a scene's limits between water and land, from what calibrated radars show and from its own shores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import PolsarError
from ..matrices import Layout
from ..polarimetry.looks import looks_of_images
from . import constants
from .constants import Limits
from .levels import CROSS_POL, IMPURITY, LEVEL, Levels

NOTHING = Limits(-np.inf, -np.inf)

SHORE_RIM = 2  # pixels
_FEWEST_ON_WATER = 200  # pixels


def _grown(seeds: np.ndarray, allowed: np.ndarray, steps: int) -> np.ndarray:
    region = seeds & allowed
    for _ in range(steps if region.any() else 0):
        wider = region.copy()
        wider[1:] |= region[:-1]
        wider[:-1] |= region[1:]
        wider[:, 1:] |= region[:, :-1]
        wider[:, :-1] |= region[:, 1:]
        region = wider & allowed
    return region


@dataclass(frozen=True)
class Rule:
    """`basis` says where the limits come from: calibration, shores, phase, user, or nothing."""

    levels: Levels
    limits: Limits
    basis: str
    land: float  # the level of the brightest tenth
    sure_cross_pol: float = -np.inf  # for water whose co-pol channel a wind has lifted

    def is_sure(self, planes: np.ndarray) -> np.ndarray:
        """Where planes of `Levels` are darker than bare ground usually is."""
        return (planes[LEVEL] < self.limits.sure) | (planes[CROSS_POL] < self.sure_cross_pol)

    def water(self, planes: np.ndarray) -> np.ndarray:
        """Where planes of `Levels` show water. Within `REACH` and `SHORE_RIM` of their edge, it may find too little."""
        found = _grown(self.is_sure(planes), planes[LEVEL] < self.limits.threshold, constants.REACH)
        if self.basis == "phase":
            found |= _grown(
                planes[IMPURITY] < constants.BRAGG.sure, planes[IMPURITY] < constants.BRAGG.threshold, constants.REACH
            )
            # Its threshold lies near the water's level, which the averaging lifts along a shore.
            found = _grown(found, found | (planes[LEVEL] < self.land - constants.QUAD_BELOW_LAND), SHORE_RIM)
        return found


def shores_of(images: Sequence[np.ndarray]) -> np.ndarray:
    """Rows of the dark and the bright level, for each square that Otsu's (1979) method splits clearly in two."""
    side = min(constants.SHORE_SIDE, *(min(image.shape) for image in images))
    step = max(side // 2, 1)
    views = (np.lib.stride_tricks.sliding_window_view(image, (side, side))[::step, ::step] for image in images)
    squares = np.concatenate([view[..., ::2, ::2].reshape(-1, ((side + 1) // 2) ** 2) for view in views])
    squares = np.sort(squares[np.isnan(squares).mean(axis=1) < 0.5], axis=1).astype(np.float64)
    counts = np.count_nonzero(~np.isnan(squares), axis=1)[:, None]
    below = np.arange(1, squares.shape[1] + 1)
    sums = np.nancumsum(squares, axis=1)
    with np.errstate(all="ignore"):
        dark, bright = sums / below, (sums[:, -1:] - sums) / (counts - below)
        shares = below / counts
        between = np.where(below < counts, shares * (1 - shares) * (bright - dark) ** 2, 0)
    best = np.arange(len(squares)), between.argmax(axis=1)
    is_shore = (
        (between[best] > constants.SHORE_SEPARATION * np.nanvar(squares, axis=1))
        & (bright[best] - dark[best] > constants.SHORE_CONTRAST)
        & (abs(shares[best] - 0.5) < 0.5 - constants.SHORE_SHARE)
    )
    return np.column_stack([dark[best], bright[best]])[is_shore]


def _smoothed(layout: Layout, images: Sequence[np.ndarray]) -> tuple[Levels, list[np.ndarray]]:
    try:
        looks = looks_of_images(images)
    except PolsarError:  # there is no speckle to measure
        looks = np.inf
    levels = Levels(layout, 3 if looks > constants.FEW_LOOKS else 5)
    margins: Any = ((0, 0), *[(levels.halo, levels.halo)] * 2)
    return levels, [levels(np.pad(image, margins, constant_values=np.nan)) for image in images]


def _from_shores(shores: np.ndarray) -> Limits:
    """Takes the darkest shores, since fields have borders too."""
    is_darkest = shores[:, 0] < np.quantile(shores[:, 0], 0.05) + constants.SHORE_CONTRAST
    dark, bright = np.median(shores[is_darkest], axis=0).tolist()
    return Limits(dark + 0.5 * (bright - dark), dark + 0.2 * (bright - dark))


def _by_phase(levels: Levels, found: Sequence[np.ndarray], land: float) -> Rule:
    level, impurity = (np.concatenate([each[plane].ravel() for each in found]) for plane in (LEVEL, IMPURITY))
    on_land, on_water = level[impurity > constants.BRAGG.threshold], level[impurity < constants.BRAGG.sure]
    land = float(np.quantile(on_land, 0.9)) if on_land.size else land
    threshold = land - constants.QUAD_BELOW_LAND
    if on_water.size > _FEWEST_ON_WATER:
        threshold = min(threshold, float(np.median(on_water)) + constants.QUAD_ABOVE_WATER)
    return Rule(levels, Limits(threshold, threshold - constants.QUAD_MARGIN), "phase", land)


def fit_rule(layout: Layout, images: Sequence[np.ndarray], has_long_waves: bool, threshold: float | None) -> Rule:
    """Measures on samples of the scene. A given `threshold` is taken as it is."""
    levels, found = _smoothed(layout, images)
    land = float(np.nanquantile(np.concatenate([each[LEVEL].ravel() for each in found]), 0.9))
    if threshold is not None:
        return Rule(levels, Limits(threshold, threshold), "user", land)
    if levels.has_phase:
        return _by_phase(levels, found, land)

    shores = shores_of([each[LEVEL] for each in found])
    usual = constants.BOTH if levels.has_both else constants.CROSS_POL if levels.has_cross_pol else constants.CO_POL
    lower = constants.LONG_WAVES * has_long_waves
    limits = Limits(usual.threshold - lower, usual.sure - lower)
    beside = float(np.quantile(shores[:, 1], 0.75)) if len(shores) else np.inf
    # Where even the land at the shores would pass for sure water, these are not the levels that we know.
    if any(layout.channels) and constants.CALIBRATED[0] < land < constants.CALIBRATED[1] and beside > limits.sure:
        threshold = min(limits.threshold, beside - constants.BELOW_LAND)
        sure_cross_pol = constants.CROSS_POL.sure - 2 * lower if levels.has_both else -np.inf
        return Rule(levels, Limits(threshold, min(limits.sure, threshold)), "calibration", land, sure_cross_pol)
    return Rule(levels, _from_shores(shores), "shores", land) if len(shores) else Rule(levels, NOTHING, "nothing", land)
