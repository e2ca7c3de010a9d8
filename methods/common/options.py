"""Checks the options that a method is called with."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Protocol, Union, runtime_checkable

from ...core.classifiers.wishart.clustering import Stopping
from ...core.errors import PolsarError
from ...rasters.grid import Grid, Window

Choice = Union[str, int]


def chosen(what: str, value: Choice, names: Collection[str]) -> str:
    """One of the names, from itself in any case or from its position."""
    if isinstance(value, str) and value.lower() in names:
        return value.lower()
    if isinstance(value, Integral) and 0 <= int(value) < len(names):
        return list(names)[int(value)]
    raise PolsarError(f"{what} is {value!r}. Choose one of {', '.join(map(repr, names))}.")


def check_range(what: str, value: float, least: float, most: float = math.inf) -> None:
    """It must be whole if the least is an int."""
    whole = isinstance(least, int)
    if not isinstance(value, Integral if whole else Real) or not least <= value <= most:
        upper = "up" if most == math.inf else f"to {most:g}"
        raise PolsarError(f"{what} is {value!r}. Give a {'whole ' * whole}number from {least:g} {upper}.")


def stopping(iterations: int, tolerance: float) -> Stopping:
    check_range("iterations", iterations, 1, 1000)
    check_range("tolerance", tolerance, 0.0, 100)
    return Stopping(iterations, tolerance)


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
