"""The orbit and timing in a raster's metadata, as docs/formats.md describes them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.orbit import Orbit
from ...core.geometry.radar import LOCAL_SIGMA, SIGMA, RadarGeometry
from ..grids.grid import Grid

KEY = "POLSAR_GEOMETRY"
VERSION = 1
FILE = "polsar_geometry.json"  # holds the same text in a PolSARpro folder

_MOVED = (
    "it was warped, clipped or placed by another tool, so the orbit in its metadata no longer fits its pixels. Use the "
    "raster that it was made from; Convert, multilook or clip keeps the orbit"
)


def _anchors(grid: Grid) -> list[list[float]]:
    """GDAL copies metadata whatever it does to the pixels, but it moves the control points with them."""
    return [list(point[:4]) for point in (*grid.gcps[:1], *grid.gcps[-1:])]


def as_items(grid: Grid) -> dict[str, str]:
    if grid.radar is None:
        return {KEY: json.dumps({"version": VERSION, "missing": grid.no_orbit})} if grid.no_orbit else {}
    place = {"anchors": _anchors(grid), "transform": grid.transform}
    fields = {**asdict(grid.radar), "orbit": grid.radar.orbit.vectors}
    if grid.radar.brightness == LOCAL_SIGMA:  # as an optional field, so that earlier releases still read it
        fields.update(brightness=SIGMA, local_incidence=True)
    return {KEY: json.dumps({"version": VERSION, **fields, **place})}


def _geometry(stored: Mapping[str, Any]) -> RadarGeometry:
    def optional(name: str) -> float | None:
        return None if stored[name] is None else float(stored[name])

    def table(name: str) -> tuple[tuple[float, ...], ...]:
        return tuple(tuple(map(float, row)) for row in stored[name])

    return RadarGeometry(
        Orbit(table("orbit")),
        str(stored["epoch"]),
        bool(stored["looks_left"]),
        int(stored["rows"]),
        int(stored["columns"]),
        float(stored["first_time"]),
        float(stored["row_seconds"]),
        float(stored["first_range"]),
        float(stored["column_metres"]),
        table("polynomials"),
        optional("timed_at_range"),
        optional("mean_height"),
        str(stored["brightness"]),
    )


def _fitted(radar: RadarGeometry, stored: Mapping[str, Any], grid: Grid) -> RadarGeometry | None:
    """Adjusts a stored geometry to the grid as it is now. None where that cannot be told."""
    then, now = (np.array(anchors, float).reshape(-1, 4) for anchors in (stored["anchors"], _anchors(grid)))
    transforms = [np.array(transform or (), float) for transform in (stored["transform"], grid.transform)]
    if any(a.shape != b.shape or not np.allclose(a, b, 0, 1e-5) for a, b in (transforms, (then[:, 2:], now[:, 2:]))):
        return None
    if np.allclose(then[:, :2], now[:, :2], 0, 1e-3):
        return radar if (radar.rows, radar.columns) == (grid.rows, grid.columns) or len(now) else None
    if not (now[1, :2] - now[0, :2]).all():
        return None
    looks = (then[1, :2] - then[0, :2]) / (now[1, :2] - now[0, :2])
    row, column = (then[0, :2] - looks * now[0, :2]).tolist()
    return radar.resampled((row, column), tuple(looks.tolist()), (grid.rows, grid.columns))


def with_stored_orbit(grid: Grid, items: Mapping[str, str]) -> Grid:
    """What is wrong with it matters to terrain correction alone, so the raster opens all the same."""
    if KEY not in items:
        return grid
    try:
        stored = json.loads(items[KEY])
        if stored["version"] > VERSION:
            return replace(grid, no_orbit="its orbit was stored by a newer PolSAR Toolbox. Update the plugin")
        if "missing" in stored:
            return replace(grid, no_orbit=str(stored["missing"]))
        radar = _fitted(_geometry(stored).checked(), stored, grid)
    except (PolsarError, ValueError, TypeError, LookupError, ArithmeticError, RecursionError):
        return replace(grid, no_orbit="the orbit in its metadata is damaged. Import the product again")
    if radar is None:
        return replace(grid, no_orbit=_MOVED)
    # Earlier releases did not write the field.
    if radar.brightness == SIGMA and stored.get("local_incidence", items.get("POLSAR_SENSOR") == "BIOMASS"):
        radar = replace(radar, brightness=LOCAL_SIGMA)
    return replace(grid, radar=replace(radar, rows=grid.rows, columns=grid.columns))
