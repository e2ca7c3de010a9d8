"""One reader a format. Each has `find(path)`, which lists the products of its format at a file or folder."""

from __future__ import annotations

import os
from pathlib import Path

from ...core.errors import PolsarError
from ..assembly import assemble
from ..scene import Scene
from . import multiband, polsarpro
from .candidates import Candidate, Hints, folder_entries

# The first reader that knows a file has it, so the general ones come last.
_READERS = (polsarpro, multiband)


def _candidates(path: Path) -> list[Candidate]:
    if path.is_file():
        return next(filter(None, (reader.find(path) for reader in _READERS)), [])
    found = [candidate for reader in _READERS for candidate in reader.find(path)]
    if not found:  # such as the parent of a T3 folder
        folders = [entry for entry in folder_entries(path) if entry.is_dir()]
        found = [candidate for folder in folders for reader in _READERS for candidate in reader.find(folder)]
    return found


def open_scene(path: str | os.PathLike[str], *, matrix: str = "", channels: tuple[str, ...] = ()) -> Scene:
    """Opens a product, given as its folder or as one of its files.

    `matrix` (such as "T3") and `channels` (such as ("VH", "VV"), in the stored order) say what the files do not.
    """
    location = Path(os.path.abspath(os.path.expanduser(path)))
    if not os.path.exists(location):
        raise PolsarError(f"{path} does not exist. Choose a product's folder or one of its files.")
    found = _candidates(location)
    if not found:
        raise PolsarError(
            f"{path} holds no polarimetric product that PolSAR Toolbox knows. Choose a matrix raster, an element "
            "file such as T11.bin, or a product's main file; unpack archives first."
        )
    if len(found) > 1:
        choices = "; ".join(str(candidate.path) for candidate in found)
        raise PolsarError(f"{path} holds {len(found)} products. Choose one of these files: {choices}")
    return assemble(found[0].read(Hints(matrix, tuple(channels))))
