"""Sums a class map or a quantity over zones, tile by tile."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.classes.accuracy import NO_DATA
from ...core.tiles import Window
from ...core.zones.coverage import ZoneSums, zone_sums
from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import even_hectares, has_ground_area, pixel_hectares
from ...rasters.labels.classmaps import ClassMap
from ...rasters.running.runner import Runner
from ...rasters.scenes.sources import Source
from .zones import Shapes, Zones, spans_in

MAPPED = 1  # the one class of a quantity
PIXELS, AREA, WEIGHT, VALUES = range(4)  # the columns of the sums; a quantity's bands follow from the last on


@dataclass(frozen=True)
class MapToSum:
    """A map and its weights, to sum by zone. Areas are hectares, or pixels where the map is not geocoded."""

    mapped: ClassMap | Source
    weights: Source | None = None

    @property
    def grid(self) -> Grid:
        return self.mapped.grid

    def in_tile(self, job: tuple[Window, Shapes]) -> ZoneSums:
        window, shapes = job
        even = even_hectares(self.grid) if has_ground_area(self.grid) else 1.0
        hectares = pixel_hectares(self.grid, window)
        planes = {} if even else {AREA: hectares}
        if self.weights:
            planes[WEIGHT] = self.weights.read(window)[0]
        if isinstance(self.mapped, ClassMap):
            classes = self.mapped.values(window)
        else:
            bands = self.mapped.read(window)
            is_mapped = np.isfinite(bands).all(axis=0)
            classes = np.where(is_mapped, np.int8(MAPPED), np.int8(NO_DATA))
            planes.update(enumerate(np.where(is_mapped, bands, 0) * hectares, VALUES))
        found = zone_sums(spans_in(shapes, window), classes, list(planes.values()))
        sums = np.zeros((len(found.sums), max([WEIGHT, *planes]) + 1))
        sums[:, AREA] = found.sums[:, PIXELS] * (even or 0)
        sums[:, [PIXELS, *planes]] = found.sums
        return found._replace(sums=sums)

    def over(self, runner: Runner, zones: Zones) -> ZoneSums:
        """One pass."""
        tiles = runner.tiles(self.grid) if isinstance(self.mapped, ClassMap) else runner.tiles_of(self.mapped)
        return merged_sums(list(runner.map(self.in_tile, zones.jobs(tiles))))


def merged_sums(parts: list[ZoneSums]) -> ZoneSums:
    if not parts:
        return ZoneSums(np.zeros(0, int), np.zeros(0, int), np.zeros((0, VALUES)))
    zones, classes, sums = map(np.concatenate, zip(*parts))
    return ZoneSums.merged(zones, classes, list(sums.T))


def _counts_in(counts: Source, job: tuple[Window, Shapes]) -> ZoneSums:
    window, shapes = job
    return zone_sums(spans_in(shapes, window), np.zeros(window[2:], np.int8), [np.fmax(counts.read(window)[0], 0)])


def counts_over(runner: Runner, counts: Source, zones: Zones) -> np.ndarray:
    """Each zone's sum of a raster of counts, on that raster's own grid. One light pass."""
    jobs = zones.jobs(runner.tiles(counts.grid))
    found = merged_sums(list(runner.map(partial(_counts_in, counts), jobs, is_light=True)))
    return np.bincount(found.zones, found.sums[:, 1], len(zones.names))
