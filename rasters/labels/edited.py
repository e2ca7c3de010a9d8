"""A class map as labels from 1: renumbered, repainted under polygons, and sieved."""

from __future__ import annotations

import itertools
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from osgeo import gdal, gdal_array

from ...core.classes.accuracy import NO_DATA
from ...core.tiles import Window
from ..files.gdal_calls import checked
from ..grids.grid import Grid
from ..running.runner import Runner
from .areas import LabelledArea
from .classmaps import ClassMap

_MOST_SIEVINGS = 30
_FAILURE = "Cannot remove the small patches", "Check that the temporary folder's disk is not full."


@dataclass(frozen=True)
class Relabelled:
    """The map's sorted `values` are read as these `labels`, and all others as 0. Later corrections cover earlier."""

    classes: ClassMap
    values: np.ndarray
    labels: np.ndarray
    corrections: Sequence[LabelledArea] = ()

    @property
    def grid(self) -> Grid:
        return self.classes.grid

    @cached_property
    def _bounds(self) -> np.ndarray:
        return np.array([area.bounds for area in self.corrections]).reshape(-1, 4)

    def paint(self, labels: np.ndarray, window: Window) -> np.ndarray:
        """Paints the corrections in place. No-data stays so."""
        starts, sizes = self._bounds[:, :2], self._bounds[:, 2:]
        is_near = ((starts < np.add(window[:2], window[2:])) & (starts + sizes > window[:2])).all(axis=1)
        for area in (self.corrections[index] for index in np.flatnonzero(is_near)):
            part = area.bounds.overlap(window) or window
            under = labels[part.within(window)]
            under[area.mask(part) & (under > 0)] = area.label
        return labels

    def labels_in(self, window: Window) -> np.ndarray:
        stored = self.classes.values(window)
        if self.values[-1] < 2**16:  # a table is several times faster than a search
            table = np.zeros(self.values[-1] + 3, self.labels.dtype)
            table[self.values - NO_DATA] = self.labels
            return self.paint(table.take(stored - NO_DATA, mode="clip"), window)
        places = np.minimum(np.searchsorted(self.values, stored), len(self.values) - 1)
        return self.paint(self.labels[places] * (self.values[places] == stored), window)

    def read(self, window: Window) -> np.ndarray:
        return self.labels_in(window)[None]


def _block(band: gdal.Band, window: Window) -> np.ndarray:
    labels = band.ReadAsArray(window.column, window.row, window.columns, window.rows)
    if window.column + window.columns == band.XSize:
        band.FlushCache()
    return labels


def sieved(
    runner: Runner, source: Relabelled, tiles: Iterable[tuple[Window, np.ndarray]], least_pixels: int
) -> Iterator[tuple[Window, np.ndarray]]:
    """Gives each smaller patch the label of its largest neighbour, by GDAL's sieve on a temporary file."""
    grid = source.grid
    with tempfile.TemporaryDirectory(prefix="polsar-", dir=runner.store.folder) as folder:
        dataset = band = None
        try:
            windows = []
            with checked(*_FAILURE):
                kind = gdal_array.NumericTypeCodeToGDALTypeCode(source.labels.dtype)
                dataset = gdal.GetDriverByName("GTiff").Create(f"{folder}/labels.tif", grid.columns, grid.rows, 1, kind)
                band = dataset.GetRasterBand(1)
                for window, labels in tiles:
                    windows.append(window)
                    band.WriteArray(labels[0], window.column, window.row)
                    if window.column + window.columns == grid.columns:
                        band.FlushCache()
                _sieve(runner, band, grid, least_pixels)
            for window in windows:
                with checked(*_FAILURE):
                    labels = _block(band, window)
                yield window, source.paint(labels, window)[None]  # a correction stays, however small
        finally:
            dataset = band = None


def _sieve(runner: Runner, band: gdal.Band, grid: Grid, least_pixels: int) -> None:
    """Sieves until nothing changes. One sieving leaves the patches that have only small neighbours."""
    lines = itertools.count(1)

    def go_on(*_: object) -> int:
        if next(lines) % 512 == 0:  # or GDAL's cache would come to hold the whole map
            band.FlushCache()
        return int(not runner.cancelled())

    checksums: list[tuple[int, ...]] = []
    while len(checksums) < _MOST_SIEVINGS and len(set(checksums)) == len(checksums):
        try:
            with checked(*_FAILURE):
                gdal.SieveFilter(band, band, band, least_pixels, 4, callback=go_on)
        finally:
            runner.check_cancelled()
        checksums.append(tuple(zlib.crc32(_block(band, strip).data) for strip in grid.whole.tiles(256, grid.columns)))
