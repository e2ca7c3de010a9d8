"""When a scene was taken, and from which orbit. What a product does not say, or says unreadably, stays empty."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime

from .times import time_in

_DIRECTION = re.compile(r"(?i)(?<![a-z])(asc|ascending|desc|descending|(?-i:DES))(?![a-z])")
_TRACK = re.compile(r"_(?:ASC|DES)_(\d{3})_|_T(\d{3})-\d{6}-")


@dataclass(frozen=True)
class Acquisition:
    time: str = ""  # UTC, as 2019-08-09T07:57:56Z or 2019-08-09
    direction: str = ""  # ascending or descending
    track: str = ""  # the relative orbit's number
    is_from_name: bool = False

    @classmethod
    def read(cls, time: str = "", direction: str = "", track: str = "") -> Acquisition:
        heading = {"asc": "ascending", "des": "descending"}.get(direction.strip().lower()[:3], "")
        number = re.fullmatch(r"0*([1-9]\d{0,3})(\.0)?", track.strip())  # SNAP writes 99999 for none
        return cls(time_in(time), heading, number[1] if number else "")

    def of_part(self, part: str) -> Acquisition:
        """A stack's metadata is that of one of its dates, and the others are named in their bands."""
        own = time_in(part)
        is_other = own and (own[:10] != self.time[:10] or (len(own) > 10 and own != self.time))
        return (Acquisition() if is_other else self).or_named(part)

    def or_named(self, name: str) -> Acquisition:
        """Fills in what is not known from a name, such as those of S1Tiling and OPERA."""
        time = "" if self.time else time_in(name)
        direction = _DIRECTION.search(name)
        track = _TRACK.search(name)
        named = Acquisition.read(time, direction[1] if direction else "", track[1] or track[2] if track else "")
        return Acquisition(
            self.time or time,
            self.direction or named.direction,
            self.track or named.track,
            self.is_from_name or bool(time),
        )

    @property
    def has_clock(self) -> bool:
        """Whether the time of day is known. Midnight stands for a day without one."""
        return len(self.time) > 10 and not self.time.endswith("T00:00:00Z")

    @property
    def moment(self) -> datetime:
        return datetime.fromisoformat(self.time.removesuffix("Z"))

    @property
    def orbit(self) -> str:
        return ", ".join(filter(None, (self.direction, self.track and f"track {self.track}")))

    def __str__(self) -> str:
        time = self.time.replace("T", " ").replace("Z", " UTC") + " (from the name)" * self.is_from_name
        return ", ".join(filter(None, (time, self.orbit)))
