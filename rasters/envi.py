"""ENVI headers. They are parsed here because GDAL refuses one with a byte-order mark or in UTF-16."""

from __future__ import annotations

import re
import uuid
from dataclasses import dataclass, replace
from pathlib import Path

from osgeo import gdal

from ..core.errors import PolsarError
from .bands import Coding, RawBand
from .gdal_calls import opened
from .grid import Grid
from .text import number, read_text, whole_number

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 6: "c8", 9: "c16", 12: "u2", 13: "u4"}
_PLACE_KEYS = ("map info", "projection info", "coordinate system string", "geo points")


def parse(text: str) -> dict[str, str]:
    """Lower-case keys and their values, without braces."""
    fields = {}
    lines = iter(text.split("\n"))
    for line in lines:
        key, equals, value = (part.strip() for part in line.partition("="))
        if equals and not key.startswith(";"):
            parts = [value]
            while value.startswith("{") and "}" not in parts[-1]:
                parts.append(next(lines, "}"))
            fields[" ".join(key.lower().split())] = " ".join(" ".join(parts).split()).strip("{} ")
    return fields


@dataclass(frozen=True)
class Header:
    path: Path
    fields: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> Header:
        return cls(path, parse(read_text(path)))

    def whole(self, key: str, default: str | None = None) -> int:
        return whole_number(self.fields.get(key, default), f"'{key}'", self.path)

    def band(self, data: Path) -> RawBand:
        code = self.whole("data type")
        if code not in _TYPES or self.whole("byte order", "0") > 1:
            raise PolsarError(f"{self.path} has an unknown data type or byte order. Export the scene as float32.")
        dtype = "<>"[self.whole("byte order", "0")] + _TYPES[code]
        no_data, gain, offset = (
            number(self.fields[key], f"'{key}'", self.path) if self.fields.get(key) else None
            for key in ("data ignore value", "data gain values", "data offset values")
        )
        shape = self.whole("lines"), self.whole("samples")
        return RawBand(
            str(data), shape, dtype, self.whole("header offset", "0"), Coding(no_data, gain or 1, offset or 0)
        )

    def grid(self) -> Grid:
        plain = Grid(self.whole("lines"), self.whole("samples"))
        place = {key: self.fields[key] for key in _PLACE_KEYS if self.fields.get(key)}
        if not place:
            return plain
        try:
            return replace(_placed_by_gdal(place), rows=plain.rows, columns=plain.columns)
        except PolsarError:
            raise PolsarError(f"The georeferencing in {self.path} cannot be read. Correct or remove it.") from None


def _placed_by_gdal(place: dict[str, str]) -> Grid:
    """Lets GDAL read the georeferencing from a clean copy, so that it is what QGIS shows."""
    lines = ["ENVI", "samples = 2", "lines = 2", "bands = 1", "data type = 1", "interleave = bsq"]
    # GDAL has a limit on the length of a line.
    lines += [f"{key} = {{{re.sub(', ?', ',' + chr(10), value)}}}" for key, value in place.items()]
    stem = f"/vsimem/polsar_{uuid.uuid4().hex}"
    gdal.FileFromMemBuffer(stem + ".hdr", ("\n".join(lines) + "\n").encode(errors="replace"))
    gdal.FileFromMemBuffer(stem + ".img", bytes(4))
    try:
        with opened(stem + ".img") as dataset:
            return Grid.of(dataset)
    finally:
        gdal.Unlink(stem + ".hdr")
        gdal.Unlink(stem + ".img")
