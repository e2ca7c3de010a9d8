"""Opens the rasters that are given beside a scene, so that every band of them is used."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Union

import numpy as np

from ...core.classifiers.contextual.extras import MAX_BANDS, MOST_PLAIN_BANDS, Extra, band_budgets
from ...core.classifiers.contextual.plain_bands import Components, fill_in, without_fill
from ...core.errors import NotPolarimetric, PolsarError
from ...core.steps import Step
from ...core.tiles import Window
from ...rasters import open_scene
from ...rasters.files import band_names
from ...rasters.images import metadata
from ...rasters.images.contents import name_of, raster_name, read_contents
from ...rasters.images.layers import Layer
from ...rasters.readers.features import open_features
from ...rasters.readers.frames import Frame, holds_dates
from ...rasters.running.probes import strips_of, valid_pixels
from ...rasters.scenes.sources import Processed, Source
from .images import BandsResult
from .inputs import SceneLike
from .series.opening import as_list, frames_of, pass_on_remarks
from .series.passes import on_one_grid, passes_of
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
    time: str = ""  # of its acquisition, if that is known
    place: int = 0  # of its input in the list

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


def _of_frames(session: Session, frames: Sequence[Frame]) -> list[OpenExtra]:
    """One extra for each pass. Frames of unknown time stay apart, and all keep their order."""
    pass_on_remarks(session, frames)
    extras = []
    for layout in dict.fromkeys(frame.scene.layout.canonical for frame in frames):
        alike = [
            replace(frame, scene=frame.scene.canonical()) for frame in frames if frame.scene.layout.canonical == layout
        ]
        # Two frequencies may be seconds apart, so here only frames of other ground are joined.
        for own in passes_of(session, [(frame, frame.acquired) for frame in alike], sure_seconds=0):
            first = own[0][0]
            scene = on_one_grid(session, [own], first, 1, None)[0].scene if own[1:] else first.scene
            extras.append(
                OpenExtra(Extra(first.name, layout), scene.source, time=first.acquired.time, place=first.place)
            )
    return extras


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


def _other_bands(session: Session, layer: Layer, name: str) -> list[OpenExtra]:
    """The bands of a raster that are no radar data, beside those that are."""
    try:
        named = read_contents(layer).named
    except PolsarError:  # a product that is no single raster
        return []
    others = [band.index for text, band in named if not band_names.parse(text)]
    if len(others) in (0, len(named)):
        return []
    parts = [others[start : start + MAX_BANDS] for start in range(0, len(others), MAX_BANDS)]
    return [
        _of_bands(session, layer, f"{name} (other bands{f' {number}' * (len(parts) > 1)})", part)
        for number, part in enumerate(parts, 1)
    ]


def _is_radar(layer: Layer) -> bool:
    """Whether it holds radar data. One channel in decibels counts as a plain band, which suits it as well."""
    if _is_unnamed_band(layer):
        return False
    try:
        open_scene(layer)
    except NotPolarimetric:
        return holds_dates(layer) and not _has_dated_bands(layer)
    except PolsarError:  # such as a stack, or decibels; what is really wrong is told when its frames are read
        return True
    return True


def _has_dated_bands(layer: Layer) -> bool:
    """Whether it has a few bands that are named only by their dates. Those may as well be optical."""
    with suppress(PolsarError):
        return 0 < len(read_contents(layer).bands) <= MAX_BANDS
    return False


def _opened(session: Session, given: Sequence[Any], *, join: bool) -> list[OpenExtra]:
    layers = {place: Layer.of(each) for place, each in enumerate(given) if isinstance(each, (str, os.PathLike, Layer))}
    is_radar = session.opening(layers.values(), lambda: {place: _is_radar(each) for place, each in layers.items()})
    extras = []
    radar = {}
    for place, each in enumerate(given):
        if isinstance(each, BandsResult) and not each.is_radar:
            record = Extra(f"raster {place + 1}", None, tuple(each.bands))
            extras.append(OpenExtra(record, each.source_for(session), place=place))
        elif place in layers:
            name = raster_name(layers[place].address)
            plain = (
                _other_bands(session, layers[place], name)
                if is_radar[place]
                else [_of_bands(session, layers[place], name)]
            )
            extras += [replace(extra, place=place) for extra in plain]
            # A model knows its rasters by their files' names, whatever their layers are called.
            radar.update({place: replace(layers[place], title="")} if is_radar[place] else {})
        else:
            radar[place] = each
    places = [place for place, each in radar.items() for _ in as_list(each)]
    frames = frames_of(session, as_list(list(radar.values())), join_channels=join)
    frames = [replace(frame, place=places[frame.place]) for frame in frames]
    alone = [extra for frame in frames for extra in _of_frames(session, [frame])] if not join else []
    return sorted([*(alone or _of_frames(session, frames)), *extras], key=lambda extra: extra.place)


def open_extras(session: Session, extra: Extras, *, join: bool = True) -> list[OpenExtra]:
    """Opens each on its own grid. A stack gives one for each date, and one for its bands that are no radar's.

    With `join`, the channels and the frames of one pass become one raster.
    """
    given = list(extra) if isinstance(extra, (list, tuple)) else [] if extra is None else [extra]
    opened = _opened(session, given, join=join)
    parts = Counter(each.place for each in opened)
    return [replace(each, is_part=parts[each.place] > 1) for each in opened]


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
