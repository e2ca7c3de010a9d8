"""Sources: images that give float32 planes for any window, and NaN beyond their edge."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from ...core import margins
from ...core.matrices import mark_no_data
from ...core.steps import Step, crop
from ...core.tiles import Window
from ...core.windows import multilook
from ..files.machine import counted
from ..grids.grid import Grid
from ..images.bands import Band, read_band

_PIXELS_AT_ONCE = 2**19
_PIECE = 1024  # the side of the squares in which scattered pixels are fetched
_USUAL_DEPTH = 9


class Source(Protocol):
    """Gives the planes of any window. It may read any windows of any other sources, and need not share their grid."""

    @property
    def grid(self) -> Grid: ...

    def read(self, window: Window) -> np.ndarray:
        """An array of (planes, rows, columns). The window may reach beyond the image."""


@runtime_checkable
class AveragesItself(Protocol):
    """A source that multilooks as it reads, because that is faster or because something must follow the averaging."""

    def averaged(self, window: Window, looks: tuple[int, int]) -> Source: ...

    def check_readable(self, window: Window) -> None:
        """Raises what reading it would, as far as that is known beforehand."""


@runtime_checkable
class ReadsSparsely(Protocol):
    """A source for which a few pixels of a window are much less work than all."""

    def read_at(self, window: Window, rows: np.ndarray, columns: np.ndarray) -> np.ndarray: ...


def read_at(source: Source, window: Window, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Reads (planes, pixels) at these rows and columns of the window."""
    if isinstance(source, ReadsSparsely):
        return source.read_at(window, rows, columns)
    return source.read(window)[:, rows, columns]


def depth_of(source: Source) -> int:
    """The planes that it holds at once for each pixel. One that holds many, such as a stack of dates, says so in
    `depth`, and gets smaller tiles.
    """
    return getattr(source, "depth", _USUAL_DEPTH)


def blank(planes: int, window: Window, grid: Grid) -> tuple[np.ndarray, Window | None, np.ndarray]:
    """An array for the window with NaN beyond the image; the part inside the image, if any; and a view of that."""
    array = counted(np.empty((planes, window.rows, window.columns), np.float32))
    inside = window.overlap(grid.whole)
    rows, columns = inside.within(window) if inside else (slice(0, 0), slice(0, 0))
    array[:, : rows.start] = array[:, rows.stop :] = np.nan
    array[:, :, : columns.start] = array[:, :, columns.stop :] = np.nan
    return array, inside, array[:, rows, columns]


def fetch(read: Callable[[Window], np.ndarray], grid: Grid, places: np.ndarray, out: np.ndarray) -> None:
    """Fills `out` (..., pixels) from rows of (row, column), and leaves alone those beyond the image.

    It reads a piece at a time, since the places may lie as far apart as the image is large.
    """
    inside = np.flatnonzero(((places >= 0) & (places < (grid.rows, grid.columns))).all(axis=1))
    cells = places[inside].astype(np.int64)
    pieces = cells[:, 0] // _PIECE << 32 | cells[:, 1] // _PIECE
    for piece in np.unique(pieces):
        near = cells[pieces == piece]
        corner = near.min(axis=0)
        part = read(Window(*corner.tolist(), *(near.max(axis=0) - corner + 1).tolist()))
        out[..., inside[pieces == piece]] = part[(..., *(near - corner).T)]


@dataclass(frozen=True)
class DerivedSource:
    """Computed from another source, on its grid."""

    source: Source

    @property
    def grid(self) -> Grid:
        return self.source.grid

    @property
    def depth(self) -> int:
        return depth_of(self.source)


@dataclass(frozen=True)
class Stack:
    """Bands as they are; a complex band gives two planes."""

    grid: Grid
    bands: tuple[Band, ...]

    @property
    def depth(self) -> int:
        return sum(1 + band.is_complex for band in self.bands)

    def read(self, window: Window) -> np.ndarray:
        array, inside, view = blank(self.depth, window, self.grid)
        if inside is None:
            return array
        planes = iter(view)
        for band in self.bands:
            if band.is_complex:
                values = read_band(band, inside)
                next(planes)[...] = values.real
                next(planes)[...] = values.imag
            else:
                band.read(inside, next(planes))
        return array


@dataclass(frozen=True)
class InMemory:
    """Labels that have been computed. They keep their type, and the window must lie on the image."""

    grid: Grid
    planes: np.ndarray

    def read(self, window: Window) -> np.ndarray:
        return self.planes[(..., *window.within(self.grid.whole))]


@dataclass(frozen=True)
class Processed(DerivedSource):
    step: Step

    def read(self, window: Window) -> np.ndarray:
        planes = self.source.read(window.grown(self.step.halo))
        result = self.step(planes)
        return result if result is planes else counted(result)


@dataclass(frozen=True)
class Masked(DerivedSource):
    """The first plane is NaN where a mask is zero or NaN."""

    masks: tuple[Band, ...]

    def read(self, window: Window) -> np.ndarray:
        planes = self.source.read(window)
        if self.masks:
            shown = (abs(Stack(self.grid, self.masks).read(window)) > 0).all(axis=0)
            np.copyto(planes[0], np.float32(np.nan), where=~shown)
        return planes


@dataclass(frozen=True)
class WithoutMargins(DerivedSource):
    """Powers in which `core.margins` are no-data. It reads farther only where it meets one."""

    floor: float
    has_repeats: bool  # as whole numbers have by chance, so that the quick test would never pass

    def read(self, window: Window) -> np.ndarray:
        if not self.has_repeats and not margins.may_hold_margin(powers := self.source.read(window), self.floor):
            return powers
        near = self.source.read(window.grown(margins.NEAR))
        powers = crop(near, margins.NEAR).copy()
        if crop(margins.solid(near, self.floor)[None], margins.NEAR).any():
            far = self.source.read(window.grown(margins.HALO))
            powers[:, crop(margins.margins(far, self.floor)[None], margins.HALO)[0]] = np.nan
        return powers


@dataclass(frozen=True)
class Matrices(DerivedSource):
    """A matrix or scattering image in which a pixel is no-data in all planes or in none."""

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
        if inside is None:
            return array
        down, across = self.looks
        columns = max(min(inside.columns, _PIXELS_AT_ONCE // (down * across)), 1)
        for part in inside.tiles(max(_PIXELS_AT_ONCE // (down * across * columns), 1), columns):
            planes = self.source.read(part.in_pixels(down, across).moved(*self.origin))
            rows, cells = part.within(inside)
            view[:, rows, cells] = planes if self.looks == (1, 1) else multilook(planes, down, across)
        return array


def averaged(source: Source, planes: int, window: Window, looks: tuple[int, int]) -> Source:
    """A window of a source, in cells of that many rows and columns."""
    if isinstance(source, AveragesItself):
        return source.averaged(window, looks)
    if (window, looks) == (source.grid.whole, (1, 1)):
        return source
    return Resampled(source, planes, source.grid.resampled(window, *looks), (window.row, window.column), looks)


@dataclass(frozen=True)
class Cropped(DerivedSource):
    """A window of a finished result. Unlike a subset taken first, its edge pixels have seen their neighbours."""

    window: Window

    @property
    def tile_scale(self) -> tuple[float, float] | None:
        return getattr(self.source, "tile_scale", None)

    @property
    def grid(self) -> Grid:
        return self.source.grid.resampled(self.window)

    def read(self, window: Window) -> np.ndarray:
        return self.source.read(window.moved(self.window.row, self.window.column))


def probe_windows(grid: Grid, side: int, count: int) -> list[Window]:
    """Chooses at most count x count windows, spread evenly and not overlapping: a quick look at a scene of any size."""

    def starts(length: int) -> list[int]:
        parts = min(count, max(length // side, 1))
        if count == 1:  # within one block of the file, and not on the corner of four
            return [max(length - side, 0) // 64 * 32]
        return [max(int((i + 0.5) * length / parts) - side // 2, 0) for i in range(parts)]

    rows, columns = min(side, grid.rows), min(side, grid.columns)
    return [Window(r, c, rows, columns) for r in starts(grid.rows) for c in starts(grid.columns)]
