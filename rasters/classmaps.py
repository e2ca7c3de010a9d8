"""Class maps as inputs, and their comparison with reference labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from osgeo import gdal, osr

from ..core.accuracy import Pairs, check_value_count, count_pairs
from ..core.errors import PolsarError
from ..core.legend import MapClass
from ..core.limits import MAX_CLASS_VALUE
from ..core.streaming import Block
from . import metadata
from .areas import Area, NumberedAreas, by_tile, cover
from .gdal_calls import checked, opened, reading
from .grid import Grid, Window, same_crs
from .runner import Runner


@dataclass(frozen=True)
class ClassMap:
    path: str
    grid: Grid
    legend: tuple[MapClass, ...]
    no_data: float | None
    target: Grid | None = None  # the grid that it is read on, by nearest neighbour, if not its own

    @classmethod
    def open(cls, path: str) -> ClassMap:
        with opened(path) as dataset:
            band = dataset.GetRasterBand(1) if dataset.RasterCount else None
            if band is None or (dataset.RasterCount > 1 and band.DataType >= gdal.GDT_Float32):
                raise PolsarError(f"{path} is not a class map. Choose a raster with one band of class numbers.")
            metadata.check_version(dataset.GetMetadata(), path)
            named = enumerate(band.GetCategoryNames() or [])
            legend = metadata.legend_in(dataset.GetMetadata()) or [
                MapClass(value, name, "#999999") for value, name in named if value and name
            ]
            return cls(path, Grid.of(dataset), tuple(legend), band.GetNoDataValue())

    def on(self, grid: Grid) -> ClassMap:
        if self.grid.aligned_with(grid):
            return self
        if bool(self.grid.crs) != bool(grid.crs) or not (grid.referenced or self.grid.referenced):
            raise PolsarError(
                f"{self.path} has {self.grid.rows} x {self.grid.columns} pixels and the input {grid.rows} x "
                f"{grid.columns}, and one lacks the georeferencing to align them. Use rasters on one grid."
            )
        return replace(self, target=grid)

    def _read_own(self, window: Window) -> np.ndarray:
        with reading(self.path, window.row) as dataset:
            values = dataset.GetRasterBand(1).ReadAsArray(window.column, window.row, window.columns, window.rows)
        values = np.where((values == self.no_data) | ~(values > 0), 0, values)
        if values.max() > MAX_CLASS_VALUE + 1 or (values.dtype.kind not in "iu" and (values != values.round()).any()):
            raise PolsarError(f"{self.path} holds values that are not class numbers. Choose a class map.")
        return values.astype(np.int32)

    def _places(self, target: Grid, window: Window) -> np.ndarray:
        centres = np.indices(window[2:]).reshape(2, -1).T + np.add(window[:2], 0.5)
        points = target.to_map(centres)
        if not same_crs(target.crs, self.grid.crs):
            with checked("Cannot transform between the two CRSs", "Reproject one raster to the other's CRS."):
                systems = [osr.SpatialReference(crs) for crs in (target.crs, self.grid.crs)]
                for system in systems:
                    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
                points = np.array(osr.CoordinateTransformation(*systems).TransformPoints(points.tolist()))[:, :2]
        return np.floor(self.grid.to_pixels(points))

    def read(self, window: Window) -> np.ndarray:
        """Class values as int32; 0 is no-data."""
        if self.target is None:
            return self._read_own(window)
        places = self._places(self.target, window)
        values = np.zeros(len(places), np.int32)
        inside = np.flatnonzero(((places >= 0) & (places < (self.grid.rows, self.grid.columns))).all(axis=1))
        places = places[inside].astype(np.int64)
        # A piece at a time, since a much finer raster would not fit in memory.
        pieces = places[:, 0] // 1024 << 32 | places[:, 1] // 1024
        for piece in np.unique(pieces):
            near = places[pieces == piece]
            corner = near.min(axis=0)
            part = self._read_own(Window(*corner.tolist(), *(near.max(axis=0) - corner + 1).tolist()))
            values[inside[pieces == piece]] = part[tuple((near - corner).T)]
        return values.reshape(window[2:])


def _summed(parts: Iterable[Pairs]) -> Pairs:
    pairs: Pairs = Counter()
    for part in parts:
        pairs.update(part)
        check_value_count(pairs)
    return pairs


def _raster_pairs(mapped: ClassMap, reference: ClassMap, window: Window) -> Pairs:
    return count_pairs(reference.read(window), mapped.read(window))


def compare_with_raster(runner: Runner, mapped: ClassMap, reference: ClassMap) -> Pairs:
    compare = partial(_raster_pairs, mapped, reference.on(mapped.grid))
    return _summed(runner.map(compare, runner.tiles(mapped.grid)))


def _area_pairs(mapped: ClassMap, job: tuple[Window, NumberedAreas]) -> tuple[Pairs, list[int]]:
    coverage = cover(*job)
    contested = [index for index, place, mask in coverage.masks if (mask & coverage.contested[place]).any()]
    return count_pairs(coverage.labels, mapped.read(job[0])), contested


def compare_with_areas(runner: Runner, mapped: ClassMap, areas: Sequence[Area]) -> tuple[Pairs, list[int]]:
    """Each area's label is the value that the map should have. Also gives the areas that overlap another class."""
    results = list(runner.map(partial(_area_pairs, mapped), by_tile(areas, runner.tiles(mapped.grid))))
    return _summed(pairs for pairs, _ in results), sorted({index for _, indices in results for index in indices})


def _values_in(classes: ClassMap, window: Window) -> Pairs:
    values = classes.read(window)
    return count_pairs(values, values)


def class_values(runner: Runner, classes: ClassMap) -> list[int]:
    pairs = _summed(runner.map(partial(_values_in, classes), runner.tiles(classes.target or classes.grid)))
    return sorted(value for value, _ in pairs)


def labels_under(classes: ClassMap, values: np.ndarray, block: Block) -> np.ndarray:
    """For a block's valid pixels, the position from 1 of the map's value among the sorted `values`."""
    found = classes.read(Window(block.row, block.column, *block.planes.shape[1:])).ravel()
    return np.where(np.isnan(block.pixels[0]), 0, np.searchsorted(values, found, side="right"))
