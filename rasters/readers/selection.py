"""Picks the bands of one product from all that a file names."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import AMPLITUDE, DECIBELS
from ..files.band_names import QUANTITIES, SEPARATORS, BandName, parse
from ..files.times import time_in
from ..grids.grid import Grid
from ..images.bands import Band, ComplexBand, read_band
from ..scenes.sources import probe_windows
from .candidates import Several
from .product import is_diagonal

LEFT_OUT = "These bands were left out"


@dataclass(frozen=True)
class _Entry:
    texts: tuple[str, ...]  # the names that the file has for it
    name: BandName
    band: Band

    @property
    def stem(self) -> str:
        return self.name.name.split("_")[0]

    @property
    def family(self) -> tuple[int, str]:
        """Of several kinds of band in one product, the richest is read: matrix, complex channels, then powers."""
        name = self.name
        kind = (0, self.stem[0]) if self.stem[-1].isdigit() else (0, "terms") if len(self.stem) == 4 else None
        if kind:
            return kind
        rank = 2 + QUANTITIES.index(name.quantity) if name.quantity else 1
        return rank + 100 * (name.scale == DECIBELS), name.quantity


def _in_radians(phase: _Entry) -> Band:
    windows = probe_windows(Grid(*phase.band.shape), 16, 3)
    values = np.abs([read_band(phase.band, window) for window in windows])
    if np.mean((values > 2.01 * math.pi) & (values <= 360)) > 0.1:
        raise PolsarError(f"{phase.texts[0]} in {phase.band.path} is not a phase in radians. Export i and q instead.")
    return phase.band


def _with_phases_joined(entries: list[_Entry]) -> list[_Entry]:
    phases = {(e.stem, e.name.part): e for e in entries if e.name.name.endswith("_phase")}
    others = [entry for entry in entries if not entry.name.name.endswith("_phase")]
    if any(entry.band.is_complex or entry.name.name.endswith("_imag") for entry in others):
        return others
    joined = [
        _Entry(
            (*entry.texts, *phase.texts),
            replace(entry.name, quantity="", scale=""),
            ComplexBand(entry.band, _in_radians(phase), polar=True),
        )
        for entry in others
        if entry.name.scale == AMPLITUDE and (phase := phases.get((entry.stem, entry.name.part)))
    ]
    return joined or others


def _without_lookalikes(entries: list[_Entry]) -> list[_Entry]:
    """Beside VV and VH, a real VVVH is their ratio, and CV is a coefficient of variation."""
    stems = {entry.stem for entry in entries}
    if not stems & {"HH", "HV", "VH", "VV"}:
        return entries
    has_terms = any(len(stem) == 4 and is_diagonal(stem) for stem in stems)
    return [entry for entry in entries if (has_terms or len(entry.stem) != 4) and entry.stem[0] not in "RL"]


def is_swath(part: str) -> bool:
    return bool(re.fullmatch("(?i)[IE]W[1-5]", part))


def are_several(parts: Iterable[str]) -> bool:
    """Whether these are the tags of several acquisitions."""
    return len({part for part in parts if not is_swath(part)}) > 1


def choose_part(path: object, parts: Iterable[str], wanted: str) -> str:
    """The one of the `parts` that the user means. A part without a tag is called 0, as Earth Engine counts them."""
    by_label = {part or "0": part for part in parts}

    def plain(text: str) -> str:
        return re.sub(SEPARATORS, "_", text.lower())

    if wanted and wanted in by_label:
        return by_label[wanted]
    chosen = [label for label in by_label if plain(label) == plain(wanted)]
    chosen = chosen or [label for label in by_label if plain(wanted) in plain(label)]
    day = time_in(wanted)
    chosen = chosen or [label for label in by_label if day and time_in(label).startswith(day)]
    if len(chosen) == 1:
        return by_label[chosen[0]]
    if list(by_label) == ["0"]:
        raise PolsarError(f"{path} has no part '{wanted}', nor any other. Leave the swath, date or frequency empty.")
    names = ", ".join(sorted(by_label)[:24]) + f" and {len(by_label) - 24} more" * (len(by_label) > 24)
    untagged = " (0 is the bands without a suffix)" if by_label.get("0") == "" else ""
    raise Several(
        f"{path} holds the parts {names}. Name one of them as the swath, date or frequency "
        f"(PART) in Import a scene{untagged}." + " Composite makes one scene of all dates." * are_several(by_label),
        [("", label) for label in by_label],
    )


@dataclass(frozen=True)
class Selection:
    """The bands of one product, under the names that a `Product` has."""

    bands: dict[str, Band] = field(default_factory=dict)
    scales: dict[str, str] = field(default_factory=dict)
    quantity: str = ""
    part: str = ""
    notes: tuple[str, ...] = ()
    is_one_of_several: bool = False  # parts that are no swaths


def left_out_note(names: Sequence[str]) -> tuple[str, ...]:
    listed = ", ".join(names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)
    return (f"{LEFT_OUT}: {listed}.",) if names else ()


def select(path: object, bands: Sequence[tuple[str, Band]], part: str = "") -> Selection:
    """Chooses the bands of a scene by their names. Empty if no name is known."""
    entries = [_Entry((text,), name, band) for text, band in bands if (name := parse(text))]
    entries = _without_lookalikes(_with_phases_joined(entries))
    if not entries:
        return Selection()
    best = min(entry.family for entry in entries)
    parts = [entry.name.part for entry in entries if entry.family == best]
    part = choose_part(path, parts, part)
    entries = [entry for entry in entries if entry.family == best and entry.name.part == part]
    found: dict[str, Band] = {}
    for entry in entries:
        if entry.name.name in found:
            raise PolsarError(f"{path} has two bands for {entry.name.name}. Keep one of them.")
        found[entry.name.name] = entry.band
    for stem in dict.fromkeys(key[:-5] for key in list(found) if "_" in key and not key[1].isdigit()):
        if not {stem + "_real", stem + "_imag"} <= set(found):
            raise PolsarError(f"{path} lacks the real or the imaginary part of {stem}. Export both (i and q).")
        found[stem] = ComplexBand(found.pop(stem + "_real"), found.pop(stem + "_imag"))
    used = {text for entry in entries for text in entry.texts}
    return Selection(
        found,
        {entry.name.name: entry.name.scale for entry in entries if entry.name.scale},
        best[1] if best[1] in QUANTITIES else "",
        part,
        left_out_note([text or f"band {index}" for index, (text, _) in enumerate(bands, 1) if text not in used]),
        are_several(parts),
    )
