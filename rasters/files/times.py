"""Dates and times, in names, in metadata and on a cube's axis. One parser reads them all."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from ...core.errors import PolsarError

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_YEAR = r"(?P<year>\d{4})"
_CLOCK = (
    r"(?:(?:T\s*|\s+(?=\d\d:))?(?P<hour>\d\d)[:_-]?(?P<minute>\d\d)[:_-]?(?P<second>\d\d)(?P<fraction>\.\d+)?|(?!\d))"
)
# By what comes first. The year or a month's name tells the order; of 01-02-2020, the caller must know it.
_FORMS = {
    "": (
        rf"{_YEAR}(?P<gap>[-_./:]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)[-_ ]?(?P<month>{'|'.join(MONTHS)})[-_ ]?{_YEAR}",
    ),
    "day": (rf"(?P<day>\d\d)(?P<gap>[-_./]?)(?P<month>\d\d)(?P=gap){_YEAR}",),
    "month": (rf"(?P<month>\d\d)(?P<gap>[-_./]?)(?P<day>\d\d)(?P=gap){_YEAR}",),
}
_PATTERNS = {first: [re.compile(rf"(?<!\d){form}{_CLOCK}") for form in forms] for first, forms in _FORMS.items()}
_YEARS_OF_RADAR = range(1970, 2100)

_AXIS_UNIT = re.compile(
    r"(?i)\s*(?P<step>[a-z]+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)(?:[T ]+(\d\d?)(?::(\d\d?))?(?::(\d\d?))?(?:\.\d*)?)?"
    r"\s*(?:Z|UTC|(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*"
)
_STEP_SECONDS = {
    **dict.fromkeys(("day", "d"), 86_400),
    **dict.fromkeys(("hour", "hr", "h"), 3600),
    **dict.fromkeys(("minute", "min"), 60),
    **dict.fromkeys(("second", "sec", "s"), 1),
    **dict.fromkeys(("millisecond", "m"), 1e-3),  # ms, us and ns have lost their s
    **dict.fromkeys(("microsecond", "u"), 1e-6),
    **dict.fromkeys(("nanosecond", "n"), 1e-9),
}
_REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")


class Instant(NamedTuple):
    """A time in UTC. A `datetime` alone would drop what is finer than a microsecond."""

    whole: datetime
    fraction: float
    has_clock: bool = True

    @classmethod
    def read(cls, text: str, path: object) -> Instant:
        """Reads a time of day with its date, from anywhere in a product's text."""
        found = next((each for each in _instants_in(text) if each.has_clock), None)
        if found is None:
            raise PolsarError(f"In {path}, '{text[:40]}' is not a time. Download or export the product again.")
        return found

    def seconds_to(self, text: str, path: object) -> float:
        other = Instant.read(text, path)
        return (other.whole - self.whole).total_seconds() + (other.fraction - self.fraction)

    def __str__(self) -> str:
        return self.whole.isoformat() + f"{min(self.fraction, 1 - 1e-9):.9f}"[1:].rstrip("0").rstrip(".") + "Z"


def _instants_in(text: str, first: str = "") -> Iterator[Instant]:
    matches = (found for pattern in _PATTERNS[first] for found in pattern.finditer(text.upper()))
    for found in sorted(matches, key=lambda found: found.start()):
        month = int(found["month"]) if found["month"].isdecimal() else MONTHS.index(found["month"]) + 1
        hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
        with suppress(ValueError, OverflowError):
            whole = datetime(int(found["year"]), month, int(found["day"]), hour, minute) + timedelta(seconds=second)
            yield Instant(whole, float(found["fraction"] or 0), bool(found["hour"]))


def time_in(text: str, first: str = "") -> str:
    """The first date in a text, in ISO 8601 and with its time of day if it has one.

    With "day" or "month" as `first`, it finds dates that have the year last.
    """
    for found in _instants_in(text, first):
        if found.whole.year in _YEARS_OF_RADAR:
            return found.whole.isoformat() + "Z" if found.has_clock else found.whole.date().isoformat()
    return ""


def times_of(values: Iterable[object], unit: str, calendar: str = "") -> list[str] | None:
    """The times of a cube's axis: texts, or steps since a day as the CF conventions have them. None if not all are."""
    values = list(values)
    found = _AXIS_UNIT.fullmatch(unit)
    if found and found["step"].lower() in _STEP_SECONDS and calendar.lower() in _REAL_CALENDARS:
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[1:7])
        if year < 1583 and calendar.lower() != "proleptic_gregorian":  # it counts from a day of the Julian calendar
            return None
        zone = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
        step = _STEP_SECONDS[found["step"].lower()]
        try:
            epoch = datetime(year, month, day, hour, minute, second) - (-zone if found["sign"] == "-" else zone)
            values = [(epoch + timedelta(seconds=round(float(str(value)) * step))).isoformat() for value in values]
        except (ValueError, OverflowError):
            return None
    times = [time_in(value) if isinstance(value, str) else "" for value in values]
    if all(time.endswith("T00:00:00Z") for time in times):
        times = [time[:10] for time in times]
    return times if times and all(times) else None
