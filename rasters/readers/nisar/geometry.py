"""Where a NISAR product lies: its map grid, or its control points, orbit and timing."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ....core.errors import PolsarError
from ....core.geometry.orbit import Orbit
from ....core.geometry.radar import BETA, RadarGeometry
from ...files.times import Instant
from ...grids.crs import crs_wkt
from ...grids.grid import Grid
from ...images.hdf5 import Hdf5


def map_grid(file: Hdf5, group: str, grid: Grid, path: Path) -> Grid:
    x, y, epsg = (file.numbers(f"{group}/{name}") for name in ("xCoordinates", "yCoordinates", "projection"))
    if (
        x is None
        or y is None
        or epsg is None
        or (y.size, x.size) != (grid.rows, grid.columns)
        or min(x.size, y.size) < 2
    ):
        raise PolsarError(f"{path} lacks coordinates or a projection that fit its images. Download it again.")
    width = float(x[-1] - x[0]) / (x.size - 1)
    height = float(y[-1] - y[0]) / (y.size - 1)
    # The coordinates are those of pixel centres.
    transform = (float(x[0]) - width / 2, width, 0.0, float(y[0]) - height / 2, 0.0, height)
    return Grid(grid.rows, grid.columns, transform, crs_wkt(f"EPSG:{epsg.flat[0]:.0f}", path))


def radar_grid(file: Hdf5, group: str, grid: Grid, path: Path) -> Grid:
    """Control points from the geolocation cube's layer nearest the ellipsoid."""
    swaths = group.rpartition("/")[0]
    cube = swaths.rpartition("/")[0] + "/metadata/geolocationGrid/"
    names = ("coordinateX", "coordinateY", "heightAboveEllipsoid", "zeroDopplerTime", "slantRange", "epsg")
    found = [
        file.numbers(name) for name in (*(cube + n for n in names), swaths + "/zeroDopplerTime", group + "/slantRange")
    ]
    arrays = [array for array in found if array is not None]
    if len(arrays) < len(found):
        return grid
    x, y, heights, times, ranges, epsg, row_times, column_ranges = arrays
    if (
        x.shape != y.shape
        or x.shape != (heights.size, times.size, ranges.size)
        or min(row_times.size, column_ranges.size) < 2
    ):
        return grid
    rows, columns = (
        (known - axis[0]) / (axis[-1] - axis[0]) * (axis.size - 1) + 0.5
        for known, axis in ((times, row_times), (ranges, column_ranges))
    )
    layer = abs(heights).argmin()
    return grid.with_tie_points(rows, columns, x[layer], y[layer], crs_wkt(f"EPSG:{epsg.flat[0]:.0f}", path))


def radar_geometry(file: Hdf5, group: str, grid: Grid, path: Path) -> RadarGeometry:
    swaths = group.rpartition("/")[0]
    about = swaths.rpartition("/")[0] + "/metadata"
    band = "/".join(group.split("/")[:3])

    def needed(name: str) -> np.ndarray:
        values = file.numbers(name)
        if values is None:
            raise PolsarError(f"{path} lacks {name}")
        return values

    orbit_times, positions, velocities = (needed(f"{about}/orbit/{name}") for name in ("time", "position", "velocity"))
    times = needed(f"{swaths}/zeroDopplerTime").ravel()
    ranges = needed(f"{group}/slantRange").ravel()
    side = file.text(f"{band}/identification/lookDirection").lower()
    if side not in ("left", "right"):
        raise PolsarError(f"{path} does not say which side it looks to (lookDirection)")
    if (times.size, ranges.size) != (grid.rows, grid.columns) or min(grid.rows, grid.columns) < 2:
        raise PolsarError(f"the times and ranges in {path} do not fit its images")
    if not positions.shape == velocities.shape == (orbit_times.size, 3):
        raise PolsarError(f"the state vectors in {path} are incomplete")
    # Each axis of time names its own epoch.
    image_epoch = file.unit(f"{swaths}/zeroDopplerTime")
    orbit_epoch = file.unit(f"{about}/orbit/time")
    epoch = Instant.read(image_epoch or orbit_epoch, path)
    vectors = np.c_[orbit_times.ravel() + epoch.seconds_to(orbit_epoch or image_epoch, path), positions, velocities]
    heights = file.numbers(f"{about}/processingInformation/parameters/referenceTerrainHeight")
    heights = np.zeros(0) if heights is None else heights[np.isfinite(heights)]
    return RadarGeometry(
        Orbit.around(vectors, times[0], times[-1]),
        str(epoch),
        side == "left",
        grid.rows,
        grid.columns,
        float(times[0]),
        float(times[-1] - times[0]) / (times.size - 1),
        float(ranges[0]),
        float(ranges[-1] - ranges[0]) / (ranges.size - 1),
        mean_height=float(heights.mean()) if heights.size else None,
        brightness=BETA,
    )
