"""How the beam falls on the terrain under a window of the map."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.geometry.ellipsoid import dot, to_geodetic, unit, upward
from ...core.geometry.lattice import Lattice
from ...core.geometry.profiles import bridge, lifted, scan
from ...core.geometry.radar import RadarGeometry
from ...core.geometry.sampling import nearest
from ...core.tiles import Window
from .dem import HIGHEST, LOWEST, Dem, Level
from .footprint import shift_a_metre
from .locating import Located, lattice_step

_SPARE_PIXELS = 4  # around those that a window of the map falls on, for averaging and interpolation


@dataclass(frozen=True)
class Illumination:
    """One profile for each row of the image. Its nodes lie about evenly on the ground, at the reference height."""

    radar: RadarGeometry
    terrain: Dem | Level
    reference_height: float
    altitude: float  # of a sensor that would see the image at about its true angles over a flat Earth
    node_metres: float
    shift_a_metre: float
    steps: tuple[int, int]
    spare_metres: float

    @classmethod
    def of(cls, radar: RadarGeometry, terrain: Dem | Level, reference_height: float, map_metres: float) -> Illumination:
        along, across = radar.ground_spacing()
        outline = radar.outline([reference_height])
        seen = radar.sighting(outline[:, 0], outline[:, 1], reference_height)
        node_metres = min(
            terrain.pixel_metres / max(terrain.refinement, 2), map_metres if isinstance(terrain, Dem) else 8 * across
        )
        steps = lattice_step(radar, along), lattice_step(radar, node_metres)
        altitude = float(np.nanmin(seen.ranges * seen.cosines))
        spare = 3 * _SPARE_PIXELS * across + 2 * node_metres
        return cls(radar, terrain, reference_height, altitude, node_metres, shift_a_metre(radar), steps, spare)

    def _nodes_at(self, ranges: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(ranges * ranges - self.altitude**2, 0)) / self.node_metres

    def _reach(self, dem_pixels: np.ndarray) -> float:
        """How far beside the window terrain may lie that falls into its pixels, or shades it."""
        reach = (HIGHEST - LOWEST) * self.shift_a_metre
        for _ in range(3):
            low, high = self.terrain.extremes(dem_pixels, reach + self.spare_metres) or (0, 0)
            reach = (high - low) * self.shift_a_metre
        return reach + self.spare_metres

    def over(self, located: Located, window: Window, level_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """β⁰/γ⁰ in that window of the image, NaN in lines without heights; and the bits of each pixel of the map."""
        radar = self.radar
        shown = ~np.isnan(located.rows)
        nodes = self._nodes_at(located.level_ranges)
        reach = self._reach(located.dem_pixels) / self.node_metres
        first = max(math.floor(nodes.min(where=shown, initial=np.inf) - reach), 0)
        count = math.ceil(nodes.max(where=shown, initial=0) + reach) - first + 1
        lattice = Lattice((window.row, first, window.rows, count), self.steps)
        node_rows, node_columns = lattice.nodes()
        level_ranges = np.hypot(node_columns * self.node_metres, self.altitude)
        level_times = radar.times_at(node_rows, level_ranges)
        points, level_angles = radar.ground(level_times, level_ranges, self.reference_height)
        longitudes, latitudes, _ = to_geodetic(points)
        level_cosines = dot(unit(radar.orbit.position(level_times) - points), upward(longitudes, latitudes))
        dem_pixels = self.terrain.pixels_at(np.stack([longitudes, latitudes], axis=-1))
        heights_at = self.terrain.heights(dem_pixels)
        level_sines = np.sqrt(np.maximum(1 - level_cosines**2, 0))
        values = np.array([level_ranges, level_angles, level_cosines, level_sines, *np.moveaxis(dem_pixels, -1, 0)])
        areas = np.empty(window[2:], np.float32)
        bits = np.empty((1, window.rows, count), np.uint8)
        for part, (ranges, angles, cosines, sines, *dem_place) in lattice.strips(values):
            rise = heights_at(*dem_place).astype(float) - self.reference_height
            empty = bridge(rise)
            ranges = lifted(ranges, cosines, rise)
            angles += np.arcsin((rise * sines / ranges).astype(np.float32))
            times = radar.first_time + radar.row_seconds * (window.row + np.arange(part.start, part.stop))[:, None]
            columns = radar.columns_at(times, ranges) - window.column
            areas[part], bits[0, part] = scan(ranges, angles, columns, window.columns)
            areas[part][empty] = np.nan
        return areas, nearest(bits, np.clip(level_rows - window.row, 0, window.rows - 1), nodes - first, 0)[0]
