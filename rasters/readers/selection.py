"""Picks the bands of a scene from all that a file names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import AMPLITUDE, DECIBELS
from ..files.names import QUANTITIES, BandName, parse
from ..grids.grid import Grid
from ..images.bands import Band, ComplexBand, read_band
from ..scenes.sources import probe_windows
from .product import Image, Product, is_diagonal


class Entry(NamedTuple):
    """A radar band, and the one or two images that it is stored as."""

    images: tuple[Image, ...]
    name: BandName
    band: Band

    @property
    def stem(self) -> str:
        return self.name.name.split("_")[0]

    @property
    def rank(self) -> tuple[int, str]:
        """A matrix comes first, then complex channels, then powers, then decibels."""
        if self.stem[-1].isdigit() or len(self.stem) == 4:
            return 0, self.stem[0] if self.stem[-1].isdigit() else "terms"
        quantity = self.name.quantity
        return (2 + QUANTITIES.index(quantity) if quantity else 1) + 100 * (self.name.scale == DECIBELS), quantity


def _in_radians(phase: Entry) -> Band:
    values = np.abs([read_band(phase.band, window) for window in probe_windows(Grid(*phase.band.shape), 16, 3)])
    if np.mean((values > 2.01 * math.pi) & (values <= 360)) > 0.1:
        raise PolsarError(
            f"{phase.images[0][0]} in {phase.band.path} is not a phase in radians. Export i and q instead."
        )
    return phase.band


def _with_phases_joined(entries: list[Entry]) -> list[Entry]:
    phases = {(entry.stem, entry.name.part): entry for entry in entries if entry.name.name.endswith("_phase")}
    others = [entry for entry in entries if not entry.name.name.endswith("_phase")]
    if any(entry.band.is_complex or entry.name.name.endswith("_imag") for entry in others):
        return others
    joined = [
        Entry(
            (*entry.images, *phase.images),
            entry.name._replace(quantity="", scale=""),
            ComplexBand(entry.band, _in_radians(phase), polar=True),
        )
        for entry in others
        if entry.name.scale == AMPLITUDE and (phase := phases.get((entry.stem, entry.name.part)))
    ]
    return joined or others


def richest(images: Sequence[Image]) -> list[Entry]:
    """The radar bands among some images. Of several kinds, such as a matrix and its powers, only the richest."""
    entries = _with_phases_joined([Entry((image,), name, image[1]) for image in images if (name := parse(image[0]))])
    stems = {entry.stem for entry in entries}
    if stems & {"HH", "HV", "VH", "VV"}:  # beside those, a real VVVH is a ratio, and CV a coefficient of variation
        has_terms = any(len(stem) == 4 and is_diagonal(stem) for stem in stems)
        entries = [entry for entry in entries if (has_terms or len(entry.stem) != 4) and entry.stem[0] not in "RL"]
    best = min((entry.rank for entry in entries), default=None)
    return [entry for entry in entries if entry.rank == best]


def with_bands(product: Product, entries: Sequence[Entry]) -> Product:
    """Makes those entries the product's bands, with the scale and the calibration that their names state."""
    bands: dict[str, Band] = {}
    for entry in entries:
        if bands.setdefault(entry.name.name, entry.band) is not entry.band:
            raise PolsarError(f"{product.path} has two bands for {entry.name.name}. Keep one of them.")
    for stem in dict.fromkeys(key[:-5] for key in list(bands) if "_" in key and not key[1].isdigit()):
        if not {stem + "_real", stem + "_imag"} <= set(bands):
            raise PolsarError(f"{product.path} lacks the real or the imaginary part of {stem}. Export both (i and q).")
        bands[stem] = ComplexBand(bands.pop(stem + "_real"), bands.pop(stem + "_imag"))
    scales = {entry.name.name: entry.name.scale for entry in entries if entry.name.scale}
    facts = replace(product.facts, calibration=product.facts.calibration or entries[0].name.quantity)
    return replace(product, bands=bands, scales={**product.scales, **scales}, facts=facts)
