"""Reads the times of a netCDF or Zarr axis, as the CF conventions store them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from .acquisition import time_in

_SECONDS = {
    "day": 86_400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
    "millisecond": 1e-3,
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
}
_UNIT = re.compile(
    r"(?i)\s*(?P<step>[a-z]+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)(?:[T ]+(\d\d?)(?::(\d\d?))?(?::(\d\d?))?(?:\.\d*)?)?"
    r"\s*(?:Z|UTC|(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*"
)
_REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")


def times_of(values: Iterable[object], unit: str, calendar: str = "") -> list[str] | None:
    """Gives each value as an `Acquisition`'s time. None if the axis does not say real dates."""
    values = list(values)
    if all(isinstance(value, str) for value in values):
        times = [time_in(str(value)) for value in values]
        return times if all(times) else None
    found = _UNIT.fullmatch(unit)
    if not found or found["step"].lower() not in _SECONDS or calendar.lower() not in _REAL_CALENDARS:
        return None
    try:
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[1:7])
        zone = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
        epoch = datetime(year, month, day, hour, minute, second) - (-zone if found["sign"] == "-" else zone)
        step = _SECONDS[found["step"].lower()]
        moments = [epoch + timedelta(seconds=round(float(str(value)) * step)) for value in values]
    except (ValueError, OverflowError):
        return None
    if year < 1583 and calendar.lower() != "proleptic_gregorian":  # it counts from a day of the Julian calendar
        return None
    has_clock = any(moment.time() != datetime.min.time() for moment in moments)
    times = [time_in(moment.isoformat() if has_clock else moment.date().isoformat()) for moment in moments]
    return times if all(times) else None
