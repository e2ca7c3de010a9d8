"""BIOMASS level 1: a modulus and a phase GeoTIFF, with a band a channel. Level 1b (DGM) has no phase."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element  # nosec B405: only the type; `parse_xml` parses

import numpy as np
from numpy.polynomial import polynomial
from osgeo import gdal

from ...core.errors import PolsarError
from ...core.geometry.orbit import Orbit
from ...core.geometry.radar import BETA, LIGHT, LOCAL_SIGMA, RadarGeometry
from ...core.matrices import QUAD_CHANNELS
from ...core.polarimetry.scales import AMPLITUDE
from ..files.acquisition import Acquisition
from ..files.gdal_calls import opened
from ..files.names import CHANNEL
from ..files.paths import below, files_at, sibling
from ..files.text import child_number, child_text, read_xml
from ..files.times import Instant
from ..grids.grid import Grid
from ..images.bands import Band, CalibratedBand, Coding, ComplexBand, GdalBand
from ..images.hdf5 import open_hdf5
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .orbits import range_polynomials, state_vectors, with_orbit
from .product import Product

_FILE = re.compile(r"(?i)(.*)_i_(abs|phase)(\.tiff?)")
_COMPANION = re.compile(r"(?i)bio_.*(\.xml|_lut\.nc|_i\.vrt)")
_NO_DATA = -9999.0
_AS_STORED = "beta0, as stored"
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


def _annotation(path: Path, ending: str, *folders: str) -> Path | None:
    folder = sibling(path.parent, *(folders or ("annotation", "annotation_coregistered")))
    return next((file for file in files_at(folder) if file.name.lower().endswith(ending)), None) if folder else None


@dataclass(frozen=True)
class _Annotation:
    """A main annotation file."""

    path: Path
    root: Element

    @classmethod
    def read(cls, path: Path | None) -> _Annotation | None:
        return cls(path, read_xml(path)) if path else None

    def text(self, tag: str) -> str:
        return child_text(self.root, f".//{tag}")

    def of_image(self, tag: str) -> float:
        return child_number(self.root, f".//sarImage/{tag}", self.path)

    @property
    def first_line(self) -> Instant:
        return Instant.read(self.text("sarImage/firstLineAzimuthTime"), self.path)

    @property
    def acquisition(self) -> Acquisition:
        time = self.text("acquisitionInformation/startTime") or self.text("sarImage/firstLineAzimuthTime")
        return Acquisition.read(time, self.text("orbitPass"), self.text("relativeOrbitNumber"))

    def ground_to_slant(self) -> tuple[tuple[float, ...], ...]:
        """Each a time, and the terms in metres. The processor writes two-way seconds, whatever its schema says."""
        records = range_polynomials(self.root.iter("coordinateConversion"), _POLYNOMIAL, self.first_line, self.path)
        unit = LIGHT / 2 if abs(records[0][1]) < 1 else 1.0
        return tuple((time, *(unit * term for term in terms)) for time, *terms in records)


def _geometry(annotation: _Annotation | None, grid: Grid, brightness: str, *, detected: bool) -> RadarGeometry:
    """The orbit is a file of its own, in ESA's Earth Observation format."""
    navigation = sibling(annotation.path, "navigation") if annotation else None
    orbits = [file for file in files_at(navigation) if file.name.lower().endswith("_orb.xml")] if navigation else []
    if annotation is None or not orbits:
        raise PolsarError("the product lacks annotation/*_annot.xml or annotation/navigation/*_orb.xml")
    # A stack may be cut to a part of its primary image, whose annotation is copied unchanged.
    if annotation.text("sarImage/numberOfLines") not in ("", str(grid.rows)):
        raise PolsarError(f"its {grid.rows} lines are not the lines that {annotation.path.name} gives the times of")
    epoch = annotation.first_line
    value = annotation.of_image
    vectors = state_vectors(read_xml(orbits[0]).iter("OSV"), _VECTOR, epoch, orbits[0])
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
        annotation.ground_to_slant() if detected else (),
        mean_height=float(np.mean(heights)) if any(heights) else None,
        brightness=brightness,
    )


def _columns_at(delays: np.ndarray, annotation: _Annotation, grid: Grid, *, is_in_ground_range: bool) -> np.ndarray:
    """The image's columns at these two-way range times."""
    if not is_in_ground_range:
        return (delays - annotation.of_image("firstSampleSlantRangeTime")) / annotation.of_image("rangeTimeInterval")
    records = annotation.ground_to_slant()
    columns = np.arange(-grid.columns // 4, grid.columns * 5 // 4 + 2)  # the table reaches a little beyond the image
    ranges = polynomial.polyval(columns * annotation.of_image("rangePixelSpacing"), records[len(records) // 2][1:])
    if not (np.diff(ranges) > 0).all():
        raise PolsarError(f"In {annotation.path}, slant range does not grow with ground range. Download it again.")
    return np.interp(delays * LIGHT / 2, ranges, columns)


def _filled(factors: np.ndarray) -> np.ndarray:
    """Each node without a value becomes the straight line between its neighbours in range, or else in azimuth."""
    factors = np.where(factors > 0, factors, np.nan).astype(np.float32)
    for lines in (factors, factors.T):
        for line in lines:
            known = ~np.isnan(line)
            if known.any() and not known.all():
                line[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), line[known])
    return factors


def _with_sigma_nought(product: Product, table: Path, annotation: _Annotation | None, *, detected: bool) -> Product:
    """Multiplies the powers by the product's table, which holds the sine of the local incidence angle."""
    with open_hdf5(table) as file:
        factors = file.numbers("/radiometry/sigmaNought")
        epoch = file.attribute("referenceAzimuthTime")
        ending = "RGC" if "slantRangeTimeRGC" in file.arrays("/") else ""  # which a stack's axes lack
        times = file.numbers(f"/relativeAzimuthTime{ending}")
        delays = file.numbers(f"/slantRangeTime{ending}")
    if factors is None or factors.ndim != 2 or not (factors > 0).any():
        return product.warning(f"{table.name} has no usable sigmaNought, so the values are β⁰, as stored.")
    if gaps := np.count_nonzero(~(factors > 0)):
        product = product.noting(f"{gaps:,} empty nodes of the sigmaNought table were filled from their neighbours.")
    grid = product.grid
    rows, columns = np.linspace(0, grid.rows - 1, len(factors)), np.linspace(0, grid.columns - 1, factors.shape[1])
    if annotation and epoch and times is not None and delays is not None:
        if factors.shape != (times.size, delays.size):
            raise PolsarError(f"sigmaNought in {table} does not fit its axes. Download the product again.")
        first = Instant.read(epoch, table).seconds_to(str(annotation.first_line), annotation.path)
        rows = (times - first) / annotation.of_image("azimuthTimeInterval")
        is_in_ground_range = detected and bool(annotation.text(_POLYNOMIAL[1]))
        columns = _columns_at(delays, annotation, grid, is_in_ground_range=is_in_ground_range)
        if detected and not is_in_ground_range:
            product = product.noting(
                f"The annotation lacks {_POLYNOMIAL[1]}, so the table was placed as in slant range."
            )
    else:
        product = product.noting(
            "The annotation does not place the sigmaNought table, so it was spread over the image."
        )
    factors = _filled(factors)
    bands = {channel: CalibratedBand(band, factors, rows, columns) for channel, band in product.bands.items()}
    return replace(product, bands=bands, facts=replace(product.facts, calibration="sigma0"))


def _channels(dataset: gdal.Dataset) -> list[str]:
    """The product's channels. In a symmetrised product, the one cross-pol channel may be called XX."""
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
                grid = Grid.of(dataset)
                channels = _channels(dataset)
        if len(stored) != len(channels):
            raise PolsarError(
                f"{file} has {len(stored)} bands, where {', '.join(channels)} were expected. Download it again."
            )
    bands: dict[str, Band] = {
        channel: modulus if detected else ComplexBand(modulus, phase, polar=True)
        for channel, modulus, phase in zip(channels, halves[0], halves[-1])
    }
    level = "L1b" if detected else "L1c" if "_sta_" in path.name.lower() else "L1a"
    own = _Annotation.read(_annotation(path, "_annot.xml"))
    facts = Facts(
        f"BIOMASS {level}", "BIOMASS", _AS_STORED, acquired=own.acquisition if own else Acquisition(), wavelength="P"
    )
    scales = dict.fromkeys(bands, AMPLITUDE)
    product = Product(str(path), bands, grid, facts, metadata_files=(halves[-1][0].path,), scales=scales)
    table = _annotation(path, "_lut.nc")
    if table and not hints.for_flattening:
        product = _with_sigma_nought(product, table, own, detected=detected)
    # Every image of a stack lies on the grid of its primary one.
    primary = _Annotation.read(_annotation(path, "_annot.xml", "annotation_primary"))
    brightness = BETA if product.facts.calibration == _AS_STORED else LOCAL_SIGMA
    geometry = partial(_geometry, primary or own, grid, brightness, detected=detected)
    product = replace(product, grid=with_orbit(grid, geometry, "Copy the whole product, and import it again"))
    if level == "L1c" and product.grid.radar and not primary:
        cause = "its stack lacks annotation_primary, which has the orbit. Copy the whole product, and import it again"
        return replace(product, grid=replace(product.grid, radar=None, no_orbit=cause))
    return product
