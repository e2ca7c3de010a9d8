"""Checks a sample of a product's pixels against what its metadata and the user say."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.errors import NotPolarimetric, PolsarError
from ...core.matrices import DIAGONAL, Layout, to_matrices
from ...core.polarimetry.scales import DECIBELS, POWER
from ..scenes.sources import Masked, Source, Stack, probe_windows
from .clipped import HALF_A_STEP
from .product import Product

_LARGEST_FRACTIONAL = 2**23  # from here on, every float32 is a whole number
_LAND_CONTRAST, _FEWEST_ON_LAND = 10, 300  # times the median span, which speckle alone hardly reaches; and pixels


def sampled(source: Source, counts: tuple[int, ...] = (3, 12)) -> np.ndarray:
    """The planes at some valid pixels. More places are tried where the first few hold little data."""
    for count in counts:
        images = [source.read(window) for window in probe_windows(source.grid, 24, count)]
        pixels = np.concatenate([image.reshape(len(image), -1) for image in images], axis=1)
        powers = pixels[list(DIAGONAL[len(pixels)])]
        is_fill = (powers <= -200).all(axis=0) & (powers == powers[0]).all(axis=0)
        pixels = pixels[:, np.isfinite(pixels).all(axis=0) & powers.any(axis=0) & ~is_fill]
        if pixels.shape[1] >= 500:
            break
    return pixels


def with_channel_order(product: Product) -> Product:
    """Puts the co-pol channel first.

    For formats that do not say reliably which of two bands is the co-pol channel: the stronger one is.
    """
    names = ("C11", "C22")
    if product.order_known or len(product.channels) != 2 or not set(names) <= set(product.bands):
        return product
    pair = product.ordered_pair(product.channels)
    if not second_is_stronger(product, names) or pair[1] not in ("HV", "VH"):
        return replace(product, channels=pair)
    return replace(product, channels=pair[::-1]).warning(
        f"The product's {names[1]} is above its {names[0]}, so {names[0]} was taken to be {pair[1]}, and the channels "
        f"were swapped to put {pair[0]} first. If that is wrong, import it with its channels stated."
    )


def second_is_stronger(product: Product, names: tuple[str, ...]) -> bool:
    bands = tuple(product.bands[name] for name in names)
    for counts in ((3, 12), (16,)):
        pixels = sampled(Masked(Stack(product.grid, bands), product.masks), counts)
        first, second = (np.hypot(*pixels[:2]), np.hypot(*pixels[2:])) if bands[0].is_complex else pixels
        if not pixels.size or abs(np.mean(second > first) - 0.5) > 0.3:
            return bool(pixels.size and np.mean(second > first) > 0.5)
    # At the noise floor, as on calm sea, the channels are equal. The brightest ground must then decide.
    brightest = first + second >= np.quantile(first + second, 0.99)
    return bool(np.mean(second[brightest] > first[brightest]) > 0.5)


def _scale_warnings(product: Product, layout: Layout, pixels: np.ndarray, powers: np.ndarray) -> list[str]:
    # Noise removal leaves many negative cross-pol powers, but seldom a negative total.
    if np.mean(powers.sum(axis=0) < 0) > 0.3:
        raise (NotPolarimetric if layout.kind == "I1" else PolsarError)(
            f"The powers in {product.path} are mostly negative, so they look like decibels. Set Scale (SCALE) to "
            "decibels: here if this tool has it, or else in Import a scene or Import channels."
        )
    warnings = []
    if DECIBELS in product.scales.values() and powers.min() >= 1 and np.median(powers) < 1.5:
        warnings.append(
            f"{product.path} was read as decibels, but its values lie just above zero, as linear powers do. Check "
            "Scale (SCALE)."
        )
    if layout.has_phase and set(product.scales.values()) - {POWER}:
        if np.mean(np.linalg.eigvalsh(to_matrices(pixels))[:, 0] < -0.1 * powers.sum(axis=0)) > 0.3:
            raise PolsarError(
                f"With its powers converted, {product.path} is no valid matrix: its off-diagonal terms are too large. "
                "Export the whole matrix in linear power."
            )
        warnings.append("Only the diagonal terms were converted to power. The others were taken as they are.")
    return warnings


def _integer_warnings(product: Product) -> list[str]:
    unstated = tuple(product.bands[name] for name in product.powers if name not in product.scales)
    if not unstated or len(product.powers) < len(product.bands):
        return []
    values = sampled(Masked(Stack(product.grid, unstated[:1]), product.masks), product.probe_counts)
    if not values.size or values.max() >= _LARGEST_FRACTIONAL or ((values % 1 > 0) & (values != HALF_A_STEP)).any():
        return []
    return [
        f"{product.path} holds whole numbers, and does not say what they are. They were taken as linear power, but "
        "such numbers are usually amplitudes: if so, import it with Scale (SCALE) set to amplitude."
    ]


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


def check_values(product: Product, layout: Layout, source: Source) -> list[str]:
    """Refuses what cannot be linear power, and gives warnings."""
    pixels = sampled(source, product.probe_counts) if layout.kind != "S2" else np.zeros(0)
    if not pixels.size:
        return []
    powers = pixels[list(DIAGONAL[len(pixels)])]
    scale = _scale_warnings(product, layout, pixels, powers)
    order = _order_warnings(product, layout, powers)
    if order:  # so is a sea at the noise floor; if there is land, that must agree
        powers = sampled(source, (16,))[list(DIAGONAL[len(pixels)])]
        spans = powers.sum(axis=0)
        on_land = spans > _LAND_CONTRAST * np.median(spans) if spans.size else np.zeros(0, bool)
        order = _order_warnings(product, layout, powers[:, on_land]) if on_land.sum() > _FEWEST_ON_LAND else order
    return [*scale, *_integer_warnings(product), *order]
