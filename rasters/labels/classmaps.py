"""Class maps as inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...core.classes.accuracy import NEGATIVE, NO_DATA, Pairs, count_pairs, summed
from ...core.classes.legend import MapClass
from ...core.classes.matching import namesakes
from ...core.errors import PolsarError
from ...core.limits import MAX_CLASS_VALUE
from ...core.streaming import Block
from ...core.tiles import Window
from ..files.gdal_calls import opened
from ..grids.grid import Grid
from ..images import metadata
from ..images.bands import ArrayBand, Band, GdalBand, read_band
from ..images.contents import Contents, read_contents
from ..images.layers import Layer, LayerLike
from ..running.runner import Runner
from ..scenes.sources import Source, Stack, blank, fetch, probe_windows


def _is_grey(contents: Contents) -> bool:
    images = (
        Stack(contents.grid, tuple(contents.bands)).read(window) for window in probe_windows(contents.grid, 64, 12)
    )
    return all(np.array_equal(image[0], plane, equal_nan=True) for image in images for plane in image[1:])


def _class_band(layer: Layer, contents: Contents) -> tuple[GdalBand, list[str]]:
    """Finds the band with the classes, and also gives a warning where it had to be chosen."""
    bands = contents.bands
    shown = [band for band in bands if band.index == layer.class_band]
    if not bands or any(band.is_complex for band in bands) or (len(bands) > 1 and not (shown or bands[0].is_integer)):
        raise PolsarError(f"{layer} is not a class map. Choose a raster with one band of class numbers.")
    if shown or len(bands) == 1:
        return (shown or bands)[0], []
    if contents.is_picture or (len(bands) == 3 and not contents.named[0][0]):
        if _is_grey(contents):
            return bands[0], []
        raise PolsarError(
            f"{layer} is a picture in red, green and blue, not a map of class numbers. Convert it with Raster › "
            "Conversion › RGB to PCT, and check that its numbers are those of the classes."
        )
    name = contents.named[0][0] or "the first"
    return bands[0], [f"{layer} has {len(bands)} bands, and only {name} was read. Style another as paletted to use it."]


def _legend(layer: Layer, contents: Contents, band: GdalBand) -> tuple[tuple[MapClass, ...], dict[int, str]]:
    """Gives the named classes, and the colours of all. The layer's symbology goes before the file's."""
    with opened(band.path) as dataset:
        dataset.GetMetadata()  # or a newer GDAL does not read the side file with the names
        own = dataset.GetRasterBand(band.index)
        named = enumerate(own.GetCategoryNames() or [])
        table = own.GetColorTable()
        entries = [table.GetColorEntry(value)[:3] for value in range(table.GetCount() if table else 0)]
    colours = {value: "#" + bytes(rgb).hex() for value, rgb in enumerate(entries)}
    stored = metadata.legend_in(contents.items) or [
        MapClass(value, name, colours.get(value, "#999999")) for value, name in named if name
    ]
    classes = {entry.value: entry for entry in [*stored, *layer.legend]}
    colours.update({**{entry.value: entry.colour for entry in classes.values()}, **layer.colours})
    return tuple(replace(classes[value], colour=colours[value]) for value in sorted(classes)), colours


def thumbnail_of(path: str, grid: Grid, side: int, band: int = 1) -> np.ndarray:
    scale = min(side / max(grid.rows, grid.columns), 1)
    rows, columns = (max(round(scale * length), 1) for length in (grid.rows, grid.columns))
    with opened(path) as dataset:
        return np.asarray(dataset.GetRasterBand(band).ReadAsArray(buf_ysize=rows, buf_xsize=columns))


@dataclass(frozen=True)
class ClassMap:
    band: Band
    grid: Grid
    legend: tuple[MapClass, ...] = ()
    masks: tuple[Band, ...] = ()
    items: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    target: Grid | None = None  # the grid that it is read on, by nearest neighbour, if not its own
    merged: Mapping[int, int] = field(default_factory=dict)  # stored values that are read as others
    colours: Mapping[int, str] = field(default_factory=dict)  # also of classes without a name

    @classmethod
    def open(cls, source: LayerLike | np.ndarray) -> ClassMap:
        if isinstance(source, np.ndarray):
            if source.ndim != 2 or source.dtype.kind not in "iufb":
                raise PolsarError(
                    f"The labels have the shape {source.shape}. Give an array of (rows, columns) numbers."
                )
            return cls(ArrayBand(source), Grid(source.shape[0], source.shape[1]))
        layer = Layer.of(source)
        contents = read_contents(layer)
        metadata.check_version(contents.items, layer)
        band, warnings = _class_band(layer, contents)
        if metadata.CONFLICT in contents.items:
            raise PolsarError(
                f"{layer} joins class maps whose legends disagree: {contents.items[metadata.CONFLICT]}. Classify "
                "every scene with one model, or with the same class ids."
            )
        legend, colours = _legend(layer, contents, band)
        return cls(
            band,
            contents.grid,
            legend,
            contents.masks,
            contents.items,
            contents.files,
            tuple(warnings),
            colours=colours,
        )

    @property
    def path(self) -> str:
        return self.band.path

    def on(self, grid: Grid) -> ClassMap:
        if self.grid.aligned_with(grid):
            return self
        if bool(self.grid.crs) != bool(grid.crs) or not (grid.referenced or self.grid.referenced):
            raise PolsarError(
                f"{self.path} has {self.grid.rows} x {self.grid.columns} pixels and the input {grid.rows} x "
                f"{grid.columns}, and one lacks the georeferencing to align them. Use rasters on one grid."
            )
        return replace(self, target=grid)

    def by_name(self) -> ClassMap:
        """The map in which classes that share a name are one, under the lowest of their values."""
        merged = namesakes(self.legend)
        return replace(self, merged=merged, legend=tuple(entry for entry in self.legend if entry.value not in merged))

    def _read_own(self, window: Window) -> np.ndarray:
        values = np.empty(window[2:], np.float64)
        self.band.read(window, values)
        missing = np.isnan(values)
        for mask in self.masks:
            missing |= ~(abs(read_band(mask, window)) > 0)
        values[values < 0] = NEGATIVE
        values[missing] = NO_DATA
        if values.max() > MAX_CLASS_VALUE + 1 or (values != values.round()).any():
            raise PolsarError(
                f"{self.path} holds values that are not class numbers. Choose a class map; if it was warped, warp it "
                "again by nearest neighbour."
            )
        classes = values.astype(np.int32)
        for stored, value in self.merged.items():
            classes[values == stored] = value
        return classes

    def values_at(self, pixels: np.ndarray) -> np.ndarray:
        """As `values`, at rows of (row, column)."""
        places = pixels if self.target is None else np.floor(self.target.pixels_on(self.grid, pixels + 0.5))
        values = np.full(len(places), NO_DATA, np.int32)
        fetch(self._read_own, self.grid, places, values)
        return values

    def values(self, window: Window) -> np.ndarray:
        """As int32, with NO_DATA, and NEGATIVE for any value below zero."""
        if self.target is None:
            return self._read_own(window)
        return self.values_at(np.indices(window[2:]).reshape(2, -1).T + window[:2]).reshape(window[2:])

    def as_source(self) -> Source:
        """Its values as one plane, with NaN for no-data."""
        return _ClassValues(self)

    def thumbnail(self, side: int) -> np.ndarray:
        """Values of pixels spread evenly over a map in a file, at most that many a side."""
        return np.nan_to_num(thumbnail_of(self.path, self.grid, side, getattr(self.band, "index", 1)))

    def read(self, window: Window) -> np.ndarray:
        """Class values as int32; 0 is no class."""
        return np.maximum(self.values(window), 0)


@dataclass(frozen=True)
class _ClassValues:
    classes: ClassMap

    @property
    def grid(self) -> Grid:
        return self.classes.grid

    def read(self, window: Window) -> np.ndarray:
        planes, inside, view = blank(1, window, self.grid)
        if inside:
            values = self.classes.values(inside)
            view[0] = np.where(values < 0, np.nan, values)
        return planes


def _values_in(classes: ClassMap, window: Window) -> Pairs:
    values = classes.read(window)
    return count_pairs(values, values)


def class_values(runner: Runner, classes: ClassMap) -> list[int]:
    pairs = summed(runner.map(partial(_values_in, classes), runner.tiles(classes.target or classes.grid)))
    return sorted(value for value, _ in pairs)


def labels_under(classes: ClassMap, values: np.ndarray, block: Block) -> np.ndarray:
    """For a block's valid pixels, the position from 1 of the map's value among the sorted `values`."""
    found = classes.read(Window(block.row, block.column, *block.planes.shape[1:])).ravel()
    return np.where(np.isnan(block.pixels[0]), 0, np.searchsorted(values, found, side="right"))
