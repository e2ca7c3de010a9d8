"""Where an image in radar geometry lies, and which of its pixels show an extent."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.ellipsoid import length, to_cartesian
from ...core.geometry.radar import RadarGeometry
from ...core.tiles import Window, window_around
from ..grids.crs import same_crs, utm_zone
from ..grids.grid import OUTSIDE, Grid
from ..running.runner import Runner
from .dem import HIGHEST, LOWEST, Dem, Level
from .places import Box, Projection

_SPARE_HEIGHT = 110.0  # metres; more than the geoid ever makes, and a little for hills between tie points
_TIE_POINT_REACH = 25_000.0
_SMALL_MAP = 2**22  # pixels


def shift_a_metre(radar: RadarGeometry) -> float:
    """The most that a metre of height moves its image or casts its shadow along the ground, within reason."""
    longitudes, latitudes = radar.outline([radar.mean_height or 0.0]).T
    cosines = radar.sighting(longitudes, latitudes, radar.mean_height or 0.0).cosines
    tangents = np.tan(np.arccos(cosines[np.isfinite(cosines)]))
    return float(np.clip(np.r_[tangents, 1 / np.maximum(tangents, 1e-3), 1].max(), 1, 6))


@dataclass(frozen=True)
class Ground:
    """The terrain under a scene, and the heights between which it lies."""

    terrain: Dem | Level
    low: float
    high: float
    has_gap: bool = False  # whether the DEM is a mosaic that lacks a tile there


def _region(radar: RadarGeometry, extent: Box | None, heights: tuple[float, float]) -> np.ndarray:
    outline = radar.outline(heights)
    return extent.near(outline).places() if extent else outline


def surveyed(runner: Runner, radar: RadarGeometry, dem: Dem, extent: Box | None) -> Ground:
    """Each guess of the heights narrows the footprint, and so the next guess."""
    heights: tuple[float, float] | None = (LOWEST, HIGHEST)
    local = Projection.around(utm_zone(*radar.centre()), 0)
    box = Box.around(local.from_globe(_region(radar, extent, (LOWEST, HIGHEST))), local.crs)
    margin = min(3000 * shift_a_metre(radar), 10_000)  # terrain outside may lie over it, or shade it
    around = Box(box.x_min - margin, box.y_min - margin, box.x_max + margin, box.y_max + margin, box.crs)
    dem = dem.survey(runner, around.places())
    for _ in range(3):
        heights = heights and dem.extremes(dem.pixels_at(_region(radar, extent, heights)))
    if heights is None:
        longitude, latitude = np.nanmean(box.places(1), axis=0) if extent else radar.centre()
        raise PolsarError(
            f"The DEM {dem.name} has no heights under the {'extent' if extent else 'scene'}, which lies near "
            f"{latitude:.2f}° N, {longitude:.2f}° E. Choose a DEM that covers it, and check the DEM's CRS."
        )
    return Ground(dem, *heights, dem.has_gap_at(_region(radar, extent, heights)))


def _tie_point_heights(grid: Grid, radar: RadarGeometry, places: np.ndarray) -> tuple[float, float]:
    _, _, longitudes, latitudes, heights = np.array(grid.gcps).reshape(-1, 5).T
    if heights.any():
        corners = to_cartesian(places[::16, 0], places[::16, 1], 0.0)
        away = np.nanmin(length(to_cartesian(longitudes, latitudes, 0.0)[:, None] - corners), axis=1)
        heights = heights[away <= max(_TIE_POINT_REACH, away.min())]
        return float(heights.min()), float(heights.max())
    return radar.mean_height or 0.0, radar.mean_height or 0.0


def window_showing(grid: Grid, radar: RadarGeometry, extent: Box, ground: Ground | None) -> Window:
    """Finds the part of a radar image that shows an extent.

    Without a DEM, the heights are those of the tie points around the extent, or else the product's mean.
    """
    if ground:
        low, high = ground.low, ground.high
    else:
        low, high = _tie_point_heights(grid, radar, _region(radar, extent, (LOWEST, HIGHEST)))
    heights = low - _SPARE_HEIGHT, high + _SPARE_HEIGHT
    longitudes, latitudes = _region(radar, extent, heights).T
    window = window_around(*np.concatenate([radar.pixels_at(longitudes, latitudes, each) for each in heights], axis=1))
    window = window and window.overlap(grid.whole)
    if window is None:
        raise PolsarError(OUTSIDE)
    return window


def _map_box(radar: RadarGeometry, ground: Ground, crs: str, pixel_area: float, extent: Box | None) -> Box:
    """The footprint or the extent. An extent that is mostly empty is cut down to the footprint."""
    outline = radar.outline((ground.low, ground.high))
    projection = Projection.around(crs, radar.centre()[0])
    if extent is None:
        return Box.around(projection.from_globe(outline), crs)
    shown = extent.near(outline)
    if not same_crs(extent.crs, crs):
        is_modest = extent.area < 1000 * shown.area  # or its corners may lie beyond the map's CRS
        boxes = (extent if is_modest else shown, shown)
        extent, shown = (Box.around(projection.from_globe(box.places()), crs) for box in boxes)
    return extent if extent.area <= max(4 * shown.area, _SMALL_MAP * pixel_area) else shown


def map_grid(radar: RadarGeometry, ground: Ground, crs: str, pixel: tuple[float, float], extent: Box | None) -> Grid:
    """Makes the map's grid. Its pixels start at the corner of an extent in its own CRS, and else at the origin."""
    (width, height) = pixel
    box = _map_box(radar, ground, crs, pixel[0] * pixel[1], extent)
    x, y = (extent.x_min, extent.y_max) if extent and same_crs(extent.crs, crs) else (0.0, 0.0)
    left, top = (math.floor(round(each, 4)) for each in ((box.x_min - x) / width, (y - box.y_max) / height))
    right, bottom = (math.ceil(round(each, 4)) for each in ((box.x_max - x) / width, (y - box.y_min) / height))
    transform = (x + left * width, width, 0.0, y - top * height, 0.0, -height)
    try:
        return Grid(max(bottom - top, 1), max(right - left, 1), transform, crs)
    except PolsarError:
        raise PolsarError(
            f"Pixels of {width:g} would make a map of {bottom - top:,} x {right - left:,}, which is beyond the limits. "
            "Choose a larger pixel size or a smaller extent."
        ) from None
