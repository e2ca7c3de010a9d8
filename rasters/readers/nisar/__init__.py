"""NISAR GCOV, GSLC and RSLC products."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ....core.errors import PolsarError
from ...files.acquisition import Acquisition
from ...files.names import CHANNEL
from ...files.paths import as_path, files_at, on_disk, open_binary
from ...grids.grid import Grid
from ...images.hdf5 import Hdf5, open_hdf5
from ...scenes.scene import Facts
from ..candidates import Candidate, Hints
from ..orbits import with_orbit
from ..product import Product
from . import subsets
from .geometry import map_grid, radar_geometry, radar_grid
from .masks import EXCEPTIONS, subswath_mask, with_exceptions_told, with_valid_samples
from .releases import release_in, with_phase_of

_IMAGES = {"GCOV": "grids", "GSLC": "grids", "RSLC": "swaths", "SLC": "swaths"}
_SYMMETRISED = "metadata/processingInformation/parameters/polarimetricSymmetrizationApplied"


def _is_product(path: Path) -> bool:
    """Recognises a product by its content, since it may be named .nc so that GDAL places it.

    A damaged .h5 counts, so that it is told.
    """
    try:
        with open_binary(path) as stored:
            if stored.read(3) == b"CDF":  # of netCDF-3, the HDF5 library would print its errors to the console
                return False
        with open_hdf5(path) as file:
            return bool(file.groups("/science"))
    except (PolsarError, OSError):
        return path.suffix.lower() != ".nc"


def find(path: Path) -> list[Candidate]:
    files = [file for file in files_at(path) if file.suffix.lower() in (".h5", ".hdf5", ".he5", ".nc")]
    files = [file for file in files if (file == path or not file.stem.endswith("_QA_STATS")) and _is_product(file)]
    return [Candidate(file, _read) for file in files] or subsets.find(path)


def find_subdataset(address: str) -> list[Candidate]:
    """The product and frequency of which this is an image."""
    image = re.search(rf"/science/([LS]SAR)/\w+/\w+/(frequency\w)/({CHANNEL})+\b", address)
    path = as_path(address.split('"')[1] if '"' in address else on_disk(address))
    if not image or not path:
        return []
    return [Candidate(path, lambda file, hints: _read(file, replace(hints, part=f"{image[1]} {image[2]}")))]


def _parts(file: Hdf5) -> dict[str, str]:
    """Each frequency's group, by a name such as "LSAR frequencyA"."""
    return {
        f"{band} {frequency}": f"/science/{band}/{product}/{images}/{frequency}"
        for band in ("LSAR", "SSAR")
        for product, images in _IMAGES.items()
        for frequency in file.groups(f"/science/{band}/{product}/{images}")
        if frequency.startswith("frequency")
    }


def _acquisition(file: Hdf5, band: str) -> Acquisition:
    about = f"/science/{band}/identification/"
    track = file.text(about + "trackNumber")
    numbers = None if track else file.numbers(about + "trackNumber")
    track = f"{numbers.flat[0]:.0f}" if numbers is not None and numbers.size else track
    return Acquisition.read(file.text(about + "zeroDopplerStartTime"), file.text(about + "orbitPassDirection"), track)


def _read(path: Path, hints: Hints) -> Product:
    with open_hdf5(path) as file:
        parts = _parts(file)
        if not parts:
            raise PolsarError(
                f"{path} is not a NISAR GCOV, GSLC or RSLC product. Choose one of those, or export a matrix from SNAP."
            )
        wanted = "frequency" + hints.part if hints.part.lower() in ("a", "b") else hints.part
        name = next((name for name in parts if wanted.lower() in name.lower()), None)
        if name is None:
            raise PolsarError(f"{path} has no part '{hints.part}'. Choose one of: {', '.join(parts)}.")
        group = parts[name]
        kind = parts[name].split("/")[3]
        pattern = f"({CHANNEL}){{2}}" if kind == "GCOV" else CHANNEL
        bands = {term: file.image(f"{group}/{term}") for term in file.arrays(group) if re.fullmatch(pattern, term)}
        if not bands:
            raise PolsarError(f"{path} has no images in {group}. Download it again, or choose another frequency.")
        band = name.split()[0]
        is_geocoded = _IMAGES[kind] == "grids"
        with np.errstate(all="ignore"):
            grid = (map_grid if is_geocoded else radar_grid)(file, group, Grid(*next(iter(bands.values())).shape), path)
        grid = with_orbit(grid, partial(radar_geometry, file, group, grid, path), "Download the product again")
        calibration = "gamma0, terrain corrected" if kind == "GCOV" else "as stored; no table was applied"
        facts = Facts(
            f"NISAR {kind}", f"NISAR {name}", calibration, acquired=_acquisition(file, band), wavelength=band[0]
        )
        product = Product(str(path), bands, grid, facts)
        if not is_geocoded:
            product = with_valid_samples(product, file, group)
        elif "mask" in file.arrays(group):
            product = replace(product, masks=(subswath_mask(file.image(f"{group}/mask")),))
        if EXCEPTIONS in file.arrays(group):
            product = with_exceptions_told(product, file.image(f"{group}/{EXCEPTIONS}"))
        release = file.text(f"/science/{band}/identification/compositeReleaseId").upper() or release_in(path.name)
        processed = file.text(f"/science/{band}/identification/processingDateTime")
        averaged = file.text(f"/science/{band}/{kind}/{_SYMMETRISED}").lower() == "true"
    # A dual-pol product has nothing to average, whatever its flag says.
    is_mean = averaged and {"HHHH", "VVVV"} <= set(bands) and len({"HVHV", "VHVH"} & set(bands)) == 1
    product = with_phase_of(replace(product, cross_pol_is_mean=is_mean), release, band, processed)
    if others := ", ".join(other for other in parts if other != name):
        return product.noting(f"This is {name}. The file also holds {others}, which can be named instead.")
    return product
