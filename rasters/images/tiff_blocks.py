"""Reads uncompressed, tiled float32 GeoTIFFs straight from their blocks.

For a tile with its halo, GDAL reads the blocks above and below whole: three times the bytes that are needed.
"""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ...core.tiles import Window

# With more blocks in a band, asking GDAL for their offsets would take too long.
_MOST_BLOCKS = 20_000


@dataclass(frozen=True)
class TiffBlocks:
    path: str
    shape: tuple[int, int]
    offsets: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, path: str, dataset: gdal.Dataset, band: gdal.Band) -> TiffBlocks | None:
        """A direct reader of uncompressed tiles. None unless the band is stored that plainly."""
        (columns, rows) = band.GetBlockSize()
        image = Window(0, 0, band.YSize, band.XSize)
        across = -(-image.columns // columns)
        down = -(-image.rows // rows)
        is_tiled = (
            dataset.GetDriver().ShortName == "GTiff" and columns < image.columns and across * down <= _MOST_BLOCKS
        )
        if not is_tiled or band.DataType != gdal.GDT_Float32 or not os.path.isfile(path) or sys.byteorder != "little":
            return None
        # A block of any other size is compressed, holds half floats, or holds other bands too.
        has_plain_size = band.GetMetadataItem("BLOCK_SIZE_0_0", "TIFF") == str(4 * rows * columns)
        has_plain_size = has_plain_size and not band.GetMetadataItem("NBITS", "IMAGE_STRUCTURE")
        with open(path, "rb") as file:
            if not has_plain_size or dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") or file.read(2) != b"II":
                return None
        offsets = tuple(
            tuple(int(band.GetMetadataItem(f"BLOCK_OFFSET_{x}_{y}", "TIFF") or 0) for x in range(across))
            for y in range(down)
        )
        return cls(path, (rows, columns), offsets) if all(map(all, offsets)) else None

    def read(self, window: Window, out: np.ndarray) -> bool:
        """False if the file does not give the bytes; GDAL will then say why."""
        height, width = self.shape
        first = window.column // width
        last = (window.column + window.columns - 1) // width
        buffer = np.empty((height, width), np.float32)
        try:
            with open(self.path, "rb", buffering=0) as file:
                for y in range(window.row // height, (window.row + window.rows - 1) // height + 1):
                    top = max(window.row, y * height)
                    bottom = min(window.row + window.rows, (y + 1) * height)
                    stored = buffer[: bottom - top]
                    lines = out[top - window.row : bottom - window.row]
                    for x in range(first, last + 1):
                        file.seek(self.offsets[y][x] + (top - y * height) * width * 4)
                        if file.readinto(stored.data) != stored.nbytes:
                            return False
                        start = x * width - window.column
                        lines[:, max(start, 0) : start + width] = stored[:, max(-start, 0) : window.columns - start]
        except OSError:
            return False
        return True
