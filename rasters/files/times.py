"""UTC times, as products write them."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from ...core.errors import PolsarError

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_CLOCK = r"[T ]\s*(\d\d):(\d\d):(\d\d)(\.\d*)?"


class Instant(NamedTuple):
    """A `datetime` alone would drop what is finer than a microsecond."""

    whole: datetime
    fraction: float

    @classmethod
    def read(cls, text: str, path: object) -> Instant:
        """Reads a time from ISO 8601 anywhere in the text, or from SNAP's 09-AUG-2019 07:57:56.91."""
        try:
            if found := re.search(rf"(\d{{4}})-(\d\d)-(\d\d){_CLOCK}", text):
                date = [int(found[1]), int(found[2]), int(found[3])]
            elif found := re.search(rf"(\d\d?)-(\w{{3}})-(\d{{4}}){_CLOCK}", text):
                date = [int(found[3]), MONTHS.index(found[2].upper()) + 1, int(found[1])]
            else:
                raise ValueError
            clock = timedelta(hours=int(found[4]), minutes=int(found[5]), seconds=int(found[6]))
            return cls(datetime(date[0], date[1], date[2]) + clock, float(f"0{found[7] or '.'}0"))
        except (ValueError, OverflowError):
            raise PolsarError(
                f"In {path}, '{text[:40]}' is not a time. Download or export the product again."
            ) from None

    def seconds_to(self, text: str, path: object) -> float:
        other = Instant.read(text, path)
        return (other.whole - self.whole).total_seconds() + (other.fraction - self.fraction)

    def __str__(self) -> str:
        return self.whole.isoformat() + f"{min(self.fraction, 1 - 1e-9):.9f}"[1:].rstrip("0").rstrip(".") + "Z"
