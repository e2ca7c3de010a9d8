"""What a model records of the rasters that trained it, so that it can be given their like."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from .documents import number_array
from .fall_off import FallOff


@dataclass(frozen=True)
class Places:
    """Some of the training pixels, as (x, y) in the CRS of a scene of that size."""

    crs: str
    size: tuple[int, int]
    points: tuple[tuple[float, float], ...]

    def to_document(self) -> dict[str, Any]:
        return {"crs": self.crs, "size": self.size, "points": self.points}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Places:
        rows, columns = number_array(document, "size", 2).astype(int).tolist()
        return cls(
            str(document["crs"]), (rows, columns), tuple(map(tuple, number_array(document, "points", -1, 2).tolist()))
        )


class Visit(NamedTuple):
    """One date of a raster. What is not known is empty."""

    name: str
    time: str = ""  # UTC, as 2019-08-09T07:57:56Z or 2019-08-09
    direction: str = ""
    track: str = ""

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Visit:
        visit = cls(*(str(document[key]) for key in cls._fields))
        if visit.time:
            datetime.strptime(visit.time, "%Y-%m-%dT%H:%M:%SZ" if "T" in visit.time else "%Y-%m-%d")
        return visit


@dataclass(frozen=True)
class Recording:
    """How the scene or an extra raster was taken."""

    visits: tuple[Visit, ...] = ()  # one; or several, if the raster is their mean
    calibration: str = ""
    wavelength: str = ""
    power: float | None = None  # the median span of radar data, in decibels

    def to_document(self) -> dict[str, Any]:
        dates = [visit._asdict() for visit in self.visits]
        return {"dates": dates, "calibration": self.calibration, "band": self.wavelength, "power": self.power}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Recording:
        """Before version 5, a model recorded only the calibration and the power, and only of its scene."""
        visits = tuple(map(Visit.from_document, document.get("dates", ())))
        power = None if document["power"] is None else float(number_array(document, "power"))
        return cls(visits, str(document["calibration"]), str(document.get("band", "")), power)


@dataclass(frozen=True)
class Origin:
    """The rasters that trained a model. The oldest models lack it."""

    places: Places
    scene: Recording
    extras: tuple[Recording, ...] = ()
    fall_off: FallOff | None = None

    @property
    def version(self) -> int:
        """The oldest format that holds it."""
        return 5 if self.scene.visits else 1

    def to_document(self) -> dict[str, Any]:
        extras = {"extra": [each.to_document() for each in self.extras]} if self.extras else {}
        angles = {"incidence": self.fall_off.to_document()} if self.fall_off else {}
        return {**self.scene.to_document(), **extras, **angles, **self.places.to_document()}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Origin:
        extras = tuple(map(Recording.from_document, document.get("extra", ())))
        fall_off = FallOff.from_document(document["incidence"]) if "incidence" in document else None
        return cls(Places.from_document(document), Recording.from_document(document), extras, fall_off)
