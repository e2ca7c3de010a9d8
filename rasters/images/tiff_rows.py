"""Reads an uncompressed TIFF of 16-bit samples straight from its strips.

GDAL would widen the samples, read whole rows for a narrow window, and in a ZIP inflate the file once for each thread.
"""

from __future__ import annotations

import struct
import sys
from dataclasses import dataclass

import numpy as np

from ...core.errors import PolsarError
from ...core.tiles import Window
from ..files.checksums import verify_in_time
from ..files.stored_bytes import StoredBytes

_WIDTH = 256
_HEIGHT = 257
_BITS = 258
_COMPRESSION = 259
_OFFSETS = 273
_BANDS = 277
_STRIP_ROWS = 278
_FORMAT = 339
_WHOLE_NUMBERS = {3: "<u2", 4: "<u4", 16: "<u8"}
_SAMPLES = {(16, 1): ("<u2", 1), (32, 5): ("<i2", 2)}  # by bits and format: unsigned, or a complex pair
_MOST_VALUES = 2**21


def _tags(file: StoredBytes) -> dict[int, np.ndarray]:
    """Reads the TIFF tags: those named above, of the first image."""
    head = file.read(0, 16)
    if head[:4] not in (b"II*\0", b"II+\0"):
        return {}
    big = head[2] == ord("+")
    place, number, entry = map(struct.Struct, ("<Q", "<Q", "<HHQ8s") if big else ("<I", "<H", "<HHI4s"))
    (start,) = place.unpack_from(head, place.size)
    (count,) = number.unpack(file.read(start, number.size))
    tags = {}
    for tag, kind, length, value in entry.iter_unpack(file.read(start + number.size, min(count, 4096) * entry.size)):
        wanted = tag in (_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _OFFSETS, _BANDS, _STRIP_ROWS, _FORMAT)
        if wanted and kind in _WHOLE_NUMBERS and 0 < length <= _MOST_VALUES:
            size = length * np.dtype(_WHOLE_NUMBERS[kind]).itemsize
            data = value if size <= place.size else file.read(place.unpack(value)[0], size)
            tags[tag] = np.frombuffer(data, _WHOLE_NUMBERS[kind], length).astype(np.int64)
    return tags


@dataclass(frozen=True)
class TiffRows:
    file: StoredBytes
    shape: tuple[int, int]
    dtype: str
    parts: int  # numbers a sample
    offsets: np.ndarray  # of each row; 0 where a sparse file leaves it out

    @classmethod
    def of(cls, address: str) -> TiffRows | None:
        """A direct reader of a TIFF's rows. None unless it is stored that plainly."""
        file = StoredBytes.of(address) if sys.byteorder == "little" else None
        try:
            tags = _tags(file) if file else {}
        except (struct.error, ValueError):
            return None  # GDAL will say what is wrong with it
        first = {_BANDS: 1, _FORMAT: 1, _COMPRESSION: 1, **{tag: int(values[0]) for tag, values in tags.items()}}
        samples = _SAMPLES.get((first.get(_BITS, 0), first[_FORMAT]))
        if not (file and samples and {_WIDTH, _HEIGHT, _OFFSETS} <= set(tags)):
            return None
        rows = first[_HEIGHT]
        columns = first[_WIDTH]
        strips = tags[_OFFSETS]
        strip_rows = first.get(_STRIP_ROWS) or rows
        row_bytes = 2 * samples[1] * columns
        if (
            first[_COMPRESSION] != 1
            or first[_BANDS] != 1
            or not 0 < rows <= min(_MOST_VALUES, len(strips) * strip_rows)
        ):
            return None
        strip, within = np.divmod(np.arange(rows), strip_rows)
        offsets = np.where(strips[strip] > 0, strips[strip] + within * row_bytes, 0)
        if offsets.any() and offsets.max() + row_bytes > file.size:
            raise PolsarError(
                f"{address} is cut short: it has {file.size:,} bytes, and its rows need {offsets.max() + row_bytes:,}. "
                "Download the product again."
            )
        return cls(file, (rows, columns), *samples, offsets)

    def read(self, window: Window, out: np.ndarray) -> None:
        """Into zeros of its `dtype`, (rows, columns × parts)."""
        verify_in_time(self.file.address)
        skipped = 2 * self.parts * window.column
        offsets = self.offsets[window.row : window.row + window.rows].tolist()
        self.file.read_into((offset + skipped, row.data.cast("B")) for offset, row in zip(offsets, out) if offset)
