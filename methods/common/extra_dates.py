"""Compares the extra rasters with the scene: which only repeat another, and which lie off it."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.classifiers.contextual.extras import same_data
from ...rasters.inputs.series import Date, Series, with_tracks
from ...rasters.scenes.mosaics import placed_on
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source, probe_windows
from .extra_files import OpenExtra
from .series.matching import matched
from .session import Session


def _checksum(side: int, count: int, source: Source) -> int:
    images = [np.nan_to_num(source.read(window)) for window in probe_windows(source.grid, side, count)]
    return zlib.crc32(b"".join(image.tobytes() for image in images)) if any(map(np.any, images)) else 0


def with_repeats_marked(session: Session, dates: Sequence[OpenExtra], extras: Sequence[OpenExtra]) -> list[OpenExtra]:
    """Finds the extra rasters that have the pixels of one of the scene's dates, or of an earlier extra raster."""
    rasters = [*dates, *extras]
    groups = [list(range(len(rasters)))] if extras else []
    for side, count in ((16, 1), (96, 7)):  # a few pixels tell most rasters apart
        suspects = [position for group in groups for position in group]
        sources = [rasters[position].source for position in suspects]
        alike: dict[tuple[object, ...], list[int]] = {}
        checksums = list(session.runner.map(partial(_checksum, side, count), sources, is_light=True))
        for position, source, checksum in zip(suspects, sources, checksums):
            alike.setdefault((checksum, source.grid.whole, source.grid.transform), []).append(position)
        groups = [group for key, group in alike.items() if group[1:] and (key[0] or count == 1)]
    for first, *others in groups:
        name = rasters[first].record.name if first or dates[1:] else "the scene itself"
        for position in others:
            rasters[position] = replace(rasters[position], repeats=name)
    return rasters[len(dates) :]


def without_repeats(session: Session, extras: Sequence[OpenExtra]) -> list[OpenExtra]:
    """Leaves out the extras that repeat another raster. It warns, unless each is only a part of a stack."""
    parts = Counter(extra.place for extra in extras)
    if repeats := [extra for extra in extras if extra.repeats]:
        say = session.info if all(parts[extra.place] > 1 for extra in repeats) else session.warn
        pairs = "; ".join(f"{extra.record.name} is the same as {extra.repeats}" for extra in repeats)
        say(f"Extra rasters that repeat another were left out: {pairs}.")
    return [extra for extra in extras if not extra.repeats]


def aligned_with_scene(session: Session, series: Series, extras: Sequence[OpenExtra]) -> list[OpenExtra]:
    """Shifts each extra raster that is another date of the scene, and surely lies off it."""
    scene, grid = series.dates[0], series.grid
    dates = {-1: scene}
    for position, extra in enumerate(extras):
        name, layout = extra.record.name, extra.record.layout
        is_same_band = len({extra.facts.wavelength, scene.scene.facts.wavelength} - {""}) < 2
        if layout and same_data(layout, series.layout) and is_same_band and not extra.repeats:
            source = placed_on(grid, extra.source, layout.planes, name, "the scene").source
            dates[position] = Date(name, Scene(layout, source, facts=extra.facts), extra.acquired)
    is_dated = all(date.acquired.time for date in dates.values())
    order = sorted(dates, key=lambda position: dates[position].acquired.time) if is_dated else list(dates)
    together = Series(with_tracks([dates[position] for position in order]), is_dated)
    laid = list(extras)
    for position, date in zip(order, matched(session, together, order.index(-1), are_features=True).dates):
        if date.scene is not dates[position].scene:
            laid[position] = replace(extras[position], source=date.scene.source)
    return laid
