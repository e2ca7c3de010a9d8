"""Decides the order of a pair of channels, and checks a sample of the values against what was stated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import Layout, to_matrices
from ...core.polarimetry.scales import DECIBELS, POWER
from ..readers.product import Product
from .assembly import ordered_pair
from .sample import Sample

_LAND_CONTRAST, _FEWEST_ON_LAND = 10, 300  # times the median span, which speckle alone hardly reaches; and pixels
_MANY_WINDOWS = (16,)


def _second_is_stronger(product: Product, sample: Sample, names: tuple[str, ...]) -> bool:
    def strengths(of: Sample) -> list[np.ndarray]:
        return [abs(of.values[name]) if product.bands[name].is_complex else of.values[name] for name in names]

    first, second = strengths(sample)
    if first.size and abs(np.mean(second > first) - 0.5) <= 0.3:
        first, second = strengths(Sample.of(product, _MANY_WINDOWS))
    if first.size and abs(np.mean(second > first) - 0.5) <= 0.3:
        # At the noise floor, as on calm sea, the channels are equal. The brightest ground must then decide.
        brightest = first + second >= np.nanquantile(first + second, 0.99)
        first, second = first[brightest], second[brightest]
    return bool(first.size and np.mean(second > first) > 0.5)


def with_channel_order(product: Product, sample: Sample) -> tuple[Product, Sample]:
    """For formats that do not say reliably which of two bands is the co-pol channel: the stronger one is."""
    if not product.order_known and not product.images and tuple(product.bands) == ("VV", "VH"):
        if not _second_is_stronger(product, sample, ("VV", "VH")):
            return product, sample
        bands = {"VH": product.bands["VV"], "VV": product.bands["VH"]}
        values = {"VH": sample.values["VV"], "VV": sample.values["VH"]}
        note = "The second file is the stronger channel, and was taken as VV."
        return replace(product, bands=bands).noting(note), replace(sample, values=values)
    if product.order_known or len(product.channels) != 2 or not {"C11", "C22"} <= set(product.bands):
        return product, sample
    pair = ordered_pair(product, product.channels)
    if pair[1] not in ("HV", "VH") or not _second_is_stronger(product, sample, ("C11", "C22")):
        return replace(product, channels=pair), sample
    warning = (
        f"The product's C22 is above its C11, so C11 was taken to be {pair[1]}, and the channels were swapped to put "
        f"{pair[0]} first. If that is wrong, import it with its channels stated."
    )
    return replace(product, channels=pair[::-1]).warning(warning), sample


def _scale_warnings(product: Product, layout: Layout, planes: np.ndarray, powers: np.ndarray) -> list[str]:
    # Noise removal leaves many negative cross-pol powers, but seldom a negative total.
    if np.mean(powers.sum(axis=0) < 0) > 0.3:
        raise PolsarError(
            f"The powers in {product.path} are mostly negative, so they look like decibels. Set Scale (SCALE) to "
            "decibels, or leave it as the file says."
        )
    if DECIBELS in product.scales.values() and powers.min() >= 1 and np.median(powers) < 1.5:
        raise PolsarError(
            f"{product.path} is said to be in decibels, but its values lie just above zero, as linear powers do. Set "
            "Scale (SCALE) to power."
        )
    warnings = []
    if layout.has_phase and set(product.scales.values()) - {POWER}:
        if np.mean(np.linalg.eigvalsh(to_matrices(planes))[:, 0] < -0.1 * powers.sum(axis=0)) > 0.3:
            raise PolsarError(
                f"With its powers converted, {product.path} is no valid matrix: its off-diagonal terms are too large. "
                "Export the whole matrix in linear power."
            )
        warnings.append("Only the diagonal terms were converted to power. The others were taken as they are.")
    return warnings


def _order_warnings(product: Product, layout: Layout, powers: np.ndarray) -> list[str]:
    if layout.kind not in ("C2", "I2") or layout.compact or layout.channels == ("HH", "VV"):
        return []
    if np.mean(powers[1] > 2 * powers[0]) > 0.5:
        return [
            "C22 is far above C11, so the cross-pol channel seems to come first, or the data is compact-pol. Angles "
            "and ratios assume the co-pol channel first: import the scene again with its channels stated in their "
            "stored order."
        ]
    if "C22" in product.bands and np.mean(powers[1] > 0.8 * powers[0]) > 0.5:
        return [
            "C22 is about as strong as C11, or above it, which a cross-pol channel seldom is. That suggests "
            "compact-pol data (RH/RV), or HH/VV: if so, import the scene again with its channels stated."
        ]
    return []


def check_values(product: Product, layout: Layout, sample: Sample) -> list[str]:
    """Refuses what cannot be linear power, and gives warnings."""
    planes, powers = sample.planes(product) if sample.size else (np.zeros(0), np.zeros(0))
    if not planes.size:
        return []
    order = _order_warnings(product, layout, powers)
    if order and (more := Sample.of(product, _MANY_WINDOWS)).size:  # so is a sea at the noise floor; land must agree
        many = more.planes(product)[1]
        on_land = many.sum(axis=0) > _LAND_CONTRAST * np.median(many.sum(axis=0))
        order = _order_warnings(product, layout, many[:, on_land]) if on_land.sum() > _FEWEST_ON_LAND else order
    return [*_scale_warnings(product, layout, planes, powers), *order]
