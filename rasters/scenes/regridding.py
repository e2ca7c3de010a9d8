"""Sources on another source's grid, and several of them as one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.lattice import Lattice
from ...core.geometry.sampling import bilinear, nearest
from ...core.tiles import Window
from ..files.machine import counted
from ..grids.grid import Grid
from .sources import Source, averaged, blank

_NODES_APART = 16
_PIECE = 512
_COARSE = 1.5  # pixels this much larger are interpolated, since blocks of equal pixels would pass for fields


@dataclass(frozen=True)
class Regridded:
    source: Source
    depth: int
    grid: Grid
    interpolate: bool

    def _sample(self, window: Window, out: np.ndarray) -> None:
        lattice = Lattice(window, (_NODES_APART, _NODES_APART))
        nodes = np.array(lattice.nodes())
        with np.errstate(invalid="ignore"):
            places = self.grid.pixels_on(self.source.grid, nodes.reshape(2, -1).T + 0.5) - 0.5
            rows, columns = lattice.spread(places.T.reshape(nodes.shape))
            near = (rows > -1) & (rows < self.source.grid.rows) & (columns > -1) & (columns < self.source.grid.columns)
        if not near.any():
            out[...] = np.nan
            return
        top, left = (math.floor(each[near].min()) - 1 for each in (rows, columns))
        part = Window(top, left, math.ceil(rows[near].max()) + 2 - top, math.ceil(columns[near].max()) + 2 - left)
        planes = self.source.read(part)
        rows = rows - top
        columns = columns - left
        out[...] = bilinear(planes, rows, columns) if self.interpolate else nearest(planes, rows, columns, np.nan)

    def read(self, window: Window) -> np.ndarray:
        array, inside, view = blank(self.depth, window, self.grid)
        for piece in inside.tiles(_PIECE, _PIECE) if inside else ():
            self._sample(piece, view[(..., *piece.within(inside or window))])
        return array


@dataclass(frozen=True)
class Placement:
    source: Source
    note: str = ""  # how it was resampled
    warning: str = ""


def onto(
    grid: Grid, source: Source, planes: int, name: str, *, blend: bool = True, scene: str = "the scene"
) -> Placement:
    """Finer pixels are averaged and coarser ones interpolated, if values may `blend`. Else the nearest is taken."""
    own = source.grid
    if own.aligned_with(grid):
        guessed = own.referenced != grid.referenced
        if guessed:
            grid.check_takes_arrays()
        return Placement(
            source,
            "",
            f"{name} or {scene} has no georeferencing. They have one size, and were laid pixel on pixel." * guessed,
        )
    if bool(own.crs) != bool(grid.crs) or not (grid.referenced or own.referenced):
        raise PolsarError(
            f"{name} has {own.rows} x {own.columns} pixels and {scene} {grid.rows} x {grid.columns}, and one lacks "
            "the georeferencing to align them. Geocode both, or use rasters on one grid."
        )
    middle = np.array([own.rows, own.columns]) / 2
    with np.errstate(invalid="ignore"):
        here, down, across = own.pixels_on(grid, middle + np.array([[0, 0], [1, 0], [0, 1]]))
        sizes = np.nan_to_num([np.hypot(*(step - here)) for step in (down, across)], nan=1, posinf=1)
    looks = [int(np.clip(1.01 / max(size, 1e-9), 1, side)) if blend else 1 for size, side in zip(sizes, own.whole[2:])]
    interpolate = blend and sizes.max() > _COARSE
    how = "bilinear interpolation" if interpolate else "the nearest pixel"
    if looks != [1, 1]:
        source = averaged(source, planes, own.whole, (looks[0], looks[1]))
        how = f"means of {looks[0]} x {looks[1]} pixels"
    warning = (
        f"{name} was aligned with {scene} by ground control points, which ignore the terrain and may be many pixels "
        "off. Use Terrain correction on what is in radar geometry."
    )
    return Placement(
        Regridded(source, planes, grid, bool(interpolate)),
        f"{name} was brought onto {scene}'s grid by {how}.",
        warning * bool(own.gcps or grid.gcps),
    )


@dataclass(frozen=True)
class Joined:
    """The planes of sources on one grid, in turn. Each keeps its own no-data."""

    sources: tuple[Source, ...]
    depth: int

    @property
    def grid(self) -> Grid:
        return self.sources[0].grid

    def read(self, window: Window) -> np.ndarray:
        if len(self.sources) == 1:
            return self.sources[0].read(window)
        joined = counted(np.empty((self.depth, *window[2:]), np.float32))
        start = 0
        for planes in (source.read(window) for source in self.sources):
            joined[start : start + len(planes)] = planes
            start = start + len(planes)
        return joined
