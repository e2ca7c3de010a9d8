"""The refined Lee filter (Lee, Grunes and de Grandi 1999)."""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import backend
from ..formula import evaluate
from ..jit import Kernel, inline
from ..matrices import span
from ..ops import Value, Values, maximum, select
from ..steps import Step, crop, shifted
from ..windows import box_sum, check_window, zero_filled
from .weighted import add_weighted_row, check_looks, lee_estimate_of_sums, with_moments

# The centre, then west, east, north, south, north-west, south-east, north-east and south-west.
_COMPASS = ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (1, 1), (-1, 1), (1, -1))


def half_windows(window: int) -> np.ndarray:
    """For each of the eight directions, the half of the window on that side, dividing line included."""
    down, right = np.indices((window, window)) - window // 2
    return np.array([down * d + right * r >= 0 for d, r in _COMPASS[1:]])


@inline
def _known(mean: Value, centre: Value) -> Value:
    return select(mean == mean, mean, centre)


@inline
def _closer(centre: Value, first: Value, second: Value, first_index: float) -> Value:
    use_second = (abs(second - centre) < abs(first - centre)) | (first != first)
    return select(use_second, first_index + 1.0, first_index)


@inline
def _side(means: Values) -> Values:
    """The half window to use: along the strongest edge, on the side that resembles the centre."""
    centre, west, east, north, south, north_west, south_east, north_east, south_west = means
    across = _known(east, centre) - _known(west, centre)
    down = _known(south, centre) - _known(north, centre)
    falling = _known(south_east, centre) - _known(north_west, centre)
    rising = _known(north_east, centre) - _known(south_west, centre)
    best = abs(across + falling + rising)
    side = _closer(centre, west, east, 0.0)
    edge = abs(down + falling - rising)
    side = select(edge > best, _closer(centre, north, south, 2.0), side)
    best = maximum(best, edge)
    edge = abs(falling + across + down)
    side = select(edge > best, _closer(centre, north_west, south_east, 4.0), side)
    best = maximum(best, edge)
    edge = abs(rising + across - down)
    return (select(edge > best, _closer(centre, north_east, south_west, 6.0), side),)


def _sides(planes: np.ndarray, window: int) -> np.ndarray:
    stride = (window + 1) // 4
    power, valid = zero_filled(span(planes)[None])
    with np.errstate(all="ignore"):
        means = box_sum(power[0], window - 2 * stride) / box_sum(valid, window - 2 * stride)
    around = np.stack([shifted(means, stride, stride * d, stride * r) for d, r in _COMPASS])
    return np.fmax(evaluate(_side, around)[0], 0).astype(np.int32)


@Kernel
def _side_sums_loop(source: np.ndarray, sides: np.ndarray, members: np.ndarray, sums: np.ndarray) -> None:
    weights = np.empty(sums.shape[2], np.float32)
    for row in range(sums.shape[1]):
        side = sides[row]
        for down in range(len(members)):
            for right in range(len(members)):
                for i in range(len(weights)):
                    weights[i] = (members[down, right] >> side[i]) & 1
                add_weighted_row(sums, row, source, down, right, weights)


def _side_sums_arrays(source: np.ndarray, sides: np.ndarray, members: np.ndarray, sums: np.ndarray) -> None:
    # Offsets that belong to the same half windows are summed first and weighted once.
    rows, columns = sides.shape
    for bits in np.unique(members):
        weights = ((bits >> sides) & 1).astype(np.float32)
        for plane, total in zip(source, sums):
            parts = [plane[d : d + rows, r : r + columns] for d, r in np.argwhere(members == bits)]
            total += weights * sum(parts[1:], parts[0])


def _filter(planes: np.ndarray, window: int, looks: float) -> np.ndarray:
    members = np.packbits(half_windows(window), axis=0, bitorder="little")[0].astype(np.int32)
    sides = _sides(planes, window)
    source = with_moments(planes)
    sums = np.zeros((len(source), *sides.shape), np.float32)
    (_side_sums_loop if backend.compiled() else _side_sums_arrays)(source, sides, members, sums)
    return lee_estimate_of_sums(crop(planes, window // 2), sums, 1 / looks)


def refined_lee(window: int = 7, *, looks: float) -> Step:
    check_window(window, smallest=3)
    check_looks(looks)
    return Step(partial(_filter, window=window, looks=looks), window // 2)
