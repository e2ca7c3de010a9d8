"""Overviews, made from the tiles as they are written, so that a large result draws at once and is not read again."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core.tiles import Window
from ...core.windows import multilook
from ..grids.grid import Grid

FEWEST_PIXELS = 2**24  # a smaller raster draws fast enough without
MOST_BANDS = 100  # each holds a strip in memory, as wide as the image
_FIRST = 4  # a level at 2 would add a quarter to the file
_SMALLEST_SIDE = 512
_STRIP_ROWS = 256  # whole blocks, so that each is written once


def factors(grid: Grid) -> list[int]:
    found = [_FIRST] if grid.pixels >= FEWEST_PIXELS else []
    while found and max(grid.rows, grid.columns) > _SMALLEST_SIDE * found[-1]:
        found.append(2 * found[-1])
    return found


def _averaged(planes: np.ndarray, factor: int) -> np.ndarray:
    """Over the valid pixels of each cell, incomplete cells included."""
    if planes.shape[1] % factor or planes.shape[2] % factor:
        planes = np.pad(planes, [(0, 0), *((0, -side % factor) for side in planes.shape[1:])], constant_values=np.nan)
    down = planes.reshape(len(planes), -1, factor, planes.shape[2]).sum(axis=2)
    means = sum((down[..., offset::factor] for offset in range(1, factor)), down[..., ::factor]) / np.float32(factor**2)
    rows, columns = np.nonzero(np.isnan(means[0]))  # the few cells with no-data are averaged the slow way
    cells = planes.reshape(len(planes), -1, factor, means.shape[2], factor)[:, rows, :, columns]
    means[:, rows, columns] = multilook(cells.transpose(1, 0, 2, 3).reshape(len(planes), -1, factor), factor, factor)[
        ..., 0
    ]
    return means


class Level:
    """One overview and, through it, the coarser ones. Windows arrive row by row, from left to right.

    Only matrices are averaged. Classes, angles and complex samples would become nonsense, so they are sampled.
    """

    def __init__(
        self,
        finer: Window,
        steps: list[int],
        average: bool,
        write: Callable[[int, Window, np.ndarray], None],
        index: int = 0,
    ) -> None:
        self._factor = steps[0]
        self._average = average
        self._write = write
        self._index = index
        self._finer = finer
        self._image = Window(0, 0, *(-(-side // steps[0]) for side in finer[2:]))
        self._coarser = Level(self._image, steps[1:], average, write, index + 1) if steps[1:] else None
        self._strips: dict[int, np.ndarray] = {}  # by their top row

    def add(self, window: Window, planes: np.ndarray) -> None:
        factor = self._factor
        if self._average and not (window.row % factor or window.column % factor):
            small = _averaged(planes, factor)
        else:
            small = planes[:, -window.row % factor :: factor, -window.column % factor :: factor]
        place = Window(-(-window.row // factor), -(-window.column // factor), *small.shape[1:])
        row_is_done = window.column + window.columns == self._finer.columns
        for strip in self._image.tiles(_STRIP_ROWS, self._image.columns):
            if part := strip.overlap(place):
                if strip.row not in self._strips:
                    self._strips[strip.row] = np.empty((len(planes), *strip[2:]), planes.dtype)
                self._strips[strip.row][(..., *part.within(strip))] = small[(..., *part.within(place))]
            if row_is_done and strip.row in self._strips and strip.row + strip.rows <= place.row + place.rows:
                finished = self._strips.pop(strip.row)
                self._write(self._index, strip, finished)
                if self._coarser:
                    self._coarser.add(strip, finished)
