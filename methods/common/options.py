"""Finds the pixels of the extent that a method is called with."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, Union, runtime_checkable

from ...core.errors import PolsarError
from ...core.tiles import Window
from ...rasters.grids.grid import Grid


@runtime_checkable
class PlacedExtent(Protocol):
    def window(self, grid: Grid) -> Window: ...


Extent = Union[Window, Sequence[float], PlacedExtent]


def window_in(grid: Grid, extent: Extent | None) -> Window:
    if extent is None:
        return grid.whole
    if isinstance(extent, PlacedExtent):
        return extent.window(grid)
    window = extent.overlap(grid.whole) if isinstance(extent, Window) else len(extent) == 4 and grid.window_of(*extent)
    if not window:
        raise PolsarError(f"The extent is {extent}. Give a Window on the image, or (x min, y min, x max, y max).")
    return window
