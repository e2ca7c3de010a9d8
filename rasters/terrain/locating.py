"""Where the pixels of a map lie in an image in radar geometry."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.geometry.ellipsoid import dot, to_cartesian
from ...core.geometry.lattice import Lattice
from ...core.geometry.profiles import lifted
from ...core.geometry.radar import RadarGeometry
from ...core.tiles import Window
from ..grids.grid import Grid
from .dem import Dem, Level
from .places import globe_places

_SPARE = 16  # pixels, since interpolated heights may pass the DEM's least and greatest
_SAG = 0.04  # metres by which a range may be wrong between the nodes at which it is solved


def lattice_step(radar: RadarGeometry, pixel_metres: float) -> int:
    nearest = radar.ranges_at(np.zeros(2), np.array([0, radar.columns - 1])).min()
    return min(max(int(math.sqrt(8 * _SAG * nearest) / pixel_metres), 1), 64)


@dataclass(frozen=True)
class Located:
    """The place in the radar image for each pixel of a window of the map."""

    rows: np.ndarray  # in the image, from the centre of its first pixel; NaN where there is no height
    columns: np.ndarray
    cosines: np.ndarray  # of the incidence on the ellipsoid
    lacks_height: np.ndarray  # and would, at the reference height, lie in the image
    level_rows: np.ndarray  # at the reference height
    level_ranges: np.ndarray
    dem_pixels: np.ndarray  # of the nodes only
    incidence: np.ndarray | None


@dataclass(frozen=True)
class Locator:
    """The equations are solved on a lattice, at one height. A pixel's own height then moves it in closed form."""

    grid: Grid
    radar: RadarGeometry
    terrain: Dem | Level
    reference_height: float
    step: int

    def is_inside(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return (
            (rows >= -0.5) & (rows < self.radar.rows - 0.5) & (columns >= -0.5) & (columns < self.radar.columns - 0.5)
        )

    def _may_show(self, places: tuple[np.ndarray, np.ndarray], heights: tuple[float, float] | None) -> bool:
        tried = {self.reference_height, *(heights or ())}
        rows, columns = np.concatenate([self.radar.pixels_at(*places, height) for height in tried], axis=1)
        return all(
            (found >= -_SPARE).any() and (found <= size + _SPARE).any()
            for found, size in ((rows, self.radar.rows), (columns, self.radar.columns))
        )

    def locate(self, window: Window, *, with_incidence: bool) -> Located | None:
        """Finds a map window's pixels in the radar image. None if the window is beside the image."""
        lattice = Lattice(window, (self.step, self.step))
        places = globe_places(self.grid, *lattice.nodes())
        dem_pixels = self.terrain.pixels_at(np.stack(places, axis=-1))
        rim = np.ones(places[0].shape, bool)
        rim[1:-1, 1:-1] = False
        if not self._may_show((places[0][rim], places[1][rim]), self.terrain.extremes(dem_pixels)):
            return None
        seen = self.radar.sighting(*places, self.reference_height)
        heights_at = self.terrain.heights(dem_pixels)
        nodes = np.array([seen.times, seen.seconds_a_metre, seen.ranges, seen.cosines, *np.moveaxis(dem_pixels, -1, 0)])
        rows, columns, level_rows, level_ranges = np.empty((4, *window[2:]))
        cosines = np.empty(window[2:], np.float32)
        lacks_height = np.zeros(window[2:], bool)
        for part, (times, seconds_a_metre, ranges, level_cosines, *dem_place) in lattice.strips(nodes):
            rise = heights_at(*dem_place).astype(float) - self.reference_height
            level_rows[part] = self.radar.rows_at(times, ranges)
            level_ranges[part] = ranges
            if (missing := np.isnan(rise)).any():
                lacks_height[part] = missing & self.is_inside(level_rows[part], self.radar.columns_at(times, ranges))
            true_times = times + rise * seconds_a_metre
            true_ranges = lifted(ranges, level_cosines, rise)
            rows[part] = self.radar.rows_at(true_times, true_ranges)
            columns[part] = self.radar.columns_at(true_times, true_ranges)
            cosines[part] = (ranges * level_cosines - rise) / true_ranges
        incidence = self._incidence(window) if with_incidence else None
        return Located(rows, columns, cosines, lacks_height, level_rows, level_ranges, dem_pixels, incidence)

    def _incidence(self, window: Window) -> np.ndarray:
        """The angle between the line of sight and the normal of the terrain, in degrees."""
        lattice = Lattice(window.grown(1), (self.step, self.step))
        node_rows, node_columns = lattice.nodes()
        places = globe_places(self.grid, node_rows, node_columns)
        seen = self.radar.sighting(*places, self.reference_height)
        points = to_cartesian(*places, self.reference_height)
        down, across = (
            to_cartesian(*globe_places(self.grid, node_rows + row, node_columns + 1 - row), self.reference_height)
            - points
            for row in (1, 0)
        )
        # The map's axes need be neither at right angles nor of one scale on the ground, so this is their dual basis.
        metric = np.array([dot(across, across), -dot(down, across), dot(down, down)])
        metric /= metric[0] * metric[2] - metric[1] ** 2
        along = dot(seen.towards_sensor, down), dot(seen.towards_sensor, across)
        sight = [metric[0] * along[0] + metric[1] * along[1], metric[1] * along[0] + metric[2] * along[1]]
        dem_pixels = self.terrain.pixels_at(np.stack(places, axis=-1))
        heights = self.terrain.heights(dem_pixels)(*lattice.spread(np.moveaxis(dem_pixels, -1, 0)))
        spread = lattice.spread(np.array([seen.ranges, seen.cosines, *sight, *metric]))[:, 1:-1, 1:-1]
        ranges, cosines, sight_down, sight_across, *terms = spread.astype(np.float32)
        by_row = _slope(heights[:, 1:-1])
        by_column = _slope(heights[1:-1].T).T
        rise = heights[1:-1, 1:-1] - np.float32(self.reference_height)
        facing = (ranges * (cosines - by_row * sight_down - by_column * sight_across) - rise) / lifted(
            ranges, cosines, rise
        )
        steepness = terms[0] * by_row**2 + 2 * terms[1] * by_row * by_column + terms[2] * by_column**2
        return np.degrees(np.arccos(np.clip(facing / np.sqrt(1 + steepness), -1, 1)))


def _slope(heights: np.ndarray) -> np.ndarray:
    """Down the rows, without the first and the last. Beside a hole it is taken to one side."""
    steps = np.diff(heights, axis=0)
    return np.nan_to_num((np.fmin(steps[:-1], steps[1:]) + np.fmax(steps[:-1], steps[1:])) / 2)
