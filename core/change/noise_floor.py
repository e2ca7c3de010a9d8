"""Estimates the thermal noise that was subtracted from a product, and adds it back.

After the subtraction, dark ground keeps the noise's speckle around almost no mean, so its ratios between dates are
erratic. With the noise added back, its speckle is like that of the rest.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..ground import shore_level
from ..matrices import DIAGONAL, powers_of
from ..steps import Step

_BLOCK = 8  # pixels a side
_LAG = 2  # pixels between the two that a step is measured on; direct neighbours may be correlated
_DARKEST = (0.01, 0.04, 0.15)  # the shares of the blocks that are tried as dark ground
_FEWEST_BLOCKS = 12
_RAISED = 1.15  # times the usual speckle, from which dark ground gives a floor
_CONCLUSIVE = 1.4  # times the usual speckle, from which only subtracted noise explains it
_HIGHEST = 0.2  # of bright ground's power; a radar's noise is below that, and a higher floor would hide changes
_SAFETY_FACTOR = 1.25  # clipping at zero hides some of the noise, and too low a floor costs more than too high a one


def _mean(blocks: np.ndarray) -> np.ndarray:
    """The mean of each block's valid pixels. Dark ground has holes where no power was left."""
    valid = ~np.isnan(blocks)
    return np.where(valid, blocks, 0).sum(axis=(2, 3)) / np.maximum(np.count_nonzero(valid, axis=(2, 3)), 1)


def _quantile(blocks: np.ndarray, share: float) -> np.ndarray:
    """A quantile of each block, or NaN if the block is mostly holes."""
    ordered = np.sort(blocks.reshape(*blocks.shape[:2], blocks.shape[2] * blocks.shape[3]))
    counts = np.count_nonzero(~np.isnan(ordered), axis=2, keepdims=True)
    return np.where(counts >= 3 * _BLOCK, np.take_along_axis(ordered, (share * counts).astype(int), axis=2), np.nan)[
        ..., 0
    ]


def _blocks(planes: np.ndarray) -> np.ndarray:
    """Measures blocks, as (4, channels, blocks): each one's mean and upper quartile, and its median and mean step
    between nearby pixels.
    """
    rows, columns = (side // _BLOCK for side in planes.shape[1:])
    powers = powers_of(planes)[:, : rows * _BLOCK, : columns * _BLOCK]
    blocks = powers.reshape(len(powers), rows, _BLOCK, columns, _BLOCK).swapaxes(2, 3)
    blocks = blocks.reshape(len(powers), rows * columns, _BLOCK, _BLOCK)
    steps = np.concatenate([abs(x[..., _LAG:] - x[..., :-_LAG]) for x in (blocks, blocks.swapaxes(2, 3))], axis=2)
    return np.array([_mean(blocks), _quantile(blocks, 0.75), _quantile(steps, 0.5), _mean(steps)])


def _floor(means: np.ndarray, quartiles: np.ndarray, steps: np.ndarray, mean_steps: np.ndarray) -> tuple[float, bool]:
    """Gives one channel's floor, and whether nothing but subtracted noise explains it.

    Speckle is in proportion to the mean plus the floor. Bright blocks give that proportion, and dark ones the floor.
    """
    order = np.flatnonzero((steps > 0) & ~np.isnan(quartiles))
    order = order[np.argsort(means[order], kind="stable")]
    bright = order[len(order) // 2 :]
    floor = 0.0
    is_sure = False
    decibels = 10 * np.log10(np.maximum(means[order], np.finfo(np.float32).tiny))
    if (shore := shore_level(decibels)) is not None and _FEWEST_BLOCKS <= (decibels > shore).sum() < len(bright):
        bright = order[decibels > shore]  # in a scene that is mostly sea, the brighter half is sea too
    if len(order) < 4 * _FEWEST_BLOCKS or means[bright[0]] <= 0:
        return floor, is_sure

    def implied(of: np.ndarray, dark: np.ndarray) -> float:
        """The mean power that would give the dark blocks such steps."""
        return float(np.median(of[dark]) / np.median(of[bright] / means[bright]))

    for dark in (order[: max(int(share * len(order)), _FEWEST_BLOCKS)] for share in _DARKEST):
        mean = float(np.median(means[dark]))
        if implied(steps, dark) > _RAISED * mean:
            floor = max(floor, _SAFETY_FACTOR * (implied(mean_steps, dark) - mean))
        # Across an edge, the median step is at most that of the bright side, which the quartile gives.
        is_sure |= implied(steps, dark) > max(_CONCLUSIVE * mean, 1.1 * float(np.median(quartiles[dark])))
    return min(floor, _HIGHEST * float(np.median(means[bright]))), is_sure


def noise_floors(probes: Iterable[np.ndarray]) -> np.ndarray:
    """The floor of each channel of one date, in linear power. All are 0 unless some channel surely has one."""
    floors, is_sure = zip(*map(_floor, *np.concatenate(list(map(_blocks, probes)), axis=2)))
    return np.array(floors) * any(is_sure)


def _added(floors: tuple[float, ...], planes: np.ndarray) -> np.ndarray:
    offsets = np.zeros((len(planes), 1, 1), np.float32)
    offsets[list(DIAGONAL[len(planes)]), 0, 0] = floors
    return planes + offsets


def with_noise(floors: Iterable[float]) -> Step:
    return Step(partial(_added, tuple(floors)))
