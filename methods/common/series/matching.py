"""Makes the dates of a series comparable: it tells their tracks, lays them on each other, and levels them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.change.registration import groups_by_edges
from ....core.classes.table import listed
from ....rasters.inputs.series import Series
from ..session import Session
from .checks import check_metadata
from .levels import levelled
from .samples import Glance, Samples, registration_of
from .shifts import aligned

_FEWEST_TURNS = 3
_LONGEST_TURN = 45  # days; what comes back after longer may be a crop
_LEVELS_APART = 3.0  # decibels; what differs by more may be a flood that comes back
_OTHER_VIEW = 0.6  # of the correlation within a track, which no shift reaches between two


def _with_unstated_tracks(session: Session, series: Series, samples: Samples, glances: Mapping[int, Glance]) -> Series:
    """Finds tracks that no metadata gives away: groups of dates that take turns, and show different edges."""
    dates = series.dates
    if len(series.tracks) > 1 or len(dates) <= _FEWEST_TURNS or all(date.acquired.track for date in dates):
        return series
    groups = groups_by_edges([glances[date].edges for date in range(len(dates))])
    grouped = np.flatnonzero(np.bincount(groups)[groups] > 1)
    turns = [(one, other) for one, other in zip(grouped, grouped[1:]) if groups[one] != groups[other]]
    members = [np.flatnonzero(groups == group) for group in dict.fromkeys(groups[grouped])]
    if len(turns) < max(_FEWEST_TURNS, len(members) + 1):
        return series
    days = [(dates[b].acquired.moment - dates[a].acquired.moment).days if series.is_dated else 0 for a, b in turns]
    levels = [np.nanmedian([glances[date].levels for date in own]) for own in members]
    if np.median(days) > _LONGEST_TURN or np.ptp(levels) > _LEVELS_APART:
        return series
    sources = series.sources
    jobs = [([sources[members[0][0]]], sources[date]) for date in (members[0][1], *(own[0] for own in members[1:]))]
    within, *between = session.runner.map(partial(registration_of, samples.nearby), jobs, is_light=True)
    if max(each.peak for each in between) >= _OTHER_VIEW * within.peak:  # they are only shifted
        return series
    names = {int(groups[own[0]]): f"view {number}" for number, own in enumerate(members, 1)}
    # A date that fits no other, as in a flood, goes with the one before it.
    nearest = grouped[np.maximum(np.searchsorted(grouped, np.arange(len(dates)), "right") - 1, 0)]
    dates = tuple(replace(date, track=names[groups[other]]) for date, other in zip(dates, nearest))
    return replace(series, dates=dates)


def _views(series: Series) -> str:
    tracks = [series.of_track(track).dates for track in series.tracks]
    views = "; ".join(f"{dates[0].track}: {listed(date.name for date in dates)}" for dates in tracks)
    return f"The dates show the ground from different sides in turn, so they were taken as tracks ({views})."


def matched(session: Session, series: Series, main: int = 0, *, are_features: bool = False) -> Series:
    """Shifts and rescales the dates that need it, and says so. All others keep their pixels exactly.

    In doubt, the `main` date stays in its place. If the dates `are_features` beside it, it always does, and none is
    rescaled: a classifier learns each one's level.
    """
    if len(series.dates) < 2:
        return series
    samples = Samples(session, series)
    glances = samples.glances(series.tracks)
    found = _with_unstated_tracks(session, series, samples, glances)
    if found is not series:
        (session.info if are_features else session.warn)(_views(found))
        glances = samples.glances(found.tracks)
    if not are_features:
        check_metadata(session, found.dates)
    found = aligned(session, found, samples, glances, main, is_fixed=are_features)
    return found if are_features else levelled(session, found, samples, glances)
