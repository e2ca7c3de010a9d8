"""Finds out what a scene's levels mean: from what calibrated radars show, from its phase, or from its own shores.

This is the one step that looks at the whole scene.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import PolsarError
from ..matrices import Layout
from ..polarimetry.looks import looks_of_images
from ..steps import padded
from ..windows import box_mean
from . import constants
from .levels import CO_POL, CROSS_POL, HALO, IMPURITY, LEVEL, Levels, level_and_channels
from .rule import CALIBRATION, PHASE, SHORES, USER, Rule

_FEWEST_ON_WATER = 200  # pixels
_SHORE_WINDOW = 5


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


def _smoothed(levels: Levels, images: Sequence[np.ndarray]) -> np.ndarray:
    """The planes of `Levels` at all valid pixels."""
    found = (levels(padded(levels.powers(image), HALO)) for image in images)
    return np.concatenate([each[:, ~np.isnan(each[LEVEL])] for each in found], axis=1)


def _blurred(powers: np.ndarray) -> np.ndarray:
    """The level under a plain window. Smoothing that keeps edges would sharpen any texture into shores."""
    return level_and_channels(box_mean(padded(powers, _SHORE_WINDOW // 2), _SHORE_WINDOW))[LEVEL]


def _offsets(levels: Levels, *, has_long_waves: bool) -> tuple[float, float, float]:
    alone = constants.CROSS_POL_ALONE if levels.has_cross_pol else constants.CO_POL_ALONE
    co_pol, cross_pol = (
        each + constants.LONG_WAVES * has_long_waves for each in ((0, 0) if levels.has_both else alone)
    )
    return co_pol + constants.CROSS_POL_SHARE * (cross_pol - co_pol), co_pol, cross_pol


def _has_weak_speckle(images: Sequence[np.ndarray]) -> bool:
    """Whether the speckle is as weak as that of amplitudes, or of filtered powers."""
    try:
        return looks_of_images(images) > constants.AMPLITUDE_LOOKS
    except PolsarError:  # there is no speckle to measure
        return False


def _are_amplitudes(levels: Levels, images: Sequence[np.ndarray], pixels: np.ndarray) -> bool:
    """Whether the values are the roots of calibrated powers."""
    if levels.layout.has_phase:
        return False
    bright = pixels[:, pixels[CROSS_POL] >= np.quantile(pixels[CROSS_POL], 0.9)]
    co_pol, cross_pol = np.median(bright[[CO_POL, CROSS_POL]], axis=1)
    lowest, highest = constants.AMPLITUDE_CROSS_POL if levels.has_cross_pol else constants.AMPLITUDE_CO_POL
    if levels.has_both:
        return bool(lowest < cross_pol < highest and 0 < co_pol - cross_pol < constants.AMPLITUDE_RATIO)
    return bool(lowest < co_pol < highest and _has_weak_speckle(images))  # in a town, powers are as bright


def _by_shores(levels: Levels, shores: np.ndarray, land: float, least_contrast: float) -> Rule | None:
    """Makes a rule of the darkest shores, since fields have borders too. None if even those are too faint."""
    is_darkest = shores[:, 0] < np.quantile(shores[:, 0], 0.05) + constants.SHORE_CONTRAST
    dark, bright = np.median(shores[is_darkest], axis=0).tolist()
    if bright - dark < least_contrast:
        return None
    return Rule(levels, SHORES, (dark + bright) / 2, land, mean=dark + constants.SHORE_MEAN * (bright - dark))


def _by_phase(levels: Levels, pixels: np.ndarray, land: float) -> Rule:
    level, impurity = pixels[[LEVEL, IMPURITY]]
    on_land, on_water = level[impurity > constants.BRAGG[0]], level[impurity < constants.BRAGG[1]]
    land = float(np.quantile(on_land, 0.9)) if on_land.size else land
    threshold = land - constants.QUAD_BELOW_LAND
    if on_water.size > _FEWEST_ON_WATER:
        threshold = min(threshold, float(np.median(on_water)) + constants.QUAD_ABOVE_WATER)
    return Rule(levels, PHASE, threshold, land, mean=threshold - constants.QUAD_MARGIN)


def fit_rule(
    layout: Layout,
    images: Sequence[np.ndarray],
    threshold: float | None = None,
    *,
    has_long_waves: bool = False,
    is_scale_known: bool = False,
    is_calibrated: bool = False,
) -> Rule | None:
    """Finds the rule that tells a scene's water, from sample images. None if there is no such rule.

    A given `threshold` is taken as it is.
    """
    levels = Levels(layout)
    pixels = _smoothed(levels, images)
    if threshold is None and any(layout.channels) and not is_scale_known and _are_amplitudes(levels, images, pixels):
        levels = Levels(layout, is_amplitude=True)
        pixels = _smoothed(levels, images)
    land = float(np.quantile(pixels[LEVEL], 0.9))
    if threshold is not None:
        return Rule(levels, USER, threshold, land)
    if levels.has_phase:
        return _by_phase(levels, pixels, land)
    shores = shores_of([_blurred(levels.powers(image)) for image in images])
    offsets = _offsets(levels, has_long_waves=has_long_waves)
    lowest, highest = constants.CALIBRATED
    as_both = 0 if levels.has_cross_pol else _offsets(levels, has_long_waves=False)[LEVEL]
    is_plausible = lowest < np.quantile(pixels[LEVEL], 0.75) + as_both < highest
    # Where even the land at the shores is as dark as water, these are not the levels that we know.
    is_too_dark = len(shores) and np.quantile(shores[:, 1], 0.75) + offsets[LEVEL] < constants.DARKEST_SHORE
    if any(layout.channels) and (is_calibrated or (is_plausible and not is_too_dark)):
        levels = levels._replace(floor=10 ** ((constants.FLOOR - constants.LONG_WAVES * has_long_waves) / 10))
        return Rule(levels, CALIBRATION, constants.POSSIBLE - offsets[LEVEL], land, offsets)
    are_powers = any(layout.channels) and (is_scale_known or not _has_weak_speckle(images))
    return _by_shores(levels, shores, land, constants.SHORE_OF_POWERS * are_powers) if len(shores) else None
