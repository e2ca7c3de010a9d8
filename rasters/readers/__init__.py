"""One reader a format. Each has `find(path)`, which lists the products of its format at a file or folder."""

from __future__ import annotations

import os
from pathlib import Path

from ...core.errors import PolsarError
from ..assembly import assemble
from ..gdal_calls import datasets_kept_open
from ..scene import Scene
from . import biomass, missions, multiband, nisar, polsarpro, snap, uavsar
from .candidates import Candidate, Hints, folder_entries

# The first reader that knows a path has it, so the general one comes last.
_FORMATS = (snap, nisar, uavsar, biomass, missions, polsarpro)
_MOST_FOLDERS = 200


def _products_at(path: Path) -> list[Candidate]:
    if path.is_file() or path.suffix.lower() == ".data":
        return next(filter(None, (reader.find(path) for reader in (*_FORMATS, multiband))), [])
    return [candidate for reader in _FORMATS for candidate in reader.find(path)]


def _candidates(path: Path) -> list[Candidate]:
    """In a folder: its own products, else those one level down, else its multi-band rasters."""
    found = _products_at(path)
    if not found and path.is_dir():
        folders = [entry for entry in folder_entries(path) if entry.is_dir() and os.access(entry, os.R_OK)]
        found = [candidate for folder in folders[:_MOST_FOLDERS] for candidate in _products_at(folder)]
        found = found or multiband.find(path)
    return found


def open_scene(
    path: str | os.PathLike[str], *, matrix: str = "", channels: tuple[str, ...] = (), part: str = ""
) -> Scene:
    """Opens a product, given as its folder or as one of its files.

    The options say what the files do not: `matrix` the kind of unnamed bands ("T3", "C3", "S2", "C2", "T2" or
    "intensities"), `channels` a pair in its stored order, and `part` a swath, date or frequency.
    """
    location = Path(os.path.abspath(os.path.expanduser(path)))
    if not os.fspath(path) or not (os.path.isfile(location) or os.path.isdir(location)):
        raise PolsarError(f"{path} does not exist. Choose a product's folder or one of its files.")
    archive = location.suffix.lower() in (".zip", ".gz", ".tar", ".tgz", ".7z") and not missions.find(location)
    found = [] if archive else _candidates(location)
    if not found:
        raise PolsarError(
            f"{path} holds no polarimetric product that PolSAR Toolbox knows. Choose a matrix raster, an element "
            "file such as T11.bin, or a product's main file; unpack archives first."
        )
    if len(found) > 1:
        choices = "; ".join(str(candidate.path) for candidate in found)
        raise PolsarError(f"{path} holds {len(found)} products. Choose one of these files: {choices}")
    with datasets_kept_open():
        return assemble(found[0].read(Hints(matrix, tuple(channels), part.strip())))
