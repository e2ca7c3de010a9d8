"""Any multi-band raster as a source of features."""

from __future__ import annotations

import numpy as np

from ..core.errors import PolsarError
from ..core.steps import Step
from .bands import GdalBand
from .gdal_calls import opened
from .grid import Grid
from .sources import Processed, Source, Stack


def _all_or_none(planes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(planes).all(axis=0), planes, np.float32(np.nan))


def _without_zeros(planes: np.ndarray) -> np.ndarray:
    return np.where(planes.any(axis=0), planes, np.float32(np.nan))


def open_features(path: str, most: int) -> tuple[Source, list[str]]:
    """The bands and their names. A pixel is no-data where any band is; for a no-data value of 0, where all are."""
    with opened(path) as dataset:
        indices = range(1, dataset.RasterCount + 1)
        bands = tuple(GdalBand.of(path, dataset, index) for index in indices)
        names = [dataset.GetRasterBand(index).GetDescription() or f"band {index}" for index in indices]
        grid = Grid.of(dataset)
    if not 1 <= len(bands) <= most or any(band.is_complex for band in bands):
        raise PolsarError(
            f"{path} has {len(bands)} bands, or complex ones. Choose a raster with 1 to {most} real bands."
        )
    source: Source = Stack(grid, bands)
    if bands[0].coding.no_data == 0:
        source = Processed(source, Step(_without_zeros))
    return Processed(source, Step(_all_or_none)), names
