"""Builds a matrix from named bands. Every reader ends here, so one scene gives one result however it was stored."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import QUAD_CHANNELS, Layout
from ...core.polarimetry.basis import mix, pair_covariance, plane_map, squared_modulus
from ...core.polarimetry.scales import POWER, to_linear_power
from ...core.steps import Step, per_pixel
from ..files.names import CHANNEL, ELEMENT
from ..readers.product import Product
from ..scenes.sources import Processed, Source, Stack

# Co-pol first, and HH before VV.
_PAIRS = (("HH", "HV"), ("HH", "VH"), ("VV", "VH"), ("VV", "HV"), ("HH", "VV"), ("RH", "RV"), ("LH", "LV"))


def ordered_pair(product: Product, channels: Sequence[str]) -> tuple[str, str]:
    for pair in _PAIRS:
        if sorted(pair) == sorted(channels):
            return pair
    raise PolsarError(
        f"{product.path} has the channels {', '.join(channels)}. Polarimetry needs all four, or HH/HV, VV/VH, "
        "HH/VV, or a compact pair such as RH/RV. Add the missing channels."
    )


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
        pair = ordered_pair(product, channels)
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


def check_sizes(product: Product) -> None:
    for name, band in [*product.bands.items(), *(("the mask", mask) for mask in product.masks)]:
        if band.shape != (product.grid.rows, product.grid.columns):
            raise PolsarError(
                f"{band.path} ({name}) is of another size: {band.shape[0]} rows x {band.shape[1]} columns, where "
                f"{product.grid.rows} x {product.grid.columns} were expected. Use files of one product only."
            )


def assemble(product: Product) -> tuple[Layout, Source]:
    """The planes of a product's bands, in linear power."""
    first = next(iter(product.bands))
    if re.fullmatch(ELEMENT, first):
        return _from_elements(product)
    return _from_channels(product) if re.fullmatch(CHANNEL, first) else _from_terms(product)
