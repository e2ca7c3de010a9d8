"""Builds a scene from named bands. Every reader ends here, so one scene gives one result however it was stored."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import QUAD_CHANNELS, Layout
from ...core.polarimetry.basis import mix, pair_covariance, plane_map, squared_modulus
from ...core.polarimetry.scales import POWER, to_linear_power
from ...core.steps import Step, per_pixel
from ..files.band_names import CHANNEL, ELEMENT
from ..images.bands import RealPart, keeping_zeros
from ..images.contents import raster_name
from ..scenes.scene import Scene
from ..scenes.sources import Masked, Matrices, Processed, Source, Stack
from .decibels import with_decibels_of_its_name, without_decibel_factor
from .phase import with_corrected_bands, with_corrected_matrix, with_stated_phase
from .plausibility import check_values, with_channel_order
from .product import Product


def _lacks(product: Product, names: Sequence[str], whole: str) -> PolsarError:
    suffix = os.path.splitext(next(iter(product.bands.values())).path)[1]
    one_file = len({band.path for band in product.bands.values()}) == 1 < len(product.bands)
    missing = ", ".join(name if one_file or not re.fullmatch(ELEMENT, name) else name + suffix for name in names)
    return PolsarError(
        f"{product.path} lacks {missing}, which {whole} needs. Copy the whole product, or export it again."
    )


def _stack(product: Product, names: Sequence[str]) -> Source:
    """The bands in that order, with their powers linear."""
    bands = tuple(product.bands[name] for name in names)
    scales = [[product.scales.get(name, POWER)] * (1 + band.is_complex) for name, band in zip(names, bands)]
    by_plane = tuple(scale for of_band in scales for scale in of_band)
    stack = Stack(product.grid, bands)
    return stack if set(by_plane) == {POWER} else Processed(stack, to_linear_power(by_plane))


def _mixed(source: Source, weights: np.ndarray) -> Source:
    unchanged = weights.shape[0] == weights.shape[1] and np.allclose(weights, np.eye(len(weights)))
    return source if unchanged else Processed(source, Step(partial(mix, weights)))


def _reduction(product: Product, channels: Sequence[str]) -> tuple[Layout, np.ndarray]:
    """The matrix that takes a vector of plain channels to C3's or C2's target vector."""
    cross = [channel for channel in channels if channel in ("HV", "VH")]
    if {"HH", "VV"} <= set(channels) <= set(QUAD_CHANNELS) and cross:
        rows = [{"HH": 1.0}, dict.fromkeys(cross, math.sqrt(2) / len(cross)), {"VV": 1.0}]
        layout = Layout("C3")
    else:
        pair = product.ordered_pair(list(channels))
        rows = [{pair[0]: 1.0}, {pair[1]: 1.0}]
        layout = Layout("C2", pair)
    return layout, np.array([[row.get(channel, 0.0) for channel in channels] for row in rows])


def _intensities(product: Product, names: Sequence[str], channels: Sequence[str]) -> tuple[Layout, Source]:
    if len(names) == 1:
        return Layout("I1", tuple(channels)), _stack(product, names)
    layout, transform = _reduction(product, channels)
    # Without phase, HV and VH are averaged as powers.
    weights = transform**2 * np.count_nonzero(transform, axis=1, keepdims=True)
    return Layout("I" + layout.kind[1], layout.channels), _mixed(_stack(product, names), weights)


def _from_channels(product: Product) -> tuple[Layout, Source]:
    channels = list(product.bands)
    real = [name for name, band in product.bands.items() if not band.is_complex]
    if len(real) == len(channels):
        return _intensities(product, channels, channels)
    if real:
        raise PolsarError(f"In {product.path}, {', '.join(real)} has no phase. Give every channel as complex.")
    if len(channels) == 1:
        return Layout("I1", tuple(channels)), Processed(_stack(product, channels), per_pixel(squared_modulus))
    layout, _ = _reduction(product, channels)
    if not layout.quad:
        return layout, Processed(_stack(product, layout.channels), per_pixel(pair_covariance))
    return Layout("S2"), _stack(product, [c if c in channels else c[::-1] for c in QUAD_CHANNELS])


def _from_terms(product: Product) -> tuple[Layout, Source]:
    order = ("HH", "HV", "VH", "VV", "RH", "RV", "LH", "LV")
    channels = [c for c in order if any(c in (name[:2], name[2:]) for name in product.bands)]
    if all(name[:2] == name[2:] for name in product.bands):
        return _intensities(product, [2 * channel for channel in channels], channels)
    names = []
    signs = []
    for index, first in enumerate(channels):
        for second in channels[index:]:
            conjugate = first + second not in product.bands and second + first in product.bands
            names.append(second + first if conjugate else first + second)
            signs += [1] if first == second else [1, -1 if conjugate else 1]
    missing = [name for name in names if name not in product.bands]
    if missing:
        raise _lacks(product, missing, "its covariance matrix")
    _check_types(product, {name: name[:2] != name[2:] for name in names})
    layout, transform = _reduction(product, channels)
    return layout, _mixed(_stack(product, names), plane_map(transform) * signs)


def _check_types(product: Product, wants_complex: Mapping[str, bool]) -> None:
    for name, wanted in wants_complex.items():
        if product.bands[name].is_complex != wanted:
            raise PolsarError(
                f"{name} in {product.bands[name].path} should be {'complex' if wanted else 'real'} and is not. "
                "Correct its data type or its name."
            )


def _element_names(product: Product, letter: str, size: int) -> list[str]:
    names = []
    for row in range(1, size + 1):
        for column in range(row, size + 1):
            name = f"{letter}{row}{column}"
            names += [name] if row == column or name in product.bands else [name + "_real", name + "_imag"]
    return names


def _from_elements(product: Product) -> tuple[Layout, Source]:
    if product.size == 1:
        return Layout("I1", product.channels[:1]), _stack(product, ["C11"])
    letter = next(iter(product.bands))[0]
    size = max(2, product.size, *(int(digit) for name in product.bands for digit in name[1:3]))
    powers_only = letter == "C" and size < 4 and all(name[1] == name[2] for name in product.bands)
    names = [name for name in _element_names(product, letter, size) if name[1] == name[2] or not powers_only]
    missing = [name for name in names if name not in product.bands]
    if missing:
        raise _lacks(product, missing, f"a {letter}{size} matrix")
    _check_types(product, {name: name[1] != name[2] and len(name) == 3 for name in names})
    if letter == "T" and size == 4:  # by reciprocity, T3 is T4's upper left corner
        return Layout("T3"), _stack(product, _element_names(product, "T", 3))
    if letter == "T" or size == 3 or (size == 2 and len(product.channels) != 2):
        return Layout(f"{'I' if powers_only else letter}{size}"), _stack(product, names)
    if powers_only:
        return _intensities(product, names, product.channels)
    layout, transform = _reduction(product, QUAD_CHANNELS if size == 4 else product.channels)
    return layout, _mixed(_stack(product, names), plane_map(transform))


def _with_plain_bands(product: Product, scale: str) -> Product:
    """Powers are real and have their scale, which the user may state. In other bands a zero is valid."""
    powers = product.powers
    bands = {
        name: keeping_zeros(band) if name not in powers else RealPart(band) if band.is_complex else band
        for name, band in product.bands.items()
    }
    stated = {name: scale or product.scales[name] for name in powers if scale or name in product.scales}
    product = replace(product, bands=bands, scales=stated)
    if scale and not powers:
        return product.warning("The channels are complex, so Scale (SCALE) does not apply, and was not used.")
    return product.noting(
        *(f"Values in {each} were converted to power." for each in sorted({*stated.values()} - {POWER}))
    )


def assemble(product: Product, scale: str = "", phase: float | None = None) -> Scene:
    """Builds the scene. The `scale`, one of `core.scales`, and the `phase` in degrees override the product's own."""
    for name, band in [*product.bands.items(), *(("the mask", mask) for mask in product.masks)]:
        if band.shape != (product.grid.rows, product.grid.columns):
            raise PolsarError(
                f"{band.path} ({name}) is of another size: {band.shape[0]} rows x {band.shape[1]} columns, where "
                f"{product.grid.rows} x {product.grid.columns} were expected. Use files of one product only."
            )
    product = _with_plain_bands(product if scale else with_decibels_of_its_name(product), scale)
    product = with_channel_order(without_decibel_factor(product))
    product = with_corrected_bands(with_stated_phase(product, phase))
    if not product.is_one_of_several:
        product = product.taken(product.facts.acquired.or_named(raster_name(product.path)))
    first = next(iter(product.bands))
    by_channel = bool(re.fullmatch(CHANNEL, first))
    build = _from_elements if re.fullmatch(ELEMENT, first) else _from_channels if by_channel else _from_terms
    layout, source = build(product)
    product, source = with_corrected_matrix(product, layout, source)
    source = Masked(source, product.masks)
    paths = [band.path for band in [*product.bands.values(), *product.masks]]
    return Scene(
        layout,
        Matrices(source),
        tuple(dict.fromkeys([product.path, *paths, *product.metadata_files])),
        1.0 if by_channel and not product.powers else product.looks,
        product.warning(*check_values(product, layout, source)).facts,
    )
