"""Warnings about dates that differ for other reasons than change on the ground."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

from ...core.change.log_ratio.thresholds import DECIBELS, Interval, fit_interval, margin
from ...core.change.registration import REACH, Registration, register
from ...core.classes.table import listed
from ...core.steps import crop
from ...rasters.grid import Window
from ...rasters.sources import Source
from .series import Date, Series
from .session import Session

_SUSPECT_GAIN = 2.0  # dB
_SAME_TRACK = 240  # seconds; a satellite passes one track at one time of day, and the next some 8 minutes apart
_DAY = 86_400


def _calibration(date: Date) -> str:
    found = re.search("(sigma|gamma|beta)0", date.scene.facts.calibration)
    return found[0] if found else ""


def _groups(dates: Sequence[Date], values: Sequence[str]) -> str:
    """Lists the dates by their values. Empty unless two of the values that are known differ."""
    known = dict.fromkeys(filter(None, values))
    parts = (f"{value}: {listed(d.name for d, own in zip(dates, values) if own == value)}" for value in known)
    return "; ".join(parts) * (len(known) > 1)


def _times_of_day(dates: Sequence[Date]) -> list[str]:
    """Rounded to the first that is near. Aircraft keep no such time."""
    clocks: dict[int, str] = {}
    found = []
    for date in dates:
        clock = date.acquired.time[11:16]
        if clock and not date.acquired.time.endswith("T00:00:00Z") and "UAVSAR" not in date.scene.facts.sensor:
            own = date.acquired.moment.hour * 3600 + date.acquired.moment.minute * 60
            near = (known for known in clocks if abs((own - known + _DAY / 2) % _DAY - _DAY / 2) <= _SAME_TRACK)
            found.append(clocks.setdefault(next(near, own), f"at {clock} UTC"))
        else:
            found.append("")
    return found


def _check_metadata(session: Session, dates: Sequence[Date]) -> None:
    tracks = [date.acquired.track and f"track {date.acquired.track}" for date in dates]
    orbits = _groups(dates, [date.acquired.direction for date in dates]) or _groups(dates, tracks)
    if orbits := orbits or ("" if all(tracks) else _groups(dates, _times_of_day(dates))):
        session.warn(
            f"The dates seem to come from different orbits ({orbits}). Seen from another angle, slopes, buildings and "
            "fields look changed. Use dates of one track."
        )
    if calibrations := _groups(dates, list(map(_calibration, dates))):
        session.warn(f"The dates are calibrated differently ({calibrations}). Import or correct them all alike.")


def _compared(probes: Sequence[Window], window: int, job: tuple[Source, Source, bool]) -> tuple[Interval, Registration]:
    pairs = [(job[0].read(place), job[1].read(place)) for place in (probe.grown(margin(window)) for probe in probes)]
    inner = ((crop(earlier, margin(window)), crop(later, margin(window))) for earlier, later in pairs)
    return fit_interval(pairs, window, level=job[2]), register(inner)


def _check_registration(session: Session, earlier: Date, later: Date, found: Registration) -> None:
    cure = "Edges will pass for changes. Coregister the dates, or correct them all with one DEM."
    if found.shift:
        session.warn(
            f"{later.name} looks misregistered: it is shifted by {found.shift[0]:+.1f} rows and {found.shift[1]:+.1f} "
            f"columns against {earlier.name}. {cure}"
        )
    elif found.is_unrelated:
        session.warn(
            f"{later.name} and {earlier.name} share no edges, as if misregistered by more than {REACH} pixels or of "
            "different places. Check that they lie on each other."
        )


def checked(session: Session, series: Series, window: int, *, level: bool = False) -> list[Interval]:
    """Compares consecutive dates on the probes. With `level`, a gain counts as no change unless both dates state one
    calibration. One pass.
    """
    _check_metadata(session, series.dates)
    pairs = list(zip(series.dates, series.dates[1:]))
    levelled = [level and not (_calibration(a) and _calibration(a) == _calibration(b)) for a, b in pairs]
    jobs = [(a.scene.source, b.scene.source, each) for (a, b), each in zip(pairs, levelled)]
    intervals = []
    for index, (interval, registration) in enumerate(
        session.runner.map(partial(_compared, series.probes, window), jobs)
    ):
        (earlier, later) = pairs[index]
        gain = DECIBELS * interval.gain
        _check_registration(session, earlier, later, registration)
        if interval.is_uniform and abs(gain) >= _SUSPECT_GAIN:
            session.warn(
                f"{later.name} is {abs(gain):.1f} dB {'brighter' if gain > 0 else 'darker'} than {earlier.name} nearly "
                "everywhere. Their calibration may differ, or the weather or the season. "
                + ("Changes are measured from that level." if interval.is_levelled else "It is taken as real.")
            )
        intervals.append(interval)
    return intervals
