"""The rasters that the contextual methods take beside a scene."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.classifiers.contextual.extras import Extra, kinds_of
from ...core.classifiers.contextual.measurements import Kind
from ...core.errors import Cancelled, PolsarError
from ...core.tiles import Window
from ...rasters.images.layers import Layer
from ...rasters.inputs.catalogue import Catalogue
from ...rasters.inputs.items import Item
from ...rasters.inputs.series import Date, Series
from ...rasters.readers.candidates import Hints
from ...rasters.running.probes import probe_images
from ...rasters.scenes.regridding import Joined, onto
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source, probe_windows
from .extra_files import Extras, OpenExtra, is_unnamed, plain_extras, radar_extras
from .extra_periods import in_periods
from .images import BandsResult
from .inputs import SceneLike, as_list, canonical_series, log_series, mean_of, one_by_one, open_inputs
from .series.matching import matched
from .session import Session

EXTRA_HINTS = Hints(is_plain=is_unnamed)


@dataclass(frozen=True)
class Rasters:
    """A scene in its canonical layout, and the extra rasters on its grid."""

    scene: Scene
    extras: tuple[OpenExtra, ...] = ()

    @property
    def kinds(self) -> list[Kind]:
        return kinds_of(self.scene.layout, self.records)

    @property
    def records(self) -> tuple[Extra, ...]:
        return tuple(extra.record for extra in self.extras)

    @property
    def source(self) -> Source:
        sources = (self.scene.source, *(extra.source for extra in self.extras))
        return Joined(sources, sum(kind.planes for kind in self.kinds))

    def weighed(self, weights: Sequence[float]) -> Rasters:
        """Without the extra rasters of weight 0. The first weight is the scene's, which always stays."""
        return replace(self, extras=tuple(extra for extra, weight in zip(self.extras, weights[1:]) if weight))


def _compared(sources: Sequence[Source], window: Window) -> np.ndarray:
    """For each source: its valid pixels among those of the first, and a checksum of its values."""
    found = []
    in_scene = None
    for planes in (source.read(window) for source in sources):
        in_scene = ~np.isnan(planes[0]) if in_scene is None else in_scene
        checksum = zlib.crc32(np.nan_to_num(planes).tobytes())
        found.append((np.count_nonzero(in_scene & ~np.isnan(planes[0])), checksum))
    return np.array(found)


def _check_repeats(session: Session, rasters: Rasters, checksums: np.ndarray) -> None:
    """Warns of a raster that is given twice. `checksums` is (windows, rasters)."""
    names = ["the scene itself", *(record.name for record in rasters.records)]
    firsts: dict[bytes, int] = {}
    for position, name in enumerate(names):
        first = firsts.setdefault(checksums[:, position].tobytes(), position)
        if first != position and rasters.extras[position - 1].is_part:
            session.info(f"{name} is the same as {names[first]}, so that data counts twice.")
        elif first != position:
            session.warn(
                f"The extra raster {name} is the same as {names[first]}. It adds nothing, and makes that data count "
                "twice. Take it out of Extra rasters (EXTRA)."
            )


def _check_cover(session: Session, rasters: Rasters, *, has_fallback: bool) -> None:
    grid = rasters.scene.grid
    sources = [rasters.scene.source, *(extra.source for extra in rasters.extras)]
    rims = [Window(r, c, 1, 1) for r in (0, grid.rows - 1) for c in (0, grid.columns - 1)]
    session.runner.expect(12)
    found = np.array(list(session.runner.map(partial(_compared, sources), probe_windows(grid, 96, 7) + rims)))
    whole, *counts = found[..., 0].sum(axis=0)
    for position, (count, record) in enumerate(zip(counts, rasters.records), 1):
        if not count:
            probe_images(session.runner, rasters.scene.source)  # an empty scene has an error of its own
            try:
                probe_images(session.runner, rasters.extras[position - 1].source, ground=rasters.scene.source)
            except Cancelled:
                raise
            except PolsarError:
                raise PolsarError(
                    f"{record.name} has no data where the scene has. Check its place and CRS, or leave it out."
                ) from None
        if count < whole:
            share = f"about {1 - count / whole:.0%}" if count < 0.99 * whole else "a little"
            there = "There the other rasters decide" if has_fallback else "The map has none there either"
            session.warn(f"{record.name} has no data on {share} of the scene. {there}.")
    if whole:
        _check_repeats(session, rasters, found[..., 1])


def _built(of_scene: Catalogue, of_extras: Catalogue) -> tuple[Series, list[tuple[int, Date]], list[Item]]:
    return canonical_series(of_scene), radar_extras(of_extras), of_extras.plain


def scene_and_extras(
    session: Session, scene: SceneLike, extra: Extras, hints: Hints = EXTRA_HINTS, *, with_dates: bool = True
) -> tuple[Scene, list[OpenExtra]]:
    """Opens the inputs of a contextual method, each on its own grid.

    Of a series, the mean is the scene, and `with_dates` each date is an extra raster too.
    """
    given = one_by_one(extra)
    results = {place: each for place, each in enumerate(given) if isinstance(each, BandsResult) and not each.is_radar}
    listed = [(place, part) for place, each in enumerate(given) if place not in results for part in as_list(each)]
    # A model knows its rasters by their files' names, whatever their layers are called.
    layers = [replace(each, title="") if isinstance(each, Layer) else each for _, each in listed]
    series, dates, plain = open_inputs(session, _built, (scene, Hints()), (layers, hints))
    series = matched(session, log_series(session, series))
    scene = mean_of(series)
    session.series_read += [("Extra raster", Series((date,), bool(date.acquired.time))) for _, date in dates]
    extras = [
        OpenExtra(Extra(d.name, d.scene.layout), d.scene.source, time=d.acquired.time, place=at) for at, d in dates
    ]
    extras += [each for item in plain for each in plain_extras(session, item)]
    extras = [replace(each, place=listed[each.place][0]) for each in extras]
    for place, result in results.items():
        extras.append(
            OpenExtra(Extra(f"raster {place + 1}", None, tuple(result.bands)), result.source_for(session), place=place)
        )
    parts = Counter(each.place for each in extras)
    extras = [replace(each, is_part=parts[each.place] > 1) for each in sorted(extras, key=lambda each: each.place)]
    if series.dates[1:] and with_dates:
        session.info(f"The scene is the mean of {len(series.dates)} dates, and each date is an extra raster.")
        own = [
            OpenExtra(Extra(d.name, series.layout), d.scene.source, is_part=True, time=d.acquired.time)
            for d in series.dates
        ]
        extras = own + extras
    elif series.dates[1:]:
        session.warn(f"The input is a series, and this method uses the mean of its {len(series.dates)} dates.")
    return scene, in_periods(session, scene.grid, extras)


def beside(session: Session, scene: Scene, extras: Sequence[OpenExtra], *, has_fallback: bool = True) -> Rasters:
    """Brings the extra rasters onto the scene's grid. With `has_fallback`, the others decide in their gaps."""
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
        _check_cover(session, rasters, has_fallback=has_fallback)
    return rasters
