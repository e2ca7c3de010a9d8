"""Finds which of the given rasters stands for each one that trained a model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.classes.table import listed
from ...core.classifiers.contextual.extras import Extra, paired
from ...core.classifiers.model import Model
from ...core.classifiers.origin import Visit
from ...core.errors import Cancelled, PolsarError
from ...core.steps import Step
from ...rasters.files.acquisition import Acquisition
from ...rasters.grids.grid import Grid
from ...rasters.readers.candidates import Hints
from ...rasters.scenes.mosaics import no_data, placed_on
from ...rasters.scenes.sources import Processed
from ..common.extra_dates import without_repeats
from ..common.extra_files import Extras, Opened, OpenExtra, acquisition_of, visit_of
from ..common.extra_periods import in_periods, mean_of_dates
from ..common.extras import Rasters, beside, mean_scene, open_rasters, scene_of
from ..common.fall_off import at_one_angle
from ..common.inputs import SceneLike
from ..common.session import Session
from .seasons import MOST_DAYS_APART, as_before_and_after, by_number, by_time, nearest_first

# A model's rasters go by their positions: the scene is 0, and the extra rasters follow.
_SCENE = 0


def _is_plain_in(model: Model, name: str, names_its_channel: bool) -> bool:
    """Reads a single band as the model did its namesake, or else as it did all its single bands."""
    single = [each for each in model.extras if not each.layout or each.layout.size == 1]
    namesakes = [each for each in single if re.sub(r"\d+", "", each.name).startswith(re.sub(r"\d+", "", name))]
    readings = {not each.layout for each in namesakes or single}
    has_pairs = any(each.layout and each.layout.size > 1 for each in model.extras)
    return readings.pop() if len(readings) == 1 and (namesakes or not has_pairs) else not names_its_channel


def _described(visits: Sequence[Visit]) -> str:
    days = sorted(visit.time[:10] for visit in visits)
    orbits = dict.fromkeys(filter(None, (acquisition_of(visit).orbit for visit in visits)))
    dates = f"{len(visits)} date{'s' * (len(visits) > 1)}"
    return dates + f" from {days[0]} to {days[-1]}" * all(days) + f" ({'; '.join(orbits)})" * bool(orbits)


def _without_unknown_bands(session: Session, model: Model, extras: Sequence[OpenExtra]) -> list[OpenExtra]:
    """Leaves out a radar file's other bands, and names them, if the model was trained without such bands."""
    kept = []
    for extra in extras:
        if not extra.is_remainder or any(map(extra.record.is_like, model.extras)):
            kept.append(extra)
        elif not extra.is_angles:
            session.warn(f"The model was trained without {extra.record}, so those bands are not used.")
    return kept


class _Pairing:
    """Pairs series by their dates, and what remains by name or in order."""

    def __init__(self, session: Session, model: Model, opened: Opened) -> None:
        self._session = session
        self._model = model
        self._opened = opened
        self._records = [Extra("the scene", model.layout), *model.extras]
        self._is_needed = [True, *(weight > 0 for _, weight in model.weights[1:])]
        self._visits = [recording.visits for recording in model.recordings]
        for position, record in enumerate(model.extras, 1):
            # Older models have only names, and that of a period does not tell its dates.
            if not self._visits[_SCENE] and " to " not in record.name:
                self._visits[position] = (visit_of(record.name, Acquisition().or_named(record.name)),)
        self._dates = opened.dates
        self._given = [*self._dates, *_without_unknown_bands(session, model, opened.extras)]
        self._warnings: list[str] = []  # they wait until all is paired
        self.stand_ins: dict[int, list[OpenExtra]] = {}  # of a mean there are several, and of a missing date none
        for positions in self._series():
            self._pair_dates(positions)
        self._pair_the_rest()
        for warning in self._warnings:
            session.warn(warning)

    def _series(self) -> list[list[int]]:
        """The positions of each kind of raster: first those with a time, then those without."""
        kinds: dict[tuple[object, ...], list[int]] = {}
        for position, (record, recording) in enumerate(zip(self._records, self._model.recordings)):
            if visits := self._visits[position]:
                key = not all(visit.time for visit in visits), record.series_key, recording.wavelength
                kinds.setdefault(key, []).append(position)
        return [kinds[key] for key in sorted(kinds, key=lambda key: bool(key[0]))]

    def _offered_for(self, position: int) -> list[OpenExtra]:
        """The given rasters of a series' kind, less those that belong to another of the model's."""
        record, band = self._records[position], self._model.recordings[position].wavelength
        others = {each.series_key for each in self._records} - {record.series_key}
        return [
            extra
            for extra in self._given
            if extra.visits
            and not extra.repeats
            and record.is_like(extra.record)
            and extra.record.series_key not in others
            and len({band, extra.facts.wavelength} - {""}) < 2
        ]

    def _pair_dates(self, positions: Sequence[int]) -> None:
        trained = list(dict.fromkeys(visit for position in positions for visit in self._visits[position]))
        offered = self._offered_for(positions[0])
        dated = [extra for extra in offered if extra.acquired.time]
        is_dated = len({visit[1:] for visit in trained if visit.time}) == len(trained)
        if len({visit.time[:10] or visit.name for visit in trained}) < 2 or not offered:
            return
        if is_dated and dated and (len(dated) > 1 or len(offered) == 1):
            offered = dated
            given = [extra.visits[0] for extra in offered]
            main = 0 if offered[0] is self._dates[0] and not self._dates[1:] else None
            candidates = by_time(trained, given, main)
            if len(nearest_first(candidates)) < 2:
                candidates = as_before_and_after(trained, given) or candidates
        elif (numbered := by_number(trained, [extra.visits[0] for extra in offered])) is not None:
            candidates = numbered
        else:
            if is_dated:
                self._warnings.append(
                    "The model was trained on dates, and the given rasters do not tell theirs. They were paired by "
                    "name, or else in their order. To pair them by the time of year, put the dates in their names."
                )
            return
        needed = {visit for position in positions if self._is_needed[position] for visit in self._visits[position]}
        if 2 * len(needed & {trained[i] for _, i, _ in candidates}) <= len(needed) and needed:
            raise PolsarError(
                f"The model was trained on {_described(trained)}, but got "
                f"{_described([each.visits[0] for each in offered])}. More than half of its dates need a match: a date "
                f"of the same direction, within {MOST_DAYS_APART} days in any year. Add those under Extra rasters "
                "(EXTRA), or train a model on these."
            )
        pairs = {trained[i]: offered[j] for i, j in nearest_first(candidates).items()}
        self._take(positions, pairs, offered, [visit for visit in trained if visit in needed and visit not in pairs])

    def _take(
        self, positions: Sequence[int], pairs: dict[Visit, OpenExtra], offered: list[OpenExtra], missing: list[Visit]
    ) -> None:
        for position in positions:
            self.stand_ins[position] = [pairs[visit] for visit in self._visits[position] if visit in pairs]
        spare = [extra for extra in offered if not any(extra is each for each in pairs.values())]
        if not self._visits[_SCENE] and offered[0] is self._dates[0] and not self._dates[1:]:
            # The scene of an older model is the date that none of its extra rasters had.
            self.stand_ins[_SCENE] = [spare.pop(0) if spare else offered[0]]
        self._given = [extra for extra in self._given if not any(extra is each for each in offered)]
        names = listed(visit.time[:10] or visit.name for visit in missing)
        if missing and not getattr(self._model.classifier, "fills_gaps", True):
            raise PolsarError(f"The model also needs dates like {names}. Add them under Extra rasters (EXTRA).")
        if missing:
            self._warnings.append(f"No given date matches the model's {names}. The other dates decide without them.")
        if spare:
            names = listed(extra.record.name for extra in spare)
            self._warnings.append(f"These match none of the model's dates, and were left out: {names}.")

    def _pair_the_rest(self) -> None:
        positions = [position for position in range(1, len(self._records)) if position not in self.stand_ins]
        records = [self._records[position] for position in positions]
        needed = [self._is_needed[position] for position in positions]
        given = [extra for extra in self._given if self._dates[1:] or extra is not self._dates[0]]
        offered = in_periods(self._session, self._opened.series.grid, [extra for extra in given if not extra.repeats])
        try:
            pairs = paired(records, needed, [extra.record for extra in offered])
            without_repeats(self._session, given)
        except PolsarError:
            if not any(extra.repeats for extra in given):
                raise
            offered = in_periods(self._session, self._opened.series.grid, given)  # older models counted them twice
            pairs = paired(records, needed, [extra.record for extra in offered])
        self.stand_ins.update((positions[own], [offered[index]]) for own, index in pairs.items())


def _like(trained: Extra, given: OpenExtra) -> OpenExtra:
    """The raster with its bands in the order of the model's."""
    order = trained.band_order(given.record)
    if order == sorted(order):
        return given
    source = Processed(given.source, Step(partial(np.take, indices=order, axis=0)))
    return replace(given, record=replace(given.record, bands=trained.bands), source=source)


def _stand_in(grid: Grid, trained: Extra, dates: Sequence[OpenExtra]) -> OpenExtra:
    if not dates:
        return OpenExtra(trained, no_data(grid, trained.kind.planes), is_missing=True)
    return mean_of_dates(grid, [_like(trained, date) for date in dates]).reduced(trained.components)


def _paired(session: Session, model: Model, opened: Opened) -> tuple[Rasters, list[OpenExtra]]:
    if not model.extras:
        given = _without_unknown_bands(session, model, without_repeats(session, opened.extras))
        paired((), (), [extra.record for extra in given])
        return scene_of(session, opened), []
    stand_ins = _Pairing(session, model, opened).stand_ins
    alone, grid = mean_scene(opened), opened.series.grid
    if dates := stand_ins.get(_SCENE):
        mean = mean_of_dates(grid, dates)
        source = placed_on(grid, mean.source, model.layout.planes, mean.record.name, "the scene").source
        alone = replace(alone, scene=replace(alone.scene, source=source, facts=mean.facts))
        session.info(f"{mean.record.name} stands for the model's scene.")
    extras = []
    for position, (trained, (_, weight)) in enumerate(zip(model.extras, model.weights[1:]), 1):
        if names := listed(date.record.name for date in stand_ins.get(position, ())):
            session.info(f"{names} stands for {trained.name}{', which the model does not use' * (not weight)}.")
        if weight:
            extras.append(_stand_in(grid, trained, stand_ins[position]))
    return replace(alone, lacks_scene=dates == []), extras


def rasters_for(session: Session, model: Model, scene: SceneLike, extra: Extras) -> Rasters:
    """Opens the inputs, and gives the rasters that the model needs, in its order."""

    def attempt(*, joins_channels: bool) -> tuple[Rasters, list[OpenExtra]]:
        hints = Hints(joins_channels=joins_channels, is_plain=partial(_is_plain_in, model))
        opened = open_rasters(session, scene, extra, hints)
        model.check_fits(opened.series.layout)
        fall_off = model.origin and model.origin.fall_off
        return _paired(session, model, at_one_angle(session, opened, fall_off) if fall_off else opened)

    try:
        alone, extras = attempt(joins_channels=True)
    except Cancelled:
        raise
    except PolsarError as error:
        try:  # earlier releases kept the channels and frames of one pass apart
            alone, extras = attempt(joins_channels=False)
        except PolsarError:
            raise error from None
    return beside(session, alone, extras, has_fallback=getattr(model.classifier, "fills_gaps", True))
