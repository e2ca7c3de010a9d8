"""Any multi-band raster as a source of features."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...core.errors import PolsarError
from ...core.steps import Step
from ..images.bands import keeping_zeros
from ..images.contents import Contents, read_contents
from ..images.layers import Layer, LayerLike
from ..scenes.sources import Masked, Processed, Source, Stack


def _all_or_none(planes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(planes).all(axis=0), planes, np.float32(np.nan))


def _without_zeros(planes: np.ndarray) -> np.ndarray:
    return np.where(planes.any(axis=0), planes, np.float32(np.nan))


def open_features(layer: LayerLike, most: int, only: Collection[int] = ()) -> tuple[Source, Contents]:
    """Opens all bands, or `only` those with these numbers.

    A pixel is no-data where any band is; for a no-data value of 0, where all are.
    """
    contents = read_contents(Layer.of(layer))
    contents = replace(
        contents, named=[(name, band) for name, band in contents.named if not only or band.index in only]
    )
    bands = contents.bands
    if not 1 <= len(bands) <= most or any(band.is_complex for band in bands):
        raise PolsarError(
            f"{layer} has {len(bands)} bands, or complex ones. Choose a raster with 1 to {most} real bands."
        )
    zero_is_no_data = all(keeping_zeros(band) != band for band in bands)
    source: Source = Stack(contents.grid, tuple(map(keeping_zeros, bands) if zero_is_no_data else bands))
    if zero_is_no_data:
        source = Processed(source, Step(_without_zeros))
    return Processed(Masked(source, contents.masks), Step(_all_or_none)), contents
