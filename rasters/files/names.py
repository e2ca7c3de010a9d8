"""Every rule that reads a name: of a band, a file, a layer or a sensor.

A name counts for less than what a file states, and for less than what its values make certain.
"""

from __future__ import annotations

import functools
import re
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from ...core.polarimetry.scales import AMPLITUDE, DECIBELS, POWER
from ...core.redaction import without_secrets
from .times import MONTHS

CHANNEL = "[HVRL][HV]"
ELEMENT = "[TC][1-4][1-4](?:_real|_imag)?"
SEPARATORS = r"[\s_.-]+"
SCATTERING_NAMES = {"s11": "HH", "s12": "HV", "s21": "VH", "s22": "VV"}
# The RADARSAT Constellation transmits right circular.
COMPACT_NAMES = {"RCH": "RH", "RCV": "RV", "CH": "RH", "CV": "RV", "LCH": "LH", "LCV": "LV"}
CALIBRATIONS = ("sigma0", "gamma0", "beta0")
QUANTITIES = (*CALIBRATIONS, "intensity", "power", "amplitude")


def _words(choices: str, more: str = "") -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![a-z0-9])({choices})(?![a-z0-9]){more}")


# Of HyP3's gpuned, and of the g-lin of normalised radar backscatter.
_LETTERS = {"g": "gamma0", "s": "sigma0", "p": "power", "a": "amplitude", "d": "db", "lin": "power", "log": "db"}
# Producers' codes, and the words that they stand for.
_CODES = (
    (r"(?i)^covariance[ _]|\.(bin|img|tiff?)$", lambda code: "C" if code[0][0] != "." else ""),
    (r"(?<=_)([gs])([pad])[uw][nf][ec][dm](?=_)", lambda code: f"{code[0]}_{_LETTERS[code[1]]}_{_LETTERS[code[2]]}"),
    (r"(?<=-)([gs])-(lin|log)$", lambda code: f"{_LETTERS[code[1]]}_{_LETTERS[code[2]]}"),
)
_PARTS = {
    **dict.fromkeys(("i", "re", "real"), "_real"),
    **dict.fromkeys(("q", "im", "imag", "imaginary"), "_imag"),
    "phase": "_phase",
}
_SCALES = {  # the first that a name has counts
    **dict.fromkeys(("db", "decibel", "decibels"), DECIBELS),
    **dict.fromkeys(("amplitude", "amplitudes", "amp"), AMPLITUDE),
    **dict.fromkeys(("power", "intensity"), POWER),
}
_WAVELENGTHS = {  # by sensor
    "P": _words("BIOMASS"),
    "S": _words("SSAR|NovaSAR"),
    "L": _words(r"ALOS\d?|PALSAR\d?|NISAR|UAVSAR|SAOCOM\w*"),
    "C": _words(r"S1[A-D]|SENTINEL-1\w?|RADARSAT|RS2|RCM\d?|ENVISAT"),
    "X": _words(r"TerraSAR|T[SD]X\d?|PAZ\d?|CSKS\d|ICEYE|Capella"),
}
# After HyP3's product id, "area" and "rgb" count too. Elsewhere an area may be the user's own.
AUXILIARY = _words(
    "mask|bordermask|angle|incidence|inc|lia|layover|shadow|ls_map|dem|anf|number_of_looks|np|noise",
    r"|(?<=_[0-9A-F]{4})_(?:area|rgb)$",
)
ANGLE = _words("(?<!local[_ ])(?:incidence[_ ]?angle(?:[_ ]?from[_ ]?ellipsoid)?|(?<!incidence[_ ])angle)")
STATISTIC = _words(r"mean|avg|average|median|std|stddev|stdev|var|variance|cv|min|max|sum|count|ratio|p\d\d?")
DIRECTION = re.compile(r"(?i)(?<![a-z])(asc|ascending|desc|descending|(?-i:DES))(?![a-z])")
TRACK = re.compile(r"(?:(?<=_ASC_)|(?<=_DES_))\d{3}(?=_)|(?<=_T)\d{3}(?=-\d{6}-)")  # S1Tiling and OPERA
SWATH = re.compile("(?i)[IE]W[1-5]")
_TILE = _words(r"\d{10}-\d{10}|(?:north|south)?[_-]?(?:east|west)|north|south|(?:tile|part)[_-]?\d+|r\d+[_-]?c\d+")
_MONTH = re.compile(rf"(?<![A-Z])(?:{'|'.join(MONTHS)})(?:R?UARY|CH|IL|E|Y|UST|T?EMBER|OBER)?(?![A-Z])")
# A file or folder with such a name is told from others by the folder that it lies in.
_NAMELESS = re.compile(
    rf"(?i)[TCS][1-4]|product|manifest|measurement|((iw|ew|grd|rtc)[_.-])*({CHANNEL}|[TCS]11)([_.-](iw|ew|grd|rtc))*"
)


class BandName(NamedTuple):
    name: str  # as a `Product` has it, with _real, _imag or _phase for a part of a complex number
    part: str  # the swath, date or other tag
    quantity: str  # such as sigma0, for a band without phase
    scale: str  # empty where the name does not say

    @property
    def untagged(self) -> str:
        return "_".join(filter(None, (self.name, self.quantity, self.scale)))


@functools.lru_cache(maxsize=8192)
def words_of(text: str) -> BandName:
    """What the words of any name say. The `name` is empty unless they name one channel or element."""
    for code, meaning in _CODES:
        text = re.sub(code, meaning, text.strip())
    words = [SCATTERING_NAMES.get(word.lower()) or COMPACT_NAMES.get(word, word) for word in re.split(SEPARATORS, text)]
    found = [word for word in words if re.fullmatch(f"[TC][1-4][1-4]|({CHANNEL}){{1,2}}", word.upper())]
    # Sentinel Hub names the product's pair, as VVVH, beside the file's own channel.
    found = [word for word in found if len(word) == 2] if sorted(map(len, found)) == [2, 4] else found
    lower = [word.lower() for word in words]
    tags = [
        word for word in words if word and word not in found and word.lower() not in (*_PARTS, *QUANTITIES, *_SCALES)
    ]
    return BandName(
        found[0].upper() + next((_PARTS[word] for word in lower if word in _PARTS), "") if len(found) == 1 else "",
        re.sub(r"(slv|sec)[0-9]+(?=_)", r"\1", "_".join(tags)),  # SNAP numbers each channel of a date apart
        next((word for word in lower if word in QUANTITIES), ""),
        next((scale for word, scale in _SCALES.items() if word in lower), ""),
    )


def parse(text: str) -> BandName | None:
    """Reads a radar band's name, such as T12_real, i_IW1_VV, Sigma0_VH, HHHV or C11_mst_01Jan2020. None for others."""
    found = words_of(text)
    return found if found.name else None


def sensor_in(name: str) -> str:
    """Sentinel-1, if a name has its product's id, as those of Earth Engine, OPERA and HyP3 do. Else empty."""
    return "Sentinel-1" if re.search(r"(?<![A-Za-z0-9])(S1[A-D]_|RTC-S1)", name) else ""


def calibration_in(text: str) -> str:
    """The sigma0, gamma0 or beta0 that the description of a calibration names. Empty if it names none."""
    found = re.search("(sigma|gamma|beta)0", text)
    return found[0] if found else ""


def wavelength_of(sensor: str) -> str:
    """The letter of a sensor's radar band, for files that name their sensor and no band. Empty if it is not known."""
    return next((letter for letter, pattern in _WAVELENGTHS.items() if pattern.search(sensor)), "")


def _without(pattern: re.Pattern[str], name: str) -> str:
    return re.sub(f"^{SEPARATORS}|{SEPARATORS}$|(?<=[_ -])[_ -]", "", pattern.sub("", name))


def without_channel(name: str) -> str:
    return _without(_words(CHANNEL), name)


def without_tile(name: str) -> str:
    """The name that the tiles of one image share, such as those of Earth Engine."""
    return _without(_TILE, name)


def stem_of(address: str) -> str:
    """A file's name without its suffix, or the name of a subdataset or table."""
    return PureWindowsPath(without_secrets(address).partition("|")[0].rpartition(":")[2].strip('"').lstrip("/")).stem


def folders_of(address: str) -> list[str]:
    """The names of the folders and archives that an address lies in, from the innermost."""
    return re.split(r"[\\/{}]+", re.sub(r"\w+://[^/]*", "", without_secrets(address)))[-2:0:-1]


def raster_name(address: str) -> str:
    """A file's name. One such as T11.bin or iw-vv.tiff is named by its folder."""
    stem = stem_of(address)
    return next((name for name in (stem, *folders_of(address)) if not _NAMELESS.fullmatch(name)), stem)


def numbers_in(name: str) -> list[int]:
    """The numbers in a name, and then those of the months that it names."""
    months = [MONTHS.index(month[:3]) + 1 for month in _MONTH.findall(name.upper())]
    return [*map(int, re.findall(r"\d+", without_tile(name))), *months]


def numbers_in_order(name: str) -> list[Any]:
    """A key that sorts date_2 before date_10, and March before April."""
    name = _MONTH.sub(lambda month: f"_{MONTHS.index(month[0][:3]) + 1}_", name.upper())
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name))]
