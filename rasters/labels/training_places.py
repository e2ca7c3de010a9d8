"""Where a classifier was trained, so that an assessment can tell whether it scores the same pixels."""

from __future__ import annotations

import json
from collections.abc import Mapping

import numpy as np

from ...core.classifiers.origin import Places
from ..grids.crs import reprojected
from ..grids.grid import Grid
from ..images import metadata


def places_of(grid: Grid, pixels: np.ndarray) -> Places:
    """Records training places from rows of (row, column)."""
    aim = centres = pixels + 0.5
    for _ in range(3 if grid.gcps else 0):  # the two polynomials of control points are not each other's inverse
        aim = aim + centres - grid.to_pixels(grid.to_map(aim))
    points = tuple((float(f"{x:.11g}"), float(f"{y:.11g}")) for x, y in grid.to_map(aim).tolist())
    return Places(grid.crs, (grid.rows, grid.columns), points)


def as_items(places: Places | None, grid: Grid) -> dict[str, str]:
    """The training places as metadata for a map of a scene on that grid.

    Without a CRS, only the size tells that it is the same ground.
    """
    same_ground = places and (bool(places.crs and grid.crs) or places.size == (grid.rows, grid.columns))
    return {metadata.TRAINED_AT: json.dumps(places.to_document())} if places and same_ground else {}


def trained_pixels(items: Mapping[str, str], grid: Grid) -> np.ndarray | None:
    """Rows of (row, column), on the grid of a map with that metadata. They may lie beyond it."""
    try:
        places = Places.from_document(json.loads(items[metadata.TRAINED_AT]))
    except (KeyError, ValueError, TypeError, RecursionError):
        return None
    pixels = grid.to_pixels(reprojected(np.array(places.points), places.crs, grid.crs))
    return np.floor(np.clip(np.nan_to_num(pixels, nan=-1), -1, 2**30)).astype(np.int64)
