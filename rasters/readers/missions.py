"""Mission products that GDAL's SAR drivers open."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from osgeo import gdal

from ...core.errors import PolsarError
from ...core.geometry.radar import SIGMA
from ...core.polarimetry.scales import AMPLITUDE, POWER
from ..files.gdal_calls import identify, opened
from ..files.names import wavelength_of
from ..files.paths import files_at, sibling
from ..files.text import child_text, number, read_xml
from ..grids.grid import Grid
from ..images.bands import Coding, GdalBand
from ..images.metadata import acquisition_in
from ..scenes.scene import Facts
from . import rcm_ard
from .candidates import Candidate, Hints
from .orbits import with_orbit
from .product import Product
from .radarsat_orbit import radarsat_geometry
from .selection import richest, with_bands

_SENSORS = {
    "RS2": "RADARSAT-2",
    "TSX": "TerraSAR-X",
    "SAR_CEOS": "",
    "AirSAR": "AIRSAR",
    "CPG": "Convair",
}
_MAIN_FILE = re.compile(r"(?i)product\.xml|T[SD]X1_SAR.*\.xml|PAZ1_SAR.*\.xml")


def find(path: Path) -> list[Candidate]:
    if path.is_file() and re.fullmatch(r"(?i)imagery_[HV]{2}\.tif", path.name):
        path = sibling(path, "product.xml") or path
    if path.is_file() and path.suffix.lower() == ".cos":
        path = sibling(path.parent, path.parent.parent.name + ".xml") or path
    if rcm_ard.find(path):  # whose product.xml is of another kind
        return []
    files = [file for file in files_at(path) if _MAIN_FILE.fullmatch(file.name)]
    if not files:
        images = [f for f in files_at(path) if f == path or re.match(r"(?i).*\.(dat|stk)$", f.name)]
        files = [file for file in images if identify(file, list(_SENSORS))]
    return [Candidate(file, _read) for file in files]


def _read(path: Path, hints: Hints) -> Product:
    try:
        with opened(path) as dataset:
            driver = dataset.GetDriver().ShortName
            items = dataset.GetMetadata()
            named = _bands(path, dataset)
            grid = Grid.of(dataset)
            files = dataset.GetFileList() or []
            address = next(
                (name for name, _ in dataset.GetSubDatasets() if name.startswith("RADARSAT_2_CALIB:SIGMA0:")), ""
            )
    except PolsarError as error:
        raise PolsarError(
            f"{error} If it is whole, this GDAL ({gdal.__version__}) cannot open it: in SNAP, run Calibrate (with "
            "complex output) and Polarimetric Matrices, and save as BEAM-DIMAP."
        ) from None
    if driver == "RS2":
        _check_channels(path, len(named))
    calibrated = bool(address) and (path.parent / items.get("SIGMA_NOUGHT_LUT", "")).is_file()
    if calibrated:
        with opened(address) as dataset:
            named = _bands(path, dataset, address)
    calibration = "sigma0" if calibrated else "as stored; no table was applied"
    if driver == "TSX" and (factors := _calibration_factors(path, [name for name, _ in named])):
        named = [(name, replace(band, coding=Coding(scale=factors[name] ** 0.5))) for name, band in named]
        calibration = "beta0"
    if driver == "RS2":
        geometry = partial(radarsat_geometry, path, grid, SIGMA if calibrated else "")
        grid = with_orbit(grid, geometry, "Copy the whole product, and import it again")
    entries = richest(named)
    if not entries:
        raise PolsarError(
            f"GDAL finds no polarimetric channels in {path}. Open it in SNAP, and export a matrix as BEAM-DIMAP."
        )
    sensor = items.get("SATELLITE_IDENTIFIER") or _SENSORS.get(driver, "")
    # AIRSAR flew three bands at once, and names each file after its own.
    letter = re.search(r"(?i)_([CLP])\.(dat|stk)$", path.name) if driver == "AirSAR" else None
    wavelength = letter[1].upper() if letter else wavelength_of(sensor)
    facts = Facts(f"GDAL {driver} product", sensor, calibration, acquired=acquisition_in(items), wavelength=wavelength)
    product = with_bands(Product(str(path), {}, grid, facts, metadata_files=tuple(files)), entries)
    return replace(
        product, scales={name: POWER if calibrated or len(name) > 2 else AMPLITUDE for name in product.bands}
    )


def _bands(path: Path, dataset: gdal.Dataset, address: str = "") -> list[tuple[str, GdalBand]]:
    bands = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
    names = [band.GetMetadataItem("POLARIMETRIC_INTERP") or band.GetDescription() for band in bands]
    return list(zip(names, GdalBand.all_of(str(path), dataset, address)))


def _calibration_factors(path: Path, channels: list[str]) -> dict[str, float]:
    """TerraSAR-X's factor from power to radar brightness, for each channel."""
    root = read_xml(path)
    listed = [child_text(entry, "polLayer") for entry in root.findall("productComponents/imageData")]
    if missing := [channel for channel in listed if channel not in channels]:
        raise PolsarError(
            f"The image of {', '.join(missing)} beside {path} is missing or damaged. Copy the whole product."
        )
    stated = {
        child_text(entry, "polLayer"): child_text(entry, "calFactor") for entry in root.iter("calibrationConstant")
    }
    return {c: abs(number(stated.get(c), f"the calFactor of {c}", path)) for c in channels} if stated else {}


def _check_channels(path: Path, found: int) -> None:
    """GDAL passes over a missing or damaged image in silence."""
    names = [(entry.text or "").strip() for entry in read_xml(path).iter("fullResolutionImageData")]
    if found < len(names):
        bad = [name for name in names if not identify(path.parent / name, ["GTiff", "NITF"])] or names
        raise PolsarError(f"{', '.join(bad)} beside {path} is missing or damaged. Copy the whole product.")
