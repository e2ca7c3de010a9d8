"""Axes with names and coordinates, as cubes and xarray have them: from those to a grid, and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .crs import stated_crs, wgs84
from .grid import Grid

Coordinate = tuple[tuple[str, ...], np.ndarray, dict[str, Any]]  # its dimensions, values and attributes
Axis = tuple[np.ndarray, Mapping[str, Any]]  # its values and attributes

ROW_NAMES = ("y", "lat", "latitude", "row", "rows", "line", "azimuth")
COLUMN_NAMES = ("x", "lon", "longitude", "column", "columns", "col", "sample", "range")
TIME_NAMES = ("t", "time", "timestamp", "date", "dates", "datetime")


_CRS_KEYS = ("crs_wkt", "spatial_ref", "crs", "proj:code", "proj:epsg", "epsg")
_NO_AXIS: Axis = (np.zeros(0), {})


def image_dimensions(dimensions: Sequence[Any]) -> tuple[str, str]:
    """The dimensions of rows and columns: those that are named so, or else the last two."""
    rows, columns = ([d for d in dimensions if str(d).lower() in names] for names in (ROW_NAMES, COLUMN_NAMES))
    return (rows[0], columns[0]) if rows and columns else (dimensions[-2], dimensions[-1])


def _first_and_step(axis: Axis) -> tuple[float, float] | None:
    """The line through some coordinates, if they are evenly spaced numbers, as far as float32 can tell."""
    if axis[0].dtype.kind not in "iuf" or len(axis[0]) < 2 or not np.isfinite(axis[0]).all():
        return None
    values, positions = axis[0].astype(float), np.arange(len(axis[0]))
    step = (values[-1] - values[0]) / positions[-1]
    rounding = float(np.spacing(np.float32(abs(values).max())))
    is_rounded = bool((values == values.astype(np.float32)).all() and np.ptp(np.diff(values)))
    if is_rounded:
        stated = axis[1].get("resolution")
        is_stated = isinstance(stated, float) and abs(stated - step) * positions[-1] < 2 * rounding
        step = stated if is_stated else np.polyfit(positions, values - values[0], 1)[0]
    first = np.mean(values - step * positions) if is_rounded else values[0]
    is_even = step and abs(values - first - step * positions).max() < max(0.1 * abs(step), rounding * is_rounded)
    return (float(first), float(step)) if is_even else None


def _crs(image: tuple[str, str], axes: Mapping[str, Axis], attributes: Mapping[str, Any], owner: str) -> str:
    holders = (str(attributes.get("grid_mapping")), "spatial_ref", "crs", *image)
    stated = [
        place.get(key)
        for place in (*(axes.get(name, _NO_AXIS)[1] for name in holders), attributes)
        for key in _CRS_KEYS
    ]
    stated += [axes[key][0][0] for key in _CRS_KEYS[3:] if key in axes and axes[key][0].size]
    text = next((str(each).removesuffix(".0") for each in stated if each is not None and str(each)), "")
    is_in_degrees = image[0].lower().startswith("lat") and abs(axes.get(image[0], _NO_AXIS)[0]).max(initial=0) <= 90
    return stated_crs(text, owner) or (wgs84() if is_in_degrees else "")


def grid_of(
    size: tuple[int, int], image: tuple[str, str], axes: Mapping[str, Axis], attributes: Mapping[str, Any], owner: str
) -> tuple[Grid, bool, tuple[str, ...]]:
    """The grid with north at the top, whether the rows are stored the other way round, and any warning."""
    down, across = (_first_and_step(axes.get(name, _NO_AXIS)) for name in image)
    affine = np.ravel(list(attributes["transform"]) if "transform" in attributes else [])[:6]
    has_affine = affine.size == 6 and affine.dtype.kind in "iuf"
    if not (down and across):
        is_uneven = all(len(axes.get(name, _NO_AXIS)[0]) > 2 for name in image)
        if has_affine and not is_uneven:
            return (
                Grid(*size, tuple(affine[[2, 0, 1, 5, 3, 4]].tolist()), _crs(image, axes, attributes, owner)),
                False,
                (),
            )
        warning = f"The coordinates of {owner} are not evenly spaced, so it has no place. Resample it to an even grid."
        return Grid(*size), "GDAL" in attributes, (warning,) if is_uneven else ()  # GDAL writes from the bottom
    crs = _crs(image, axes, attributes, owner)
    if down[1] > 0 and not crs:  # such as row numbers
        return Grid(*size), False, ()
    (left, width), (top, height) = across, (down[0] + (size[0] - 1) * max(down[1], 0), abs(down[1]))
    # stackstac's coordinates are the pixels' corners, on whole steps from the origin of its transform. A reduction
    # drops that, and leaves its coordinate epsg; its bounds are whole steps from 0.
    origin = affine[[2, 5]] if has_affine else (0, 0) if "epsg" in axes and "spatial_ref" not in axes else None
    steps = (np.array([left, top]) - origin) / (width, height) if origin is not None else np.array(0.5)
    if abs(steps - steps.round()).max() > 0.01:
        left, top = left - width / 2, top + height / 2
    return Grid(*size, (left, width, 0.0, top, 0.0, -height), crs), down[1] > 0, ()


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
