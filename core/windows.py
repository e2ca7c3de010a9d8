"""Window means over the valid pixels."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .errors import PolsarError
from .kernels.jit import inline, kernel_family
from .limits import MAX_WINDOW
from .steps import UNCHANGED, Step, crop


def check_window(window: int, smallest: int = 1, largest: int = MAX_WINDOW) -> None:
    if window % 2 != 1 or not smallest <= window <= largest:
        raise PolsarError(f"The window is {window}. Choose an odd size from {smallest} to {largest}.")


def box_sum(plane: np.ndarray, window: int) -> np.ndarray:
    """Sums term by term: a running sum would carry a bright pixel's rounding along the row."""
    rows, columns = plane.shape[-2] - window + 1, plane.shape[-1] - window + 1
    down = plane[..., :rows, :].copy()
    for offset in range(1, window):
        down += plane[..., offset : offset + rows, :]
    across = down[..., :columns].copy()
    for offset in range(1, window):
        across += down[..., offset : offset + columns]
    return across


def zero_filled(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The planes with zero for no-data, and a float32 plane that is one where they are valid."""
    valid = ~np.isnan(planes[0])
    return planes if valid.all() else np.where(valid, planes, np.float32(0)), valid.astype(np.float32)


def _box_mean_arrays(planes: np.ndarray, window: int, means: np.ndarray) -> None:
    strip = max(64, 4 * window)
    for top in range(0, means.shape[1], strip):
        filled, valid = zero_filled(planes[:, top : top + strip + window - 1])
        with np.errstate(all="ignore"):
            scale = np.where(crop(valid, window // 2) > 0, 1 / box_sum(valid, window), np.float32(np.nan))
        for plane, mean in zip(filled, means):
            np.multiply(box_sum(plane, window), scale, out=mean[top : top + strip])


@inline
def or_zero(value: np.float32) -> np.float32:
    return value if value == value else np.float32(0)


@inline
def tap(line: np.ndarray, i: int, offset: int, one: int) -> np.float32:
    """line[i + offset]. `one` is a 1 that the compiler cannot see through: if it knew that neighbouring taps
    overlap, it would pass them on from pixel to pixel, and such a loop does not vectorise.
    """
    return line[np.uint64(i + offset * one)]


@kernel_family
def _box_mean_loop(head: int) -> Callable[..., None]:
    """The first `head` terms of each sum are a constant for the compiler, which adds them in registers."""

    def box_mean(planes: np.ndarray, window: int, means: np.ndarray) -> None:
        (rows, columns) = means.shape[1:]
        width = planes.shape[2]
        one = (width - columns + 1) // window
        down = np.empty(width, np.float32)
        rest = np.zeros(columns, np.float32)
        ones = np.ones(columns, np.float32)
        scales = np.empty((rows, columns), np.float32)
        # Plane by plane: the processor fetches one long stream three times as fast as nine short ones.
        for plane in range(-1, len(planes)):  # -1 counts the valid pixels
            for row in range(rows):
                scale = scales[row]
                lines = planes[max(plane, 0), row : row + window]
                if plane < 0:
                    for i in range(width):
                        value = np.float32(0)
                        for offset in range(head):
                            value += np.float32(1) if lines[offset, i] == lines[offset, i] else np.float32(0)
                        down[i] = value
                else:
                    for i in range(width):
                        value = or_zero(lines[0, i])
                        for offset in range(1, head):
                            value += or_zero(lines[offset, i])
                        down[i] = value
                for offset in range(head, window):
                    line = lines[offset]
                    for i in range(width):
                        down[i] += np.float32(line[i] == line[i]) if plane < 0 else or_zero(line[i])
                # The first `head` columns of the window are added last, in the pass that also writes the result.
                for offset in range(head, window):
                    line = down[offset:]
                    for i in range(columns):
                        rest[i] = line[i] if offset == head else rest[i] + line[i]
                written = scale if plane < 0 else means[plane, row]
                factor = ones if plane < 0 else scale
                for i in range(columns):
                    value = rest[i]
                    for offset in range(head):
                        value += tap(down, i, offset, one)
                    written[i] = value * factor[i]
                if plane < 0:
                    centre = lines[window // 2, window // 2 :]
                    for i in range(columns):
                        scale[i] = np.float32(1) / scale[i] if centre[i] == centre[i] else centre[i]

    return box_mean


def box_mean(planes: np.ndarray, window: int) -> np.ndarray:
    """The mean of each window's valid pixels, without the halo. No-data stays no-data."""
    planes = np.ascontiguousarray(planes, np.float32)
    means = np.empty(crop(planes, window // 2).shape, np.float32)
    if not _box_mean_loop(min(window, 7)).ran(planes, window, means):
        _box_mean_arrays(planes, window, means)
    return means


def boxcar(window: int = 7) -> Step:
    """The filter that averages the valid pixels of a square.

    Parameters
    ----------
    window : int
        The square's odd side, in pixels; 1 changes nothing.

    Examples
    --------
    >>> boxcar(3).apply([[[1, 2, 6]]]).tolist()
    [[[1.5, 3.0, 4.0]]]
    """
    check_window(window)
    return UNCHANGED if window == 1 else Step(partial(box_mean, window=window), window // 2)


def cell_sums(planes: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Float64 sums over whole cells of that size."""
    height, width = planes.shape[-2] // rows, planes.shape[-1] // columns
    whole = planes[..., : height * rows, : width * columns]
    down = whole.reshape(*planes.shape[:-2], height, rows, width * columns).sum(axis=-2, dtype=np.float64)
    return sum((down[..., offset::columns] for offset in range(1, columns)), down[..., ::columns])


def multilook(planes: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The mean of each cell's valid pixels. Incomplete cells at the bottom and right are dropped."""
    filled, valid = zero_filled(planes)
    with np.errstate(all="ignore"):
        return (cell_sums(filled, rows, columns) / cell_sums(valid, rows, columns)).astype(np.float32)
