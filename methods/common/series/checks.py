"""Checks that the dates of a series can be compared, and measures how much each differs from the one before."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.change.by_track import Track
from ....core.change.log_ratio.thresholds import DECIBELS, Interval, fit_interval, margin
from ....core.classes.table import listed
from ....core.errors import PolsarError
from ....core.steps import crop
from ....core.tiles import Window
from ....rasters.files.names import calibration_in
from ....rasters.inputs.series import Date, Series
from ....rasters.scenes.sources import Source
from ..session import Session
from .ground import lattice_windows, probed_dates

_SUSPECT_GAIN = 2.0  # dB
_FEWEST_IN_COMMON = 1000  # pixels from which an interval is measured, if any interval has that many

Images = Sequence[np.ndarray]
Comparison = tuple[Interval, int]  # with the pixels that both dates have


def _calibration(date: Date) -> str:
    return calibration_in(date.scene.facts.calibration)


def _groups(dates: Sequence[Date], values: Sequence[str]) -> str:
    """Lists the dates by their values. Empty unless two of the values that are known differ."""
    known = dict.fromkeys(filter(None, values))
    parts = (f"{value}: {listed(d.name for d, own in zip(dates, values) if own == value)}" for value in known)
    return "; ".join(parts) * (len(known) > 1)


def check_metadata(session: Session, dates: Sequence[Date]) -> None:
    """Refuses dates of different calibrations, and says which tracks there are."""
    if calibrations := _groups(dates, list(map(_calibration, dates))):
        raise PolsarError(
            f"The dates are calibrated differently ({calibrations}). The difference follows the slopes, and would pass "
            "for a change. Choose dates of one calibration, or import or correct them all alike."
        )
    if tracks := _groups(dates, [date.track for date in dates]):
        session.info(f"The dates come from different orbits ({tracks}).")
    if releases := _groups(dates, [date.scene.facts.release for date in dates]):
        session.warn(
            f"The dates were processed differently ({releases}). Some of NISAR's earlier data is 1 dB off, and differs "
            "in phase. Download all dates from one release."
        )


def comparable_tracks(session: Session, series: Series, fate: str) -> list[Track]:
    """The tracks that have two dates or more. `fate` says what becomes of a date that is alone on its track."""
    tracks = [track for track in series.tracks if track[1:]]
    alone = [series.dates[track[0]] for track in series.tracks if not track[1:]]
    if not tracks:
        raise PolsarError(
            f"The dates come from different orbits ({_groups(alone, [date.track for date in alone])}). Seen from "
            "another angle, slopes, buildings and fields look changed. Choose two or more dates of one track."
        )
    if alone:
        names = listed(f"{date.name} ({date.track})" for date in alone)
        session.warn(f"The dates come from different orbits. These have no other date of their track, {fate}: {names}.")
    return tracks


def _compared(window: int, with_thresholds: bool, job: tuple[Images, Images, bool]) -> Comparison:
    *dates, level = job
    pairs = list(zip(*dates))
    common = sum(np.count_nonzero(~np.isnan(crop(earlier + later, margin(window))[0])) for earlier, later in pairs)
    return fit_interval(pairs, window, level=level, with_thresholds=with_thresholds) if common else Interval(), common


def _compared_around(
    window: int, with_thresholds: bool, probes: Sequence[Window], job: tuple[Sequence[Source], bool]
) -> Comparison:
    sources, level = job
    earlier, later = ([source.read(probe.grown(margin(window))) for probe in probes] for source in sources)
    return _compared(window, with_thresholds, (earlier, later, level))


def _comparisons(
    session: Session, series: Series, window: int, levelled: Sequence[bool], with_thresholds: bool
) -> Iterator[Comparison]:
    """Compares each date's probes with the last values before it, as the detector of strong changes will."""
    compare = partial(_compared, window, with_thresholds)
    levels = iter(levelled)
    earlier: Images = ()
    for batch in probed_dates(session, series, margin(window)):
        jobs = []
        for later in batch:
            gaps = [np.isnan(now[0]) & ~np.isnan(before[0]) for before, now in zip(earlier, later)]
            if earlier:
                jobs.append((earlier, later, next(levels)))
            if any(gap.any() for gap in gaps):  # what is carried over needs this interval's offset first
                found = list(session.runner.map(compare, jobs, is_light=True))
                yield from found
                gain = np.float32(np.exp(found[-1][0].offset))
                later = [np.where(gap, gain * before, now) for gap, before, now in zip(gaps, earlier, later)]
                jobs = []
            earlier = later
        yield from session.runner.map(compare, jobs, is_light=True)


def _with_stand_ins(found: Sequence[Comparison]) -> list[Interval]:
    """Gives an interval with too little ground in the sample the thresholds of a typical one, and no gain."""
    fewest = min(_FEWEST_IN_COMMON, max(common for _, common in found))
    measured = sorted((interval for interval, common in found if common >= fewest), key=lambda each: each.threshold)
    typical = replace(measured[len(measured) // 2], offset=0.0, gain=0.0, is_levelled=False)
    return [interval if common >= fewest else typical for interval, common in found]


def _is_one_calibration(earlier: Date, later: Date) -> bool:
    return (
        bool(_calibration(earlier) and _calibration(later)) and earlier.scene.facts.release == later.scene.facts.release
    )


def checked(session: Session, series: Series, window: int, *, for_strong_changes: bool = False) -> list[Interval]:
    """Compares consecutive dates of one track on the probes. One pass.

    Strong changes also get thresholds, and for them a gain is no change unless both dates state one calibration.
    Where most of an extent has changed, the two dates are compared on their whole scene.
    """
    pairs = list(zip(series.dates, series.dates[1:]))
    levelled = [for_strong_changes and not _is_one_calibration(*pair) for pair in pairs]
    found = list(_comparisons(session, series, window, levelled, for_strong_changes))
    if around := [date.surroundings for date in series.dates if date.surroundings]:
        doubtful = [index for index, (interval, _) in enumerate(found) if interval.has_mostly_changed]
        compare = partial(_compared_around, window, for_strong_changes, lattice_windows(around[0].grid))
        jobs = [(around[index : index + 2], levelled[index]) for index in doubtful]
        for index, (interval, common) in zip(doubtful, list(session.runner.map(compare, jobs, is_light=True))):
            found[index] = (interval, common) if common >= _FEWEST_IN_COMMON else found[index]
    intervals = _with_stand_ins(found)
    for (earlier, later), interval in zip(pairs, intervals):
        gain = DECIBELS * interval.gain
        if interval.is_uniform and abs(gain) >= _SUSPECT_GAIN:
            session.warn(
                f"{later.name} is {abs(gain):.1f} dB {'brighter' if gain > 0 else 'darker'} than {earlier.name} nearly "
                "everywhere. Their calibration may differ, or the weather or the season. "
                + ("Changes are measured from that level." if interval.is_levelled else "It is taken as real.")
            )
    return intervals
