"""The classes of change maps."""

from __future__ import annotations

from collections.abc import Sequence

from ..classes.colours import along_ramp
from ..classes.legend import Legend, MapClass

UNCHANGED, BRIGHTER, DARKER, IN_KIND = range(1, 5)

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


def intervals(dates: Sequence[str]) -> list[str]:
    return [f"{earlier} to {later}" for earlier, later in zip(dates, dates[1:])]


def numbered_dates(count: int) -> list[str]:
    return [f"date {number}" for number in range(1, count + 1)]


def first_change_legend(dates: Sequence[str]) -> Legend:
    """The value k is for what first changed between dates k - 1 and k."""
    named = zip(intervals(dates), colours_in_time(len(dates) - 1))
    return (_NO_CHANGE, *(MapClass(k, f"Changed {name}", colour) for k, (name, colour) in enumerate(named, 2)))
