"""Window sums in which each pixel weights its neighbours in its own way."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from ..kernels.jit import Kernel
from ..steps import Step, crop, in_pieces, shifted
from ..windows import zero_filled
from .weighted import blend, lee_weight, moments

Weights = Callable[[int, int], np.ndarray]  # of the neighbour at an offset, for each pixel


def offsets(halo: int) -> list[tuple[int, int]]:
    return list(itertools.product(range(-halo, halo + 1), range(-halo, halo + 1)))


@Kernel
def _add_loop(sums: np.ndarray, planes: np.ndarray, weights: np.ndarray, top: int, left: int) -> None:
    for plane in range(len(planes)):
        for row in range(len(weights)):
            total = sums[plane, row]
            line = planes[plane, top + row, left:]
            weight = weights[row]
            for i in range(len(total)):
                total[i] += weight[i] * line[i]


def weighted_means(planes: np.ndarray, halo: int, weights_at: Weights) -> np.ndarray:
    """Over the valid pixels. It consumes the halo, and no-data stays no-data."""
    filled, valid = zero_filled(planes)
    source = np.concatenate([filled, valid[None]], dtype=np.float32)
    sums = np.zeros(crop(source, halo).shape, np.float32)
    for down, right in offsets(halo):
        weights = np.ascontiguousarray(weights_at(down, right), np.float32)
        if not _add_loop.ran(sums, source, weights, halo + down, halo + right):
            for total, neighbour in zip(sums, shifted(source, halo, down, right)):
                total += weights * neighbour
    return sums[:-1] / np.where(crop(valid, halo) > 0, sums[-1], np.float32(np.nan))


def lee_over(planes: np.ndarray, halo: int, members_at: Weights, noise_variance: float) -> np.ndarray:
    """Lee's estimate over the chosen neighbours."""
    means = weighted_means(np.concatenate([planes, moments(planes)[1:]]), halo, members_at)
    return blend(crop(planes, halo), means[:-2], lee_weight(means[-2], means[-1], noise_variance))


def _quietly(function: Callable[[np.ndarray], np.ndarray], planes: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # no-data is NaN throughout
        return function(planes)


def neighbour_filter(function: Callable[[np.ndarray], np.ndarray], halo: int) -> Step:
    """Makes a filter's step, which works in pieces that stay in the processor's cache while every offset passes over
    them.
    """
    return in_pieces(Step(partial(_quietly, function), halo), 64, 512)
