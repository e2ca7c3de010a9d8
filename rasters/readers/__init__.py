"""One reader a format. Each has `find(path)`, which lists the products of its format at a file or folder."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import PolsarError
from ...core.polarimetry.scales import SCALES
from ..files.gdal_calls import datasets_kept_open
from ..files.paths import as_path, inside, is_archive, only_raster_in
from ..files.stored_bytes import check_zip
from ..images.contents import once
from ..images.layers import Layer, LayerLike
from ..scenes.scene import Scene
from . import (
    alos,
    biomass,
    channels,
    cubes,
    missions,
    multiband,
    nisar,
    palsar_mosaic,
    polsarpro,
    rcm,
    rcm_ard,
    sentinel1,
    snap,
    uavsar,
)
from .arrays import is_array, open_array
from .assembly import assemble
from .candidates import Candidate, Hints, Several, folder_entries
from .clipped import with_dark_zeros
from .decibels import with_decibels_of_its_name, with_scale_of_its_values
from .product import CUBE, Product
from .stated import as_shown, with_stated_channels, without_statements

# The first reader that knows a path has it.
_FORMATS = (sentinel1, snap, nisar, uavsar, biomass, alos, palsar_mosaic, rcm_ard, rcm, missions, polsarpro)
_MOST_FOLDERS = 200


def _products_at(path: Path) -> list[Candidate]:
    if path.is_file() or path.suffix.lower() == ".data":
        return next(filter(None, (reader.find(path) for reader in _FORMATS)), [])
    return [candidate for reader in _FORMATS for candidate in reader.find(path)]


def _rasters_in(folder: Path) -> list[Candidate]:
    """Beside loose channels, a matrix raster is what was imported from them."""
    loose = channels.find(folder)
    return loose + multiband.find(folder, ours_too=not loose)


def _folders_in(folder: Path) -> list[Path]:
    return [entry for entry in folder_entries(folder) if entry.is_dir() and _may_list(entry)][:_MOST_FOLDERS]


def _products_in(folder: Path) -> list[Candidate]:
    return _products_at(folder) or [candidate for each in _folders_in(folder) for candidate in _products_at(each)]


def _candidates(path: Path) -> list[Candidate]:
    """Finds what a path may stand for.

    In a folder: its own products, else those one level down, else its rasters, else those one level down.
    """
    if not path.is_dir():
        return _products_at(path)
    found = _products_in(path) or _rasters_in(path)
    return found or [candidate for folder in _folders_in(path) for candidate in _rasters_in(folder)]


def _may_list(folder: Path) -> bool:
    return not isinstance(folder, Path) or os.access(folder, os.R_OK)


def _unpacked(archive: Path) -> Path:
    """An archive as a folder, without the folders around its product that hold nothing else."""
    check_zip(archive)
    folder = inside(archive)
    while folder.is_dir() and len(entries := folder_entries(folder)) == 1 and entries[0].is_dir():
        if _candidates(folder):
            break
        folder = entries[0]
    return folder


def read_product(layer: Layer, hints: Hints) -> Product | Scene:
    """Finds the reader of a layer, and gives what it reads. Raises `Several` if the hints leave a choice."""
    if cube := cubes.read(layer, hints):
        return cube
    path = as_path(layer.address)
    if path is None:
        found = nisar.find_subdataset(layer.address)
    elif not layer.address or not _exists(path):
        raise PolsarError(f"{layer} does not exist. Choose a product's folder or one of its files.")
    else:
        path = _unpacked(path) if is_archive(path) else path
        raster = only_raster_in(layer.address)
        if raster and not _products_in(path):
            return read_product(replace(layer, address=raster), hints)
        found = once(("candidates", str(path)), partial(_candidates, path))
        if not found and (not path.is_file() or path.suffix.lower() in (".7z", ".gz", ".rar")):
            raise PolsarError(
                f"{layer} holds no polarimetric product that PolSAR Toolbox knows. Choose a matrix raster, an element "
                "file such as T11.bin, or a product's main file; unpack archives other than ZIP and TAR first."
            )
    if len(found) > 1:
        choices = "; ".join(str(candidate.path) for candidate in found)
        message = f"{layer} holds {len(found)} products. Choose one of these files: {choices}"
        raise Several(message, [(str(candidate.path), "") for candidate in found])
    if not found:
        return multiband.read(layer, hints)
    product = found[0].read(hints)
    return product if isinstance(product, Scene) else as_shown(product, layer)


def _exists(path: Path) -> bool:
    try:
        return path.is_file() or path.is_dir()
    except (OSError, ValueError):
        return False


def open_scene(
    path: LayerLike | Any,
    *,
    kind: str = "",
    matrix: str = "",
    channels: tuple[str, ...] = (),
    part: str = "",
    scale: str = "",
    denoise: bool = True,
    phase: float | None = None,
) -> Scene:
    """Opens a product, and reads no pixels beyond a few samples. The options say what its files do not.

    Parameters
    ----------
    path : path, ndarray or xarray.DataArray
        The product's folder, its archive, one of its files, or any address that GDAL opens. An array is
        (planes, rows, columns), one channel's (rows, columns), or matrices (rows, columns, q, q). It is copied.
    kind, matrix : {"", "T3", "C3", "S2", "C2", "T2", "intensities"}
        The kind of bands that have no names. The two keywords mean the same.
    channels : tuple of str
        A dual-pol pair in its stored order, such as ("VH", "VV").
    part : str
        The swath, date or frequency of a product that holds several, such as "IW2".
    scale : {"", "power", "amplitude", "decibels"}
        What the values of channels without phase are.
    denoise : bool
        Whether Sentinel-1's thermal noise is removed. Other products are not affected.
    phase : float
        Degrees, from -180 to 180, by which the channels that were received in V are turned. None is what the
        product's release is known to need.

    Returns
    -------
    Scene
        Its values are linear power.

    Examples
    --------
    >>> open_scene("scene.tif").layout.kind
    'T3'
    """
    if scale and scale not in SCALES:
        raise PolsarError(f"'{scale}' is no scale. Use one of {', '.join(SCALES)}.")
    if phase is not None and not -180 <= phase <= 180:
        raise PolsarError(f"The phase is {phase}. Give degrees from -180 to 180, or None.")
    if kind and matrix and kind != matrix:
        raise PolsarError(f"kind is {kind!r}, but matrix is {matrix!r}. Give only one of them.")
    pair = tuple(re.findall(r"\w+", channels) if isinstance(channels, str) else channels)
    hints = Hints(kind or matrix, pair, part.strip(), denoise, phase=phase)
    return open_array(path, hints, scale) if is_array(path) else _open(Layer.of(path), hints, scale)


def scene_of(found: Product | Scene, layer: Layer, hints: Hints, scale: str = "") -> Scene:
    """Makes the scene of what a reader found, with what the user stated."""
    if isinstance(found, Scene):
        return without_statements(found, layer, hints, scale)
    found = with_dark_zeros(found) if hints.in_series else found
    if not scale and (hints.in_series or found.facts.format == CUBE):
        found = with_scale_of_its_values(with_decibels_of_its_name(found))
    return assemble(with_stated_channels(found, hints.channels), scale, hints.phase)


def _open(layer: Layer, hints: Hints, scale: str = "") -> Scene:
    with datasets_kept_open():
        return scene_of(read_product(layer, hints), layer, hints, scale)


def open_for_flattening(layer: Layer) -> Scene:
    """As `open_scene`, but without a calibration table that has corrected the slopes once already."""
    return _open(layer, Hints(for_flattening=True))
