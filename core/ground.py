"""Tells kinds of ground apart by their brightness alone, so that a sample can hold some of each.

A coastal scene may be 99% sea. An even sample of it is all sea, and says nothing of the land that the user is after.
"""

from __future__ import annotations

import numpy as np

from .decompositions.haalpha import haalpha_of
from .matrices import DIAGONAL

COMMON = 0  # the kind of ground at the scene's median
LEAST_SHARE = 0.002  # of the scene, below which a kind of ground is not sampled on its own

_KIND_DB = 8.0  # the width of a kind. Wind moves the sea by less, and land lies farther above it.
_FAINTEST = 1e-4  # of the span, for a channel that noise removal has left without power
_VALLEY_DB = 2.0  # the width of the histogram's bins in which a gap between water and land is sought
# Ground is too dark for vegetation this far below the brightest tenth, in its weakest channel; or, if it is calibrated,
# below this span.
_BELOW_VEGETATION_DB = 4.5
_DARKEST_VEGETATION_DB = -19.0
_NOISY_ENTROPY = 0.9
_NOTABLE_SHARE = 0.03


def levels_of(means: np.ndarray) -> np.ndarray:
    """The weakest power and the span of mean matrices (planes, ...), in decibels. NaN where there is no power."""
    powers = means[list(DIAGONAL[len(means)])]
    span = powers.sum(axis=0)
    with np.errstate(all="ignore"):
        return 10 * np.log10(np.where(span > 0, [np.maximum(powers.min(axis=0), _FAINTEST * span), span], np.nan))


def kinds_of(levels: np.ndarray) -> np.ndarray:
    """A number for each place, from its weakest power in decibels. Places of one number look alike.

    The weakest power is the cross-pol one, which wind changes least and vegetation most.
    """
    offsets = levels - np.median(levels)
    # Finer outside the common ground, so that the land gets more kinds than the sea's two fringes.
    bins = np.clip(np.floor(offsets / (_KIND_DB / 2)), -15, 15).astype(int) + 16
    return np.where(abs(offsets) <= _KIND_DB / 2, COMMON, bins)


def shore_level(levels: np.ndarray) -> float | None:
    """The decibels between dark ground, which is a quarter or more of these places, and distinctly brighter ground.

    Distinct means a valley in their histogram. Towns and slopes form a tail, which has none; then this gives None.
    """
    if not levels.size:
        return None
    dark = float(np.quantile(levels, 0.25))
    counts = np.bincount(np.clip(2 * (levels[levels >= dark] - dark) / _VALLEY_DB, 0, 60).astype(int), minlength=4)
    counts = counts[:-1] + counts[1:]  # bins that overlap by half
    for index in range(2, len(counts) - 1):
        is_valley = counts[index] <= counts[index + 1] and 2 * counts[index] < min(counts[0], counts[index + 1 :].max())
        level = dark + (index + 1) * _VALLEY_DB / 2
        if is_valley and np.mean(levels > level) >= LEAST_SHARE:
            return level
    return None


def noise_floor_level(pixels: np.ndarray, *, is_calibrated: bool) -> float | None:
    """The span, in decibels, of ground that shows the radar's thermal noise; None if these pixels hold next to none.

    Such ground is as depolarised as a forest, and far darker than any. The pixels are averaged matrices with phase.
    """
    weakest, span = levels_of(pixels)
    is_dark = (weakest < np.nanquantile(weakest, 0.9) - _BELOW_VEGETATION_DB) | (
        is_calibrated & (span < _DARKEST_VEGETATION_DB)
    )
    # Nothing lies far below a noise floor. Without this, a park among bright houses would pass for it.
    is_dark &= weakest < np.nanquantile(weakest, 0.1) + _BELOW_VEGETATION_DB
    is_noise = is_dark & (haalpha_of(pixels)[0] > _NOISY_ENTROPY)
    return float(np.median(span[is_noise])) if is_noise.mean() >= _NOTABLE_SHARE else None
