"""Mission products that GDAL's SAR drivers open, and advice for those that need SNAP first."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from osgeo import gdal

from ...core.errors import PolsarError
from .. import band_names
from ..assembly import Product
from ..bands import GdalBand, SquaredBand
from ..gdal_calls import identify, opened
from ..grid import Grid
from ..scene import Facts
from ..text import parse_xml, read_text
from .candidates import Candidate, Hints, files_at, sibling
from .multiband import bands_of

_SENSORS = {
    "RS2": "RADARSAT-2",
    "TSX": "TerraSAR-X",
    "RCM": "RCM",
    "JAXAPALSAR": "ALOS",
    "SAR_CEOS": "",
    "AirSAR": "AIRSAR",
    "CPG": "Convair",
}
_MAIN_FILE = re.compile(r"(?i)product\.xml|T[SD]X1_SAR.*\.xml|PAZ1_SAR.*\.xml|VOL-ALOS2.*|manifest\.safe")

SENTINEL_STEPS = (
    "In SNAP, run TOPSAR Split, Apply Orbit File, Calibrate (with complex output), TOPSAR Deburst, Polarimetric "
    "Matrices (C2), Multilook and Terrain Correction, and save as BEAM-DIMAP. For GRD, run Calibrate and Terrain "
    "Correction."
)


def find(path: Path) -> list[Candidate]:
    if path.is_file() and re.fullmatch(r"(?i)imagery_[HV]{2}\.tif", path.name):
        path = sibling(path, "product.xml") or path
    if re.match(r"(?i)s1[a-d][_-](iw|ew|s[1-6])[0-9]?[_-].*(\.zip|\.safe|[0-9]{3}\.tiff)$", path.name):
        return [Candidate(path, _refuse_sentinel)]
    files = [file for file in files_at(path) if _MAIN_FILE.fullmatch(file.name)]
    if not files:  # the channels of a CEOS product have a file each, and any of them opens it
        images = [f for f in files_at(path) if f == path or re.match(r"(?i)IMG-|.*\.(dat|stk)$", f.name)]
        files = [file for file in images if identify(file, list(_SENSORS))]
        files = list({re.sub("^IMG-[HV]{2}", "", file.name): file for file in reversed(files)}.values())
    return [Candidate(file, _read) for file in files]


def _refuse_sentinel(path: Path, hints: Hints) -> Product:
    raise PolsarError(f"{path} is a Sentinel-1 product that needs preparing first. {SENTINEL_STEPS}")


def _read(path: Path, hints: Hints) -> Product:
    if path.name.lower() == "manifest.safe":
        nested = path.parent / "metadata" / "product.xml"  # RCM has a manifest too
        return _read(nested, hints) if nested.is_file() else _refuse_sentinel(path, hints)
    try:
        with opened(path) as dataset:
            driver, items = dataset.GetDriver().ShortName, dataset.GetMetadata()
            named, grid, files = bands_of(path, dataset), Grid.of(dataset), dataset.GetFileList() or []
            # Of GDAL's calibrated views, only RADARSAT-2's keeps the phase.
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
    calibrated = bool(address) and os.path.isfile(path.parent / items.get("SIGMA_NOUGHT_LUT", ""))
    if calibrated:
        with opened(address) as dataset:
            named = [(n, replace(b, address=address)) for n, b in bands_of(path, dataset) if isinstance(b, GdalBand)]
    bands, _ = band_names.select(path, named)
    if not bands:
        raise PolsarError(
            f"GDAL finds no polarimetric channels in {path}. Open it in SNAP, and export a matrix as BEAM-DIMAP."
        )
    if not calibrated:  # a detected image holds amplitudes
        bands = {name: band if band.is_complex or len(name) > 2 else SquaredBand(band) for name, band in bands.items()}
    sensor = items.get("SATELLITE_IDENTIFIER") or _SENSORS.get(driver, "")
    facts = Facts(f"GDAL {driver} product", sensor, "sigma0" if calibrated else "as stored; no table was applied")
    return Product(str(path), bands, grid, facts, metadata_files=tuple(files))


def _check_channels(path: Path, found: int) -> None:
    """GDAL passes over a missing or damaged image in silence."""
    names = [(entry.text or "").strip() for entry in parse_xml(read_text(path), path).iter("fullResolutionImageData")]
    if found < len(names):
        bad = [name for name in names if not identify(path.parent / name, ["GTiff", "NITF"])] or names
        raise PolsarError(f"{', '.join(bad)} beside {path} is missing or damaged. Copy the whole product.")
