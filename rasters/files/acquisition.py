"""When a scene was taken, and from which orbit. What a product does not say, or says unreadably, stays empty."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import datetime

from .names import DIRECTION, TRACK
from .times import time_in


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

    def with_orbit_of(self, name: str) -> Acquisition:
        """Fills in the direction and the track from a name, where they are not known."""
        direction, track = (found[0] if (found := pattern.search(name)) else "" for pattern in (DIRECTION, TRACK))
        named = Acquisition.read("", direction, track)
        return replace(self, direction=self.direction or named.direction, track=self.track or named.track)

    def or_named(self, name: str) -> Acquisition:
        """Fills in all that is not known from a name."""
        time = "" if self.time else time_in(name)
        return (replace(self, time=time, is_from_name=True) if time else self).with_orbit_of(name)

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

    @property
    def when(self) -> str:
        return self.time.replace("T", " ").replace("Z", " UTC") + (" (from the name)" if self.is_from_name else "")

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.when, self.orbit)))
