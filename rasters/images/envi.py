"""ENVI headers. They are parsed here because GDAL refuses one with a byte-order mark."""

from __future__ import annotations

import math
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from osgeo import gdal

from ...core.errors import PolsarError
from ..files.gdal_calls import checked, opened
from ..files.text import number, read_text, whole_number
from ..grids.crs import crs_wkt
from ..grids.grid import ControlPoint, Grid
from .bands import Band, Coding, RawBand

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 6: "c8", 9: "c16", 12: "u2", 13: "u4"}
_MOST_BANDS = 1000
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

    def _of_band(self, key: str, index: int, default: float) -> float:
        values = self.fields.get(key, "").split(",")
        value = values[min(index, len(values) - 1)].strip()
        return default if value.lower() in ("", "nan") else number(value, f"'{key}'", self.path)

    def band(self, data: Path, index: int = 0) -> RawBand:
        code = self.whole("data type")
        order = self.whole("byte order", "0")
        count = self.whole("bands", "1")
        if code not in _TYPES or order > 1 or not 0 < count <= _MOST_BANDS:
            raise PolsarError(
                f"{self.path} has an unknown data type, byte order or band count. Export the scene as float32."
            )
        coding = Coding(
            self._of_band("data ignore value", index, math.nan),
            self._of_band("data gain values", index, 1),
            self._of_band("data offset values", index, 0),
        )
        size = Grid(self.whole("lines"), self.whole("samples"))
        stored = "<>"[order] + _TYPES[code], self.whole("header offset", "0")
        interleave = self.fields.get("interleave", "bsq").lower()
        return RawBand(str(data), (size.rows, size.columns), *stored, coding, (index, count), interleave)

    def named_bands(self, data: Path) -> list[tuple[str, Band]]:
        count = self.band(data).position[1]
        names = self.fields.get("band names", "").split(",") + [""] * count
        return [(names[index].strip(), self.band(data, index)) for index in range(count)]

    def grid(self) -> Grid:
        plain = Grid(self.whole("lines"), self.whole("samples"))
        place = {key: self.fields[key] for key in _PLACE_KEYS if self.fields.get(key)}
        if "map info" not in place and "geo points" in place:
            numbers = [number(word, "a geo point", self.path) for word in place["geo points"].split(",")]
            # Column and row count from 1; latitude comes before longitude.
            points = tuple(ControlPoint(r - 1, c - 1, x, y) for c, r, y, x in zip(*[iter(numbers)] * 4))
            return replace(
                plain, gcps=points, crs=crs_wkt(place.get("coordinate system string", "EPSG:4326"), self.path)
            )
        if "map info" not in place:
            return plain
        try:
            return replace(_placed_by_gdal(place), rows=plain.rows, columns=plain.columns)
        except PolsarError:
            raise PolsarError(f"The georeferencing in {self.path} cannot be read. Correct or remove it.") from None


@contextmanager
def _scratch_image() -> Iterator[str]:
    stem = f"/vsimem/polsar_{uuid.uuid4().hex}"
    try:
        yield stem
    finally:
        for suffix in (".img", ".hdr", ".img.aux.xml"):
            if gdal.VSIStatL(stem + suffix):
                gdal.Unlink(stem + suffix)


def place_fields(grid: Grid) -> dict[str, str]:
    if grid.gcps:
        points = ",\n".join(f"{p.column + 1!r}, {p.row + 1!r}, {p.y!r}, {p.x!r}" for p in grid.gcps)
        return {"geo points": points, **({"coordinate system string": grid.crs} if grid.crs else {})}
    with _scratch_image() as stem, checked("Cannot put the georeferencing into an ENVI header", "Reproject the scene."):
        dataset = gdal.GetDriverByName("ENVI").Create(stem + ".img", 2, 2, 1)
        grid.write_to(dataset)
        del dataset
        file = gdal.VSIFOpenL(stem + ".hdr", "rb")
        fields = parse(bytes(gdal.VSIFReadL(1, 2**20, file)).decode())
        gdal.VSIFCloseL(file)
    return {key: fields[key] for key in _PLACE_KEYS if key in fields}


def header_text(grid: Grid, dtype: str, name: str) -> str:
    """The ENVI header for one little-endian band."""
    code = next(code for code, known in _TYPES.items() if dtype == "<" + known)
    fields = {"samples": grid.columns, "lines": grid.rows, "bands": 1, "header offset": 0, "file type": "ENVI Standard"}
    fields.update({"data type": code, "interleave": "bsq", "byte order": 0})
    fields.update({key: f"{{{value}}}" for key, value in {**place_fields(grid), "band names": name}.items()})
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())


def _placed_by_gdal(place: dict[str, str]) -> Grid:
    """Lets GDAL read the georeferencing from a clean copy, so that it is what QGIS shows."""
    lines = ["ENVI", "samples = 2", "lines = 2", "bands = 1", "data type = 1", "interleave = bsq"]
    # GDAL has a limit on the length of a line.
    lines += [f"{key} = {{{re.sub(', ?', ',' + chr(10), value)}}}" for key, value in place.items()]
    with _scratch_image() as stem:
        gdal.FileFromMemBuffer(stem + ".hdr", ("\n".join(lines) + "\n").encode(errors="replace"))
        gdal.FileFromMemBuffer(stem + ".img", bytes(4))
        with opened(stem + ".img") as dataset:
            return Grid.of(dataset)
