"""Makes sense of band names: T12_real, i_IW1_VV, Sigma0_VH, HHHV, Covariance_12, C11_mst_01Jan2020."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.polarimetry.scales import AMPLITUDE, DECIBELS, POWER

CHANNEL = "[HVRL][HV]"
ELEMENT = "[TC][1-4][1-4](?:_real|_imag)?"

SCATTERING_NAMES = {"s11": "HH", "s12": "HV", "s21": "VH", "s22": "VV"}
# The RADARSAT Constellation transmits right circular.
COMPACT_NAMES = {"RCH": "RH", "RCV": "RV", "CH": "RH", "CV": "RV", "LCH": "LH", "LCV": "LV"}

_ROLES = {
    **dict.fromkeys(("i", "re", "real"), "_real"),
    **dict.fromkeys(("q", "im", "imag", "imaginary"), "_imag"),
    "phase": "_phase",
}
QUANTITIES = ("sigma0", "gamma0", "beta0", "intensity", "power", "amplitude")
_SCALES = {"db": DECIBELS, "decibels": DECIBELS, "amplitude": AMPLITUDE, "amp": AMPLITUDE}
_HYP3_OPTIONS = re.compile("[gs]([pad])[uw][nf][ec][dm]")  # the second letter is the scale
SEPARATORS = r"[\s_.-]+"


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


@functools.lru_cache(maxsize=8192)  # a stack's names are parsed again for each of its dates
def parse(text: str) -> BandName | None:
    plain = re.sub(r"\.(bin|img|tiff?)$", "", text.strip(), flags=re.IGNORECASE)
    words = re.split(SEPARATORS, re.sub("(?i)^covariance[ _]", "C", plain))
    words = [SCATTERING_NAMES.get(word.lower()) or COMPACT_NAMES.get(word, word) for word in words if word]
    names = [word for word in words if re.fullmatch(f"[TC][1-4][1-4]|({CHANNEL}){{1,2}}", word.upper())]
    # Sentinel Hub names the product's pair, as VVVH, beside the file's own channel.
    names = [word for word in names if len(word) == 2] if sorted(map(len, names)) == [2, 4] else names
    if len(names) != 1:
        return None
    rest = [word for word in words if word is not names[0]]
    lower = [word.lower() for word in rest]
    role = next((_ROLES[word] for word in lower if word in _ROLES), "")
    quantity = next((word for word in lower if word in QUANTITIES), "")
    tags = [word for word in rest if word.lower() not in (*_ROLES, *QUANTITIES, *_SCALES)]
    part = re.sub(r"(slv|sec)[0-9]+(?=_)", r"\1", "_".join(tags))  # SNAP numbers each channel of a date apart
    return BandName(names[0].upper() + role, part, quantity, _scale(lower, quantity))
