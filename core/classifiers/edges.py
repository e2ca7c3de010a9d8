"""Averaging that stops at edges: 3 x 3 neighbours at growing distances, each weighted by its similarity
(the edge-avoiding à-trous transform of Dammertz et al. 2010).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..steps import Step, chain, crop, in_pieces, shifted
from ..windows import boxcar
from .features import features

# How many pixels away each stage of the smoothing takes its neighbours.
DISTANCES = (1, 2, 1, 4, 8, 2)

_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))  # and their opposites
# Neighbours count as one surface up to this multiple of the typical squared difference between such neighbours.
_TOLERANCE = 4.0
_TYPICAL = 0.3  # the quantile that is taken as typical; edges lie far above it


def guide_of(planes: np.ndarray) -> np.ndarray:
    return features(planes)[: len(planes)]


def _differences(guide: np.ndarray, down: int, right: int) -> np.ndarray:
    """The squared distance from each pixel to its neighbour at that offset; NaN where there is none."""
    rows, columns = guide.shape[1:]
    result = np.full((rows, columns), np.nan, np.float32)
    here = np.s_[: max(rows - down, 0), max(-right, 0) : max(columns - max(right, 0), 0)]
    there = np.s_[down:, max(right, 0) : max(columns + min(right, 0), 0)]
    result[here] = sum(np.square(plane[here] - plane[there]) for plane in guide)
    return result


def edge_scale(guides: Sequence[np.ndarray], distance: int, typical: float = _TYPICAL) -> float:
    """The squared difference at which a neighbour's weight falls to 1/e. It follows the data's own speckle."""
    found = np.concatenate(
        [_differences(g, d * distance, r * distance).ravel() for g in guides for d, r in _DIRECTIONS[:2]]
    )
    found = found[np.isfinite(found)]
    return float(f"{_TOLERANCE * max(np.quantile(found, typical) if len(found) else 0, 1e-6):.3g}")


def edge_weights(guides: Sequence[np.ndarray], distance: int, scales: Sequence[float]) -> list[np.ndarray]:
    """The weight of each pixel's bond to its neighbour in four directions.

    An edge in any guide breaks it, and so does NaN.
    """
    found = []
    for down, right in ((d * distance, r * distance) for d, r in _DIRECTIONS):
        # The exponent is squared, so that a bright field leaks next to nothing into a dark road beside it.
        unlike = sum(np.square(_differences(g, down, right) / np.float32(s)) for g, s in zip(guides, scales))
        weights = np.exp(np.fmax(-unlike, np.float32(-30)))
        weights[weights < 1e-12] = 0
        found.append(weights)
    return found


def weighted_average(values: np.ndarray, bonds: Sequence[np.ndarray], distance: int) -> np.ndarray:
    """Averages each pixel and its neighbours with the bonds of `edge_weights`. Consumes a halo of `distance`."""
    total = crop(values, distance).copy()
    weight_sum = np.ones(total.shape[1:], np.float32)
    term = np.empty(total.shape[1:], np.float32)
    neighbours = []
    for weights, (down, right) in zip(bonds, ((d * distance, r * distance) for d, r in _DIRECTIONS)):
        for weight, sign in ((crop(weights, distance), 1), (shifted(weights, distance, -down, -right), -1)):
            weight_sum += weight
            neighbours.append((np.ascontiguousarray(weight), shifted(values, distance, sign * down, sign * right)))
    for index, plane in enumerate(total):
        for weight, neighbour in neighbours:
            plane += np.multiply(weight, neighbour[index], out=term)
    total /= weight_sum
    return total


def edge_average(values: np.ndarray, guide: np.ndarray, distance: int, scale: float) -> np.ndarray:
    """Consumes a halo of `distance`. `values` must be finite; pixels where the guide is NaN get no weight."""
    return weighted_average(values, edge_weights([guide], distance, [scale]), distance)


def _smoothed(window: int, distance: int, scale: float, planes: np.ndarray) -> np.ndarray:
    guide = guide_of(boxcar(window)(planes))
    planes = crop(planes, window // 2)
    missing = np.isnan(planes[0])
    smoothed = edge_average(np.where(missing, np.float32(0), planes), guide, distance, scale)
    smoothed[:, crop(missing, distance)] = np.nan
    return smoothed


def _stage(window: int, distance: int, scale: float) -> Step:
    return Step(partial(_smoothed, window, distance, scale), window // 2 + distance)


def _stages(window: int) -> list[tuple[int, int]]:
    """The window and distance of each. The first two judge similarity on a boxcar, as single pixels are too noisy.
    The boxcar is never what is averaged: it would mix the two sides of an edge.
    """
    return [(window if index < 2 else 1, distance) for index, distance in enumerate(DISTANCES)]


def smoothing(window: int, scales: Sequence[float]) -> Step:
    """The step for edge-aware smoothing of matrices.

    Each stage judges similarity on the last one's result, which has less speckle.
    """
    return in_pieces(chain(*(_stage(*stage, scale) for stage, scale in zip(_stages(window), scales))), 256, 256)
