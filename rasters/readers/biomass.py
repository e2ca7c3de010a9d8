"""BIOMASS level 1: a modulus and a phase GeoTIFF, with a band a channel. Level 1b (DGM) has no phase."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import PolsarError
from ...core.matrices import QUAD_CHANNELS
from ...core.scales import AMPLITUDE
from ..files.band_names import CHANNEL
from ..files.bands import Band, CalibratedBand, Coding, ComplexBand, GdalBand
from ..files.gdal_calls import opened
from ..files.hdf5 import open_hdf5
from ..files.text import child_text, number, parse_xml, read_text
from ..grid import Grid
from ..scene import Facts
from .candidates import Candidate, Hints, below, files_at, sibling
from .product import Product

_FILE = re.compile(r"(?i)(.*)_i_(abs|phase)(\.tiff?)")
_COMPANION = re.compile(r"(?i)bio_.*(\.xml|_lut\.nc|_i\.vrt)")
_NO_DATA = -9999.0


def find(path: Path) -> list[Candidate]:
    """The annotation's files lie up to two folders below the product's."""
    if path.is_dir():
        measurement = below(path, "measurement") or path
    elif _COMPANION.fullmatch(path.name):
        folders = (below(folder, "measurement") for folder in list(path.parents)[:3])
        measurement = path.parent if path.suffix.lower() == ".vrt" else next(filter(None, folders), path)
    else:
        measurement = path
    products = {match[1]: file for file in files_at(measurement) if (match := _FILE.fullmatch(file.name))}
    return [Candidate(file, _read) for file in products.values()]


def _annotation(path: Path, ending: str) -> Path | None:
    folder = sibling(path.parent, "annotation", "annotation_coregistered")
    return next((file for file in files_at(folder) if file.name.lower().endswith(ending)), None) if folder else None


def _seconds(text: str, path: Path) -> float:
    whole, _, fraction = text.removeprefix("UTC=").rstrip("Z").partition(".")
    try:
        return (datetime.fromisoformat(whole) - datetime(2025, 1, 1)).total_seconds() + float(f"0.{fraction}0")
    except (ValueError, TypeError):
        raise PolsarError(f"In {path}, '{text[:40]}' is not a time. Download the product again.") from None


def _sigma_nought(path: Path, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The table of power factors, and the rows and columns at which it is given."""
    table, annotation = _annotation(path, "_lut.nc"), _annotation(path, "_annot.xml")
    if table is None:
        return None
    with open_hdf5(table) as file:
        factors, times, ranges = map(
            file.numbers, ("/radiometry/sigmaNought", "/relativeAzimuthTimeRGC", "/slantRangeTimeRGC")
        )
        epoch = file.attribute("referenceAzimuthTime")
    if factors is None or factors.ndim != 2:
        return None
    rows, columns = np.linspace(0, grid.rows - 1, len(factors)), np.linspace(0, grid.columns - 1, factors.shape[1])
    if annotation and epoch and times is not None and ranges is not None and factors.shape == (times.size, ranges.size):
        root = parse_xml(read_text(annotation), annotation)
        near, across, along = (
            number(child_text(root, f".//sarImage/{tag}"), tag, annotation)
            for tag in ("firstSampleSlantRangeTime", "rangeTimeInterval", "azimuthTimeInterval")
        )
        first = _seconds(child_text(root, ".//sarImage/firstLineAzimuthTime"), annotation) - _seconds(epoch, table)
        rows, columns = (times - first) / along, (ranges - near) / across
    return factors.astype(np.float32), rows, columns


def _channels(dataset: gdal.Dataset) -> list[str]:
    """In a symmetrised product, the one cross-pol channel may be called XX."""
    bands = (dataset.GetRasterBand(index + 1) for index in range(dataset.RasterCount))
    stated = " ".join(band.GetMetadataItem("POLARIMETRIC_INTERP") or "" for band in bands).strip()
    stated = dataset.GetMetadataItem("PolarisationsSequence") or stated
    usual = ("HH", "HV", "VV") if dataset.RasterCount == 3 else QUAD_CHANNELS
    return re.findall(CHANNEL, stated.replace("XX", "HV")) or list(usual)


def _read(path: Path, hints: Hints) -> Product:
    halves: list[list[GdalBand]] = []
    detected = "_dgm_" in path.name.lower()
    for half in ("abs",) if detected else ("abs", "phase"):
        name = _FILE.sub(rf"\1_i_{half}\3", path.name)
        file = sibling(path, name)
        if file is None:
            raise PolsarError(f"{name} is missing beside {path}. Copy the whole measurement folder.")
        with opened(file) as dataset:
            stored = GdalBand.all_of(str(file), dataset)
            halves.append([replace(band, coding=Coding(_NO_DATA)) for band in stored])
            if half == "abs":
                grid, channels = Grid.of(dataset), _channels(dataset)
        if len(stored) != len(channels):
            raise PolsarError(
                f"{file} has {len(stored)} bands, where {', '.join(channels)} were expected. Download it again."
            )
    bands: dict[str, Band] = {
        channel: modulus if detected else ComplexBand(modulus, phase, polar=True)
        for channel, modulus, phase in zip(channels, halves[0], halves[-1])
    }
    table = _sigma_nought(path, grid)
    if table:
        bands = {channel: CalibratedBand(band, *table) for channel, band in bands.items()}
    level = "L1b" if detected else "L1c" if "_sta_" in path.name.lower() else "L1a"
    facts = Facts(f"BIOMASS {level}", "BIOMASS", "sigma0" if table else "beta0, as stored")
    scales = dict.fromkeys(bands, AMPLITUDE)
    return Product(str(path), bands, grid, facts, metadata_files=(halves[-1][0].path,), scales=scales)
