"""Opens the rasters that are given beside a scene, so that every band of them is used."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Union

import numpy as np

from ...core.classifiers.contextual.extras import MAX_BANDS, MAX_EXTRAS, MOST_PLAIN_BANDS, Extra, band_budgets
from ...core.classifiers.contextual.plain_bands import Components, fill_in, without_fill
from ...core.errors import NotPolarimetric, PolsarError
from ...core.steps import Step
from ...rasters import open_scene
from ...rasters.files import band_names, metadata
from ...rasters.files.contents import name_of, raster_name, read_contents
from ...rasters.files.layers import Layer
from ...rasters.grid import Window
from ...rasters.probes import strips_of, valid_pixels
from ...rasters.readers import open_dates
from ...rasters.readers.candidates import Several
from ...rasters.readers.features import open_features
from ...rasters.readers.multiband import LEFT_BESIDE
from ...rasters.readers.selection import LEFT_OUT, select
from ...rasters.scene import Scene
from ...rasters.sources import Processed, Source
from .images import BandsResult
from .inputs import SceneLike
from .results import Result
from .session import Session

Extras = Union[SceneLike, Sequence[SceneLike], None]


_MOST_STRIPS = 200  # that are held at once


@dataclass(frozen=True)
class OpenExtra:
    record: Extra
    source: Source
    is_class_map: bool = False
    is_remainder: bool = False  # the plain bands of a raster that holds radar data too
    is_part: bool = False  # of a file that gives other extras too

    def reduced(self, components: Components | None) -> OpenExtra:
        if components is None:
            return self
        record = replace(self.record, components=components)
        return replace(self, record=record, source=Processed(self.source, Step(components)))


def _is_unnamed_band(layer: Layer) -> bool:
    """As a scene, that would be taken for a channel. Here it may as well be a DEM."""
    with suppress(PolsarError):
        contents = read_contents(layer)
        if len(contents.bands) == 1 and metadata.MATRIX not in contents.items and not contents.bands[0].is_complex:
            return not band_names.parse(name_of(layer.address, contents, contents.bands[0].index))
    return False


def _thinned(source: Source, strip: Window) -> np.ndarray:
    """A strip, or of a long one every eighth stretch, so that a large raster's sample stays small."""
    planes = source.read(strip)
    return planes[..., np.arange(strip.columns) // 16 % 8 == 0] if source.grid.pixels > 2**24 else planes


def _strips(session: Session, source: Source) -> list[np.ndarray]:
    return list(session.runner.map(partial(_thinned, source), strips_of(source.grid), is_light=True))


def without_undeclared_fill(session: Session, source: Source, name: str) -> Source:
    """Makes no-data of a fill value that plain bands hold and do not declare, and says so. One light pass."""
    fill = fill_in(_strips(session, source))
    if fill is None:
        return source
    session.warn(
        f"{name} has solid patches of {fill:g}, as a cloud mask or a gap leaves them, but does not declare that as its "
        "no-data value. They were taken as no-data. If they are data, add a small number to the raster."
    )
    return Processed(source, without_fill(fill))


def _of_scene(session: Session, scene: Scene, name: str) -> OpenExtra:
    session.depends_on(scene.files, scene.stamps)
    for warning in scene.facts.warnings:
        # The other channel may well be the scene, or the next extra raster.
        (session.info if LEFT_BESIDE in warning else session.warn)(f"{name}: {warning}")
    for note in scene.facts.notes:
        if not note.startswith(LEFT_OUT):
            session.info(f"{name}: {note}")
    return OpenExtra(Extra(name, scene.layout.canonical), scene.canonical().source)


def _of_bands(session: Session, layer: Layer, name: str, only: Collection[int] = ()) -> OpenExtra:
    source, contents = open_features(layer, MAX_BANDS, only)
    session.depends_on(contents.files)
    is_class_map = contents.has_palette or bool(layer.class_band)
    if is_class_map:
        session.warn(
            f"{name} is a map of classes. Its numbers are taken as a quantity, in which 1 is nearer to 2 than to 3."
        )
    else:
        source = without_undeclared_fill(session, source, name)
    return OpenExtra(Extra(name, None, tuple(band for band, _ in contents.named)), source, is_class_map, bool(only))


def _radar_parts(session: Session, layer: Layer, name: str) -> list[OpenExtra]:
    """The radar data in a raster: one scene, each date or orbit of a stack, or none."""
    try:
        return [] if _is_unnamed_band(layer) else [_of_scene(session, open_scene(layer), name)]
    except NotPolarimetric:
        return []
    except Several:
        return [_of_scene(session, scene, part) for part, scene in open_dates(layer)]


def _opened(session: Session, raster: SceneLike, number: int) -> list[OpenExtra]:
    if isinstance(raster, Scene):
        return [_of_scene(session, raster, raster_name(raster.files[0]) if raster.files else f"raster {number}")]
    if isinstance(raster, BandsResult):
        return [OpenExtra(Extra(f"raster {number}", None, tuple(raster.bands)), raster.source_for(session))]
    layer = Layer.of(raster)
    name = raster_name(layer.address)
    parts = _radar_parts(session, layer, name)
    if not parts:
        return [_of_bands(session, layer, name)]
    try:
        named = read_contents(layer).named
    except PolsarError:  # a product that is no single raster
        return parts
    radar = [(text, band) for text, band in named if band_names.parse(text)]
    for note in select(layer, radar).notes if len(parts) == 1 else ():
        session.info(f"{name}: {note}")
    others = {band.index for _, band in named} - {band.index for _, band in radar}
    return [*parts, _of_bands(session, layer, f"{name} (other bands)", others)] if radar and others else parts


def open_extras(session: Session, extra: Extras) -> list[OpenExtra]:
    """Opens each on its own grid. A stack gives one for each part, and one for its bands that are no radar's."""
    given = [extra] if isinstance(extra, (str, os.PathLike, Layer, Scene, Result)) else list(extra or ())
    opened: list[OpenExtra] = []
    for number, raster in enumerate(given, 1):
        parts = _opened(session, raster, number) if len(given) <= MAX_EXTRAS else []
        opened += [replace(part, is_part=len(parts) > 1) for part in parts]
        if (count := max(len(given), sum(not each.is_remainder for each in opened))) > MAX_EXTRAS:
            raise PolsarError(f"There are {count} extra rasters, or parts of stacks. Choose at most {MAX_EXTRAS}.")
    return opened


def within_budget(session: Session, extras: Sequence[OpenExtra]) -> list[OpenExtra]:
    """Replaces plain bands by their leading principal components, where all together are too many, and says so."""
    plain = [index for index, extra in enumerate(extras) if not extra.record.layout]
    counts = [len(extras[index].record.bands) for index in plain]
    reduced = list(extras)
    budgets = band_budgets(counts)
    for index, count, budget in zip(plain, counts, budgets):
        if budget < count:
            pixels = valid_pixels(_strips(session, extras[index].source))
            pixels = pixels if pixels.size else np.eye(count)  # a raster without data gets its own error later
            reduced[index] = extras[index].reduced(Components.of(pixels, budget))
    if budgets != counts:
        session.warn(
            f"The extra rasters have {sum(counts):,} plain bands, and {MOST_PLAIN_BANDS} are used. So each raster is "
            f"reduced to its first {max(budgets)} principal components. To keep every band, choose fewer."
        )
    return reduced
