"""The rasters that the contextual methods take beside a scene."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Union

import numpy as np

from ..core.classifiers.extras import MAX_BANDS, MAX_EXTRAS, Extra
from ..core.classifiers.views import Kind
from ..core.errors import Cancelled, NotPolarimetric, PolsarError
from ..rasters import open_scene
from ..rasters.files import band_names, metadata
from ..rasters.files.contents import name_of, raster_name, read_contents
from ..rasters.files.layers import Layer
from ..rasters.grid import Window
from ..rasters.probes import probe_images
from ..rasters.readers.features import open_features
from ..rasters.regridding import Joined, onto
from ..rasters.scene import Scene
from ..rasters.sources import Source, probe_windows
from .inputs import SceneLike
from .session import Session

Extras = Union[SceneLike, Sequence[SceneLike], None]


@dataclass(frozen=True)
class OpenExtra:
    record: Extra
    source: Source
    is_class_map: bool = False


@dataclass(frozen=True)
class Rasters:
    """A scene in its canonical layout, and the extra rasters on its grid."""

    scene: Scene
    extras: tuple[OpenExtra, ...] = ()

    @property
    def kinds(self) -> list[Kind]:
        return [Kind(self.scene.layout.planes, True), *(extra.record.kind for extra in self.extras)]

    @property
    def records(self) -> tuple[Extra, ...]:
        return tuple(extra.record for extra in self.extras)

    @property
    def source(self) -> Source:
        sources = (self.scene.source, *(extra.source for extra in self.extras))
        return Joined(sources, sum(kind.planes for kind in self.kinds))

    def only(self, positions: Sequence[int]) -> Rasters:
        """The scene is at position 0, and always stays."""
        return replace(self, extras=tuple(self.extras[position - 1] for position in positions if position))


def _is_unnamed_band(layer: Layer) -> bool:
    """As a scene, that would be taken for a channel. Here it may as well be a DEM."""
    with suppress(PolsarError):
        contents = read_contents(layer)
        if len(contents.bands) == 1 and metadata.MATRIX not in contents.items and not contents.bands[0].is_complex:
            return not band_names.parse(name_of(layer.address, contents, contents.bands[0].index))
    return False


def _of_scene(session: Session, scene: Scene, name: str) -> OpenExtra:
    session.depends_on(scene.files, scene.stamps)
    for warning in scene.facts.warnings:
        session.warn(f"{name}: {warning}")
    return OpenExtra(Extra(name, scene.layout.canonical), scene.canonical().source)


def _opened(session: Session, raster: SceneLike, number: int) -> OpenExtra:
    if isinstance(raster, Scene):
        return _of_scene(session, raster, raster_name(raster.files[0]) if raster.files else f"raster {number}")
    layer = Layer.of(raster)
    name = raster_name(layer.address)
    if not _is_unnamed_band(layer):
        with suppress(NotPolarimetric):
            return _of_scene(session, open_scene(layer), name)
    source, contents = open_features(layer, MAX_BANDS)
    session.depends_on(contents.files)
    is_class_map = contents.has_palette or bool(layer.class_band)
    if is_class_map:
        session.warn(
            f"{name} is a map of classes. Its numbers are taken as a quantity, in which 1 is nearer to 2 than to 3."
        )
    return OpenExtra(Extra(name, None, tuple(band for band, _ in contents.named)), source, is_class_map)


def open_extras(session: Session, extra: Extras) -> list[OpenExtra]:
    """Each on its own grid."""
    given = [extra] if isinstance(extra, (str, os.PathLike, Layer, Scene)) else list(extra or ())
    if len(given) > MAX_EXTRAS:
        raise PolsarError(f"There are {len(given)} extra rasters. Choose at most {MAX_EXTRAS}.")
    return [_opened(session, raster, number) for number, raster in enumerate(given, 1)]


def _valid_pixels(sources: Sequence[Source], window: Window) -> list[int]:
    """Of the first source, and of each other one among those."""
    valid = [~np.isnan(source.read(window)[0]) for source in sources]
    return [np.count_nonzero(valid[0] & each) for each in valid]


def _check_cover(session: Session, rasters: Rasters) -> None:
    grid, sources = rasters.scene.grid, [rasters.scene.source, *(extra.source for extra in rasters.extras)]
    rims = [Window(r, c, 1, 1) for r in (0, grid.rows - 1) for c in (0, grid.columns - 1)]
    session.runner.expect(12)
    whole, *counts = np.sum(
        list(session.runner.map(partial(_valid_pixels, sources), probe_windows(grid, 96, 7) + rims)), 0
    )
    for position, (count, record) in enumerate(zip(counts, rasters.records), 1):
        if not count:
            probe_images(session.runner, rasters.scene.source)  # an empty scene has an error of its own
            try:
                probe_images(session.runner, rasters.only([position]).source, ground=rasters.scene.source)
            except Cancelled:
                raise
            except PolsarError:
                raise PolsarError(
                    f"{record.name} has no data where the scene has. Check its place and CRS, or leave it out."
                ) from None
        if count < whole:
            share = f"about {1 - count / whole:.0%}" if count < 0.99 * whole else "a little"
            session.warn(
                f"{record.name} has no data on {share} of the scene. A map that uses it has none there either."
            )


def beside(session: Session, scene: Scene, extras: Sequence[OpenExtra]) -> Rasters:
    placed = []
    for extra in extras:
        record = extra.record
        placement = onto(scene.grid, extra.source, record.kind.planes, record.name, blend=not extra.is_class_map)
        session.info(f"Extra raster: {record}")
        if placement.note:
            session.info(placement.note)
        if placement.warning:
            session.warn(placement.warning)
        placed.append(replace(extra, source=placement.source))
    rasters = Rasters(scene, tuple(placed))
    if placed:
        _check_cover(session, rasters)
    return rasters
