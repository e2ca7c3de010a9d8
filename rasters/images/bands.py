"""Bands: one real or complex image each, wherever it is stored. They hold no open file, and can be pickled."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol, cast

import numpy as np
from osgeo import gdal

from ...core.errors import PolsarError
from ...core.tiles import Window
from ..files.checksums import verify_in_time
from ..files.gdal_calls import reading
from ..files.paths import file_size, open_binary
from .decoded import Decoder
from .tiff_blocks import TiffBlocks

ARRAY = "the array"  # the path of what is in memory


class Band(Protocol):
    @property
    def path(self) -> str: ...

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def is_complex(self) -> bool: ...

    def read(self, window: Window, out: np.ndarray) -> None:
        """Fills `out`, float32 or complex64, with physical values; NaN is no-data."""


def read_band(band: Band, window: Window) -> np.ndarray:
    out = np.empty((window.rows, window.columns), np.complex64 if band.is_complex else np.float32)
    band.read(window, out)
    return out


@dataclass(frozen=True)
class Coding:
    """How stored numbers become physical ones."""

    no_data: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    logarithmic: bool = False  # the scaled number is a power of ten
    excluded: tuple[tuple[float, float], ...] = ()  # ranges of scaled numbers that are no-data too

    def keeping_zeros(self) -> Coding:
        stored_zero_is_zero = not self.offset and not self.logarithmic
        return replace(
            self,
            no_data=None if self.no_data == 0 and stored_zero_is_zero else self.no_data,
            excluded=tuple((low, high) for low, high in self.excluded if not low <= 0 <= high),
        )

    def _mark_no_data(self, values: np.ndarray, no_data: float) -> None:
        values[values.real == values.real.dtype.type(no_data)] = np.nan
        if values.dtype == np.float64 and abs(no_data) > 2**32:  # a float32 band holds it rounded
            values[values == np.float32(no_data)] = np.nan
        # A virtual raster that joins modulus and phase turns no-data in both into this complex number.
        if values.dtype.kind == "c":
            values[np.isclose(values, no_data * np.exp(1j * no_data), rtol=1e-6, atol=0)] = np.nan

    def apply(self, values: np.ndarray) -> None:
        coding = self.keeping_zeros() if values.dtype.kind == "c" else self
        with np.errstate(all="ignore"):
            if coding.no_data is not None and not math.isnan(coding.no_data):
                self._mark_no_data(values, coding.no_data)
            if self.scale != 1:
                values *= self.scale
            if self.offset:
                values += self.offset
            for low, high in coding.excluded:
                low, high = np.array([low, high], values.real.dtype)
                values[(values.real >= low) & (values.real <= high)] = np.nan
            if self.logarithmic:
                np.power(np.float32(10), values, out=values)


def keeping_zeros(band: Band) -> Band:
    """The band with its zeros kept, for one part of a complex number, where a zero alone is valid whatever the no-data
    value.
    """
    stored: Any = band
    return replace(stored, coding=stored.coding.keeping_zeros()) if hasattr(band, "coding") else band


@dataclass(frozen=True)
class GdalBand:
    path: str
    index: int
    shape: tuple[int, int]
    is_complex: bool
    coding: Coding
    address: str = ""  # what GDAL opens, if not the path
    blocks: TiffBlocks | None = None
    decoder: Decoder | None = None
    is_integer: bool = False
    dtype: str = ""  # uint8, if it is that
    is_mask: bool = False  # of the band with that index

    @classmethod
    def all_of(cls, path: str, dataset: gdal.Dataset, address: str = "") -> list[GdalBand]:
        decoder = Decoder.of(address or path, dataset)
        return [
            cls(
                path,
                band.GetBand(),
                (band.YSize, band.XSize),
                bool(gdal.DataTypeIsComplex(band.DataType)),
                Coding(band.GetNoDataValue(), band.GetScale() or 1.0, band.GetOffset() or 0.0),
                address,
                TiffBlocks.of(address or path, dataset, band),
                decoder,
                "Float" not in gdal.GetDataTypeName(band.DataType),
                "uint8" if band.DataType == gdal.GDT_Byte else "",
            )
            for band in map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
        ]

    @classmethod
    def mask_of(cls, path: str, band: gdal.Band) -> GdalBand:
        return cls(path, band.GetBand(), (band.YSize, band.XSize), False, Coding(), is_mask=True)

    def read(self, window: Window, out: np.ndarray) -> None:
        verify_in_time(self.path)
        if self.decoder:
            self.decoder.read(self.index, window, out)
        elif not (self.blocks and out.dtype == np.float32 and self.blocks.read(window, out)):
            self._read_with_gdal(window, out)
        self.coding.apply(out)

    def _read_with_gdal(self, window: Window, out: np.ndarray) -> None:
        with reading(self.address or self.path, window.row) as dataset:
            band = dataset.GetRasterBand(self.index)
            band = band.GetMaskBand() if self.is_mask else band
            if band.ReadAsArray(window.column, window.row, window.columns, window.rows, buf_obj=out) is None:
                raise RuntimeError("GDAL gave no pixels")
            if band.GetBlockSize()[0] < band.XSize:  # whole-width strips serve the next tile too
                band.FlushCache()


def decode_together(bands: Iterable[Band]) -> None:
    """Says that all these bands will be read, so that a block which holds them all is decoded once."""
    for band in bands:
        decoder = getattr(band, "decoder", None)
        if decoder and decoder.is_interleaved:
            decoder.wanted.add(cast(GdalBand, band).index)


@dataclass(frozen=True)
class RawBand:
    """Rows of samples, one after another in a flat file."""

    path: str
    shape: tuple[int, int]
    dtype: str  # with its byte order
    header_bytes: int = 0
    coding: Coding = Coding()
    position: tuple[int, int] = (0, 1)  # this band's index, and how many the file has
    interleave: str = "bsq"
    row_prefix: int = 0  # bytes before each row

    def __post_init__(self) -> None:
        rows, columns = self.shape
        expected = self.header_bytes + rows * (
            self.row_prefix + columns * self.position[1] * np.dtype(self.dtype).itemsize
        )
        try:
            found = file_size(self.path)
        except OSError:
            raise PolsarError(f"{self.path} is missing. Copy the whole product, or export it again.") from None
        if found != expected:
            raise PolsarError(
                f"{self.path} {'is cut short' if found < expected else 'is of another size'}: it has {found:,} "
                f"bytes, but {rows} rows of {columns} {np.dtype(self.dtype).name} samples need {expected:,}. "
                "Copy the file again, or correct the size in the product's metadata."
            )

    @property
    def is_complex(self) -> bool:
        return np.dtype(self.dtype).kind == "c"

    def read(self, window: Window, out: np.ndarray) -> None:
        verify_in_time(self.path)
        (index, count) = self.position
        size = np.dtype(self.dtype).itemsize
        rows, columns = self.shape
        # In samples: where the band starts, and the steps from row to row and from pixel to pixel.
        first, down, across = {
            "bil": (index * columns, count * columns, 1),
            "bip": (index, count * columns, count),
        }.get(self.interleave, (index * rows * columns, columns, 1))
        pitch = down * size + self.row_prefix
        start = self.header_bytes + self.row_prefix + window.row * pitch + (first + window.column * across) * size
        length = (window.columns - 1) * across + 1
        at_once = down <= 4 * length and not self.row_prefix  # one long read beats many short ones
        stored = np.empty((window.rows, down if at_once else length), self.dtype)
        parts = [stored.ravel()[: (window.rows - 1) * down + length]] if at_once else stored
        try:
            with open_binary(self.path) as file:
                for row, part in enumerate(parts):
                    file.seek(start + row * pitch)
                    if file.readinto(part.view(np.uint8).data) != part.nbytes:  # type: ignore[attr-defined]
                        raise OSError(0, "it ends too early")
        except OSError as error:
            raise PolsarError(f"Cannot read {self.path}: {error.strerror}. Check the file and its disk.") from None
        with np.errstate(all="ignore"):
            out[...] = stored[:, :length:across]
        self.coding.apply(out)


@dataclass(frozen=True)
class Coverage:
    """A mask that is one within any of some windows."""

    path: str
    shape: tuple[int, int]
    windows: tuple[Window, ...]
    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        out[...] = 0
        for part in filter(None, (each.overlap(window) for each in self.windows)):
            out[part.within(window)] = 1

    def covers(self, window: Window) -> bool:
        """Whether it is one all over that window. A gap begins at the window's corner or where a part ends."""
        parts = [part for part in (each.overlap(window) for each in self.windows) if part]
        rows = np.unique([window.row, *(part.row + part.rows for part in parts)])
        columns = np.unique([window.column, *(part.column + part.columns for part in parts)])
        rows, columns = rows[rows < window.row + window.rows], columns[columns < window.column + window.columns]
        is_covered = np.zeros((len(rows), len(columns)), bool)
        for top, left, height, width in parts:
            is_covered |= np.outer((top <= rows) & (rows < top + height), (left <= columns) & (columns < left + width))
        return bool(is_covered.all())


@dataclass(frozen=True, eq=False)
class ArrayBand:
    """Values in memory. The array may be masked."""

    values: np.ndarray
    coding: Coding = Coding()
    path = ARRAY

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.values), self.values.shape[1]

    def read(self, window: Window, out: np.ndarray) -> None:
        out[...] = np.ma.filled(self.values[window.within(Window(0, 0, *self.shape))].astype(out.dtype), np.nan)
        self.coding.apply(out)


@dataclass(frozen=True)
class DerivedBand:
    band: Band

    @property
    def path(self) -> str:
        return self.band.path

    @property
    def shape(self) -> tuple[int, int]:
        return self.band.shape


@dataclass(frozen=True)
class ComplexBand(DerivedBand):
    """A complex band, made from a real and an imaginary band, or with `polar` from a modulus and a phase in radians."""

    second: Band
    polar: bool = False
    is_complex = True

    def __post_init__(self) -> None:
        if self.second.shape != self.shape or self.band.is_complex or self.second.is_complex:
            raise PolsarError(
                f"{self.second.path} is of another size or type than {self.path}, which has {self.shape[0]} rows x "
                f"{self.shape[1]} columns of real values. Use files of one product only."
            )

    def read(self, window: Window, out: np.ndarray) -> None:
        first, second = (read_band(keeping_zeros(band), window) for band in (self.band, self.second))
        with np.errstate(all="ignore"):
            out.real, out.imag = (first * np.cos(second), first * np.sin(second)) if self.polar else (first, second)


@dataclass(frozen=True)
class WeightedSum(DerivedBand):
    """The sum of bands, each times its weight. It is complex if a band or a weight is."""

    terms: tuple[tuple[complex, Band], ...]

    @classmethod
    def of(cls, *terms: tuple[complex, Band]) -> WeightedSum:
        return cls(terms[0][1], terms)

    @property
    def is_complex(self) -> bool:
        return any(isinstance(weight, complex) or band.is_complex for weight, band in self.terms)

    def read(self, window: Window, out: np.ndarray) -> None:
        with np.errstate(all="ignore"):
            out[...] = sum(out.dtype.type(weight) * read_band(band, window) for weight, band in self.terms)


class RealPart(DerivedBand):
    """A power that is stored as a complex number."""

    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        out[...] = read_band(self.band, window).real


class Presence(DerivedBand):
    """A mask: one where the band has data."""

    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        out[...] = ~np.isnan(read_band(self.band, window))


@dataclass(frozen=True)
class CalibratedBand(DerivedBand):
    """A complex channel or an amplitude, scaled by a table of power factors that is given at these rows and columns."""

    factors: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @property
    def is_complex(self) -> bool:
        return self.band.is_complex

    def read(self, window: Window, out: np.ndarray) -> None:
        self.band.read(window, out)
        table = self.factors
        for known, start, count in (
            (self.rows, window.row, window.rows),
            (self.columns, window.column, window.columns),
        ):
            place = np.interp(np.arange(start, start + count), known, np.arange(len(known)))
            before = place.astype(int)
            share = (place - before)[:, None].astype(np.float32)
            table = (table[before] * (1 - share) + table[np.minimum(before + 1, len(known) - 1)] * share).T
        with np.errstate(all="ignore"):
            out *= np.sqrt(table)
