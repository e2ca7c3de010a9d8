"""The metadata that PolSAR Toolbox keeps in its GeoTIFFs, as docs/formats.md describes it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from ...core.classes.legend import Legend, MapClass
from ...core.classifiers.model import read_class
from ...core.errors import PolsarError
from ..files.acquisition import Acquisition
from ..files.text import whole_number

FORMAT_VERSION = 1
DATES_VERSION = 1

VERSION = "POLSAR_FORMAT_VERSION"
MATRIX = "POLSAR_MATRIX"
CHANNELS = "POLSAR_CHANNELS"
LOOKS = "POLSAR_LOOKS"
SENSOR = "POLSAR_SENSOR"
CALIBRATION = "POLSAR_CALIBRATION"
WAVELENGTH = "POLSAR_BAND"
RELEASE = "POLSAR_RELEASE"
ACQUIRED = "POLSAR_ACQUIRED"
DIRECTION = "POLSAR_DIRECTION"
TRACK = "POLSAR_TRACK"
INCIDENCE = "POLSAR_INCIDENCE"
DATES = "POLSAR_DATES"  # in a series: what is known of each date
CLASSES = "POLSAR_CLASSES"
TRAINED_AT = "POLSAR_TRAINED_AT"
PLOTS = "POLSAR_PLOTS"  # in a regression's map: how many it was fitted to
QUANTITY = "POLSAR_QUANTITY"  # and the name of their field
ALGORITHM = "POLSAR_ALGORITHM"
PARAMETERS = "POLSAR_PARAMETERS"
SHOWS = "POLSAR_SHOWS"  # in a display file: the name of the matrix raster beside it
CONFLICT = "POLSAR_LEGEND_CONFLICT"  # never stored: how the legends of a virtual raster's sources disagree

_ACQUISITION_KEYS = (
    (
        ACQUIRED,
        "ACQUISITION_START_TIME",
        "ACQUISITION_TIME",
        "ACQUISITION_DATETIME",
        "ACQUISITION_DATE",
        "ZERO_DOPPLER_START_TIME",
        "SCENE_CENTRE_TIME",
        "CEOS_ACQUISITION_TIME",
    ),
    (DIRECTION, "ORBIT_DIRECTION", "ORBIT_PASS_DIRECTION", "ORBIT_STATE", "ORBITPROPERTIES_PASS"),
    (TRACK, "TRACK_NUMBER", "RELATIVE_ORBIT", "RELATIVE_ORBIT_NUMBER", "RELATIVEORBITNUMBER_START"),
)
_WAVELENGTH_KEYS = (WAVELENGTH, "RADAR_BAND", "FREQUENCY_BAND")
_LOWEST_GIGAHERTZ = {"X": 8, "C": 4, "S": 2, "L": 1, "P": 0.2}


def display_name(matrix: str) -> str:
    """The name of the file through which QGIS draws a scattering matrix."""
    return matrix + ".pauli.vrt"


def check_version(items: Mapping[str, str], path: object) -> None:
    version = whole_number(items.get(VERSION, "0"), "the format version", path)
    if version > FORMAT_VERSION:
        raise PolsarError(
            f"{path} comes from a newer PolSAR Toolbox (format version {version}; this one reads up to "
            f"{FORMAT_VERSION}). Update the plugin."
        )


def _first_of(items: Mapping[str, str], keys: Sequence[str]) -> str:
    """The first of these items that is there, in any case and without a prefix such as STAC's "sat:"."""
    stated = {key.upper().rpartition(":")[2]: value for key, value in items.items()}
    return next(filter(None, map(stated.get, keys)), "")


def wavelength_in(items: Mapping[str, str]) -> str:
    """The letter of the radar band. Empty if it is not stated."""
    letter = _first_of(items, _WAVELENGTH_KEYS).strip()[:1].upper()
    return letter if letter in _LOWEST_GIGAHERTZ else ""


def wavelength_at(gigahertz: float) -> str:
    return next((letter for letter, lowest in _LOWEST_GIGAHERTZ.items() if lowest <= gigahertz < 12), "")


def acquisition_in(items: Mapping[str, str]) -> Acquisition:
    """Reads the time and orbit from our own items, or from those of GDAL's SAR drivers, OPERA and others.

    TIFFTAG_DATETIME is the file's.
    """
    return Acquisition.read(*(_first_of(items, keys) for keys in _ACQUISITION_KEYS))


def of_dates(dates: Mapping[str, Acquisition]) -> dict[str, str]:
    """The item of a series. Each date goes by the tag that ends its bands' names."""
    listed = {tag: {"time": each.time, "direction": each.direction, "track": each.track} for tag, each in dates.items()}
    return {DATES: json.dumps({"version": DATES_VERSION, "dates": listed})}


def dates_in(items: Mapping[str, str], path: object) -> dict[str, Acquisition]:
    """Reads the item of a series. It is empty for any other raster."""
    try:
        document = json.loads(items.get(DATES, '{"version": 0, "dates": {}}'))
        if document["version"] > DATES_VERSION:
            raise PolsarError(f"{path} is a series from a newer PolSAR Toolbox. Update the plugin.")
        return {tag: Acquisition.read(**each) for tag, each in document["dates"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise PolsarError(f"The list of dates in {path} is damaged. Make the series again.") from None


def of_legend(legend: Legend) -> dict[str, str]:
    return {CLASSES: json.dumps([asdict(entry) for entry in legend])}


def legend_in(items: Mapping[str, str]) -> list[MapClass]:
    try:
        return [read_class(entry) for entry in json.loads(items.get(CLASSES, "[]"))]
    except (ValueError, TypeError, KeyError, RecursionError):
        return []  # the map's values are still good without their names


def parameters_in(items: Mapping[str, str]) -> dict[str, object]:
    try:
        return dict(json.loads(items.get(PARAMETERS, "{}")))
    except (ValueError, TypeError, RecursionError):
        return {}


def in_common(sources: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """Our items on which all the sources of a virtual raster agree. Legends are joined."""
    first = sources[0] if sources else {}
    items = {k: v for k, v in first.items() if k.startswith("POLSAR_") and all(s.get(k) == v for s in sources)}
    classes: dict[int, MapClass] = {}
    for entry in (entry for source in sources for entry in legend_in(source)):
        if classes.setdefault(entry.value, entry).name != entry.name:
            items[CONFLICT] = f"{entry.value} is both {classes[entry.value].name} and {entry.name}"
    return {**items, **of_legend([classes[value] for value in sorted(classes)])} if classes else items
