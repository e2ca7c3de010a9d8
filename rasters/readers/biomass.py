"""BIOMASS level 1: a modulus and a phase GeoTIFF, with a band a channel. Level 1b (DGM) has no phase."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import PolsarError
from ...core.geometry.orbit import Orbit
from ...core.geometry.radar import BETA, LIGHT, SIGMA, RadarGeometry
from ...core.matrices import QUAD_CHANNELS
from ...core.scales import AMPLITUDE
from ..files.band_names import CHANNEL
from ..files.bands import Band, CalibratedBand, Coding, ComplexBand, GdalBand
from ..files.gdal_calls import opened
from ..files.hdf5 import open_hdf5
from ..files.text import child_number, child_text, parse_xml, read_text
from ..files.times import Instant
from ..grid import Grid
from ..scene import Facts
from .candidates import Candidate, Hints, below, files_at, sibling
from .orbits import range_polynomials, state_vectors, with_orbit
from .product import Product

_FILE = re.compile(r"(?i)(.*)_i_(abs|phase)(\.tiff?)")
_COMPANION = re.compile(r"(?i)bio_.*(\.xml|_lut\.nc|_i\.vrt)")
_NO_DATA = -9999.0
_VECTOR = ("UTC", "X", "Y", "Z", "VX", "VY", "VZ")
_POLYNOMIAL = ("azimuthTime", "groundToSlantCoefficients", "gr0")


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


def _geometry(path: Path, grid: Grid, brightness: str) -> RadarGeometry:
    """The orbit is a file of its own, in ESA's Earth Observation format."""
    annotation = _annotation(path, "_annot.xml")
    navigation = sibling(annotation, "navigation") if annotation else None
    orbits = [file for file in files_at(navigation) if file.name.lower().endswith("_orb.xml")] if navigation else []
    if annotation is None or not orbits:
        raise PolsarError("the product lacks annotation/*_annot.xml or annotation/navigation/*_orb.xml")
    root = parse_xml(read_text(annotation), annotation)

    def value(tag: str) -> float:
        return child_number(root, f".//sarImage/{tag}", annotation)

    epoch = Instant.read(child_text(root, ".//sarImage/firstLineAzimuthTime"), annotation)
    vectors = state_vectors(parse_xml(read_text(orbits[0]), orbits[0]).iter("OSV"), _VECTOR, epoch, orbits[0])
    detected = "_dgm_" in path.name.lower()
    heights = [point.z for point in grid.gcps]
    return RadarGeometry(
        Orbit.around(vectors, 0, grid.rows * value("azimuthTimeInterval")),
        str(epoch),
        True,  # its antenna is fixed to the left
        grid.rows,
        grid.columns,
        0.0,
        value("azimuthTimeInterval"),
        0.0 if detected else value("firstSampleSlantRangeTime") * LIGHT / 2,
        value("rangePixelSpacing") if detected else value("rangeTimeInterval") * LIGHT / 2,
        range_polynomials(root.iter("coordinateConversion"), _POLYNOMIAL, epoch, annotation) if detected else (),
        mean_height=float(np.mean(heights)) if any(heights) else None,
        brightness=brightness,
    )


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
            child_number(root, f".//sarImage/{tag}", annotation)
            for tag in ("firstSampleSlantRangeTime", "rangeTimeInterval", "azimuthTimeInterval")
        )
        first = Instant.read(epoch, table).seconds_to(child_text(root, ".//sarImage/firstLineAzimuthTime"), annotation)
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
    geometry = partial(_geometry, path, grid, SIGMA if table else BETA)
    grid = with_orbit(grid, geometry, "Copy the whole product, and import it again")
    level = "L1b" if detected else "L1c" if "_sta_" in path.name.lower() else "L1a"
    facts = Facts(f"BIOMASS {level}", "BIOMASS", "sigma0" if table else "beta0, as stored")
    scales = dict.fromkeys(bands, AMPLITUDE)
    return Product(str(path), bands, grid, facts, metadata_files=(halves[-1][0].path,), scales=scales)
