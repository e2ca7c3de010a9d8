"""Makes sense of band names: T12_real, i_IW1_VV, Sigma0_VH, HHHV, Covariance_12, C11_mst_01Jan2020."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.errors import PolsarError
from ..core.scales import AMPLITUDE, DECIBELS, POWER
from .bands import Band, ComplexBand, read_band
from .grid import Grid
from .product import CHANNEL, is_diagonal
from .sources import probe_windows

SCATTERING_NAMES = {"s11": "HH", "s12": "HV", "s21": "VH", "s22": "VV"}
# The RADARSAT Constellation transmits right circular.
COMPACT_NAMES = {"RCH": "RH", "RCV": "RV", "CH": "RH", "CV": "RV", "LCH": "LH", "LCV": "LV"}

_ROLES = {
    **dict.fromkeys(("i", "re", "real"), "_real"),
    **dict.fromkeys(("q", "im", "imag", "imaginary"), "_imag"),
    "phase": "_phase",
}
_QUANTITIES = ("sigma0", "gamma0", "beta0", "intensity", "power", "amplitude")
_SCALES = {"db": DECIBELS, "decibels": DECIBELS, "amplitude": AMPLITUDE, "amp": AMPLITUDE}
_HYP3_OPTIONS = re.compile("[gs]([pad])[uw][nf][ec][dm]")  # the second letter is the scale
_SEPARATORS = r"[\s_.-]+"


@dataclass(frozen=True)
class BandName:
    name: str  # as a `Product` has it, with _real, _imag or _phase for a part
    part: str  # the swath, date or other tag
    quantity: str  # such as sigma0, for a band without phase
    scale: str  # empty where the name does not say


def _scale(words: Sequence[str], quantity: str) -> str:
    stated = [scale for word, scale in _SCALES.items() if word in words]
    letters = [match[1] for word in words if (match := _HYP3_OPTIONS.fullmatch(word))]
    stated += [{"p": POWER, "a": AMPLITUDE, "d": DECIBELS}[letter] for letter in letters]
    return stated[0] if stated else POWER if quantity else ""


def parse(text: str) -> BandName | None:
    plain = re.sub(r"\.(bin|img|tiff?)$", "", text.strip(), flags=re.IGNORECASE)
    words = re.split(_SEPARATORS, re.sub("(?i)^covariance[ _]", "C", plain))
    words = [SCATTERING_NAMES.get(word.lower()) or COMPACT_NAMES.get(word, word) for word in words if word]
    names = [word for word in words if re.fullmatch(f"[TC][1-4][1-4]|({CHANNEL}){{1,2}}", word.upper())]
    if len(names) != 1:
        return None
    rest = [word for word in words if word is not names[0]]
    lower = [word.lower() for word in rest]
    role = next((_ROLES[word] for word in lower if word in _ROLES), "")
    quantity = next((word for word in lower if word in _QUANTITIES), "")
    tags = [word for word in rest if word.lower() not in (*_ROLES, *_QUANTITIES, *_SCALES)]
    part = re.sub(r"(slv|sec)[0-9]+(?=_)", r"\1", "_".join(tags))  # SNAP numbers each channel of a date apart
    return BandName(names[0].upper() + role, part, quantity, _scale(lower, quantity))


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
        rank = 2 + _QUANTITIES.index(name.quantity) if name.quantity else 1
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


def choose_part(path: object, parts: Iterable[str], wanted: str) -> str:
    """The one of the `parts` that the user means. A part without a tag is called 0, as Earth Engine counts them."""
    by_label = {part or "0": part for part in parts}

    def plain(text: str) -> str:
        return re.sub(_SEPARATORS, "_", text.lower())

    chosen = [label for label in by_label if plain(label) == plain(wanted)]
    chosen = chosen or [label for label in by_label if plain(wanted) in plain(label)]
    if len(chosen) == 1:
        return by_label[chosen[0]]
    if list(by_label) == ["0"]:
        raise PolsarError(f"{path} has no part '{wanted}', nor any other. Leave the swath, date or frequency empty.")
    untagged = " (0 is the bands without a suffix)" if by_label.get("0") == "" else ""
    raise PolsarError(
        f"{path} holds the parts {', '.join(sorted(by_label))}. Name one of them as the swath, date or frequency "
        f"(PART) in Import a scene{untagged}."
    )


@dataclass(frozen=True)
class Selection:
    """The bands of one product, under the names that a `Product` has."""

    bands: dict[str, Band] = field(default_factory=dict)
    scales: dict[str, str] = field(default_factory=dict)
    quantity: str = ""
    part: str = ""
    notes: tuple[str, ...] = ()


def left_out_note(names: Sequence[str]) -> tuple[str, ...]:
    listed = ", ".join(names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)
    return (f"These bands were left out: {listed}.",) if names else ()


def select(path: object, bands: Sequence[tuple[str, Band]], part: str = "") -> Selection:
    """Empty if no name is known."""
    entries = [_Entry((text,), name, band) for text, band in bands if (name := parse(text))]
    entries = _without_lookalikes(_with_phases_joined(entries))
    if not entries:
        return Selection()
    best = min(entry.family for entry in entries)
    part = choose_part(path, (entry.name.part for entry in entries if entry.family == best), part)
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
        best[1] if best[1] in _QUANTITIES else "",
        part,
        left_out_note([text or f"band {index}" for index, (text, _) in enumerate(bands, 1) if text not in used]),
    )
