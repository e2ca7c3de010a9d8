"""Bands: one real or complex image each, wherever it is stored. They hold no open file, and can be pickled."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from osgeo import gdal

from ..core.errors import PolsarError
from .gdal_calls import reading
from .grid import Window
from .tiff_blocks import TiffBlocks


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

    def apply(self, values: np.ndarray) -> None:
        # A zero alone is valid in an off-diagonal term; a pixel of only zeros is no-data in any case.
        with np.errstate(all="ignore"):
            if (
                self.no_data is not None
                and self.no_data == self.no_data
                and (self.no_data or self.offset or self.logarithmic)
            ):
                values[values.real == np.float32(self.no_data)] = np.nan
            if self.scale != 1:
                values *= self.scale
            if self.offset:
                values += self.offset
            if self.logarithmic:
                np.power(np.float32(10), values, out=values)


@dataclass(frozen=True)
class GdalBand:
    path: str
    index: int
    shape: tuple[int, int]
    is_complex: bool
    coding: Coding
    address: str = ""  # what GDAL opens, if not the path
    blocks: TiffBlocks | None = None

    @classmethod
    def of(cls, path: str, dataset: gdal.Dataset, index: int = 1) -> GdalBand:
        band = dataset.GetRasterBand(index)
        coding = Coding(band.GetNoDataValue(), band.GetScale() or 1.0, band.GetOffset() or 0.0)
        return cls(
            path,
            index,
            (band.YSize, band.XSize),
            bool(gdal.DataTypeIsComplex(band.DataType)),
            coding,
            blocks=TiffBlocks.of(path, dataset, band),
        )

    def read(self, window: Window, out: np.ndarray) -> None:
        if not (self.blocks and self.blocks.read(window, out)):
            self._read_with_gdal(window, out)
        self.coding.apply(out)

    def _read_with_gdal(self, window: Window, out: np.ndarray) -> None:
        with reading(self.address or self.path, window.row) as dataset:
            band = dataset.GetRasterBand(self.index)
            if band.ReadAsArray(window.column, window.row, window.columns, window.rows, buf_obj=out) is None:
                raise RuntimeError("GDAL gave no pixels")
            if band.GetBlockSize()[0] < band.XSize:  # whole-width strips serve the next tile too
                band.FlushCache()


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

    def __post_init__(self) -> None:
        rows, columns = self.shape
        expected = self.header_bytes + rows * columns * self.position[1] * np.dtype(self.dtype).itemsize
        if not os.path.isfile(self.path):
            raise PolsarError(f"{self.path} is missing. Copy the whole product, or export it again.")
        found = os.path.getsize(self.path)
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
        (index, count), size = self.position, np.dtype(self.dtype).itemsize
        rows, columns = self.shape
        # In samples: where the band starts, and the steps from row to row and from pixel to pixel.
        first, down, across = {
            "bil": (index * columns, count * columns, 1),
            "bip": (index, count * columns, count),
        }.get(self.interleave, (index * rows * columns, columns, 1))
        start = self.header_bytes + (first + window.row * down + window.column * across) * size
        length = (window.columns - 1) * across + 1
        at_once = down <= 4 * length  # one long read beats many short ones
        stored = np.empty((window.rows, down if at_once else length), self.dtype)
        parts = [stored.ravel()[: (window.rows - 1) * down + length]] if at_once else stored
        try:
            with open(self.path, "rb") as file:
                for row, part in enumerate(parts):
                    file.seek(start + row * down * size)
                    if file.readinto(part.view(np.uint8).data) != part.nbytes:
                        raise OSError(0, "it ends too early")
        except OSError as error:
            raise PolsarError(f"Cannot read {self.path}: {error.strerror}. Check the file and its disk.") from None
        with np.errstate(all="ignore"):
            out[...] = stored[:, :length:across]
        self.coding.apply(out)


@dataclass(frozen=True)
class _Derived:
    band: Band

    @property
    def path(self) -> str:
        return self.band.path

    @property
    def shape(self) -> tuple[int, int]:
        return self.band.shape


@dataclass(frozen=True)
class ComplexBand(_Derived):
    """From a real and an imaginary band, or with `polar` from a modulus and a phase in radians."""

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
        first, second = read_band(self.band, window), read_band(self.second, window)
        with np.errstate(all="ignore"):
            out.real, out.imag = (first * np.cos(second), first * np.sin(second)) if self.polar else (first, second)


class RealPart(_Derived):
    """A power that is stored as a complex number."""

    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        out[...] = read_band(self.band, window).real


class SquaredBand(_Derived):
    """A power that is stored as an amplitude."""

    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        self.band.read(window, out)
        with np.errstate(all="ignore"):
            out *= out


@dataclass(frozen=True)
class CalibratedBand(_Derived):
    """A complex channel, scaled by a table of power factors that is given at these rows and columns."""

    factors: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    is_complex = True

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
