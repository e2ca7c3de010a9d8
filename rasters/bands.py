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

    def apply(self, values: np.ndarray) -> None:
        # A zero alone is valid in an off-diagonal term; a pixel of only zeros is no-data in any case.
        with np.errstate(all="ignore"):
            if self.no_data is not None and self.no_data == self.no_data and (self.no_data or self.offset):
                values[values.real == np.float32(self.no_data)] = np.nan
            if self.scale != 1:
                values *= self.scale
            if self.offset:
                values += self.offset


@dataclass(frozen=True)
class GdalBand:
    path: str
    index: int
    shape: tuple[int, int]
    is_complex: bool
    coding: Coding

    @classmethod
    def of(cls, path: str, dataset: gdal.Dataset, index: int = 1) -> GdalBand:
        band = dataset.GetRasterBand(index)
        coding = Coding(band.GetNoDataValue(), band.GetScale() or 1.0, band.GetOffset() or 0.0)
        return cls(path, index, (band.YSize, band.XSize), bool(gdal.DataTypeIsComplex(band.DataType)), coding)

    def read(self, window: Window, out: np.ndarray) -> None:
        with reading(self.path, window.row) as dataset:
            band = dataset.GetRasterBand(self.index)
            if band.ReadAsArray(window.column, window.row, window.columns, window.rows, buf_obj=out) is None:
                raise RuntimeError("GDAL gave no pixels")
            if band.GetBlockSize()[0] < band.XSize:  # whole-width strips serve the next tile too
                band.FlushCache()
        self.coding.apply(out)


@dataclass(frozen=True)
class RawBand:
    """Rows of samples, one after another in a flat file."""

    path: str
    shape: tuple[int, int]
    dtype: str  # with its byte order
    header_bytes: int = 0
    coding: Coding = Coding()

    def __post_init__(self) -> None:
        rows, columns = self.shape
        expected = self.header_bytes + rows * columns * np.dtype(self.dtype).itemsize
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
        width, size = self.shape[1], np.dtype(self.dtype).itemsize
        whole_rows = width <= 4 * window.columns  # one long read beats many short ones
        stored = np.empty((window.rows, width if whole_rows else window.columns), self.dtype)
        start = self.header_bytes + (window.row * width + (0 if whole_rows else window.column)) * size
        try:
            with open(self.path, "rb") as file:
                for index, part in enumerate([stored.ravel()] if whole_rows else stored):
                    file.seek(start + index * width * size)
                    if file.readinto(part.view(np.uint8).data) != part.nbytes:
                        raise OSError(0, "it ends too early")
        except OSError as error:
            raise PolsarError(f"Cannot read {self.path}: {error.strerror}. Check the file and its disk.") from None
        with np.errstate(all="ignore"):
            out[...] = stored[:, window.column : window.column + window.columns] if whole_rows else stored
        self.coding.apply(out)
