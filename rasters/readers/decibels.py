"""Channels in decibels: those that only the file's name calls so, and those stored as hundredths of a decibel."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import DECIBELS
from ..files.bands import WeightedSum
from ..files.contents import stem_of
from ..sources import Masked, Stack, probe_windows
from .product import Product

_FILLS = (0, -9999, -32767, -32768)
_FACTORS = np.array([10, 100, 1000])  # by which decibels are multiplied to store them as whole numbers
_USUAL_DB = -13.0  # the factor is taken that brings the median nearest to this
# Medians beyond these are no backscatter in decibels. Uncalibrated data may lie far out, but not in whole numbers.
_LOWEST_WHOLE_DB = -60
_FARTHEST_DB = 150


def _stored_values(product: Product, names: list[str]) -> np.ndarray:
    """A sample of the values of these bands together, at some places, without the usual fill values."""
    source = Masked(Stack(product.grid, tuple(product.bands[name] for name in names)), product.masks)
    for count in (3, 12):
        images = [source.read(window).reshape(len(names), -1) for window in probe_windows(product.grid, 24, count)]
        pixels = np.concatenate(images, axis=1)
        values = pixels[:, np.isfinite(pixels).all(axis=0)].ravel()
        values = values[~np.isin(values, _FILLS) & (abs(values) < 1e30)]
        if values.size >= 500:
            break
    return values


def with_decibels_of_its_name(product: Product) -> Product:
    """Takes the powers as decibels if the file is named so, as SNAP's _dB is, and they are mostly negative."""
    powers = product.powers
    is_named = re.search(r"(?i)(^|[\s_.-])(db|decibels?)($|[\s_.-])", stem_of(product.path))
    if not is_named or not powers or DECIBELS in product.scales.values():
        return product
    values = _stored_values(product, powers)
    if not values.size or np.median(values) >= 0:
        return product
    return replace(product, scales={**product.scales, **dict.fromkeys(powers, DECIBELS)})


def without_decibel_factor(product: Product) -> Product:
    """Divides decibels that were multiplied by 10, 100 or 1000, and refuses values that cannot be decibels."""
    names = [name for name, scale in product.scales.items() if scale == DECIBELS]
    values = _stored_values(product, names) if names else np.zeros(0)
    median = float(np.median(values)) if values.size else 0.0
    if median > _FARTHEST_DB:
        raise PolsarError(
            f"{product.path} was to be read as decibels, but its median is {median:g}. If those are amplitudes, set "
            "Scale (SCALE) to amplitude. If they are decibels with a factor or an offset, undo that first."
        )
    if median >= (-_FARTHEST_DB if (values % 1).any() else _LOWEST_WHOLE_DB):
        return product
    factor = int(_FACTORS[abs(np.log(median / _FACTORS / _USUAL_DB)).argmin()])
    bands = {name: WeightedSum.of((1 / factor, product.bands[name])) for name in names}
    return replace(product, bands={**product.bands, **bands}).warning(
        f"The median of {product.path} is {median:g}, so its values were taken as decibels times {factor}, and divided "
        f"by {factor}. If the factor is another, divide by it in the raster calculator first."
    )
