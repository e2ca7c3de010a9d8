"""Between map coordinates, and longitudes and latitudes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.ellipsoid import length, near_longitude, to_cartesian
from ..grids.crs import is_defined, is_geographic, reprojected, wgs84
from ..grids.grid import OUTSIDE, UNREFERENCED, Grid


@dataclass(frozen=True)
class Projection:
    """A CRS around one place. Its longitudes, if it has any, run on across the antimeridian."""

    crs: str
    middle_longitude: float | None

    @classmethod
    def around(cls, crs: str, longitude: float) -> Projection:
        return cls(crs, longitude if is_geographic(crs) else None)

    def from_globe(self, places: np.ndarray) -> np.ndarray:
        """Rows of (longitude, latitude) as rows of (x, y); NaN where there is none."""
        points = _reprojected(places, wgs84(), self.crs)
        if self.middle_longitude is not None:
            points[:, 0] = near_longitude(points[:, 0], self.middle_longitude)
        return points

    def to_globe(self, points: np.ndarray) -> np.ndarray:
        return _reprojected(points, self.crs, wgs84())

    def metres_a_unit(self, place: tuple[float, float]) -> tuple[float, float]:
        """The metres in a unit of the CRS, on the ground at that longitude and latitude, along x and along y."""
        step = 1.0 if self.middle_longitude is None else 1e-5
        places = self.to_globe(self.from_globe(np.array([place])) + step * np.array([[0, 0], [1, 0], [0, 1]]))
        points = to_cartesian(places[:, 0], places[:, 1], 0.0)
        along_x, along_y = (length(points[1:] - points[0]) / step).tolist()
        return along_x, along_y


def _reprojected(points: np.ndarray, source: str, target: str) -> np.ndarray:
    moved = np.full(points.shape, np.nan)
    known = np.isfinite(points).all(axis=1)
    if known.any():
        moved[known] = reprojected(points[known], source, target)
    return np.where(np.isfinite(moved), moved, np.nan)


def globe_places(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes of these pixels' centres."""
    points = grid.to_map(np.stack([rows.ravel(), columns.ravel()], axis=1) + 0.5)
    longitudes, latitudes = _reprojected(points, grid.crs, wgs84()).T
    return longitudes.reshape(rows.shape), latitudes.reshape(rows.shape)


def ground_spacing(grid: Grid) -> tuple[float, float] | None:
    """The metres from row to row and from column to column, in the middle of an image; None if nothing says."""
    if grid.radar:
        return grid.radar.ground_spacing()
    if not is_defined(grid.crs) or grid.transform == UNREFERENCED:
        return None
    along, across = pixel_metres(grid, grid.rows / 2, grid.columns / 2)
    return (along, across) if along * across > 0 else None


def pixel_metres(grid: Grid, row: float, column: float) -> tuple[float, float]:
    points = to_cartesian(*globe_places(grid, row + np.array([0, 1, 0]), column + np.array([0, 0, 1])), 0.0)
    down, across = length(points[1:] - points[0]).tolist()
    return down, across


class Box(NamedTuple):
    """A rectangle on a map. Without a CRS, it has that of whatever it is applied to."""

    x_min: float
    y_min: float
    x_max: float
    y_max: float
    crs: str = ""

    @classmethod
    def around(cls, points: np.ndarray, crs: str) -> Box:
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            raise PolsarError("The scene lies outside the area of the CRS. Choose a CRS that covers it.")
        (x_min, y_min) = points.min(axis=0).tolist()
        (x_max, y_max) = points.max(axis=0).tolist()
        return cls(x_min, y_min, x_max, y_max, crs)

    @property
    def area(self) -> float:
        return (self.x_max - self.x_min) * (self.y_max - self.y_min)

    @property
    def projection(self) -> Projection:
        return Projection.around(self.crs, (self.x_min + self.x_max) / 2)

    def near(self, places: np.ndarray) -> Box:
        """The part of it that lies within the box around these longitudes and latitudes."""
        middle = float(near_longitude(places[np.isfinite(places[:, 0]), 0][:1], (self.x_min + self.x_max) / 2)[0])
        points = Projection.around(self.crs, middle).from_globe(places)
        if not np.isfinite(points).any():
            raise PolsarError(OUTSIDE)
        other = Box.around(points, self.crs)
        x_min = max(self.x_min, other.x_min)
        y_min = max(self.y_min, other.y_min)
        x_max = min(self.x_max, other.x_max)
        y_max = min(self.y_max, other.y_max)
        if not (x_min < x_max and y_min < y_max):
            raise PolsarError(OUTSIDE)
        return Box(x_min, y_min, x_max, y_max, self.crs)

    def places(self, count: int = 33) -> np.ndarray:
        """Rows of (longitude, latitude), all over it."""
        x, y = np.meshgrid(np.linspace(self.x_min, self.x_max, count), np.linspace(self.y_min, self.y_max, count))
        return self.projection.to_globe(np.stack([x.ravel(), y.ravel()], axis=1))
