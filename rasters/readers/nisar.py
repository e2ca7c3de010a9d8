"""NISAR GCOV, GSLC and RSLC products."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.errors import PolsarError
from ..assembly import CHANNEL, Product
from ..grid import Grid, crs_wkt
from ..hdf5 import Hdf5, open_hdf5
from ..scene import Facts
from .candidates import Candidate, Hints, files_at

_IMAGES = {"GCOV": "grids", "GSLC": "grids", "RSLC": "swaths", "SLC": "swaths"}


def find(path: Path) -> list[Candidate]:
    files = [file for file in files_at(path) if file.suffix.lower() in (".h5", ".hdf5", ".he5")]
    return [Candidate(file, _read) for file in files if file == path or not file.stem.endswith("_QA_STATS")]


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
        place = _map_grid if _IMAGES[kind] == "grids" else _radar_grid
        with np.errstate(all="ignore"):
            grid = place(file, group, Grid(*next(iter(bands.values())).shape), path)
    others = [other for other in parts if other != name]
    notes = (f"This is {name}. The file also holds {', '.join(others)}, which can be named instead.",) if others else ()
    calibration = "gamma0, terrain corrected" if kind == "GCOV" else "as stored; no table was applied"
    return Product(str(path), bands, grid, Facts(f"NISAR {kind}", f"NISAR {name}", calibration, notes))
