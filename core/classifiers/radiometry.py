"""Finds out whether a scene has another calibration than the one that trained a model."""

from __future__ import annotations

import numpy as np

from ..ground import levels_of, shore_level
from ..matrices import DIAGONAL, span

_MOST_PIXELS = 2000
_FEWEST_PIXELS = 50
_NOTABLE_DB = 2.5
# A pixel's misfit, per channel, is capped at this, so that a few pixels of no class decide nothing.
_WORST_MISFIT = 3.0
# An offset is reported only if it lowers the mean misfit per channel by this much.
_NOTABLE_GAIN = 0.05
_SEA = (-32.0, -12.0)  # decibels of span
_EVEN = 4.0  # decibels between the first and the last decile


def typical_power(pixels: np.ndarray) -> float:
    """The median span of (planes, pixels), in decibels."""
    return float(10 * np.log10(np.median(span(pixels))))


def _misfit(powers: np.ndarray, class_powers: np.ndarray) -> float:
    """The mean Wishart distance to the nearest class, with the channels taken as independent."""
    distances = (1 / class_powers) @ powers + np.log(class_powers).sum(axis=1)[:, None] - np.log(powers).sum(axis=0)
    return float(np.minimum(distances.min(axis=0) / len(powers) - 1, _WORST_MISFIT).mean())


def _floored(pixels: np.ndarray, class_powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The powers of some of the pixels, and those of the classes. No channel is far below its span."""
    pixels = pixels[:, :: -(-pixels.shape[1] // _MOST_PIXELS)].astype(np.float64)
    powers = np.maximum(pixels[list(DIAGONAL[len(pixels)])], 1e-3 * span(pixels))
    return powers, np.maximum(class_powers, 1e-3 * class_powers.sum(axis=1, keepdims=True))


def seem_amplitudes(pixels: np.ndarray, class_powers: np.ndarray, offset: float) -> bool:
    """Whether squaring averaged intensities takes their offset off, and gives their channels the classes' ratio."""
    powers, class_powers = _floored(pixels, class_powers)
    is_undone = abs(typical_power(powers) - typical_power(np.square(powers)) - offset) < _NOTABLE_DB
    ratio, known = (10 * np.log10(each[0] / each[-1]) for each in (np.median(powers, axis=1), class_powers.T))
    return bool(is_undone and abs(ratio - known).min() > 1 + abs(2 * ratio - known).min())


def _is_even(levels: np.ndarray) -> bool:
    return bool(np.ptp(np.nanquantile(levels, (0.1, 0.9))) < _EVEN)


def _fitted_offset(pixels: np.ndarray, class_powers: np.ndarray) -> float:
    """The offset in decibels that fits these pixels to the classes, if it is a notable one."""
    powers, class_powers = _floored(pixels, class_powers)
    offsets = round(typical_power(pixels) - typical_power(class_powers.T)) + np.arange(-20.0, 21)
    misfits = [_misfit(powers / 10 ** (offset / 10), class_powers) for offset in offsets]
    best = float(offsets[np.argmin(misfits)])
    return best if abs(best) > _NOTABLE_DB and _misfit(powers, class_powers) - min(misfits) > _NOTABLE_GAIN else 0.0


def calibration_offset(pixels: np.ndarray, class_powers: np.ndarray, trained_power: float | None) -> float:
    """By how many decibels the averaged pixels are too bright for the classes (classes, channels), or else 0.

    A lake is darker than a whole scene, yet fits the class of water. And a field fits that class when it is rescaled.
    So the offset is the lesser of two: the one that fits the classes best, and that between the typical powers.
    Where the scene is partly sea, which the model may have no class for, the land decides.
    """
    apart = typical_power(pixels) - (typical_power(class_powers.T) if trained_power is None else trained_power)
    fitted = _fitted_offset(pixels, class_powers) if abs(apart) >= _NOTABLE_DB else 0.0
    if fitted * apart <= 0:
        return 0.0
    offset = min(fitted, apart, key=abs)
    levels = levels_of(pixels)[0]
    shore = shore_level(levels[~np.isnan(levels)])
    if shore is None:
        return offset
    on_land = _fitted_offset(pixels[:, levels > shore], class_powers)
    # What is not even below the shore may be land, and what lies above it a town.
    return on_land if _is_even(levels[levels <= shore]) else min(offset, on_land, key=abs)


def may_be_sea(pixels: np.ndarray) -> bool:
    """Whether averaged pixels are as dark and as even as open water. They may then be land in another unit too."""
    weakest, spans = levels_of(pixels)
    return bool(_SEA[0] < np.nanmedian(spans) < _SEA[1]) and _is_even(weakest)


def common_shift(first: np.ndarray, second: np.ndarray) -> float:
    """By how many decibels the second levels lie above the first: the median over their deciles."""
    if min(len(first), len(second)) < _FEWEST_PIXELS:
        return 0.0
    deciles = [np.quantile(each, np.arange(0.05, 1, 0.1)) for each in (first, second)]
    return float(np.median(deciles[1] - deciles[0]))
