"""Channels in decibels: those that only the file's name calls so, and those stored as hundredths of a decibel."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import AMPLITUDE, DECIBELS, POWER
from ...core.tiles import Window
from ..images.bands import WeightedSum
from ..images.contents import stem_of
from ..scenes.sources import Masked, Stack, probe_windows
from .product import CUBE, Product

_FILLS = (0, -9999, -32767, -32768)
_FACTORS = np.array([10, 100, 1000])  # by which decibels are multiplied to store them as whole numbers
_USUAL_DB = -13.0  # the factor is taken that brings the median nearest to this
# Medians beyond these are no backscatter in decibels. Uncalibrated data may lie far out, but not in whole numbers.
_LOWEST_WHOLE_DB = -60
_FARTHEST_DB = 150
# Noise removal leaves negative powers too, but tiny ones. Decibels of a town may be positive in half of the pixels.
_MOSTLY_NEGATIVE = 0.3
_LEAST_DECIBELS = 1.0


def _stored_values(product: Product, names: list[str]) -> np.ndarray:
    """A sample of the values of these bands together, at some places, without the usual fill values."""
    source = Masked(Stack(product.grid, tuple(product.bands[name] for name in names)), product.masks)

    def values_in(windows: list[Window]) -> np.ndarray:
        pixels = np.concatenate([source.read(window).reshape(len(names), -1) for window in windows], axis=1)
        values = pixels[:, np.isfinite(pixels).all(axis=0)].ravel()
        return values[~np.isin(values, _FILLS) & (abs(values) < 1e30)]

    for count in product.probe_counts:
        values = values_in(probe_windows(product.grid, 24, count))
        if values.size >= 500:
            return values
    # A frame that only touches a corner of its raster must not pass for linear power.
    tiles = (values_in([tile]) for tile in product.grid.whole.tiles(256, 2048))
    return values if values.size else next((found for found in tiles if found.size), values)


def with_scale_of_its_values(product: Product) -> Product:
    """Takes mostly negative powers as decibels, and whole numbers that are named as backscatter as amplitudes."""
    powers = product.powers
    if len(powers) < len(product.bands) or set(product.scales.values()) - {POWER}:
        return product
    values = _stored_values(product, powers)
    if values.size and np.mean(values < 0) > _MOSTLY_NEGATIVE and -np.median(values[values < 0]) > _LEAST_DECIBELS:
        return replace(product, scales=dict.fromkeys(powers, DECIBELS)).warning(
            "The values are mostly negative, so they were taken as decibels. Set Scale (SCALE) to say what they are."
        )
    is_backscatter = product.facts.format == CUBE or product.facts.calibration in ("sigma0", "gamma0", "beta0")
    if is_backscatter and values.size and not (values % 1).any() and 1 < values.max() < 2**16 and values.min() >= 0:
        product = replace(product, facts=replace(product.facts, calibration=""))
        return replace(product, scales=dict.fromkeys(powers, AMPLITUDE)).warning(
            "The values are unsigned whole numbers, so they were taken as amplitudes. They are uncalibrated: changes "
            "and classes are right, but powers are off by a constant. If they are no amplitudes, set Scale (SCALE)."
        )
    return product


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
