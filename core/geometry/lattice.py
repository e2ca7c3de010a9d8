"""Smooth quantities, worked out at every few pixels and interpolated between."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Lattice:
    """Covers a window. Its nodes lie at multiples of the steps, so that no tiling changes a value."""

    window: tuple[int, int, int, int]  # the first row and column, and how many there are
    steps: tuple[int, int]

    def _nodes(self, axis: int) -> np.ndarray:
        first = self.window[axis]
        count = self.window[axis + 2]
        step = self.steps[axis]
        return np.arange(first // step, (first + count - 1) // step + 2) * step

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each."""
        rows, columns = np.meshgrid(self._nodes(0), self._nodes(1), indexing="ij")
        return rows.astype(float), columns.astype(float)

    def strips(self, values: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Interpolates from (quantities, node rows, node columns): a few rows of the window at a time, to stay in the
        cache.
        """
        (top, left, rows, columns) = self.window
        (down, across) = self.steps
        before, share = np.divmod(np.arange(left, left + columns) - self._nodes(1)[0], across)
        lines = values.take(before, axis=2) + np.diff(values).take(before, axis=2) * (share / across)
        slopes = np.diff(lines, axis=1) / down
        skipped = top - int(self._nodes(0)[0])
        height = max(2**14 // columns, 1)
        for start in range(0, rows, height):
            line, offset = np.divmod(np.arange(start, min(start + height, rows)) + skipped, down)
            strip = np.empty((len(values), len(line), columns))
            for each in range(line[0], line[-1] + 1):
                part = slice(*np.searchsorted(line, (each, each + 1)))
                np.multiply(slopes[:, each, None], offset[part, None].astype(float), out=strip[:, part])
                strip[:, part] += lines[:, each, None]
            yield slice(start, start + len(line)), strip

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The same, for the whole window."""
        return np.concatenate([strip for _, strip in self.strips(values)], axis=1)
