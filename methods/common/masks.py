"""Limits a map to some polygons, or to some values of another raster."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...core.classes.legend import Legend
from ...core.classes.table import listed, name_key
from ...core.errors import PolsarError
from ...core.tiles import Window
from ...core.zones.coverage import spans_of_edges
from ...rasters.grids.grid import Grid
from ...rasters.images import metadata
from ...rasters.images.bands import ArrayBand
from ...rasters.images.layers import Layer
from ...rasters.labels.outlines import POINT, Outlines
from ...rasters.labels.tables import FeatureTable, is_vector, read_file
from ...rasters.scenes.regridding import onto
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import DerivedSource, Masked, Source, Stack
from .session import Session

MaskLike = Any  # polygons, a raster, an array, or a method's map or polygons

_CURE = "Check its place, its CRS and its values."
_RANGE = re.compile(r"(-?\d+(?:\.\d+)?)(?:\s*(?:-|–|to)\s*(-?\d+(?:\.\d+)?))?")


@dataclass(frozen=True)
class _InPolygons:
    """Chooses the pixels of which the polygons together cover half or more."""

    outlines: Outlines

    def __call__(self, window: Window) -> np.ndarray:
        starts, ends, _ = self.outlines.near(window).edges()
        spans = spans_of_edges(starts - window[:2], ends - window[:2], np.zeros(len(starts), int), window[2:])
        size = window.rows * window.columns
        steps = np.bincount(spans.starts, spans.shares, size + 1)
        steps = steps - np.bincount(spans.starts + spans.lengths, spans.shares, size + 1)
        return (np.cumsum(steps[:-1]) > 0.499).reshape(window[2:])


@dataclass(frozen=True)
class _InValues:
    source: Source
    ranges: tuple[tuple[float, float], ...]  # none is all but 0

    def __call__(self, window: Window) -> np.ndarray:
        values = self.source.read(window)[0]
        if not self.ranges:
            return abs(values) > 0
        return np.any([(values >= np.float32(low)) & (values <= np.float32(high)) for low, high in self.ranges], axis=0)


class Mask(NamedTuple):
    """Which pixels of a grid are mapped."""

    chooses: _InPolygons | _InValues
    is_inverted: bool

    def inside(self, window: Window) -> np.ndarray:
        return self.chooses(window) != self.is_inverted

    def has_any(self, window: Window) -> bool:
        return bool(self.inside(window).any())


@dataclass(frozen=True)
class _WithinMask(DerivedSource):
    mask: Mask
    outside: tuple[float, ...]

    @property
    def tile_scale(self) -> tuple[float, float] | None:
        return getattr(self.source, "tile_scale", None)

    def read(self, window: Window) -> np.ndarray:
        inside = self.mask.inside(window)
        fill = np.array(self.outside, np.float32)[:, None, None]
        if not inside.any():
            return fill.repeat(window.rows, 1).repeat(window.columns, 2)
        planes = self.source.read(window)
        if inside.all():
            return planes
        fill = np.concatenate([fill, np.zeros((len(planes), 1, 1))])[: len(planes)]
        return np.where(inside, planes, fill.astype(planes.dtype))


def within(mask: Mask | None, source: Source, outside: Sequence[float]) -> Source:
    """The source inside the mask. Outside, its first planes have these values, and the others 0.

    A window that lies wholly outside is not read, and has only those first planes.
    """
    return _WithinMask(source, mask, tuple(outside)) if mask else source


def _ranges(given: str | Sequence[float], legend: Legend) -> tuple[tuple[float, float], ...]:
    text = given if isinstance(given, str) else ", ".join(map(str, np.ravel(given)))
    names = {name_key(entry.name) for entry in legend}
    found = []
    for word in [text] if name_key(text) in names else filter(None, map(str.strip, re.split("[,;]", text))):
        parts = [word] if name_key(word) in names or _RANGE.fullmatch(word) else word.split()
        for part in parts:
            if numbers := _RANGE.fullmatch(part):
                low, high = sorted((float(numbers[1]), float(numbers[2] or numbers[1])))
                found.append((low, high))
            elif name_key(part) in names:
                found += [(entry.value,) * 2 for entry in legend if name_key(entry.name) == name_key(part)]
            else:
                known = f" Or give names of its classes: {listed(entry.name for entry in legend)}." * bool(legend)
                raise PolsarError(
                    f"The mask's values have '{word}'. Give numbers or ranges with commas between them, such as "
                    f"10, 20 or 50-100.{known}"
                )
    return tuple(found)


def _of_polygons(session: Session, table: FeatureTable, grid: Grid) -> _InPolygons:
    session.reads_table(table)
    outlines, repaired = table.outlines(grid, table.features)
    outlines = outlines.only(outlines.roles != POINT)
    if not len(outlines.sizes):
        raise PolsarError(f"The mask {table.name} has no usable polygons. Choose polygons or a raster.")
    if repaired:
        session.warn(f"The mask {table.name} has {len(repaired):,} invalid polygons, which were repaired.")
    if lacking := len(table.features) - len(np.unique(outlines.owners)):
        session.warn(f"The mask {table.name} has {lacking:,} features with no usable polygon, which were left out.")
    return _InPolygons(outlines)


def _raster(session: Session, given: MaskLike) -> tuple[Source, str, Legend]:
    """Opens a mask that is a raster, a map or an array. Gives its pixels, its name and its legend."""
    if hasattr(given, "as_class_map"):
        classes = given.as_class_map()
        return classes.as_source(), "the mask", given.legend
    if isinstance(given, np.ndarray) and given.ndim == 2:
        band = ArrayBand(given.astype(np.float32))
        return Stack(Grid(given.shape[0], given.shape[1]), (band,)), "The array of the mask", ()
    if not isinstance(given, (str, os.PathLike, Layer)):
        raise PolsarError(f"{given!r:.60} is no mask. Give polygons, a raster, a map, or an array of (rows, columns).")
    layer = Layer.of(given)
    contents = session.open_raster(given)
    bands = [band for band in contents.bands if band.index == layer.class_band] or contents.bands
    if len(bands) != 1 or bands[0].is_complex:
        raise PolsarError(f"The mask {layer} has {len(bands)} bands, or complex ones. Choose a raster with one band.")
    source = Masked(Stack(contents.grid, tuple(bands)), contents.masks)
    return source, str(layer), (*metadata.legend_in(contents.items), *layer.legend)


def _keeps_any(session: Session, grid: Grid, mask: Mask) -> bool:
    return any(session.runner.map(mask.has_any, session.runner.tiles(grid), is_light=True))


def _opened(session: Session, grid: Grid) -> Mask:
    given, values, is_inverted = session.mask_given
    if isinstance(given, (str, os.PathLike)) and is_vector(os.fspath(given)):
        given = read_file(os.fspath(given))
    if isinstance(given, FeatureTable):
        if len(values):
            raise PolsarError("Mask values (MASK_VALUES) are for a raster. Of polygons, select those that you want.")
        mask = Mask(_of_polygons(session, given, grid), is_inverted)
    else:
        source, name, legend = _raster(session, given)
        placement = onto(grid, source, 1, name, blend=False)
        if placement.warning and not isinstance(given, np.ndarray):
            session.warn(placement.warning)
        mask = Mask(_InValues(placement.source, _ranges(values, legend)), is_inverted)
    if not _keeps_any(session, grid, mask._replace(is_inverted=False)):
        message = f"The mask covers none of the scene. {_CURE}"
        if not is_inverted:
            raise PolsarError(message)
        session.warn(message)  # inverted, it maps all, which would hide a wrong place or value
    if is_inverted and not _keeps_any(session, grid, mask):
        raise PolsarError(f"The mask leaves nothing of the scene. {_CURE}")
    return mask


def mask_on(session: Session, grid: Grid) -> Mask | None:
    """The method's mask on a grid, or None if it has none. It is opened once."""
    given, values, is_inverted = session.mask_given
    if given is None:
        if len(values) or is_inverted:
            raise PolsarError("Mask values and Invert the mask need a Mask (MASK). Choose one, or clear them.")
        return None
    if grid not in session.masks:
        session.masks[grid] = _opened(session, grid)
    return session.masks[grid]


def scene_within(session: Session, scene: Scene) -> Scene:
    """The scene with no-data outside the method's mask, so that classes are found inside it alone."""
    return replace(scene, source=within(mask_on(session, scene.grid), scene.source, [np.nan] * scene.layout.planes))
