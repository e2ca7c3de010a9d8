"""Window means over the valid pixels."""

from __future__ import annotations

from functools import partial

import numpy as np

from . import backend
from .errors import PolsarError
from .jit import Kernel, inline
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
def _sum_across(down: np.ndarray, window: int, total: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] = down[i]
    for offset in range(1, window, 2):
        first, second = down[offset:], down[offset + 1 :]
        for i in range(len(total)):
            total[i] = total[i] + first[i] + second[i]


@inline
def or_zero(value: np.float32) -> np.float32:
    return value if value == value else np.float32(0)


@Kernel
def _box_mean_loop(planes: np.ndarray, window: int, means: np.ndarray) -> None:
    rows, columns = means.shape[1:]
    down = np.empty(planes.shape[2], np.float32)
    total = np.empty(columns, np.float32)
    scales = np.empty((rows, columns), np.float32)
    for row in range(rows):
        down[:] = 0
        for offset in range(window):
            line = planes[0, row + offset]
            for i in range(len(down)):
                down[i] += np.float32(line[i] == line[i])
        _sum_across(down, window, total)
        centre, scale = planes[0, row + window // 2, window // 2 :], scales[row]
        for i in range(columns):
            scale[i] = np.float32(1) / total[i] if centre[i] == centre[i] else centre[i]
    for plane in range(len(planes)):
        for row in range(rows):
            line = planes[plane, row]
            for i in range(len(down)):
                down[i] = or_zero(line[i])
            for offset in range(1, window, 2):
                first, second = planes[plane, row + offset], planes[plane, row + offset + 1]
                for i in range(len(down)):
                    down[i] = down[i] + or_zero(first[i]) + or_zero(second[i])
            _sum_across(down, window, total)
            mean, scale = means[plane, row], scales[row]
            for i in range(columns):
                mean[i] = total[i] * scale[i]


def box_mean(planes: np.ndarray, window: int) -> np.ndarray:
    """The mean of each window's valid pixels, without the halo. No-data stays no-data."""
    planes = np.ascontiguousarray(planes, np.float32)
    means = np.empty(crop(planes, window // 2).shape, np.float32)
    (_box_mean_loop if backend.compiled() else _box_mean_arrays)(planes, window, means)
    return means


def boxcar(window: int = 7) -> Step:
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
