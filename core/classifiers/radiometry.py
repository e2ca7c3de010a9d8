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


def typical_power(pixels: np.ndarray) -> float:
    """The median span of (planes, pixels), in decibels."""
    return float(10 * np.log10(np.median(span(pixels))))


def _misfit(powers: np.ndarray, class_powers: np.ndarray) -> float:
    """The mean Wishart distance to the nearest class, with the channels taken as independent."""
    distances = (1 / class_powers) @ powers + np.log(class_powers).sum(axis=1)[:, None] - np.log(powers).sum(axis=0)
    return float(np.minimum(distances.min(axis=0) / len(powers) - 1, _WORST_MISFIT).mean())


def calibration_offset(pixels: np.ndarray, class_powers: np.ndarray, trained_power: float | None) -> float:
    """By how many decibels the averaged pixels are too bright for the classes (classes, channels), or else 0.

    Where the scene is partly sea, which the model may have no class for, the land must show it too.
    """
    offset = _offset(pixels, class_powers, trained_power)
    levels = levels_of(pixels)[0]
    shore = shore_level(levels[~np.isnan(levels)]) if offset else None
    return offset if shore is None else _offset(pixels[:, levels > shore], class_powers, None)


def _offset(pixels: np.ndarray, class_powers: np.ndarray, trained_power: float | None) -> float:
    """The offset in decibels that fits these pixels to the classes, if it is a notable one.

    A lake is darker than a whole scene, yet fits the class of water. So the scene must differ from the one that
    trained the model, where `trained_power` tells that, and also fit the classes better when it is rescaled.
    """
    if trained_power is not None and abs(typical_power(pixels) - trained_power) < _NOTABLE_DB:
        return 0.0
    pixels = pixels[:, :: -(-pixels.shape[1] // _MOST_PIXELS)].astype(np.float64)
    powers = np.maximum(pixels[list(DIAGONAL[len(pixels)])], 1e-3 * span(pixels))
    class_powers = np.maximum(class_powers, 1e-3 * class_powers.sum(axis=1, keepdims=True))
    offsets = round(typical_power(pixels) - typical_power(class_powers.T)) + np.arange(-20.0, 21)
    misfits = [_misfit(powers / 10 ** (offset / 10), class_powers) for offset in offsets]
    best = float(offsets[np.argmin(misfits)])
    return best if abs(best) > _NOTABLE_DB and _misfit(powers, class_powers) - min(misfits) > _NOTABLE_GAIN else 0.0


def common_shift(first: np.ndarray, second: np.ndarray) -> float:
    """By how many decibels the second levels lie above the first: the median over their deciles."""
    if min(len(first), len(second)) < _FEWEST_PIXELS:
        return 0.0
    deciles = [np.quantile(each, np.arange(0.05, 1, 0.1)) for each in (first, second)]
    return float(np.median(deciles[1] - deciles[0]))
