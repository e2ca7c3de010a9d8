"""The refined Lee filter (Lee, Grunes and de Grandi 1999)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..kernels.formula import evaluate
from ..kernels.jit import inline, kernel_family
from ..kernels.ops import Value, Values, maximum, select
from ..steps import Step, crop, shifted
from ..windows import box_mean, check_window, or_zero, tap, zero_filled
from .weighted import blend, check_looks, lee_weight, moments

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


@kernel_family
def _blend_loop(window: int) -> Callable[..., None]:
    def blend_halves(
        planes: np.ndarray,
        flags: np.ndarray,
        members: np.ndarray,
        scale: np.ndarray,
        weight: np.ndarray,
        out: np.ndarray,
    ) -> None:
        (rows, columns) = flags.shape
        one = len(members) // window
        filled = np.empty(planes.shape[1:], np.float32)
        total = np.empty(columns, np.float32)
        for plane in range(len(planes)):
            source = planes[plane].ravel()
            target = filled.ravel()
            for i in range(len(source)):
                target[i] = or_zero(source[i])
            for row in range(rows):
                flag = flags[row]
                total[:] = 0
                for down in range(window):
                    line = filled[row + down]
                    belongs = members[down]
                    for i in range(columns):
                        value = total[i]
                        for right in range(window):
                            added = value + tap(line, i, right, one)
                            value = added if np.int32(flag[i] & belongs[right]) else value
                        total[i] = value
                centre = planes[plane, row + window // 2, window // 2 :]
                written = out[plane, row]
                for i in range(columns):
                    mean = total[i] * scale[row, i]
                    written[i] = mean + weight[row, i] * (centre[i] - mean)

    return blend_halves


def _blend_halves(
    planes: np.ndarray, flags: np.ndarray, members: np.ndarray, scale: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """Blends each pixel with `scale` times the sum over its half window. `flags` has that half's bit set, and
    `members` has, for each place in the window, the bits of the halves that hold it.
    """
    rows, columns = flags.shape
    out = np.empty((len(planes), rows, columns), np.float32)
    if _blend_loop(len(members)).ran(np.ascontiguousarray(planes, np.float32), flags, members, scale, weight, out):
        return out
    # Places that belong to the same halves are summed first and weighted once.
    groups = [(((bits & flags) > 0) * scale, np.argwhere(members == bits)) for bits in np.unique(members)]
    out[...] = 0
    for plane, total in zip(zero_filled(planes)[0], out):
        for share, offsets in groups:
            parts = [plane[down : down + rows, right : right + columns] for down, right in offsets]
            total += share * sum(parts[1:], parts[0])
    return blend(crop(planes, len(members) // 2), out, weight)


def _filter(planes: np.ndarray, window: int, looks: float) -> np.ndarray:
    members = np.packbits(half_windows(window), axis=0, bitorder="little")[0].astype(np.int32)
    stride = (window + 1) // 4
    powers = moments(planes)
    means = box_mean(powers[1:2], window - 2 * stride)[0]
    around = np.stack([shifted(means, stride, stride * down, stride * right) for down, right in _COMPASS])
    flags = 1 << np.fmax(evaluate(_side, around)[0], 0).astype(np.int32)
    ones = np.ones(flags.shape, np.float32)
    zeros = np.zeros(flags.shape, np.float32)
    scale = 1 / _blend_halves(powers[:1], flags, members, ones, zeros)[0]
    mean, mean_square = _blend_halves(powers[1:], flags, members, scale, zeros)
    return _blend_halves(planes, flags, members, scale, lee_weight(mean, mean_square, 1 / looks))


def refined_lee(window: int = 7, *, looks: float) -> Step:
    """The speckle filter that averages along edges and not across them (Lee, Grunes and De Grandi 1999).

    Parameters
    ----------
    window : int
        The window's odd side, in pixels, from 3.
    looks : float
        The input's equivalent number of looks, which `methods.estimatelooks` measures.

    Examples
    --------
    >>> refined_lee(7, looks=4).apply(scene.read()).shape
    (9, 120, 160)
    """
    check_window(window, smallest=3)
    check_looks(looks)
    return Step(partial(_filter, window=window, looks=looks), window // 2)
