"""Rectangles of pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Window(NamedTuple):
    """A rectangle of pixels: its first row and column, from 0 at the top left, and its height and width."""

    row: int
    column: int
    rows: int
    columns: int

    def grown(self, halo: int) -> Window:
        return Window(self.row - halo, self.column - halo, self.rows + 2 * halo, self.columns + 2 * halo)

    def moved(self, down: int, right: int) -> Window:
        return Window(self.row + down, self.column + right, self.rows, self.columns)

    def in_pixels(self, down: int, across: int) -> Window:
        """The pixels of a window that counts in cells of that many rows and columns."""
        return Window(self.row * down, self.column * across, self.rows * down, self.columns * across)

    def in_cells(self, down: int, across: int) -> Window:
        """The cells of that many rows and columns that it touches."""
        row, column = self.row // down, self.column // across
        bottom = -(-(self.row + self.rows) // down)
        right = -(-(self.column + self.columns) // across)
        return Window(row, column, bottom - row, right - column)

    def overlap(self, other: Window) -> Window | None:
        row, column = max(self.row, other.row), max(self.column, other.column)
        rows = min(self.row + self.rows, other.row + other.rows) - row
        columns = min(self.column + self.columns, other.column + other.columns) - column
        return Window(row, column, rows, columns) if rows > 0 and columns > 0 else None

    def within(self, outer: Window) -> tuple[slice, slice]:
        """This window's slices in an array that holds `outer`."""
        row, column = self.row - outer.row, self.column - outer.column
        return slice(row, row + self.rows), slice(column, column + self.columns)

    def tiles(self, rows: int, columns: int) -> list[Window]:
        return [
            Window(self.row + r, self.column + c, min(rows, self.rows - r), min(columns, self.columns - c))
            for r in range(0, self.rows, rows)
            for c in range(0, self.columns, columns)
        ]


def window_around(rows: np.ndarray, columns: np.ndarray) -> Window | None:
    """The pixels between which these places lie. A whole number is a pixel's centre."""
    ends = [float(reduce.reduce(each, axis=None)) for reduce in (np.fmin, np.fmax) for each in (rows, columns)]
    if not np.isfinite(ends).all():
        return None
    top, left, bottom, right = (int(np.floor(np.clip(end, -(2**30), 2**30))) for end in ends)
    return Window(top, left, bottom - top + 2, right - left + 2)
