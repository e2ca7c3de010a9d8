"""One image of many dates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.change import composites
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...core.matrices import span
from ...core.polarimetry.basis import conversion
from ...rasters.files.times import time_in
from ...rasters.inputs.series import Series
from ...rasters.scenes.sources import Processed
from ..common.images import BandsResult, SceneResult
from ..common.inputs import Inputs, series_as_stored
from ..common.keywords import Choice, OneOf, declares
from ..common.options import Extent
from ..common.series.checks import comparable_tracks
from ..common.series.matching import matched
from ..common.series.through_time import ThroughTime, as_one_scene
from ..common.session import Progress, Session, session_for

_OF_SCENES: dict[str, Callable[..., np.ndarray]] = {
    "mean": composites.mean,
    "median": composites.median,
    "darkest": partial(composites.extreme, brightest=False),
    "brightest": partial(composites.extreme, brightest=True),
}
VARIABILITY = "variability"
PERIODS = "periods"


def _day(value: object, name: str) -> str:
    day = time_in(str(value))[:10] if value else ""
    if value and not day:
        raise PolsarError(f"{name} is {value!r}, which is no date. Give one such as 2020-01-13.")
    return day


def _within(session: Session, series: Series, start: str, end: str) -> Series:
    """The dates from the first day to the last, both included."""
    days = [date.acquired.time[:10] for date in series.dates]
    if not (start or end):
        return series
    if not all(days):
        raise PolsarError("The dates of these layers are not known. Leave Start and End empty, and choose the layers.")
    kept = [date for date, day in zip(series.dates, days) if start <= day <= (end or day)]
    if not kept:
        raise PolsarError(
            f"No date lies from {start or 'the first'} to {end or 'the last'}. The series runs from {min(days)} to "
            f"{max(days)}: choose Start and End within that."
        )
    session.info(f"{len(kept)} of the {len(days)} dates lie in the period.")
    return series.only(kept)


def _mean_spans(thirds: Sequence[Sequence[int]], dates: Iterator[np.ndarray]) -> np.ndarray:
    """Each period's mean of its tracks' means. `thirds` has the number of dates of each track in each period."""
    means = (composites.mean(composites.mean(next(dates) for _ in range(n)) for n in counts) for counts in thirds)
    return np.array(list(map(span, means)))


def _periods(session: Session, series: Series) -> BandsResult:
    """Each track counts the same in all three periods, or its slopes would get a colour."""
    if len(series.dates) < 3:
        raise PolsarError(f"Three periods need three dates or more, and there are {len(series.dates)}. Add dates.")
    thirds = [part.tolist() for part in np.array_split(np.arange(len(series.dates)), 3)]
    tracks = [track for track in series.tracks if all(set(track) & set(third) for third in thirds)]
    if not tracks:
        raise PolsarError("No track has a date in each of the three periods. Choose dates of one track.")
    if others := [date.name for index, date in enumerate(series.dates) if not any(index in own for own in tracks)]:
        session.warn(f"The track of these is missing from a period, so they were left out: {listed(others)}.")
    parts = [[[date for date in third if date in track] for track in tracks] for third in thirds]
    ends = [(series.labels[min(map(min, part))], series.labels[max(map(max, part))]) for part in parts]
    names = [" to ".join(dict.fromkeys(each)) for each in ends]
    session.info(f"Red is {names[0]}, green {names[1]}, and blue {names[2]}.")
    sources = series.of_track([date for part in parts for own in part for date in own]).sources
    counts = [list(map(len, part)) for part in parts]
    return BandsResult(session, ThroughTime(sources, partial(_mean_spans, counts), 4 * series.layout.planes), names)


def _variability(session: Session, series: Series) -> BandsResult:
    if len(series.dates) < 2:
        raise PolsarError("Variability needs two dates or more, and there is one. Add dates, or widen the period.")
    layout = series.layout
    channels = ("HH", "HV", "VV") if layout.quad else layout.channels or ("C11", "C22")
    sources = [Processed(source, conversion(layout, layout.lexicographic)) for source in series.sources]
    comparable_tracks(session, series, "and add nothing")
    statistic = partial(composites.variability, tracks=[date.track for date in series.dates])
    deviations = ThroughTime(tuple(sources), statistic, 4 * layout.planes * len(series.tracks))
    names = [VARIABILITY, *(f"{VARIABILITY}_{channel}" for channel in channels if layout.size > 1)]
    return BandsResult(session, deviations, names)


@declares(
    OneOf(
        "statistic",
        "The mean, median, darkest or brightest scene; how much each pixel varies; or three periods in colour.",
        (*_OF_SCENES, VARIABILITY, PERIODS),
    ),
)
def composite(
    inputs: Inputs,
    *,
    statistic: Choice = "mean",
    start: object = None,
    end: object = None,
    align: bool = True,
    scale: Choice = "",
    extent: Extent | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Makes one image of a period's dates, over all their ground. Of the frames of one pass, it is the mosaic.

    Parameters
    ----------
    start, end : str or datetime.date
        The first and the last day of the period, such as "2020-01-13". None sets no limit.

    Returns
    -------
    BandsResult
        The first four statistics give a scene, which any other method takes.

    Examples
    --------
    >>> later = methods.simulate(rows=120, columns=160, date=2).scene
    >>> methods.composite([scene, later], statistic="darkest").array.shape
    (9, 120, 160)
    """
    with session_for("composite", locals()) as session:
        days = _day(start, "Start (START)"), _day(end, "End (END)")
        series = _within(session, series_as_stored(session, inputs, extent, fewest_dates=1), *days)
        series = matched(session, series).clipped()
        if statistic in (VARIABILITY, PERIODS):
            return (_variability if statistic == VARIABILITY else _periods)(session, series)
        held = 2 * len(series.dates) if statistic == "median" else 2
        return SceneResult(session, as_one_scene(series, _OF_SCENES[str(statistic)], held))
