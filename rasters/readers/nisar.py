"""NISAR GCOV, GSLC and RSLC products."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.orbit import Orbit
from ...core.geometry.radar import BETA, RadarGeometry
from ..acquisition import Acquisition
from ..crs import crs_wkt
from ..files.band_names import CHANNEL
from ..files.bands import Coding
from ..files.contents import Contents
from ..files.hdf5 import Hdf5, open_hdf5
from ..files.layers import Layer
from ..files.paths import as_path, on_disk
from ..files.times import Instant
from ..grid import Grid
from ..scene import Facts
from .candidates import Candidate, Hints, files_at
from .orbits import with_orbit
from .product import Product

_IMAGES = {"GCOV": "grids", "GSLC": "grids", "RSLC": "swaths", "SLC": "swaths"}
_NO_SUBSWATH = 255  # in the mask, where 0 is a sample that is not valid


def _is_product(path: Path) -> bool:
    """By its content, since it may be named .nc so that GDAL places it. A damaged .h5 counts, so that it is told."""
    try:
        with open_hdf5(path) as file:
            return bool(file.groups("/science"))
    except PolsarError:
        return path.suffix.lower() != ".nc"


def find(path: Path) -> list[Candidate]:
    files = [file for file in files_at(path) if file.suffix.lower() in (".h5", ".hdf5", ".he5", ".nc")]
    return [Candidate(f, _read) for f in files if (f == path or not f.stem.endswith("_QA_STATS")) and _is_product(f)]


def find_subdataset(address: str) -> list[Candidate]:
    """The product and frequency of which this is an image."""
    image = re.search(rf"/science/([LS]SAR)/\w+/\w+/(frequency\w)/({CHANNEL})+\b", address)
    path = as_path(address.split('"')[1] if '"' in address else on_disk(address))
    if not image or not path:
        return []
    return [Candidate(path, lambda file, hints: _read(file, replace(hints, part=f"{image[1]} {image[2]}")))]


def placed(layer: Layer, contents: Contents) -> Contents:
    """An image of a product, with the mask and the georeferencing that GDAL does not give it."""
    for candidate in find_subdataset(layer.address):
        product = candidate.read(Hints())
        if not contents.grid.transform or layer.address.startswith("HDF5:"):
            return replace(contents, grid=product.grid, masks=(*contents.masks, *product.masks))
        return replace(contents, masks=(*contents.masks, *product.masks))
    return contents


def _parts(file: Hdf5) -> dict[str, str]:
    """Each frequency's group, by a name such as "LSAR frequencyA"."""
    return {
        f"{band} {frequency}": f"/science/{band}/{product}/{images}/{frequency}"
        for band in ("LSAR", "SSAR")
        for product, images in _IMAGES.items()
        for frequency in file.groups(f"/science/{band}/{product}/{images}")
        if frequency.startswith("frequency")
    }


def _map_grid(file: Hdf5, group: str, grid: Grid, path: Path) -> Grid:
    x, y, epsg = (file.numbers(f"{group}/{name}") for name in ("xCoordinates", "yCoordinates", "projection"))
    if (
        x is None
        or y is None
        or epsg is None
        or (y.size, x.size) != (grid.rows, grid.columns)
        or min(x.size, y.size) < 2
    ):
        raise PolsarError(f"{path} lacks coordinates or a projection that fit its images. Download it again.")
    width, height = float(x[-1] - x[0]) / (x.size - 1), float(y[-1] - y[0]) / (y.size - 1)
    # The coordinates are those of pixel centres.
    transform = (float(x[0]) - width / 2, width, 0.0, float(y[0]) - height / 2, 0.0, height)
    return Grid(grid.rows, grid.columns, transform, crs_wkt(f"EPSG:{epsg.flat[0]:.0f}", path))


def _radar_grid(file: Hdf5, group: str, grid: Grid, path: Path) -> Grid:
    """Control points from the geolocation cube's layer nearest the ellipsoid."""
    swaths = group.rpartition("/")[0]
    cube = swaths.rpartition("/")[0] + "/metadata/geolocationGrid/"
    names = ("coordinateX", "coordinateY", "heightAboveEllipsoid", "zeroDopplerTime", "slantRange", "epsg")
    found = [
        file.numbers(name) for name in (*(cube + n for n in names), swaths + "/zeroDopplerTime", group + "/slantRange")
    ]
    arrays = [array for array in found if array is not None]
    if len(arrays) < len(found):
        return grid
    x, y, heights, times, ranges, epsg, row_times, column_ranges = arrays
    if (
        x.shape != y.shape
        or x.shape != (heights.size, times.size, ranges.size)
        or min(row_times.size, column_ranges.size) < 2
    ):
        return grid
    rows, columns = (
        (known - axis[0]) / (axis[-1] - axis[0]) * (axis.size - 1) + 0.5
        for known, axis in ((times, row_times), (ranges, column_ranges))
    )
    layer = abs(heights).argmin()
    return grid.with_tie_points(rows, columns, x[layer], y[layer], crs_wkt(f"EPSG:{epsg.flat[0]:.0f}", path))


def _geometry(file: Hdf5, group: str, grid: Grid, path: Path) -> RadarGeometry:
    swaths = group.rpartition("/")[0]
    about, band = swaths.rpartition("/")[0] + "/metadata", "/".join(group.split("/")[:3])

    def needed(name: str) -> np.ndarray:
        values = file.numbers(name)
        if values is None:
            raise PolsarError(f"{path} lacks {name}")
        return values

    orbit_times, positions, velocities = (needed(f"{about}/orbit/{name}") for name in ("time", "position", "velocity"))
    times, ranges = needed(f"{swaths}/zeroDopplerTime").ravel(), needed(f"{group}/slantRange").ravel()
    side = file.text(f"{band}/identification/lookDirection").lower()
    if side not in ("left", "right"):
        raise PolsarError(f"{path} does not say which side it looks to (lookDirection)")
    if (times.size, ranges.size) != (grid.rows, grid.columns) or min(grid.rows, grid.columns) < 2:
        raise PolsarError(f"the times and ranges in {path} do not fit its images")
    if not positions.shape == velocities.shape == (orbit_times.size, 3):
        raise PolsarError(f"the state vectors in {path} are incomplete")
    # Each axis of time names its own epoch.
    image_epoch, orbit_epoch = file.unit(f"{swaths}/zeroDopplerTime"), file.unit(f"{about}/orbit/time")
    epoch = Instant.read(image_epoch or orbit_epoch, path)
    vectors = np.c_[orbit_times.ravel() + epoch.seconds_to(orbit_epoch or image_epoch, path), positions, velocities]
    heights = file.numbers(f"{about}/processingInformation/parameters/referenceTerrainHeight")
    heights = np.zeros(0) if heights is None else heights[np.isfinite(heights)]
    return RadarGeometry(
        Orbit.around(vectors, times[0], times[-1]),
        str(epoch),
        side == "left",
        grid.rows,
        grid.columns,
        float(times[0]),
        float(times[-1] - times[0]) / (times.size - 1),
        float(ranges[0]),
        float(ranges[-1] - ranges[0]) / (ranges.size - 1),
        mean_height=float(heights.mean()) if heights.size else None,
        brightness=BETA,
    )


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
        group, kind = parts[name], parts[name].split("/")[3]
        pattern = f"({CHANNEL}){{2}}" if kind == "GCOV" else CHANNEL
        bands = {term: file.image(f"{group}/{term}") for term in file.arrays(group) if re.fullmatch(pattern, term)}
        if not bands:
            raise PolsarError(f"{path} has no images in {group}. Download it again, or choose another frequency.")
        masks = [file.image(f"{group}/mask")] if "mask" in file.arrays(group) and _IMAGES[kind] == "grids" else []
        place = _map_grid if _IMAGES[kind] == "grids" else _radar_grid
        with np.errstate(all="ignore"):
            grid = place(file, group, Grid(*next(iter(bands.values())).shape), path)
        grid = with_orbit(grid, partial(_geometry, file, group, grid, path), "Download the product again")
        acquired = _acquisition(file, name.split()[0])
    others = [other for other in parts if other != name]
    notes = (f"This is {name}. The file also holds {', '.join(others)}, which can be named instead.",) if others else ()
    calibration = "gamma0, terrain corrected" if kind == "GCOV" else "as stored; no table was applied"
    facts = Facts(f"NISAR {kind}", f"NISAR {name}", calibration, notes, acquired=acquired)
    return Product(str(path), bands, grid, facts, masks=tuple(replace(m, coding=Coding(_NO_SUBSWATH)) for m in masks))
