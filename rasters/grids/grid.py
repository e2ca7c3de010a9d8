"""Where pixels are: georeferencing by geotransform or by ground control points."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.errors import PolsarError
from ...core.geometry.radar import RadarGeometry
from ...core.limits import MAX_PIXELS, MAX_SIDE
from ...core.tiles import Window
from ..files.gdal_calls import checked
from .crs import is_geographic, real_crs, reprojected, same_crs, wgs84

# How QGIS places an image without georeferencing: rows run down from the origin.
OUTSIDE = "The extent lies outside the image. Choose one that overlaps it, and check its CRS."
UNREFERENCED = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)


class ControlPoint(NamedTuple):
    """Row and column count from the image's top left corner, so the first pixel's centre is (0.5, 0.5)."""

    row: float
    column: float
    x: float
    y: float
    z: float = 0.0


@dataclass(frozen=True)
class Grid:
    rows: int
    columns: int
    transform: tuple[float, ...] | None = None
    crs: str = ""  # WKT, of the transform or else of the control points
    gcps: tuple[ControlPoint, ...] = ()
    radar: RadarGeometry | None = None  # the orbit and timing of an image in radar geometry
    no_orbit: str = ""  # why it has none, and the cure, where that is known
    was_turned: bool = field(default=False, compare=False)  # the user's array runs from south to north

    def __post_init__(self) -> None:
        if not (0 < self.rows <= MAX_SIDE and 0 < self.columns <= MAX_SIDE) or self.pixels > MAX_PIXELS:
            raise PolsarError(
                f"An image of {self.rows} rows and {self.columns} columns is empty or beyond the limits "
                f"({MAX_SIDE:,} a side, {MAX_PIXELS:,} pixels). Check the size that its metadata declares."
            )

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> Grid:
        size = dataset.RasterYSize, dataset.RasterXSize
        transform = dataset.GetGeoTransform(can_return_null=True)
        if transform and tuple(transform) != (0, 1, 0, 0, 0, 1):
            return cls(*size, tuple(transform), real_crs(dataset.GetProjection()))
        gcps = tuple(ControlPoint(p.GCPLine, p.GCPPixel, p.GCPX, p.GCPY, p.GCPZ) for p in dataset.GetGCPs())
        return cls(*size, None, dataset.GetGCPProjection() if gcps else "", gcps)

    def write_to(self, dataset: gdal.Dataset) -> None:
        if self.gcps:
            points = [gdal.GCP(p.x, p.y, p.z, p.column, p.row, "", str(i + 1)) for i, p in enumerate(self.gcps)]
            dataset.SetGCPs(points, self.crs)
        elif self.transform:
            dataset.SetGeoTransform(self.transform)
            if self.crs:
                dataset.SetProjection(self.crs)

    @property
    def pixels(self) -> int:
        return self.rows * self.columns

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    @property
    def referenced(self) -> bool:
        return bool(self.transform or self.gcps)

    def aligned_with(self, other: Grid) -> bool:
        if self.whole != other.whole:
            return False
        if not self.referenced or not other.referenced or (self.gcps and self.gcps == other.gcps):
            return True
        corners = np.array([[0, 0], [0, self.columns], [self.rows, 0]], float)
        return same_crs(self.crs, other.crs) and np.allclose(other.to_pixels(self.to_map(corners)), corners, atol=0.01)

    def check_takes_arrays(self) -> None:
        """Refuses to lay a bare array on the grid, where its rows may run either way."""
        if self.was_turned:
            raise PolsarError(
                "The scene's rows run from south to north, and were turned. It is not known which way those of an "
                "array without coordinates run. Sort the scene first, as with sortby('y', ascending=False)."
            )

    def with_tie_points(
        self, rows: np.ndarray, columns: np.ndarray, x: np.ndarray, y: np.ndarray, crs: str = ""
    ) -> Grid:
        """Control points from a lattice of places, thinned to 21 x 21 at most; WGS 84 if there is no CRS."""
        if min(len(rows), len(columns)) < 2:
            return self
        crs = crs or wgs84()
        down, across = (np.unique(np.linspace(0, len(axis) - 1, 21).round().astype(int)) for axis in (rows, columns))
        points = np.array([(rows[r], columns[c], x[r, c], y[r, c]) for r in down for c in across], float)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < 3:
            return self
        if is_geographic(crs) and np.ptp(points[:, 2]) > 180:  # across the antimeridian
            points[:, 2] %= 360
        return replace(self, transform=None, crs=crs, gcps=tuple(ControlPoint(*point) for point in points.tolist()))

    def resampled(self, window: Window, looks_rows: int = 1, looks_columns: int = 1) -> Grid:
        """The grid of a window, in cells of that many pixels. It lies where the window lay."""
        if (window, looks_rows, looks_columns) == (self.whole, 1, 1):
            return self
        sized = replace(self, rows=window.rows // looks_rows, columns=window.columns // looks_columns)
        if self.radar:
            looks = (looks_rows, looks_columns)
            size = (sized.rows, sized.columns)
            sized = replace(sized, radar=self.radar.resampled((window.row, window.column), looks, size))
        if self.gcps:
            gcps = [
                p._replace(row=(p.row - window.row) / looks_rows, column=(p.column - window.column) / looks_columns)
                for p in self.gcps
            ]
            return replace(sized, gcps=tuple(gcps))
        _, a, b, _, c, d = transform = self.transform or UNREFERENCED
        x, y = gdal.ApplyGeoTransform(transform, window.column, window.row)
        return replace(sized, transform=(x, a * looks_columns, b * looks_rows, y, c * looks_columns, d * looks_rows))

    def _by_gcps(self, points: np.ndarray, *, inverse: bool, order: int = 0) -> np.ndarray:
        """Order 0 is GDAL's choice, which QGIS draws the image with, so that polygons land where they were drawn."""
        try:
            with checked("The ground control points are unusable", "Geocode the scene, or export it again."):
                dataset = gdal.GetDriverByName("VRT").Create("", self.columns, self.rows, 1)
                self.write_to(dataset)
                transformer = gdal.Transformer(dataset, None, ["METHOD=GCP_POLYNOMIAL", f"MAX_GCP_ORDER={order}"])
                moved, _ = transformer.TransformPoints(int(inverse), points.tolist())
        except PolsarError:
            if order:
                raise
            return self._by_gcps(points, inverse=inverse, order=1)  # such as points on two lines only
        return np.array(moved).reshape(-1, 3)[:, :2]

    def to_map(self, pixels: np.ndarray) -> np.ndarray:
        """Rows of (row, column) as rows of (x, y)."""
        if self.gcps:
            return self._by_gcps(pixels[:, ::-1].astype(float), inverse=False)
        x, a, b, y, c, d = self.transform or UNREFERENCED
        rows, columns = pixels.T
        return np.stack([x + (a * columns + b * rows), y + (c * columns + d * rows)], axis=1)

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        """Rows of (x, y) as rows of (row, column)."""
        if self.gcps:
            return self._by_gcps(points, inverse=True)[:, ::-1]
        # Term by term, since BLAS would start threads for it, which fight ours.
        x, a, b, y, c, d = self.transform or UNREFERENCED
        area = a * d - b * c
        if not abs(area) > 0:
            raise PolsarError("The image's pixel size is zero. Correct its georeferencing.")
        east, north = (points - (x, y)).T
        if not (b or c):
            return np.stack([north / d, east / a], axis=1)
        return np.stack([a * north - c * east, d * east - b * north], axis=1) / area

    @cached_property
    def _middle_longitude(self) -> float | None:
        if not self.referenced or not is_geographic(self.crs):
            return None
        if self.gcps:
            return float(np.mean([point.x for point in self.gcps]))
        return float(self.to_map(np.array([[self.rows / 2, self.columns / 2]]))[0, 0])

    def turns_to(self, x: np.ndarray) -> np.ndarray:
        """What to add to longitudes to bring them beside an image that reaches across 180°: whole turns, or zeros."""
        if self._middle_longitude is None:
            return np.zeros(np.shape(x))
        return 360 * np.round(np.nan_to_num(self._middle_longitude - x, posinf=0, neginf=0) / 360)

    def pixels_on(self, other: Grid, pixels: np.ndarray) -> np.ndarray:
        """Rows of (row, column) on this grid, as such rows on the other."""
        points = reprojected(self.to_map(pixels), self.crs, other.crs)
        points[:, 0] += other.turns_to(points[:, 0])
        return other.to_pixels(points)

    def window_of(self, x_min: float, y_min: float, x_max: float, y_max: float) -> Window:
        """The pixels that an extent in the grid's CRS touches."""
        if x_max - x_min < 180:
            turns = float(self.turns_to(np.array((x_min + x_max) / 2)))
            x_min = x_min + turns
            x_max = x_max + turns
        if self.gcps:  # far from the image the polynomial folds back, so keep to the footprint
            footprint = self.to_map(_lattice(0, 0, self.rows, self.columns))
            margin = 0.05 * np.ptp(footprint, axis=0)
            x_min, y_min = np.maximum((x_min, y_min), footprint.min(axis=0) - margin)
            x_max, y_max = np.minimum((x_max, y_max), footprint.max(axis=0) + margin)
        window = None
        if x_min < x_max and y_min < y_max:
            corners = np.clip(self.to_pixels(_lattice(x_min, y_min, x_max, y_max)), -1, MAX_SIDE + 1).round(4)
            row, column = (math.floor(value) for value in corners.min(axis=0))
            bottom, right = (math.ceil(value) for value in corners.max(axis=0))
            window = Window(row, column, bottom - row, right - column).overlap(self.whole)
        if window is None:
            raise PolsarError(OUTSIDE)
        return window


def _lattice(a_min: float, b_min: float, a_max: float, b_max: float) -> np.ndarray:
    return np.stack(np.meshgrid(np.linspace(a_min, a_max, 11), np.linspace(b_min, b_max, 11)), -1).reshape(-1, 2)
