"""The range-Doppler equations of an image that is focused to zero Doppler.

Here a whole row or column is a pixel's centre. Heights are above the ellipsoid, and ranges are one-way, in metres.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, polynomial

from ..errors import PolsarError
from .ellipsoid import dot, length, to_cartesian, to_geodetic, unit, upward
from .orbit import Orbit

LIGHT = 299_792_458.0

# What a power is divided by: the area in the slant plane, on the ellipsoid, or across the beam with or without terrain.
# LOCAL_SIGMA is β⁰ times the sine of the local incidence angle, as BIOMASS's table gives it.
BETA, SIGMA, GAMMA, FLATTENED, LOCAL_SIGMA = BRIGHTNESSES = ("beta0", "sigma0", "gamma0", "flattened", "local sigma0")

_TABLE_NODES = 4096


class Sighting(NamedTuple):
    """How the sensor sees some points. All is NaN on the side that it does not look to."""

    times: np.ndarray
    ranges: np.ndarray
    towards_sensor: np.ndarray  # unit vectors
    cosines: np.ndarray  # of the incidence on the ellipsoid
    seconds_a_metre: np.ndarray  # of height


def ground_to_slant(time: float, coefficients: Sequence[float], at_first_column: float) -> tuple[float, ...]:
    """A record for `RadarGeometry.polynomials`, from one whose variable has that value at the first column."""
    return (time, *Polynomial(coefficients)(Polynomial([at_first_column, 1])).coef.tolist())


def _continued(values: np.ndarray) -> np.ndarray:
    first, last = values[[0, -1]] + len(values) * (values[[0, -1]] - values[[1, -2]])
    return np.r_[first, values, last]


@dataclass(frozen=True)
class RadarGeometry:
    orbit: Orbit
    epoch: str  # the UTC time from which the seconds count
    looks_left: bool
    rows: int
    columns: int
    first_time: float
    row_seconds: float  # negative where the latest line comes first
    first_range: float  # slant range; or ground range, if there are polynomials
    column_metres: float  # negative where far range comes first
    polynomials: tuple[tuple[float, ...], ...] = ()  # each a time, then the terms from ground to slant range
    timed_at_range: float | None = None  # a line's time is zero-Doppler at this range only; None is at every range
    mean_height: float | None = None
    brightness: str = ""  # one of BRIGHTNESSES, if known

    def checked(self) -> RadarGeometry:
        with np.errstate(all="ignore"):
            if not (self.row_seconds and self.column_metres and np.isfinite(self.ground_spacing()).all()):
                raise PolsarError("its line times and ranges do not reach the ground from its orbit")
            if self.polynomials and not (np.diff(self._slant_ranges[1]) > 0).all():
                raise PolsarError("its slant range does not grow with its ground range")
        return self

    def resampled(
        self, corner: tuple[float, float], looks: tuple[float, float], size: tuple[int, int]
    ) -> RadarGeometry:
        """The geometry of an image whose pixels are cells of `looks` pixels, from that corner of this one."""
        row, column = (start + (cell - 1) / 2 for start, cell in zip(corner, looks))
        return replace(
            self,
            rows=size[0],
            columns=size[1],
            first_time=self.first_time + row * self.row_seconds,
            row_seconds=self.row_seconds * looks[0],
            first_range=self.first_range + column * self.column_metres,
            column_metres=self.column_metres * looks[1],
        )

    def mirrored(self) -> RadarGeometry:
        """The geometry with the columns in the opposite order."""
        return self.resampled((0, self.columns), (1, -1), (self.rows, self.columns))

    @cached_property
    def _slant_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Ground ranges over the image and a little beyond, and each record's slant ranges there."""
        ends = sorted(self.first_range + self.column_metres * np.array([-1, self.columns]))
        margin = 0.02 * (ends[1] - ends[0]) + 8 * abs(self.column_metres)
        ground = np.linspace(ends[0] - margin, ends[1] + margin, _TABLE_NODES)
        return ground, np.array([polynomial.polyval(ground, record[1:]) for record in self.polynomials])

    @cached_property
    def _ground_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """The inverse: even slant ranges, and each record's ground ranges there, continued straight at the ends."""
        ground, slant = self._slant_ranges
        even = np.linspace(slant.min(), slant.max(), _TABLE_NODES)
        return even, np.array([np.interp(even, _continued(each), _continued(ground)) for each in slant])

    def _looked_up(self, nodes: np.ndarray, table: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Linear between the records and between the even nodes."""
        record = np.interp(times, [each[0] for each in self.polynomials], np.arange(len(table)))
        place = (values - nodes[0]) / (nodes[1] - nodes[0])
        before = np.nan_to_num(record).astype(np.intp)
        left = np.clip(np.nan_to_num(place), 0, len(nodes) - 2).astype(np.intp)
        flat = table.ravel()
        share = place - left
        first, second = (
            flat[index] + share * (flat[index + 1] - flat[index])
            for index in (before * len(nodes) + left, np.minimum(before + 1, len(table) - 1) * len(nodes) + left)
        )
        return first + (record - before) * (second - first)

    def _delay(self, ranges: np.ndarray) -> np.ndarray | float:
        return 0.0 if self.timed_at_range is None else (ranges - self.timed_at_range) / LIGHT

    def rows_at(self, times: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        return (times - self._delay(ranges) - self.first_time) / self.row_seconds

    def columns_at(self, times: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        along = self._looked_up(*self._ground_ranges, times, ranges) if self.polynomials else ranges
        return (along - self.first_range) / self.column_metres

    def times_at(self, rows: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        """Zero-Doppler times."""
        return self.first_time + rows * self.row_seconds + self._delay(ranges)

    def ranges_at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        along = self.first_range + columns * self.column_metres
        if not self.polynomials:
            return along + 0 * rows
        return self._looked_up(*self._slant_ranges, self.first_time + rows * self.row_seconds, along)

    def _frame(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sensor, and the directions down and to its side within the plane of zero Doppler."""
        sensor = self.orbit.position(times)
        ahead = unit(self.orbit.velocity(times))
        right = unit(np.cross(ahead, upward(*to_geodetic(sensor)[:2])))
        return sensor, np.cross(ahead, right), -right if self.looks_left else right

    def sighting(self, longitudes: np.ndarray, latitudes: np.ndarray, heights: np.ndarray | float) -> Sighting:
        with np.errstate(all="ignore"):
            points = to_cartesian(longitudes, latitudes, heights)
            up = upward(longitudes, latitudes)
            times = self.orbit.zero_doppler(points)
            sensor, _, aside = self._frame(times)
            is_seen = (dot(points - sensor, aside) > 0) & (dot(sensor - points, up) > 0)
            times = np.where(is_seen, times, np.nan)
            back = np.where(is_seen[..., None], sensor - points, np.nan)
            return Sighting(
                times, length(back), unit(back), dot(unit(back), up), dot(self.orbit.time_gradient(points, times), up)
            )

    def pixels_at(
        self, longitudes: np.ndarray, latitudes: np.ndarray, heights: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns."""
        times, ranges, *_ = self.sighting(longitudes, latitudes, heights)
        return self.rows_at(times, ranges), self.columns_at(times, ranges)

    def ground(
        self, times: np.ndarray, ranges: np.ndarray, heights: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points at those heights, and their look angles in radians. Too short a range gives the nadir's side."""
        with np.errstate(all="ignore"):
            sensor, down, aside = self._frame(times)
            outer = length(sensor)
            inner = outer - to_geodetic(sensor)[2] + heights
            angles = np.arccos(np.clip((outer**2 + ranges**2 - inner**2) / (2 * outer * ranges), -1, 1))

            def ray(angles: np.ndarray) -> np.ndarray:
                return ranges[..., None] * (np.cos(angles)[..., None] * down + np.sin(angles)[..., None] * aside)

            for _ in range(4):
                angles = np.clip(angles, 1e-3, np.pi / 2)
                *place, found = to_geodetic(sensor + ray(angles))
                angles = angles + (heights - found) / dot(ray(angles + np.pi / 2), upward(*place))
            angles = np.clip(angles, 1e-3, np.pi / 2)
            return sensor + ray(angles), angles

    def points_at(self, rows: np.ndarray, columns: np.ndarray, heights: np.ndarray | float) -> np.ndarray:
        ranges = self.ranges_at(rows, columns)
        return self.ground(self.times_at(rows, ranges), ranges, heights)[0]

    def outline(self, heights: Sequence[float]) -> np.ndarray:
        """Rows of (longitude, latitude) around the image, at each of these heights."""
        edge = np.linspace(0, 1, 17)
        ends = np.repeat([0, 1], 17)
        rows, columns = np.r_[edge, edge, ends] * self.rows - 0.5, np.r_[ends, edge, edge] * self.columns - 0.5
        points = np.concatenate([self.points_at(rows, columns, height) for height in heights])
        return np.stack(to_geodetic(points)[:2], axis=-1)

    def _middle(self) -> np.ndarray:
        """The middle of the image, and the points a row and a column on."""
        rows, columns = (self.rows - 1) / 2 + np.array([0, 1, 0]), (self.columns - 1) / 2 + np.array([0, 0, 1])
        return self.points_at(rows, columns, self.mean_height or 0.0)

    def centre(self) -> tuple[float, float]:
        """Longitude and latitude."""
        longitude, latitude, _ = to_geodetic(self._middle()[0])
        return float(longitude), float(latitude)

    def ground_spacing(self) -> tuple[float, float]:
        """The metres from row to row and from column to column, on level ground in the middle of the image."""
        middle, below, beside = points = self._middle()
        if not abs(to_geodetic(points)[2] - (self.mean_height or 0.0)).max() < 1:
            return np.nan, np.nan
        ahead = unit(self.orbit.velocity(np.array(self.first_time + self.rows / 2 * self.row_seconds)))
        return abs(float(dot(below - middle, ahead))), float(length(beside - middle))
