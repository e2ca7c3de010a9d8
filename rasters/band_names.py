"""Makes sense of band names: T12_real, i_IW1_VV, Sigma0_VH, HHHV, Covariance_12, C11_mst_01Jan2020."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..core.errors import PolsarError
from .assembly import CHANNEL
from .bands import Band, ComplexBand, SquaredBand

SCATTERING_NAMES = {"s11": "HH", "s12": "HV", "s21": "VH", "s22": "VV"}

_SUFFIXES = {"real": "_real", "re": "_real", "imag": "_imag", "im": "_imag", "imaginary": "_imag"}
_ROLES = {"i": "_real", "q": "_imag", **_SUFFIXES}
_POWERS = ("sigma0", "gamma0", "beta0", "intensity", "power", "amplitude")


@dataclass(frozen=True)
class BandName:
    name: str  # as `assembly` knows it, with _real or _imag for a part
    part: str  # the swath, date or other tag
    quantity: str  # such as sigma0, for a band without phase
    decibels: bool


def parse(text: str) -> BandName | None:
    plain = re.sub(r"\.(bin|img|tiff?)$", "", text.strip(), flags=re.IGNORECASE)
    words = re.split(r"[\s_]+", re.sub("(?i)^covariance[ _]", "C", plain))
    words = [SCATTERING_NAMES.get(word.lower(), word) for word in words]
    names = [word for word in words if re.fullmatch(f"[TC][1-4][1-4]|({CHANNEL}){{1,2}}", word.upper())]
    if len(names) != 1 or any(word.lower() == "phase" for word in words):
        return None
    rest = [word for word in words if word is not names[0]]
    role = next((_ROLES[word.lower()] for word in rest if word.lower() in _ROLES), "")
    quantity = next((word.lower() for word in rest if word.lower() in _POWERS), "")
    tags = [word for word in rest if word.lower() not in (*_ROLES, *_POWERS, "db")]
    part = re.sub(r"(slv|sec)[0-9]+(?=_)", r"\1", "_".join(tags))  # SNAP numbers each channel of a date apart
    return BandName(names[0].upper() + role, part, quantity, any(word.lower() == "db" for word in rest))


def _family(name: BandName) -> tuple[int, str]:
    """Of several kinds of band in one product, the richest is read: matrix, complex channels, then powers."""
    stem = name.name.split("_")[0]
    kind = (0, stem[0]) if stem[-1].isdigit() else (0, "terms") if len(stem) == 4 else None
    rank, label = kind or ((2 + _POWERS.index(name.quantity), name.quantity) if name.quantity else (1, ""))
    return rank + 100 * name.decibels, label


def select(path: object, bands: Iterable[tuple[str, Band]], part: str = "") -> tuple[dict[str, Band], str]:
    """The bands of one product under plain names, and their quantity. Empty if no name is known."""
    named = [(name, band) for text, band in bands if (name := parse(text))]
    if not named:
        return {}, ""
    best = min(_family(name) for name, _ in named)
    named = [(name, band) for name, band in named if _family(name) == best]
    if named[0][0].decibels:
        raise PolsarError(f"The bands of {path} are in decibels. Export the scene in linear power.")
    parts = [name.part for name, _ in named]
    exact = {tag for tag in parts if part and tag.lower() == part.lower()}
    chosen = exact or {tag for tag in parts if part.lower() in tag.lower()}
    if len(chosen) != 1:
        raise PolsarError(
            f"{path} holds the parts {', '.join(sorted(set(parts)))}. Name one of them as the swath, date or "
            "frequency in Import a scene."
        )
    found: dict[str, Band] = {}
    for (name, band), tag in zip(named, parts):
        if tag in chosen:
            if name.name in found:
                raise PolsarError(f"{path} has two bands for {name.name}. Keep one of them.")
            found[name.name] = SquaredBand(band) if name.quantity == "amplitude" and not band.is_complex else band
    for stem in {key[:-5] for key in found if "_" in key and not key[1].isdigit()}:
        if not {stem + "_real", stem + "_imag"} <= set(found):
            raise PolsarError(f"{path} lacks the real or the imaginary part of {stem}. Export both (i and q).")
        found[stem] = ComplexBand(found.pop(stem + "_real"), found.pop(stem + "_imag"))
    return found, best[1] if best[1] in _POWERS else ""
