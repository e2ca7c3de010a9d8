"""Lays the dates of a series on each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from ....core.change.registration import Registration, stray_dates
from ....rasters.inputs.series import Date, Series
from ....rasters.scenes.mosaics import moved
from ..session import Session
from .samples import FARTHEST, Glance, Samples, registration_of

_REFERENCES = 3  # the nearest dates in place, on whose mean a stray one is registered


def _registered(
    session: Session, series: Series, samples: Samples, references: Mapping[int, Sequence[int]]
) -> dict[int, Registration]:
    """Registers each date on its references, in the larger sample."""
    if not references:
        return {}
    jobs = [(series.of_track(own).sources, series.sources[date]) for date, own in references.items()]
    found = list(session.runner.map(partial(registration_of, samples.nearby), jobs, is_light=True))
    return dict(zip(references, found))


def _steps(
    session: Session, series: Series, samples: Samples, glances: Mapping[int, Glance]
) -> dict[int, Registration]:
    """Each date's registration on the one before it of its track."""
    earlier = {later: date for track in series.tracks for date, later in zip(track, track[1:])}
    steps = {date: glances[date].step for date in earlier}
    doubtful = {
        date: [earlier[date]]
        for date, step in steps.items()
        if step.is_in_doubt or not (step.peak or samples.is_featureless)
    }
    steps.update(_registered(session, series, samples, doubtful))
    return steps


def _warn_of_unrelated(session: Session, series: Series, steps: Mapping[int, Registration]) -> None:
    for track in series.tracks:
        for earlier, later in zip(track, track[1:]):
            if steps[later].is_unrelated:
                session.warn(
                    f"{series.dates[later].name} and {series.dates[earlier].name} share no edges. Nearly all the "
                    f"ground has changed, or they lie more than {FARTHEST} pixels apart. Check that they lie on "
                    "each other."
                )


def _shifted(session: Session, date: Date, shift: tuple[float, float]) -> Date:
    """Moves by whole pixels, since interpolation would change the speckle."""
    rows, columns = (-round(part) for part in shift)
    down, right = (round(part, 1) + 0 for part in shift)  # adding 0 takes the sign off -0.0
    found = f"{date.name} lies {down:+.1f} rows and {right:+.1f} columns off the other dates."
    if not session.align:
        session.warn(f"{found} Its edges will pass for changes. To shift it, tick Align the dates (ALIGN).")
    if not (session.align and (rows or columns)):
        return date
    session.warn(f"{found} It was shifted by {rows:+d} rows and {columns:+d} columns.")
    source = moved(date.scene.source, date.scene.layout.planes, rows, columns)
    return replace(date, scene=replace(date.scene, source=source))


def aligned(
    session: Session, series: Series, samples: Samples, glances: Mapping[int, Glance], main: int, *, is_fixed: bool
) -> Series:
    """Shifts each date that surely lies elsewhere than most dates of its track.

    In a tie the `main` date stays. If it `is_fixed`, the dates of its track are laid on it in any case.
    """
    steps = _steps(session, series, samples, glances)
    if not is_fixed:
        _warn_of_unrelated(session, series, steps)
    references = {}
    for track in series.tracks:
        own = [steps[date] for date in track[1:]]
        position = track.index(main) if main in track else 0
        strays = [track[index] for index in stray_dates(own, position, is_fixed=is_fixed and main in track)]
        in_place = [date for date in track if date not in strays]
        for stray in strays:
            references[stray] = [date for _, date in sorted((abs(d - stray), d) for d in in_place)[:_REFERENCES]]
    dates = list(series.dates)
    for date, found in _registered(session, series, samples, references).items():
        if found.shift:
            dates[date] = _shifted(session, dates[date], found.shift)
    return replace(series, dates=tuple(dates))
