"""The classes of change maps."""

from __future__ import annotations

import calendar
import re
from collections.abc import Sequence

from ..classes.colours import along_ramp
from ..classes.legend import Legend, MapClass

UNCHANGED, BRIGHTER, DARKER, IN_KIND = range(1, 5)
PERIODS = {"month": len("2020-02"), "year": len("2020")}

_NO_CHANGE = MapClass(UNCHANGED, "Unchanged", "#e6e6e6")
KINDS = (
    _NO_CHANGE,
    MapClass(BRIGHTER, "Brighter", "#e8590c"),
    MapClass(DARKER, "Darker", "#1f5fbf"),
    MapClass(IN_KIND, "Changed in kind", "#2f9e44"),
)

_EARLY_TO_LATE = ("#3b2a8c", "#1f78d1", "#19b8a6", "#8fce2e", "#f7c21b", "#f0681a", "#b3001b")


def colours_in_time(count: int) -> list[str]:
    """Colours for dates, from blue to red. A single one is red."""
    return along_ramp(_EARLY_TO_LATE, count)


def intervals(dates: Sequence[str], pairs: Sequence[tuple[int, int]]) -> list[str]:
    """Names the intervals between the dates at these positions."""
    return [f"{dates[earlier]} to {dates[later]}" for earlier, later in pairs]


def numbered_dates(count: int) -> list[str]:
    return [f"date {number}" for number in range(1, count + 1)]


def first_change_legend(dates: Sequence[str], pairs: Sequence[tuple[int, int]]) -> Legend:
    """The value k is for what first changed between date k, counted from 1, and the date that it is paired with."""
    named = zip(pairs, intervals(dates, pairs), colours_in_time(len(pairs)))
    return (_NO_CHANGE, *(MapClass(later + 1, f"Changed {name}", colour) for (_, later), name, colour in named))


def by_period(dates: Sequence[str], pairs: Sequence[tuple[int, int]], period: str) -> tuple[Legend, tuple[int, ...]]:
    """A class for each month or year in which a pair ends. Also the new value for each of `first_change_legend`."""
    own = {later + 1: dates[later][: PERIODS[period]] for _, later in pairs}
    names = sorted(set(own.values()))
    classes = zip(names, colours_in_time(len(names)))
    legend = (_NO_CHANGE, *(MapClass(v, f"Changed in {name}", colour) for v, (name, colour) in enumerate(classes, 2)))
    return legend, (0, UNCHANGED, *(names.index(own[v]) + 2 if v in own else 0 for v in range(2, len(dates) + 1)))


def days_of(name: str) -> tuple[str, str] | None:
    """The first and the last day of a class of change, as its name gives them."""
    if found := re.fullmatch(r"Changed (\d{4}-\d\d-\d\d).* to (\d{4}-\d\d-\d\d).*", name):
        return found[1], found[2]
    if found := re.fullmatch(r"Changed in ([1-9]\d{3})(?:-(0[1-9]|1[0-2]))?", name):
        year, first, last = found[1], found[2] or "01", found[2] or "12"
        return f"{year}-{first}-01", f"{year}-{last}-{calendar.monthrange(int(year), int(last))[1]}"
    return None
