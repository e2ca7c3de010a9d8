"""Finds the times of frames, and the order of dates. A time that is not known is never made up."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ....core.change.legends import numbered_dates
from ....core.classes.table import listed
from ....rasters.files.acquisition import Acquisition
from ....rasters.files.times import MONTHS, time_in
from ....rasters.readers.frames import Frame
from ..session import Session
from .dates import Date

_MONTH = re.compile(rf"(?<![A-Z])(?:{'|'.join(MONTHS)})(?:R?UARY|CH|IL|E|Y|UST|T?EMBER|OBER)?(?![A-Z])")


def _are_distinct(times: Sequence[str]) -> bool:
    """Whether all times are known, and put in one order. A day without a time has no place within that day."""
    ordered = sorted(times)
    return all(ordered) and not any(later.startswith(earlier) for earlier, later in zip(ordered, ordered[1:]))


def _year_last_readings(frames: Sequence[Frame]) -> dict[str, list[str]]:
    """The ways to read names such as 06-02-2020 that make a date of every one."""
    readings = {first: [time_in(frame.tag, first) for frame in frames] for first in ("day", "month")}
    return {first: days for first, days in readings.items() if all(days)}


def timed(session: Session, frames: Sequence[Frame]) -> list[tuple[Frame, Acquisition]]:
    """Gives each frame its acquisition: from its metadata, or from its name."""
    times = [frame.acquired for frame in frames]
    named = [Acquisition().or_named(frame.tag) for frame in frames]
    if not _are_distinct([each.time for each in times]) and _are_distinct([each.time for each in named]):
        if len({each.time[:10] for each in named}) > len({each.time[:10] for each in times}):
            session.warn(
                "The metadata does not give each layer a time of its own, so the dates in their names are used."
            )
        times = [replace(own, time=each.time, is_from_name=True) for own, each in zip(times, named)]
    readings = {} if any(each.time for each in times) else _year_last_readings(frames)
    if len({tuple(days) for days in readings.values()}) == 1:
        first, days = next(iter(readings.items()))
        session.info(f"The dates in the names have the {first} first, since they make no sense otherwise.")
        times = [replace(own, time=day, is_from_name=True) for own, day in zip(times, days)]
    elif readings:
        session.warn(
            "The names do not show whether the day or the month comes first. The order was guessed with the day first, "
            "and the dates are only numbered. To be sure, rename the layers with dates such as 2020-02-06."
        )
        order = sorted(range(len(frames)), key=readings["day"].__getitem__)
        return [(replace(frames[index], is_order_known=True, tag=""), times[index]) for index in order]
    return list(zip(frames, times))


def _labelled_by_time(dates: Sequence[Date]) -> list[Date]:
    """A label has the time of day where a day has several dates, and a number where even that is the same."""
    days = Counter(date.acquired.time[:10] for date in dates)
    labels = [date.acquired.time[: 19 if days[date.acquired.time[:10]] > 1 else 10].replace("T", " ") for date in dates]
    repeats = [labels[:index].count(label) for index, label in enumerate(labels)]
    return [
        replace(date, label=label + f" ({repeat + 1})" * bool(repeat))
        for date, label, repeat in zip(dates, labels, repeats)
    ]


def _numbers_in(name: str) -> list[int]:
    """The numbers in a name, and then those of the months that it names."""
    months = [MONTHS.index(month[:3]) + 1 for month in _MONTH.findall(name.upper())]
    return [*map(int, re.findall(r"\d+", name)), *months]


def _warn_of_order(session: Session, dates: Sequence[Date], frames: Sequence[Frame]) -> None:
    undated = [date.name for date in dates if not date.acquired.time]
    numbers = [_numbers_in(frame.tag) for frame in frames]
    if len(undated) < len(dates):
        reason = f"{listed(undated)}: no date was found" if undated else "Some layers have the same date"
        session.warn(f"{reason}, so all are taken in the order given. Check it in the log.")
    elif not all(frame.is_order_known for frame in frames):
        session.warn(
            "No dates were found, so the order was guessed: it is that of the bands in a stack, and of the names in a "
            "folder. Check it in the log."
        )
    elif numbers != sorted(numbers):
        session.warn(
            "No dates were found, so the layers are taken in the order given, though their names are numbered in "
            "another. If that is wrong, drag them into order in the list."
        )


def in_order(session: Session, dates: Sequence[Date], frames: Sequence[Frame]) -> tuple[list[Date], bool]:
    """Sorts and labels the dates, which were made of these frames. Also says whether their days are known."""
    times = [date.acquired.time for date in dates]
    if _are_distinct(times):
        return _labelled_by_time(sorted(dates, key=lambda date: date.acquired.time)), True
    if all(times) and len({time[:10] for time in times}) > 1:
        ordered = _labelled_by_time(sorted(dates, key=lambda date: date.acquired.time))
        tied = [b.name for a, b in zip(ordered, ordered[1:]) if b.acquired.time.startswith(a.acquired.time)]
        session.warn(
            f"Some layers have the same date and cover the same ground: {listed(tied)}. Their order within that day "
            "was guessed. If one is a copy, leave it out."
        )
        return ordered, True
    if len(dates) > 1:
        _warn_of_order(session, dates, frames)
    return [replace(date, label=label) for date, label in zip(dates, numbered_dates(len(dates)))], False
