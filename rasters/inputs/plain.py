"""Plain bands, such as a DEM or optical ones, as a source."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.errors import PolsarError
from ...core.steps import Step
from ..images.bands import keeping_zeros
from ..readers.product import Image, Product
from ..scenes.sources import Masked, Processed, Source, Stack


def _all_or_none(planes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(planes).all(axis=0), planes, np.float32(np.nan))


def _without_zeros(planes: np.ndarray) -> np.ndarray:
    return np.where(planes.any(axis=0), planes, np.float32(np.nan))


def plain_source(product: Product, images: Sequence[Image], most: int) -> Source:
    """A pixel is no-data where any of these images is; for a no-data value of 0, where all are."""
    bands = tuple(band for _, band in images)
    if not 1 <= len(bands) <= most or any(band.is_complex for band in bands):
        raise PolsarError(
            f"{product.path} has {len(bands)} bands, or complex ones. Choose a raster with 1 to {most} real bands."
        )
    source: Source = Stack(product.grid, bands)
    kept = tuple(map(keeping_zeros, bands))
    if all(getattr(one, "coding", None) != getattr(other, "coding", None) for one, other in zip(bands, kept)):
        source = Processed(Stack(product.grid, kept), Step(_without_zeros))
    return Processed(Masked(source, product.masks), Step(_all_or_none))
