"""Builds a scene from named bands. Every reader ends here, so one scene gives one result however it was stored.

Names are matrix elements (T11, C12_real, or a complex C12), channels (HH) or covariance terms (HHHV).
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.basis import mix, pair_covariance, plane_map
from ..core.errors import PolsarError
from ..core.matrices import DIAGONAL, QUAD_CHANNELS, Layout
from ..core.steps import Step, per_pixel
from .bands import Band, RealPart
from .grid import Grid
from .scene import Facts, Scene
from .sources import Masked, Processed, Source, Stack, probe_windows

CHANNEL = "[HVRL][HV]"
ELEMENT = "[TC][1-4][1-4](?:_real|_imag)?"

# Co-pol first, and HH before VV.
_PAIRS = (("HH", "HV"), ("HH", "VH"), ("VV", "VH"), ("VV", "HV"), ("HH", "VV"), ("RH", "RV"), ("LH", "LV"))


@dataclass(frozen=True)
class Product:
    """What a reader found. `channels` are those of a 2 x 2 matrix's rows, in the stored order, if known."""

    path: str
    bands: Mapping[str, Band]
    grid: Grid
    facts: Facts
    channels: tuple[str, ...] = ()
    order_known: bool = True  # if not, the stronger of a co-pol and a cross-pol channel is the co-pol one
    looks: float | None = None
    mask: Band | None = None
    metadata_files: tuple[str, ...] = ()
    size: int = 0  # of the matrix, if the metadata states it


def _ordered_pair(product: Product, channels: Sequence[str]) -> tuple[str, str]:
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


def _stack(product: Product, names: Sequence[str]) -> Stack:
    return Stack(product.grid, tuple(product.bands[name] for name in names))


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
        pair = _ordered_pair(product, channels)
        rows, layout = [{pair[0]: 1.0}, {pair[1]: 1.0}], Layout("C2", pair)
    return layout, np.array([[row.get(channel, 0.0) for channel in channels] for row in rows])


def _intensities(product: Product, names: Sequence[str], channels: Sequence[str]) -> tuple[Layout, Source]:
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
    layout, _ = _reduction(product, channels)
    if not layout.quad:
        return layout, Processed(_stack(product, layout.channels), per_pixel(pair_covariance))
    return Layout("S2"), _stack(product, [c if c in channels else c[::-1] for c in QUAD_CHANNELS])


def _from_terms(product: Product) -> tuple[Layout, Source]:
    order = ("HH", "HV", "VH", "VV", "RH", "RV", "LH", "LV")
    channels = [c for c in order if any(c in (name[:2], name[2:]) for name in product.bands)]
    if all(name[:2] == name[2:] for name in product.bands):
        return _intensities(product, [2 * channel for channel in channels], channels)
    names, signs = [], []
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


def _sampled_powers(source: Source) -> np.ndarray:
    """The diagonal at some valid pixels. More places are tried where the first few hold little data."""
    for count in (3, 12):
        images = [source.read(window) for window in probe_windows(source.grid, 24, count)]
        powers = np.concatenate(
            [image[list(DIAGONAL[len(image)])].reshape(-1, image[0].size) for image in images], axis=1
        )
        powers = powers[:, np.isfinite(powers).all(axis=0) & powers.any(axis=0)]
        powers = powers[:, (powers > -200).any(axis=0) | (powers != powers[0]).any(axis=0)]  # not a fill value
        if powers.shape[1] >= 500:
            break
    return powers


def _check_values(product: Product, layout: Layout, source: Source) -> tuple[str, ...]:
    """Refuses decibels, and gives warnings, from a sample of the pixels."""
    if layout.kind == "S2":
        return ()
    powers = _sampled_powers(source)
    if not powers.size:
        return ()
    # Noise removal leaves many negative cross-pol powers, but seldom a negative total.
    if np.mean(powers.sum(axis=0) < 0) > 0.3:
        raise PolsarError(
            f"The powers in {product.path} are mostly negative (median {np.median(powers):.1f}), so they look "
            "like decibels. Export the scene in linear power, or convert each power with 10 ^ (value / 10)."
        )
    cross_pol_second = layout.kind in ("C2", "I2") and not layout.compact and layout.channels != ("HH", "VV")
    if cross_pol_second and np.mean(powers[1] > 2 * powers[0]) > 0.5:
        return (
            "C22 is far above C11, so the cross-pol channel seems to come first. Angles and ratios assume the "
            "co-pol channel first: import the scene again with its channels stated in their stored order.",
        )
    return ()


def _with_real_powers(product: Product) -> Product:
    def is_power(name: str) -> bool:
        return name[1] == name[2] if len(name) == 3 else name[:2] == name[2:]

    bands = {
        name: RealPart(band) if band.is_complex and is_power(name) else band for name, band in product.bands.items()
    }
    return replace(product, bands=bands)


def _with_channel_order(product: Product) -> Product:
    """SNAP lists VH before VV whichever of them is in C11, and that has changed between its versions."""
    if product.order_known or len(product.channels) != 2 or not {"C11", "C22"} <= set(product.bands):
        return product
    pair = _ordered_pair(product, product.channels)
    powers = _sampled_powers(_stack(product, ("C11", "C22")))
    if pair[1] not in ("HV", "VH") or not powers.size or np.mean(powers[1] > powers[0]) <= 0.5:
        return replace(product, channels=pair)
    warning = (
        f"The product's C22 is above its C11, so C11 was taken to be {pair[1]}, and the channels were swapped "
        f"to put {pair[0]} first. If that is wrong, import it with its channels stated."
    )
    return replace(
        product, channels=pair[::-1], facts=replace(product.facts, warnings=(*product.facts.warnings, warning))
    )


def assemble(product: Product) -> Scene:
    for name, band in [*product.bands.items(), *([("the mask", product.mask)] if product.mask else [])]:
        if band.shape != (product.grid.rows, product.grid.columns):
            raise PolsarError(
                f"{band.path} ({name}) is of another size: {band.shape[0]} rows x {band.shape[1]} columns, where "
                f"{product.grid.rows} x {product.grid.columns} were expected. Use files of one product only."
            )
    product = _with_channel_order(_with_real_powers(product))
    first = next(iter(product.bands))
    by_channel = bool(re.fullmatch(CHANNEL, first))
    build = _from_elements if re.fullmatch(ELEMENT, first) else _from_channels if by_channel else _from_terms
    layout, source = build(product)
    warnings = product.facts.warnings + _check_values(product, layout, source)
    paths = [band.path for band in [*product.bands.values(), *([product.mask] if product.mask else [])]]
    return Scene(
        layout,
        Masked(source, product.mask),
        tuple(dict.fromkeys([product.path, *paths, *product.metadata_files])),
        1.0 if by_channel and layout.has_phase else product.looks,
        replace(product.facts, warnings=warnings),
    )
