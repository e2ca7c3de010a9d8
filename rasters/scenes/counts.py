"""Counts, such as of people, on another grid than their own. Their sum is kept."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.geometry.lattice import Lattice
from ...core.tiles import Window, window_around
from ..grids.grid import Grid
from .sources import Source

_NODES_APART = 32
_LARGE = 8  # pixels a side; a smaller cell is cut into parts of half a pixel, and a larger one of a whole pixel
_PIECE = 512


@dataclass(frozen=True)
class RegriddedCounts:
    """A raster of counts, such as people, on another grid, with its total kept.

    Each cell is cut into equal parts, and each part goes to the pixel that it lies in. No-data counts as none.
    """

    source: Source
    grid: Grid
    parts: tuple[int, int]  # of a cell, down and across

    @classmethod
    def onto(cls, grid: Grid, source: Source) -> RegriddedCounts:
        middle = grid.pixels_on(source.grid, np.array([[grid.rows / 2, grid.columns / 2]]))
        here, *beside = source.grid.pixels_on(grid, middle + np.array([[0, 0], [1, 0], [0, 1]]))
        sizes = np.nan_to_num([np.hypot(*(each - here)) for each in beside], nan=1, posinf=1).round(3)
        down, across = (max(math.ceil(size * (1 if size >= _LARGE or size % 1 == 0 else 2)), 1) for size in sizes)
        return cls(source, grid, (down, across))

    def _add(self, counts: np.ndarray, window: Window, piece: Window) -> None:
        """Adds a window of the cells' parts."""
        cells = piece.in_cells(*self.parts)
        rows, columns = (
            (piece[axis] + np.arange(piece[axis + 2])) // self.parts[axis] - cells[axis] for axis in (0, 1)
        )
        values = np.fmax(self.source.read(cells)[0], 0).astype(np.float64) / math.prod(self.parts)
        if values.any():
            lattice = Lattice(piece, (_NODES_APART, _NODES_APART))
            nodes = np.array(lattice.nodes())
            places = self.source.grid.pixels_on(self.grid, (nodes.reshape(2, -1).T + 0.5) / self.parts)
            places = np.floor(lattice.spread(np.nan_to_num(places.T, posinf=-1e9, nan=-1e9).reshape(nodes.shape)))
            down, across = ((places[axis] - window[axis]).clip(-1, window[axis + 2]) + 1 for axis in (0, 1))
            flat = (down * counts.shape[1] + across).astype(np.intp).ravel()
            counts.ravel()[...] += np.bincount(flat, values[rows][:, columns].ravel(), counts.size)

    def read(self, window: Window) -> np.ndarray:
        if self.source.grid.aligned_with(self.grid):
            return np.fmax(self.source.read(window), 0)
        counts = np.zeros(window.grown(1)[2:])  # its rim takes what falls outside
        around = window.grown(2)
        steps = np.meshgrid(*(around[axis] + np.linspace(0, around[axis + 2], 9) for axis in (0, 1)))
        corners = self.grid.pixels_on(self.source.grid, np.stack(steps, -1).reshape(-1, 2)) * self.parts
        under = window_around(*corners.T)
        under = under and under.grown(1).overlap(self.source.grid.whole.in_pixels(*self.parts))
        for piece in under.tiles(_PIECE, 4 * _PIECE) if under else ():
            self._add(counts, window, piece)
        return counts[None, 1:-1, 1:-1]
