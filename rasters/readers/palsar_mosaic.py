"""JAXA's yearly PALSAR and PALSAR-2 mosaics: tiles of 1°, with a file of amplitudes a channel, and a mask."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ...core.errors import PolsarError
from ...core.polarimetry.scales import AMPLITUDE
from ..files.acquisition import Acquisition
from ..files.paths import files_at
from ..files.text import child_text, read_xml
from ..images.bands import Coding
from ..images.contents import read_contents
from ..images.layers import Layer
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .product import Product, common_grid

# Older releases are ENVI files without a suffix.
_FILE = re.compile(
    r"(?i)(?P<tile>[NS]\d\d[EW]\d{3}_(?:\d{4}|\d\d))(?:_(?P<layer>sl_[HV]{2}|mask|date|linci))?"
    r"(?P<mode>_[A-Z][A-Z0-9_]{5})?(?P<suffix>\.tiff?|\.xml|)"
)
_FORMULA = re.compile(r"10\*log10\(DN\^2\)([-+]\d{1,2}(?:\.\d+)?)")
_USUAL_FACTOR_DB = -83.0  # of every release so far


def _tiles_at(folder: Path) -> dict[tuple[str, ...], dict[str, Path]]:
    """Each tile's files, by their layers in upper case. The XML is the layer ""."""
    tiles: dict[tuple[str, ...], dict[str, Path]] = {}
    for file in files_at(folder):
        name = _FILE.fullmatch(file.name)
        if name and bool(name["layer"]) != (name["suffix"].lower() == ".xml"):
            tiles.setdefault(name.group("tile", "mode"), {})[(name["layer"] or "").upper()] = file
    return tiles


def _images(files: dict[str, Path]) -> dict[str, Path]:
    return {layer.removeprefix("SL_"): file for layer, file in files.items() if layer.startswith("SL_")}


def find(path: Path) -> list[Candidate]:
    """A channel's file or the XML stands for its tile. The mask and the angles are rasters of their own."""
    if path.is_dir():
        tiles = list(_tiles_at(path).values())
    else:
        beside = _tiles_at(path.parent).values() if _FILE.fullmatch(path.name) else ()
        tiles = [files for files in beside if path in (files.get(""), *_images(files).values())]
    return [Candidate(min(_images(files).values()), _read) for files in tiles if _images(files)]


def _stated(document: Path) -> tuple[float, Acquisition]:
    """The calibration factor in dB, and the acquisition if the tile has only one."""
    root = read_xml(document)
    formula = child_text(root, ".//BackscatterConversionEq")
    found = _FORMULA.fullmatch("".join(formula.split()))
    if found is None:
        raise PolsarError(
            f"In {document}, BackscatterConversionEq is '{formula[:60]}', where a formula such as "
            "10 * log10(DN^2) - 83.0 was expected. Download the tile again."
        )
    times, passes = (
        [(each.text or "").strip() for each in root.iter(tag)] for tag in ("UTCStartTime", "PassDirection")
    )
    time = times[0] if len({each[:10] for each in times}) == 1 else ""
    return float(found[1]), Acquisition.read(time, passes[0] if len(set(passes)) == 1 else "")


def _read(path: Path, hints: Hints) -> Product:
    (files,) = (files for files in _tiles_at(path.parent).values() if path in files.values())
    images = {channel: read_contents(Layer(str(file))) for channel, file in _images(files).items()}
    masks = [read_contents(Layer(str(files["MASK"])))] if "MASK" in files else []
    decibels, acquired = _stated(files[""]) if "" in files else (_USUAL_FACTOR_DB, Acquisition())
    bands = {
        channel: replace(image.bands[0], coding=Coding(image.bands[0].coding.no_data, 10 ** (decibels / 20)))
        for channel, image in images.items()
    }
    source = "as its XML says" if "" in files else "JAXA's usual formula, since the tile has no XML"
    notes = (f"γ⁰ is 10 log10(DN²) {decibels:+g} dB: {source}. Sea, layover and shadow are kept as data.",)
    warnings = ("The tile's mask is missing, so its fill may count as dark ground. Copy the whole tile.",) * (not masks)
    return Product(
        str(path),
        bands,
        common_grid({contents.files[0]: contents.grid for contents in (*images.values(), *masks)}),
        Facts("JAXA mosaic", "PALSAR", "gamma0, terrain corrected", notes, warnings, acquired, wavelength="L"),
        masks=tuple(mask.bands[0] for mask in masks),
        metadata_files=tuple(map(str, files.values())),
        scales=dict.fromkeys(bands, AMPLITUDE),
    )
