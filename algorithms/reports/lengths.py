"""Lengths for scale bars."""

from __future__ import annotations

import math

from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import has_ground_area
from ...rasters.terrain.places import pixel_metres


def round_length(length: float) -> float:
    """The largest 1, 2 or 5 times a power of ten that is not above it."""
    power = 10 ** math.floor(math.log10(length))
    return max(step * power for step in (1, 2, 5) if step * power <= length * (1 + 1e-9))


def metres_across(grid: Grid) -> float:
    """The width of a grid through its middle; 0 if it is not geocoded."""
    return grid.columns * pixel_metres(grid, grid.rows / 2, grid.columns / 2)[1] if has_ground_area(grid) else 0.0
