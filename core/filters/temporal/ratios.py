"""Smooths one date's ratio to the temporal mean, without crossing the edges of what changed on that date.

Images are flat here: a neighbour is an offset of 1 or of the width. What wraps around lies in the halo.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.jit import Kernel

HALO = 2  # besides the window's: one for the median, and one for the rims

_LEAST_RATIO = np.float32(1e-3)
_FAR_AWAY = np.float32(1e3)  # a guide for no-data, which no pixel is like
_RUN = 2048


class Limits(NamedTuple):
    """What one date's speckle can do, in natural logarithms of the ratio."""

    tolerance: float  # the squared distance between two guides, up to which the pixels are averaged
    darkest: float  # a pixel this far below its guide, or that far above, is a change of its own
    brightest: float
    rim_penalty: float  # the gain in one look's log-likelihood for which a pixel goes over to a neighbour's side


def logarithms(ratios: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(ratios, _LEAST_RATIO))


def _middle(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def medians(image: np.ndarray, width: int) -> np.ndarray:
    """The median of each 3 x 3 window of one flat image."""
    above, own, below = image[: -2 * width], image[width:-width], image[2 * width :]
    low, high = np.minimum(above, own), np.maximum(above, own)
    middle = np.maximum(low, np.minimum(high, below))
    np.minimum(low, below, out=low)
    np.maximum(high, below, out=high)
    found = image.copy()
    found[width + 1 : -width - 1] = _middle(
        np.maximum(np.maximum(low[:-2], low[1:-1]), low[2:]),
        _middle(middle[:-2], middle[1:-1], middle[2:]),
        np.minimum(np.minimum(high[:-2], high[1:-1]), high[2:]),
    )
    return found


def _guide(ratios: np.ndarray, width: int, limits: Limits) -> np.ndarray:
    """The level by which pixels are compared: the median, which keeps edges, or its own where speckle cannot be why."""
    own = logarithms(ratios)
    guide = np.array([medians(channel, width) for channel in own])
    is_gap = np.isnan(own[0])
    if has_gaps := is_gap.any():  # beside a gap, the missing neighbours count as unchanged
        beside = np.isnan(guide[0])
        filled = np.where(is_gap, np.float32(0), own)
        guide[:, beside] = np.array([medians(channel, width) for channel in filled])[:, beside]
    offsets = own - guide
    stands_out = (offsets.max(axis=0) > limits.brightest) | (offsets.max(axis=0) < limits.darkest)
    np.copyto(guide, own, where=stands_out)
    if has_gaps:
        guide[:, is_gap] = _FAR_AWAY
    return guide


@Kernel
def _like_sums_loop(
    values: np.ndarray, guide: np.ndarray, tolerance: np.float32, step: int, reach: int, sums: np.ndarray
) -> None:
    is_like = np.empty(_RUN, np.float32)
    for start in range(0, values.shape[1], _RUN):
        for offset in range(step, step * reach + 1, step):
            count = min(_RUN, values.shape[1] - offset - start)
            is_like[:] = 0
            for channel in range(len(guide)):
                here, there = guide[channel, start:], guide[channel, start + offset :]
                for i in range(count):
                    is_like[i] += (here[i] - there[i]) * (here[i] - there[i])
            for i in range(count):
                is_like[i] = np.float32(1) if is_like[i] < tolerance else np.float32(0)
            for plane in range(len(values)):
                for source, target in ((start + offset, start), (start, start + offset)):
                    added, total = values[plane, source:], sums[plane, target:]
                    for i in range(count):
                        total[i] += is_like[i] * added[i]


def _like_sums(values: np.ndarray, guide: np.ndarray, tolerance: float, step: int, reach: int) -> np.ndarray:
    """Sums each pixel and those like it, up to `reach` steps to either side."""
    sums = values.copy()
    if _like_sums_loop.ran(values, guide, np.float32(tolerance), step, reach, sums):
        return sums
    work = np.empty((2, values.shape[1]), np.float32)
    for offset in range(step, step * reach + 1, step):
        is_like, term = work[:, :-offset]
        for index, channel in enumerate(guide):
            difference = np.subtract(channel[:-offset], channel[offset:], out=term if index else is_like)
            difference *= difference
            if index:
                is_like += difference
        np.less(is_like, np.float32(tolerance), out=is_like)
        for plane, total in zip(values, sums):
            total[:-offset] += np.multiply(is_like, plane[offset:], out=term)
            total[offset:] += np.multiply(is_like, plane[:-offset], out=term)
    return sums


def _mend_rims(means: np.ndarray, ratios: np.ndarray, diagonal: list[int], width: int, penalty: float) -> None:
    """Gives a pixel its neighbour's mean where that explains it far better. A median misplaces corners and bends."""
    levels = np.maximum(means[diagonal], _LEAST_RATIO)
    inverses = 1 / levels
    log_sums = np.log(levels).sum(axis=0)
    inner = slice(width, -width)
    best = np.einsum("cp,cp->p", ratios[:, inner], inverses[:, inner]) + log_sums[inner] - np.float32(penalty)
    moves = []
    for offset in (-width, -1, 1, width):
        beside = slice(width + offset, len(log_sums) - width + offset)
        costs = np.einsum("cp,cp->p", ratios[:, inner], inverses[:, beside]) + log_sums[beside]
        better = np.flatnonzero(costs < best)
        best[better] = costs[better]
        moves.append((better + width, means[:, better + width + offset]))
    for places, values in moves:
        means[:, places] = values


def smoothed(ratios: np.ndarray, diagonal: list[int], width: int, window: int, limits: Limits) -> np.ndarray:
    """Averages (planes, pixels) over the pixels of like ratio: along the window's row, and then down its column."""
    powers = ratios[diagonal]
    guide = _guide(powers, width, limits)
    is_gap = np.isnan(ratios[0])
    sums = np.ones((len(ratios) + 1, ratios.shape[1]), np.float32)
    sums[:-1] = ratios
    sums[:-1, is_gap] = 0
    for step in (1, width):
        sums = _like_sums(sums, guide, limits.tolerance, step, window // 2)
    sums[-1, is_gap] = np.nan
    means = np.divide(sums[:-1], sums[-1], out=sums[:-1])
    _mend_rims(means, powers, diagonal, width, limits.rim_penalty)
    return means
