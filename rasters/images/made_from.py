"""What an output records of the radar data behind it, so that a page can name and show that."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import NamedTuple

KEY = "POLSAR_MADE_FROM"
VERSION = 1


class MadeFrom(NamedTuple):
    algorithm: str = ""  # the id of the one that read the data
    sensor: str = ""
    channels: str = ""
    dates: tuple[str, ...] = ()  # each a day, or empty if that is not known
    image: str = ""  # the file of the scene, or of a series' last date

    def as_items(self) -> dict[str, str]:
        return {KEY: json.dumps({"version": VERSION, **self._asdict()})}

    @classmethod
    def of(cls, items: Mapping[str, str]) -> MadeFrom:
        """Empty where it is absent, damaged or of a newer version. The map is good without it."""
        try:
            document = json.loads(items[KEY])
            texts = {name: str(document[name]) for name in cls._fields if name != "dates"}
            return cls(dates=tuple(map(str, document["dates"])), **texts) if document["version"] <= VERSION else cls()
        except (ValueError, TypeError, KeyError, RecursionError):
            return cls()
