"""Writes tiled GeoTIFFs, a window at a time, from one thread."""

from __future__ import annotations

import math
import shutil
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from types import TracebackType

import numpy as np
from osgeo import gdal

from ...core.classes.legend import Legend
from ...core.errors import PolsarError
from ...core.tiles import Window
from ..files.gdal_calls import checked
from ..grids.grid import Grid
from ..images import metadata, stored_orbit
from . import overviews

_TYPES = {
    "float32": gdal.GDT_Float32,
    "complex64": gdal.GDT_CFloat32,
    "uint8": gdal.GDT_Byte,
    "uint16": gdal.GDT_UInt16,
    "uint32": gdal.GDT_UInt32,
}
_SAMPLE_PIXELS = 40_000
_MOST_SAMPLED = 4_000_000  # values of all bands together
_BLOCK = 256


def check_space(path: Path, size: int) -> None:
    free = shutil.disk_usage(path.parent).free
    if size > free:
        raise PolsarError(
            f"{path.name} needs {size / 2**20:,.0f} MiB, but its disk has {free / 2**20:,.0f} MiB free. "
            "Free some space, choose another disk, or work on a smaller extent."
        )


def _block_side(length: int, most: int) -> int:
    """Blocks are stored whole, so a small raster gets ones that leave little padding."""
    if length <= min(_BLOCK, most):
        return -(-length // 16) * 16
    return next(
        side for side in (_BLOCK, 128, 64, 32, 16) if side == 16 or (side <= most and -length % side <= length / 10)
    )


class RasterWriter:
    """A context manager, for windows that come row by row.

    It keeps a thin sample of what it writes, so that styling needs no second pass.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        bands: Sequence[str],
        items: Mapping[str, str],
        dtype: str = "float32",
        *,
        compress: bool = False,
        tile: tuple[int, int] = (_BLOCK, _BLOCK),
    ) -> None:
        """Opens the file. Its blocks are no larger than the `tile`, so that each is written once."""
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise PolsarError(f"Rasters are written as GeoTIFF. End the name {path.name} with .tif.")
        check_space(path, grid.pixels * len(bands) * np.dtype(dtype).itemsize)
        self.path = path
        self.grid = grid
        self.bands = tuple(bands)
        self.dtype = dtype
        self._stride = math.ceil(math.sqrt(grid.pixels / min(_SAMPLE_PIXELS, _MOST_SAMPLED / len(bands))))
        self._samples: list[np.ndarray] = []
        options = ["TILED=YES", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
        options += ["PHOTOMETRIC=MINISBLACK"] * (len(bands) > 1)  # or three byte bands would be taken for colours
        options += [f"BLOCKXSIZE={_block_side(grid.columns, tile[1])}", f"BLOCKYSIZE={_block_side(grid.rows, tile[0])}"]
        packing = ["COMPRESS=DEFLATE", "ZLEVEL=1", *["PREDICTOR=3"] * (dtype == "float32")]
        options += packing if compress else ["SPARSE_OK=TRUE"]
        factors = overviews.factors(grid) if len(bands) <= overviews.MOST_BANDS else []
        steps = [factor // finer for factor, finer in zip(factors, [1, *factors])]
        averaged = dtype == "float32" and metadata.MATRIX in items
        self._overviews = overviews.Level(grid.whole, steps, averaged, self._write_blocks) if steps else None
        with self._checked():
            driver = gdal.GetDriverByName("GTiff")
            self._dataset = driver.Create(str(path), grid.columns, grid.rows, len(bands), _TYPES[dtype], options)
            grid.write_to(self._dataset)
            self._dataset.SetMetadata(
                {metadata.VERSION: str(metadata.FORMAT_VERSION), **items, **stored_orbit.as_items(grid)}
            )
            for index, name in enumerate(bands, 1):
                self._dataset.GetRasterBand(index).SetDescription(name)
                self._dataset.GetRasterBand(index).SetNoDataValue(0 if dtype[0] == "u" else math.nan)
            self._describe()
            if factors:
                self._dataset.BuildOverviews("NONE", factors)
            if not compress:
                # A new file is either filled on closing, which delays cancelling, or sparse, which leaves out the
                # blocks of no-data that other TIFF readers need. A sparse file that is opened again is neither.
                self._dataset = None
                self._dataset = gdal.OpenEx(str(path), gdal.OF_RASTER | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)

    def _describe(self) -> None:
        """Adds what must be in the file before its pixels are."""

    def _checked(self) -> AbstractContextManager[object]:
        return checked(f"Cannot write {self.path.name}", "Check that its disk is not full. Nothing was written.")

    def write(self, window: Window, planes: np.ndarray) -> None:
        if self.dtype == "complex64":
            planes = planes[0::2] + 1j * planes[1::2]
        planes = planes.astype(self.dtype, copy=False)
        lattice = planes[:, -window.row % self._stride :: self._stride, -window.column % self._stride :: self._stride]
        self._samples.append(lattice.reshape(len(planes), -1).copy())
        self._write_blocks(None, window, planes)
        if self._overviews:
            self._overviews.add(window, planes)

    def _write_blocks(self, overview: int | None, window: Window, planes: np.ndarray) -> None:
        with self._checked():
            for index, plane in enumerate(planes, 1):
                band = self._dataset.GetRasterBand(index)
                band = band if overview is None else band.GetOverview(overview)
                band.WriteArray(plane, window.column, window.row)
                band.FlushCache()

    @property
    def sample(self) -> np.ndarray:
        """A sample of what was written: (bands, pixels), on an even lattice."""
        return np.concatenate(self._samples, axis=1)

    def __enter__(self) -> RasterWriter:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with suppress(*([PolsarError] if error else [])), self._checked():
            try:
                self._dataset.FlushCache()
            finally:
                self._dataset = self._overviews = None


class ClassWriter(RasterWriter):
    """A compressed class map in the narrowest type that holds its values, with names and colours in the file."""

    def __init__(
        self, path: Path, grid: Grid, legend: Legend, items: Mapping[str, str], bands: Sequence[str] = ("class",)
    ) -> None:
        self._legend = legend
        self._top = max(entry.value for entry in legend)
        dtype = np.min_scalar_type(self._top).name
        super().__init__(path, grid, bands, {**items, **metadata.of_legend(legend)}, dtype, compress=True)

    def keep_classes(self, legend: Legend) -> None:
        """Leaves all other classes out of the file's legend, once it is known that they do not occur."""
        self._legend = legend
        with self._checked():
            self._dataset.SetMetadataItem(metadata.CLASSES, metadata.of_legend(legend)[metadata.CLASSES])
            self._name_classes()

    def _name_classes(self) -> None:
        names = {entry.value: entry.name for entry in self._legend}
        for index in range(1, len(self.bands) + 1):
            self._dataset.GetRasterBand(index).SetCategoryNames([names.get(v, "") for v in range(self._top + 1)])

    def _describe(self) -> None:
        if self._top >= 2**16:  # GeoTIFF has no colour table for this type; the metadata holds the legend
            return
        self._name_classes()
        colours = gdal.ColorTable()
        colours.SetColorEntry(0, (0, 0, 0, 0))
        for entry in self._legend:
            colours.SetColorEntry(entry.value, (*entry.rgb, 255))
        if len(self.bands) == 1:
            self._dataset.GetRasterBand(1).SetColorTable(colours)
