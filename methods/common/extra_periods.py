"""Averages a long series of extra rasters into periods, so that a fit stays quick and every date counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.change import composites
from ...core.classifiers.contextual.extras import MAX_EXTRAS
from ...core.errors import PolsarError
from ...core.limits import MAX_DATES
from ...rasters.grids.grid import Grid
from ...rasters.scenes.mosaics import placed_on
from .extra_files import OpenExtra
from .series.through_time import ThroughTime
from .session import Session


def mean_of_dates(grid: Grid, dates: Sequence[OpenExtra]) -> OpenExtra:
    first, last = dates[0].record, dates[-1].record
    if len(dates) == 1:
        return dates[0]
    planes = first.kind.planes
    sources = tuple(placed_on(grid, date.source, planes, date.record.name, "the scene").source for date in dates)
    record = replace(first, name=f"{first.name} to {last.name}")
    visits = tuple(visit for date in dates for visit in date.visits)
    return replace(dates[0], record=record, visits=visits, source=ThroughTime(sources, composites.mean, 2 * planes))


def in_periods(session: Session, grid: Grid, extras: Sequence[OpenExtra]) -> list[OpenExtra]:
    """Where there are too many, replaces rasters of one kind by the means of consecutive ones, and says so."""
    counted = [extra for extra in extras if not extra.is_remainder]
    if len(counted) <= MAX_EXTRAS:
        return list(extras)
    kinds: dict[object, list[OpenExtra]] = {}
    for extra in counted:
        kinds.setdefault(extra.record.series_key, []).append(extra)
    if len(kinds) > MAX_EXTRAS or max(map(len, kinds.values())) > MAX_DATES:
        raise PolsarError(
            f"There are {len(counted)} extra rasters, or parts of stacks. Choose at most {MAX_EXTRAS} kinds, and at "
            f"most {MAX_DATES} dates of one."
        )
    most = max(n for n in range(1, MAX_EXTRAS + 1) if sum(min(len(each), n) for each in kinds.values()) <= MAX_EXTRAS)
    periods = []
    for dates in kinds.values():
        if all(date.acquired.time for date in dates):
            dates = sorted(dates, key=lambda date: date.acquired.time)
        runs = np.array_split(np.arange(len(dates)), min(len(dates), most))
        periods += [mean_of_dates(grid, dates[run[0] : run[-1] + 1]) for run in runs]
        if len(dates) > most:
            session.info(f"{len(dates)} dates were averaged into {most} periods of consecutive dates.")
    return [*periods, *(extra for extra in extras if extra.is_remainder)]
