"""Several frames as one image, on a grid that holds them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.tiles import Window
from ..grids.grid import Grid
from .regridding import Placement, onto
from .sources import Source, blank

_EDGE_POINTS = 9


def bounds_on(grid: Grid, other: Grid) -> Window | None:
    """The window of a grid, or beyond it, that holds another. None if their CRSs are too far apart."""
    if other.aligned_with(grid) or not (grid.transform and other.transform) or bool(grid.crs) != bool(other.crs):
        return grid.whole
    steps = np.meshgrid(np.linspace(0, other.rows, _EDGE_POINTS), np.linspace(0, other.columns, _EDGE_POINTS))
    places = other.pixels_on(grid, np.stack(steps, -1).reshape(-1, 2)).round(2)
    if not np.isfinite(places).all():
        return None
    top, left = map(math.floor, places.min(axis=0))
    bottom, right = map(math.ceil, places.max(axis=0))
    return Window(top, left, bottom - top, right - left)


def around(windows: Sequence[Window]) -> Window:
    """The smallest window that holds them all."""
    top = min(window.row for window in windows)
    left = min(window.column for window in windows)
    bottom = max(window.row + window.rows for window in windows)
    right = max(window.column + window.columns for window in windows)
    return Window(top, left, bottom - top, right - left)


@dataclass(frozen=True)
class _Shifted:
    """A source whose pixels are those of a grid, from that corner on."""

    source: Source
    grid: Grid
    corner: tuple[int, int]

    def read(self, window: Window) -> np.ndarray:
        return self.source.read(window.moved(-self.corner[0], -self.corner[1]))


def placed_on(grid: Grid, source: Source, planes: int, name: str, first: str) -> Placement:
    """Brings a frame onto the grid, which is that of the frame named `first`. It is resampled only if need be."""
    bounds = bounds_on(grid, source.grid)
    if grid.transform and source.grid.transform and bounds and grid.resampled(bounds).aligned_with(source.grid):
        return Placement(_Shifted(source, grid, (bounds.row, bounds.column)))
    return onto(grid, source, planes, name, scene=first)


@dataclass(frozen=True)
class Mosaic:
    """Each pixel comes from the first frame that has it. A mean would leave seams of less speckle."""

    grid: Grid
    depth: int
    frames: tuple[tuple[Source, Window], ...]  # each on the grid, with the window that holds it

    def read(self, window: Window) -> np.ndarray:
        parts = [(source, part) for source, bounds in self.frames if (part := bounds.overlap(window))]
        if len(parts) == 1 and parts[0][1] == window == window.overlap(self.grid.whole):
            return parts[0][0].read(window)
        mosaic = blank(self.depth, window, self.grid)[0]
        mosaic[...] = np.nan
        for source, part in parts:
            inside = part.overlap(self.grid.whole)
            place = mosaic[(..., *inside.within(window))] if inside else mosaic[:, :0]
            is_open = np.isnan(place[0])
            if inside and is_open.any():
                np.copyto(place, source.read(inside), where=is_open)
        return mosaic


def moved(source: Source, planes: int, rows: int, columns: int, grid: Grid | None = None) -> Source:
    """A source whose pixels lie that many rows lower and columns further right, on its own grid or another."""
    grid = grid or source.grid
    return Mosaic(grid, planes, ((_Shifted(source, grid, (rows, columns)), grid.whole),))


def no_data(grid: Grid, planes: int) -> Source:
    return Mosaic(grid, planes, ())
