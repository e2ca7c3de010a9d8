"""The axes of an xarray DataArray, so that a result can have the coordinates of its scene. Needs no xarray."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .grid import Grid

Coordinate = tuple[tuple[str, ...], np.ndarray, dict[str, Any]]  # its dimensions, values and attributes

ROW_NAMES = ("y", "lat", "latitude", "row", "rows", "line", "azimuth")
COLUMN_NAMES = ("x", "lon", "longitude", "column", "columns", "col", "sample", "range")
TIME_NAMES = ("t", "time", "timestamp", "date", "dates", "datetime")


def start_and_step(centres: np.ndarray) -> tuple[float, float] | None:
    """The first pixel's edge and the pixels' size, if their centres are evenly spaced numbers."""
    if centres.dtype.kind not in "iuf" or len(centres) < 2:
        return None
    step = (float(centres[-1]) - float(centres[0])) / (len(centres) - 1)
    is_even = step and abs(centres - float(centres[0]) - step * np.arange(len(centres))).max() < 0.1 * abs(step)
    return (float(centres[0]) - step / 2, step) if is_even else None


@dataclass(frozen=True, eq=False)
class Axes:
    """The names of an image's two dimensions, and the coordinates that belong to them or to no dimension."""

    grid: Grid
    dimensions: tuple[str, str]
    coordinates: Mapping[str, Coordinate]

    @classmethod
    def of_grid(cls, grid: Grid) -> Axes:
        """The pixels' centres as y and x, and the CRS as rioxarray stores it. A rotated grid gets no y and x."""
        coordinates: dict[str, Coordinate] = {}
        if grid.transform and not grid.transform[2] and not grid.transform[4]:
            left, width, _, top, _, height = grid.transform
            coordinates["y"] = ("y",), top + height * (np.arange(grid.rows) + 0.5), {}
            coordinates["x"] = ("x",), left + width * (np.arange(grid.columns) + 0.5), {}
        if grid.transform and grid.crs:
            attributes = {"crs_wkt": grid.crs, "GeoTransform": " ".join(map(repr, grid.transform))}
            coordinates["spatial_ref"] = (), np.array(0), attributes
        return cls(grid, ("y", "x"), coordinates)
