"""Which samples of a NISAR product are valid, and which its processor has marked."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ....core.tiles import Window
from ...grids.grid import Grid
from ...images.bands import Band, Coding, GdalBand, read_band
from ...images.hdf5 import Hdf5
from ...scenes.sources import probe_windows
from ..product import Product

EXCEPTIONS = "inputDataExceptionMask"
_NO_SUBSWATH = 255  # in the mask, where 0 is a sample that is not valid
# The 16-bit exception mask sets these bits where a channel is valid. Its lower byte is the 8-bit mask.
_VALID_BITS = {"HH": 256, "HV": 512, "VH": 1024, "VV": 2048}
# A mask is counted whole up to this many windows a side. Marks are at least a synthetic aperture long, so beyond that
# a lattice of windows meets them.
_WINDOW = 512
_WINDOWS_A_SIDE = 12


def subswath_mask(band: GdalBand) -> GdalBand:
    return replace(band, coding=Coding(_NO_SUBSWATH))


@dataclass(frozen=True)
class _ValidSamples:
    """A mask that is one within any subswath."""

    path: str
    shape: tuple[int, int]
    limits: np.ndarray  # (subswaths, rows, 2): the first valid column, and the one after the last
    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        limits = self.limits[:, window.row : window.row + window.rows]
        columns = np.arange(window.column, window.column + window.columns)
        out[...] = ((limits[..., :1] <= columns) & (columns < limits[..., 1:])).any(axis=0)


def with_valid_samples(product: Product, file: Hdf5, group: str) -> Product:
    """Makes no-data of what lies outside an RSLC's subswaths: the transmit gaps, and partly focused edges."""
    names = [name for name in file.arrays(group) if re.fullmatch(r"validSamplesSubSwath\d", name)]
    count = file.numbers(f"{group}/numberOfSubSwaths")
    if count is not None and count.size and count.flat[0] >= 1:  # the tables beyond that number are fill
        names = [name for name in names if int(name[-1]) <= count.flat[0]]
    if not names:
        return product
    shape = product.grid.rows, product.grid.columns
    tables = [file.numbers(f"{group}/{name}") for name in names]
    if all(table is not None and table.shape == (shape[0], 2) for table in tables):
        limits = np.nan_to_num(np.array(tables)).clip(0, shape[1]).astype(np.int32)
        if (limits[..., 1] > limits[..., 0]).any():
            return replace(product, masks=(*product.masks, _ValidSamples(product.path, shape, limits)))
    return product.warning(
        f"The tables of valid samples in {product.path} are empty or do not fit its images, so all samples were "
        "taken as valid. Look for dark stripes along the track."
    )


def _windows_over(grid: Grid) -> list[Window]:
    if grid.pixels <= (_WINDOW * _WINDOWS_A_SIDE) ** 2:
        return grid.whole.tiles(_WINDOW, 4 * _WINDOW)
    return probe_windows(grid, _WINDOW, _WINDOWS_A_SIDE)


def with_exceptions_told(product: Product, mask: GdalBand) -> Product:
    """Counts, in a warning, the valid pixels that the processor made from faulty raw data."""
    if mask.shape != (product.grid.rows, product.grid.columns):
        return product.warning(f"{EXCEPTIONS} in {mask.path} does not fit the images, and was not read.")
    needed = sum(bit for channel, bit in _VALID_BITS.items() if any(channel in (n[:2], n[2:]) for n in product.bands))
    windows, counts = _windows_over(product.grid), np.zeros(2**16, np.int64)  # of each value of the mask
    shown: tuple[Band, ...] = tuple(band for band in product.masks if band.shape == mask.shape)
    for window in windows:
        values = read_band(mask, window)
        valid = np.all([values >= 0, values < len(counts), *(read_band(band, window) > 0 for band in shown)], axis=0)
        counts += np.bincount(values[valid].astype(np.intp), minlength=len(counts))
    codes = np.arange(len(counts))
    is_marked = codes % 256 > 0
    if counts[256:].any():
        is_marked |= codes & needed != needed
    marked = int(counts[is_marked].sum())
    seen = sum(window.rows * window.columns for window in windows)
    if not marked:
        return product
    pixels = f"{marked:,}" if seen == product.grid.pixels else f"about {marked * product.grid.pixels // seen:,}"
    return product.warning(
        f"NISAR's {EXCEPTIONS} marks {pixels} pixels ({marked / counts.sum():.1%} of the valid ones) as made from "
        "faulty or incomplete raw data. They were kept, but may be blurred or misplaced: add that layer to QGIS to see "
        "where they are."
    )
