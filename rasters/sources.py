"""Sources: images that give float32 planes for any window, and NaN beyond their edge."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..core.matrices import mark_no_data
from ..core.steps import Step
from ..core.windows import multilook
from .files.bands import Band, read_band
from .grid import Grid, Window

_PIXELS_AT_ONCE = 2**19


class Source(Protocol):
    @property
    def grid(self) -> Grid: ...

    def read(self, window: Window) -> np.ndarray:
        """An array of (planes, rows, columns). The window overlaps the image and may overhang it."""


def blank(planes: int, window: Window, grid: Grid) -> tuple[np.ndarray, Window, np.ndarray]:
    """An array for the window with NaN beyond the image; the part inside the image; and a view of that."""
    inside = window.overlap(grid.whole)
    if inside is None:
        raise ValueError(f"{window} lies outside the image")
    array = np.empty((planes, window.rows, window.columns), np.float32)
    rows, columns = inside.within(window)
    array[:, : rows.start] = array[:, rows.stop :] = np.nan
    array[:, :, : columns.start] = array[:, :, columns.stop :] = np.nan
    return array, inside, array[:, rows, columns]


@dataclass(frozen=True)
class Stack:
    """Bands as they are; a complex band gives two planes."""

    grid: Grid
    bands: tuple[Band, ...]

    def read(self, window: Window) -> np.ndarray:
        array, inside, view = blank(sum(1 + band.is_complex for band in self.bands), window, self.grid)
        planes = iter(view)
        for band in self.bands:
            if band.is_complex:
                values = read_band(band, inside)
                next(planes)[...], next(planes)[...] = values.real, values.imag
            else:
                band.read(inside, next(planes))
        return array


@dataclass(frozen=True)
class Processed:
    source: Source
    step: Step

    @property
    def grid(self) -> Grid:
        return self.source.grid

    def read(self, window: Window) -> np.ndarray:
        return self.step(self.source.read(window.grown(self.step.halo)))


@dataclass(frozen=True)
class Masked:
    """The first plane is NaN where a mask is zero or NaN."""

    source: Source
    masks: tuple[Band, ...]

    @property
    def grid(self) -> Grid:
        return self.source.grid

    def read(self, window: Window) -> np.ndarray:
        planes = self.source.read(window)
        if self.masks:
            shown = (abs(Stack(self.grid, self.masks).read(window)) > 0).all(axis=0)
            np.copyto(planes[0], np.float32(np.nan), where=~shown)
        return planes


@dataclass(frozen=True)
class Matrices:
    """A matrix or scattering image in which a pixel is no-data in all planes or in none."""

    source: Source

    @property
    def grid(self) -> Grid:
        return self.source.grid

    def read(self, window: Window) -> np.ndarray:
        return mark_no_data(self.source.read(window))


@dataclass(frozen=True)
class Resampled:
    """A window of a source, averaged over cells."""

    source: Source
    planes: int
    grid: Grid
    origin: tuple[int, int]
    looks: tuple[int, int]

    def read(self, window: Window) -> np.ndarray:
        array, inside, view = blank(self.planes, window, self.grid)
        down, across = self.looks
        columns = max(min(inside.columns, _PIXELS_AT_ONCE // (down * across)), 1)
        for part in inside.tiles(max(_PIXELS_AT_ONCE // (down * across * columns), 1), columns):
            fine = Window(part.row * down, part.column * across, part.rows * down, part.columns * across)
            planes = self.source.read(fine.moved(*self.origin))
            rows, cells = part.within(inside)
            view[:, rows, cells] = planes if self.looks == (1, 1) else multilook(planes, down, across)
        return array


@dataclass(frozen=True)
class Cropped:
    """A window of a finished result. Unlike a subset taken first, its edge pixels have seen their neighbours."""

    source: Source
    window: Window

    @property
    def grid(self) -> Grid:
        return self.source.grid.resampled(self.window)

    def read(self, window: Window) -> np.ndarray:
        return self.source.read(window.moved(self.window.row, self.window.column))


def probe_windows(grid: Grid, side: int, count: int) -> list[Window]:
    """At most count x count windows, spread evenly and not overlapping: a quick look at a scene of any size."""

    def starts(length: int) -> list[int]:
        parts = min(count, max(length // side, 1))
        return [max(int((i + 0.5) * length / parts) - side // 2, 0) for i in range(parts)]

    rows, columns = min(side, grid.rows), min(side, grid.columns)
    return [Window(r, c, rows, columns) for r in starts(grid.rows) for c in starts(grid.columns)]
