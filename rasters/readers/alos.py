"""ALOS and ALOS-2 in JAXA's CEOS layout: an IMG file a channel, and a leader with the calibration and position.

GDAL opens no ALOS-2 product, and reads ALOS one row off.
"""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import AMPLITUDE
from ..files.acquisition import Acquisition
from ..files.paths import file_size, files_at, open_binary, sibling
from ..files.text import number, whole_number
from ..grids.crs import crs_wkt
from ..grids.grid import Grid
from ..images.bands import Coding, RawBand
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .product import Product

# After the scene and the product, a ScanSAR image has its scan.
_FILE = re.compile(r"(?i)(?:IMG-([HV]{2})|VOL|LED|TRL)-(AL\w+?-.*?[0-9]\.[0-9]\w*)(-[FB][0-9])?")
_TYPES = {"C*8": ">c8", "IU2": ">u2"}
_SUMMARY, _MAP_PROJECTION, _RADIOMETRY, _FACILITY = 10, 20, 50, 200  # types of record
_COMPLEX_OFFSET_DB = -32.0  # which level 1.1 adds to the calibration factor
_MOST_RECORDS = 100
# JAXA's notice of 9 January 2009 gives these factors for the dual-pol products that were processed before that day.
_RECALIBRATED_ON = "20090109"
_EARLY_CO_POL_DB = -83.2
_EARLY_CROSS_POL_DB = -80.2


def find(path: Path) -> list[Candidate]:
    given = _FILE.fullmatch(path.name)
    if path.is_file() and not given and path.name.lower() != "summary.txt":
        return []
    images = [
        (f, m) for f in files_at(path if path.is_dir() else path.parent) if (m := _FILE.fullmatch(f.name)) and m[1]
    ]
    if given:
        images = [(f, m) for f, m in images if m[2] == given[2] and (not given[1] or m[3] == given[3])] or [
            (path, given)
        ]
    return [Candidate(file, _read) for file in {match.group(2, 3): file for file, match in reversed(images)}.values()]


@dataclass(frozen=True)
class _Record:
    path: Path
    data: bytes

    def text(self, start: int, length: int) -> str:
        return self.data[start : start + length].decode("ascii", "replace").strip()

    def whole(self, start: int, length: int, what: str) -> int:
        return whole_number(self.text(start, length), what, self.path)

    def numbers(self, start: int, length: int, count: int, what: str) -> np.ndarray:
        return np.array([number(self.text(start + i * length, length), what, self.path) for i in range(count)])


def _records(path: Path, most: int) -> list[_Record]:
    """The start of each record. Its twelve-byte head ends with its length."""
    records: list[_Record] = []
    start = 0
    try:
        with open_binary(path) as file:
            while len(records) < most and start + 12 <= file_size(path):
                file.seek(start)
                data = file.read(4096)
                length = max(struct.unpack_from(">I", data, 8)[0], 12)
                records.append(_Record(path, data[:length]))
                start += length
    except OSError as error:
        raise PolsarError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None
    if not records:
        raise PolsarError(f"{path} is cut short. Copy the product again.")
    return records


def _band(path: Path) -> RawBand:
    (descriptor,) = _records(path, 1)
    dtype = _TYPES.get(descriptor.text(428, 4))
    if dtype is None:
        raise PolsarError(f"{path} is damaged, or holds raw echoes. Use a product of level 1.1, 1.5 or higher.")
    grid = Grid(descriptor.whole(236, 8, "the number of lines"), descriptor.whole(248, 8, "the number of pixels"))
    prefix = descriptor.whole(186, 6, "the record length") - grid.columns * np.dtype(dtype).itemsize
    return RawBand(str(path), (grid.rows, grid.columns), dtype, len(descriptor.data), row_prefix=max(prefix, 0))


def _on_the_map(record: _Record, grid: Grid) -> Grid:
    """The record gives the centres of the corner pixels, clockwise from the top left."""
    columns, rows = record.numbers(60, 16, 2, "the map's size") - 1
    if not record.text(412, 32).startswith("UTM") or min(rows, columns) < 1:
        latitudes, longitudes = record.numbers(1072, 16, 8, "a corner").reshape(4, 2)[[0, 1, 3, 2]].T.reshape(2, 2, 2)
        return grid.with_tie_points(np.array([0, rows]) + 0.5, np.array([0, columns]) + 0.5, longitudes, latitudes)
    top_left, top_right, _, bottom_left = 1000 * record.numbers(944, 16, 8, "a corner").reshape(4, 2)[:, ::-1]
    across = ((top_right - top_left) / columns).round(7)
    down = ((bottom_left - top_left) / rows).round(7)
    corner = top_left - (across + down) / 2
    south = record.numbers(496, 16, 1, "the false northing")[0] > 0
    crs = crs_wkt(f"EPSG:{(32700 if south else 32600) + record.whole(476, 4, 'the UTM zone')}", record.path)
    return replace(grid, transform=tuple(np.column_stack([corner, across, down]).ravel().tolist()), crs=crs)


def _by_polynomial(record: _Record, grid: Grid) -> Grid:
    """Latitude and longitude are quartics in the line and the pixel, highest powers first."""
    values = record.numbers(1024, 20, 52, "a geolocation coefficient")
    rows, columns = np.linspace(0, grid.rows - 1, 11), np.linspace(0, grid.columns - 1, 11)
    latitudes, longitudes = (
        np.vander(rows - values[51], 5) @ terms.T @ np.vander(columns - values[50], 5).T
        for terms in values[:50].reshape(2, 5, 5)
    )
    return grid.with_tie_points(rows + 0.5, columns + 0.5, longitudes, latitudes) if values[:50].any() else grid


def _factors(
    path: Path, scene: str, channels: list[str], stated: float
) -> tuple[dict[str, float], list[str], list[str]]:
    """Each channel's calibration factor in dB, with notes and warnings. The leader states one for all."""
    factors = dict.fromkeys(channels, stated)
    is_dual = len(channels) <= 2 and bool({"HV", "VH"} & set(channels))
    if not scene.upper().startswith("ALPSR") or not is_dual:
        return factors, [], []
    volume = sibling(path, f"VOL-{scene}")
    processed = _records(volume, 1)[0].text(112, 8) if volume else ""
    if not re.fullmatch(r"20\d{6}", processed):
        return (
            factors,
            [],
            [
                f"VOL-{scene} is missing, or does not say when the product was processed. If that was before 9 January "
                "2009, the cross-pol channel is 2.8 dB too dark. Copy the whole product."
            ],
        )
    if processed >= _RECALIBRATED_ON:
        return factors, [], []
    note = (
        f"The product was processed before 9 January 2009, so JAXA's factors for that time were used: "
        f"{_EARLY_CO_POL_DB} dB for the co-pol channel and {_EARLY_CROSS_POL_DB} dB for the cross-pol one."
    )
    return {c: _EARLY_CO_POL_DB if c[0] == c[1] else _EARLY_CROSS_POL_DB for c in channels}, [note], []


def _read(path: Path, hints: Hints) -> Product:
    matches = {file: match for file in files_at(path.parent) if (match := _FILE.fullmatch(file.name))}
    own = matches[path]
    bands = {m[1].upper(): _band(file) for file, m in matches.items() if m[1] and m.group(2, 3) == own.group(2, 3)}
    if not bands:
        raise PolsarError(f"No IMG files are beside {path}. Copy the whole product.")
    first = next(iter(bands.values()))
    grid = Grid(*first.shape)
    leader = sibling(path, f"LED-{own[2]}")
    notes: list[str] = []
    warnings: list[str] = []
    # Of several records of one type, the last is kept.
    records = {record.data[5]: record for record in (_records(leader, _MOST_RECORDS) if leader else [])}
    if _RADIOMETRY in records:
        decibels = records[_RADIOMETRY].numbers(20, 16, 1, "the calibration factor")[0].clip(-300, 300)
        factors, notes, warnings = _factors(path, own[2], list(bands), float(decibels))
        bands = {
            channel: replace(
                band, coding=Coding(scale=10 ** ((factors[channel] + _COMPLEX_OFFSET_DB * band.is_complex) / 20))
            )
            for channel, band in bands.items()
        }
    else:
        warnings.append(
            f"LED-{own[2]} is missing or cut short, so the scene is not calibrated. Copy the whole product."
        )
    if _MAP_PROJECTION in records and not first.is_complex:
        grid = _on_the_map(records[_MAP_PROJECTION], grid)
    elif _FACILITY in records and records[_FACILITY].text(2044, 20) and not own[3]:
        grid = _by_polynomial(records[_FACILITY], grid)
    sensor = own[2][:4].upper() + "-" + own[2][4] if own[2].upper().startswith("ALOS") else "ALOS"
    facts = Facts(
        "CEOS product",
        sensor,
        "sigma0" if _RADIOMETRY in records else "as stored",
        tuple(notes),
        tuple(warnings),
        wavelength="L",
    )
    if _SUMMARY in records:
        facts = replace(
            facts, acquired=Acquisition.read(records[_SUMMARY].text(68, 14), records[_SUMMARY].text(1534, 8))
        )
    scales = dict.fromkeys(bands, AMPLITUDE)
    return Product(str(path), bands, grid, facts, metadata_files=tuple(map(str, matches)), scales=scales)
