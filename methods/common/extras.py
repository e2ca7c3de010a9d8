"""The rasters that the contextual methods take beside a scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.classifiers.contextual.extras import Extra, kinds_of
from ...core.classifiers.contextual.measurements import Kind
from ...core.classifiers.fall_off import FallOff
from ...core.classifiers.origin import Origin, Places, Recording, Visit
from ...core.errors import Cancelled, PolsarError
from ...core.tiles import Window
from ...rasters.images.layers import Layer
from ...rasters.inputs.catalogue import Catalogue
from ...rasters.inputs.items import Item
from ...rasters.inputs.series import Date, Series
from ...rasters.readers.candidates import Hints
from ...rasters.running.probes import probe_images
from ...rasters.scenes.mosaics import no_data
from ...rasters.scenes.regridding import Joined, onto
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source, probe_windows
from .extra_dates import aligned_with_scene, with_repeats_marked, without_repeats
from .extra_files import Extras, Opened, OpenExtra, is_unnamed, plain_extras, radar_extras, within_budget
from .extra_periods import in_periods
from .fall_off import at_one_angle
from .images import BandsResult
from .inputs import SceneLike, as_list, canonical_series, log_series, mean_of, one_by_one, open_inputs, record_sources
from .series.matching import matched
from .session import Session

EXTRA_HINTS = Hints(is_plain=is_unnamed)


@dataclass(frozen=True)
class Rasters:
    """A scene in its canonical layout, and the extra rasters on its grid."""

    scene: Scene
    extras: tuple[OpenExtra, ...] = ()
    visits: tuple[Visit, ...] = ()  # the scene's
    fall_off: FallOff | None = None
    lacks_scene: bool = False  # a model's scene was of a date that is not given, so this one only shows the ground

    @property
    def kinds(self) -> list[Kind]:
        return kinds_of(self.scene.layout, self.records)

    @property
    def records(self) -> tuple[Extra, ...]:
        return tuple(extra.record for extra in self.extras)

    @property
    def source(self) -> Source:
        first = no_data(self.scene.grid, self.scene.layout.planes) if self.lacks_scene else self.scene.source
        return Joined((first, *(extra.source for extra in self.extras)), sum(kind.planes for kind in self.kinds))

    def weighed(self, weights: Sequence[float]) -> Rasters:
        """Without the extra rasters of weight 0. The first weight is the scene's, which always stays."""
        return replace(self, extras=tuple(extra for extra, weight in zip(self.extras, weights[1:]) if weight))

    def origin(self, places: Places, powers: Sequence[float | None]) -> Origin:
        """What a model records of them. `powers` has the typical one of the scene and of each extra raster."""
        known = [(self.visits, self.scene.facts), *((extra.visits, extra.facts) for extra in self.extras)]
        scene, *extras = (
            Recording(visits, facts.calibration, facts.wavelength, power and round(power, 2))
            for (visits, facts), power in zip(known, powers)
        )
        return Origin(places, scene, tuple(extras), self.fall_off)


def _valid_counts(sources: Sequence[Source], window: Window) -> list[int]:
    """How many valid pixels each source has among those of the first."""
    in_scene, *others = (~np.isnan(source.read(window)[0]) for source in sources)
    return [np.count_nonzero(in_scene & each) for each in (in_scene, *others)]


def _check_cover(session: Session, rasters: Rasters, *, has_fallback: bool) -> None:
    grid = rasters.scene.grid
    extras = [extra for extra in rasters.extras if not extra.is_missing]
    sources = [rasters.scene.source, *(extra.source for extra in extras)]
    rims = [Window(r, c, 1, 1) for r in (0, grid.rows - 1) for c in (0, grid.columns - 1)]
    session.runner.expect(12)
    windows = probe_windows(grid, 96, 7) + rims
    whole, *counts = np.sum(list(session.runner.map(partial(_valid_counts, sources), windows)), axis=0)
    for count, extra in zip(counts, extras):
        record = extra.record
        if not count:
            probe_images(session.runner, rasters.scene.source)  # an empty scene has an error of its own
            try:
                probe_images(session.runner, extra.source, ground=rasters.scene.source)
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


def _built(of_scene: Catalogue, of_extras: Catalogue) -> tuple[Series, list[tuple[int, Date]], list[Item]]:
    return canonical_series(of_scene), radar_extras(of_extras), of_extras.plain


def open_rasters(session: Session, scene: SceneLike, extra: Extras = None, hints: Hints = EXTRA_HINTS) -> Opened:
    """Opens a scene or a series, and the extra rasters. Those that are dates of the scene are laid on it."""
    given = one_by_one(extra)
    results = {place: each for place, each in enumerate(given) if isinstance(each, BandsResult) and not each.is_radar}
    listed = [(place, part) for place, each in enumerate(given) if place not in results for part in as_list(each)]
    # A model knows its rasters by their files' names, whatever their layers are called.
    layers = [replace(each, title="") if isinstance(each, Layer) else each for _, each in listed]
    series, dates, plain = open_inputs(session, _built, (scene, Hints()), (layers, hints))
    series = matched(session, log_series(session, series))
    session.series_read += [("Extra raster", Series((date,), bool(date.acquired.time))) for _, date in dates]
    record_sources(session)
    extras = [OpenExtra.of(date, place) for place, date in dates]
    extras += [each for item in plain for each in plain_extras(session, item)]
    extras = [replace(each, place=listed[each.place][0]) for each in extras]
    for place, result in results.items():
        extras.append(
            OpenExtra(Extra(f"raster {place + 1}", None, tuple(result.bands)), result.source_for(session), place=place)
        )
    opened = Opened(series)
    extras = with_repeats_marked(session, opened.dates, sorted(extras, key=lambda each: each.place))
    return replace(opened, extras=tuple(aligned_with_scene(session, series, extras)))


def scene_of(session: Session, opened: Opened) -> Rasters:
    """The scene alone, for a method that takes no dates. Of a series it is the mean."""
    if opened.series.dates[1:]:
        session.warn(f"The input is a series, and this method uses the mean of its {len(opened.series.dates)} dates.")
    return mean_scene(opened)


def mean_scene(opened: Opened) -> Rasters:
    visits = tuple(visit for date in opened.dates for visit in date.visits)
    return Rasters(mean_of(opened.series), visits=visits, fall_off=opened.fall_off)


def rasters_to_learn_from(session: Session, scene: SceneLike, extra: Extras) -> Rasters:
    """Opens the inputs of a contextual method. Of a series, the mean is the scene, and each date an extra raster."""
    opened = at_one_angle(session, open_rasters(session, scene, extra))
    extras = without_repeats(session, [extra for extra in opened.extras if not extra.is_angles])
    if opened.series.dates[1:]:
        session.info(f"The scene is the mean of {len(opened.dates)} dates, and each date is an extra raster.")
        extras = opened.dates + extras
    rasters = mean_scene(opened)
    return beside(session, rasters, within_budget(session, in_periods(session, rasters.scene.grid, extras)))


def beside(session: Session, alone: Rasters, extras: Sequence[OpenExtra], *, has_fallback: bool = True) -> Rasters:
    """Brings the extra rasters onto the scene's grid. With `has_fallback`, the others decide in their gaps."""
    placed = []
    for extra in extras:
        record = extra.record
        placement = onto(alone.scene.grid, extra.source, record.kind.planes, record.name, blend=not extra.is_class_map)
        if not extra.is_missing:
            session.info(f"Extra raster: {record}")
        if placement.note:
            session.info(placement.note)
        if placement.warning:
            session.warn(placement.warning)
        placed.append(replace(extra, source=placement.source))
    rasters = replace(alone, extras=tuple(placed))
    if placed:
        _check_cover(session, rasters, has_fallback=has_fallback)
    return rasters
