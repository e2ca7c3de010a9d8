"""Decides the times of frames that must be read together, and the order of dates. No time is ever made up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...core.change.legends import numbered_dates
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ..files import names
from ..files.times import time_in
from .items import Item, Remarks


def _are_distinct(times: Sequence[str]) -> bool:
    """Whether all times are known, and put in one order. A day without a time has no place within that day."""
    ordered = sorted(times)
    return all(ordered) and not any(later.startswith(earlier) for earlier, later in zip(ordered, ordered[1:]))


def without_statistics(frames: Sequence[Item], remarks: Remarks) -> list[Item]:
    """Leaves out the statistics in a stack or a folder, and refuses one of nothing but statistics or orbits."""
    words = [{word.lower() for word in names.STATISTIC.findall(frame.tag)} for frame in frames]
    is_found = [bool(frame.part) or not frame.is_listed for frame in frames]
    is_undated_stack = all(is_found) and not any(frame.acquired.time for frame in frames)
    listing = listed(frame.name for frame in frames)
    cure = "Choose the dates that they were made from. A classifier takes them as Extra rasters."
    if is_undated_stack and sorted(frame.acquired.direction for frame in frames) == ["ascending", "descending"]:
        raise PolsarError(f"{listing} are two orbits, and no dates. {cure}")
    common = set.intersection(*words)  # such as a median of each month
    if is_undated_stack and all(own - common for own in words):
        raise PolsarError(f"By their names, {listing} are statistics, and no dates. {cure}")
    is_left_out = [bool(own - common) and found and not all(words) for own, found in zip(words, is_found)]
    remarks.leave_out(
        [frame.name for frame, flag in zip(frames, is_left_out) if flag], "These are statistics by their names."
    )
    return [frame for frame, flag in zip(frames, is_left_out) if not flag]


def _taken_at(frames: Sequence[Item], times: Sequence[str]) -> list[Item]:
    return [
        replace(each, acquired=replace(each.acquired, time=time, is_from_name=True))
        for each, time in zip(frames, times)
    ]


def timed(frames: Sequence[Item], remarks: Remarks) -> list[Item]:
    """Takes the times from the names where the metadata repeats one, or where the year comes last."""
    stated = [frame.acquired.time for frame in frames]
    named = [time_in(frame.tag) for frame in frames]
    if not _are_distinct(stated) and _are_distinct(named):
        if len({time[:10] for time in named}) > len({time[:10] for time in stated}):
            remarks.warnings.append(
                "The metadata does not give each layer a time of its own, so the dates in their names are used."
            )
        return _taken_at(frames, named)
    readings = {first: [time_in(frame.tag, first) for frame in frames] for first in ("day", "month") if not any(stated)}
    readings = {first: days for first, days in readings.items() if all(days)}
    if len({tuple(days) for days in readings.values()}) == 1:
        first, days = next(iter(readings.items()))
        remarks.notes.append(f"The dates in the names have the {first} first, since they make no sense otherwise.")
        return _taken_at(frames, days)
    if readings and frames[1:]:
        cause = "The names do not show whether the day or the month comes first"
        cure = "the layers with dates such as 2020-02-06."
        if len({tuple(sorted(range(len(days)), key=days.__getitem__)) for days in readings.values()}) > 1:
            raise PolsarError(f"{cause}, and the order of the dates depends on that. Rename {cure}")
        remarks.warnings.append(f"{cause}. The order is the same, but the dates are only numbered. Rename {cure}")
        return sorted(frames, key=lambda frame: time_in(frame.tag, "day"))
    return list(frames)


def _warn_of_order(firsts: Sequence[Item], remarks: Remarks) -> None:
    undated = [frame.name for frame in firsts if not frame.acquired.time]
    numbers = [names.numbers_in(frame.tag) for frame in firsts]
    if all(time_in(frame.tag, "day") for frame in firsts):
        return  # `timed` has said how they were sorted
    if len(undated) < len(firsts):
        reason = f"{listed(undated)}: no date was found" if undated else "Some layers have the same date"
        remarks.warnings.append(f"{reason}, so all are taken in the order given. Check it in the log.")
    elif not all(frame.is_order_known for frame in firsts):
        remarks.warnings.append(
            "No dates were found, so the order was guessed: it is that of the bands in a stack, and of the names in a "
            "folder. Check it in the log."
        )
    elif numbers != sorted(numbers):
        remarks.warnings.append(
            "No dates were found, so the layers are taken in the order given, though their names are numbered in "
            "another. If that is wrong, drag them into order in the list."
        )


def in_order(firsts: Sequence[Item], remarks: Remarks) -> tuple[dict[int, str], bool]:
    """Sorts dates by their first frames. Gives each one's label by its position, and whether their days are known.

    A label has the time of day where a day has several dates, and a number where even that is the same.
    """
    times = [frame.acquired.time for frame in firsts]
    days = Counter(time[:10] for time in times)
    if not _are_distinct(times) and not (all(times) and len(days) > 1):
        if firsts[1:]:
            _warn_of_order(firsts, remarks)
        return dict(enumerate(numbered_dates(len(firsts)))), False
    order = sorted(range(len(times)), key=times.__getitem__)
    if tied := [
        firsts[later].name for earlier, later in zip(order, order[1:]) if times[later].startswith(times[earlier])
    ]:
        remarks.warnings.append(
            f"Some layers have the same date and cover the same ground: {listed(tied)}. Their order within that day "
            "was guessed. If one is a copy, leave it out."
        )
    labels = {}
    seen: Counter[str] = Counter()
    for index in order:
        label = times[index][: 19 if days[times[index][:10]] > 1 else 10].replace("T", " ")
        seen[label] += 1
        labels[index] = f"{label} ({seen[label]})" if seen[label] > 1 else label
    return labels, True
