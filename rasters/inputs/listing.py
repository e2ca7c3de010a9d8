"""Lists what an input holds. A layer, a folder, an archive, an address and an array all take this way."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.cancelling import stop_if_cancelled
from ...core.errors import PolsarError
from ...core.limits import MAX_DATES, MAX_FRAMES
from ..files import names
from ..files.paths import as_path, files_at, folder_entries, inside, is_archive, sibling
from ..files.servers import is_remote
from ..files.stored_bytes import check_zip
from ..files.times import time_in
from ..images.bands import ARRAY
from ..images.contents import read_contents
from ..images.layers import Layer
from ..readers import (
    alos,
    arrays,
    biomass,
    cubes,
    missions,
    nisar,
    palsar_mosaic,
    polsarpro,
    raster,
    rcm,
    rcm_ard,
    sentinel1,
    snap,
    uavsar,
)
from ..readers.candidates import Candidate, Found, Hints
from ..readers.product import CUBE, Product
from ..scenes.scene import Scene
from .items import Item, Remarks
from .stated import as_shown

# Of a file, the first reader that knows it has it.
READERS = (sentinel1, snap, nisar, uavsar, biomass, alos, palsar_mosaic, rcm_ard, rcm, missions, polsarpro)
_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".dat", *cubes.SUFFIXES)
_DEEPEST = 3  # folders below the chosen one

Listed = list[tuple[Layer, Found]]


def _products_at(path: Path, readers: tuple[Any, ...] = READERS) -> list[Candidate]:
    if path.is_dir() and path.suffix.lower() != ".data":
        return [candidate for reader in readers for candidate in reader.find(path)]
    return next(filter(None, (reader.find(path) for reader in readers)), [])


def _read_products(candidates: list[Candidate], hints: Hints) -> Listed:
    """Among several products, a part names one of them, and not a swath or a frequency."""
    hints = replace(hints, part="") if len(candidates) > 1 else hints
    return [(Layer(str(each.path)), found) for each in candidates for found in each.read(hints)]


def read_file(layer: Layer, hints: Hints, readers: tuple[Any, ...] = READERS) -> Listed:
    """Reads the product that a file or subdataset belongs to, or else the raster or cube that it is."""
    stop_if_cancelled()
    if is_remote(layer.address):
        read_contents(layer)  # before any reader asks a server that may be down
    path = as_path(layer.address)
    candidates = _products_at(path, readers) if path else nisar.find_subdataset(layer.address)
    if candidates:
        listed = _read_products(candidates, hints)
        return listed if len(candidates) > 1 else [(layer, as_shown(found, layer)) for _, found in listed]
    if cube := cubes.find(layer.address):
        return [(layer, product) for product in cubes.read(layer, *cube)]
    product = raster.read(layer)
    shown = raster.shown_by(layer, product)
    return [(layer, as_shown(raster.read(shown), layer) if shown else product)]


def _names_radar(listed: Listed) -> bool:
    """Whether there is radar data among them that is no output of ours."""
    return any(
        isinstance(found, Scene) or (not found.made_by and (found.bands or any(map(names.parse, _texts(layer, found)))))
        for layer, found in listed
    )


def _texts(layer: Layer, product: Product) -> list[str]:
    return [name for name, _ in product.images] + [names.stem_of(layer.address)] * (len(product.images) == 1)


def _read_rasters(folder: Path, hints: Hints, remarks: Remarks) -> Listed:
    """Reads a folder's own rasters and cubes. A virtual raster of the others only shows them again."""
    entries = [entry for entry in folder_entries(folder) if entry.suffix.lower() in _SUFFIXES]
    if len(entries) > MAX_FRAMES:
        raise PolsarError(f"{folder} holds {len(entries):,} images. Choose at most {MAX_DATES} dates.")
    present = set(map(str, entries))
    listed: Listed = []
    views = []
    for entry in entries:
        layer = Layer(str(entry))
        is_envi = entry.suffix.lower() in (".img", ".dat")
        if is_envi and not sibling(entry, entry.name + ".hdr", entry.stem + ".hdr") and not names.parse(entry.stem):
            continue
        if entry.suffix.lower() == ".vrt" and present & {*read_contents(layer).files} - {layer.address}:
            views.append(entry.name)
        else:
            listed += read_file(layer, hints, (snap,))
    remarks.leave_out(views, "These only show other files of their folder.", warn=False)
    # A cube counts only if it names radar channels, and no rasters beside it do.
    unused = {layer.address for layer, found in listed if found.facts.format == CUBE}
    if unused and not _names_radar([each for each in listed if each[0].address not in unused]):
        unused -= {each[0].address for each in listed if _names_radar([each])}
    remarks.leave_out(sorted(map(names.stem_of, unused)), "These cubes are not their folder's radar data.", warn=False)
    return [each for each in listed if each[0].address not in unused]


def _folders_in(folder: Path) -> list[Path]:
    """Its folders, and its archives that have not been unpacked beside themselves."""
    entries = [entry for entry in folder_entries(folder) if not isinstance(entry, Path) or os.access(entry, os.R_OK)]
    folders = [entry for entry in entries if entry.is_dir() and not cubes.find(str(entry)) and entry.name != "__MACOSX"]
    unpacked = {entry.name.partition(".")[0] for entry in folders}
    return folders + [entry for entry in entries if is_archive(entry) and entry.name.partition(".")[0] not in unpacked]


def _read_folder(folder: Path, hints: Hints, remarks: Remarks, depth: int = 0) -> Listed:
    """Reads a folder's products, else those one level down, else its rasters, else whatever lies deeper."""
    stop_if_cancelled()
    if is_archive(folder):
        check_zip(folder)
        folder = inside(folder)
    if candidates := _products_at(folder):
        return _read_products(candidates, hints)
    below = _folders_in(folder)
    products = {each: _products_at(each) for each in below if each.is_dir()}
    own = [] if any(products.values()) else _read_rasters(folder, hints, remarks)
    depth += len(below) > 1 or bool(files_at(folder))  # a folder that only wraps another does not count
    if _names_radar(own) or depth > _DEEPEST:
        return own
    if any(products.values()):
        below = [each for each in below if products.get(each, time_in(each.name))]  # an archive may be one more date
    hints = replace(hints, part="") if len(below) > 1 else hints
    deeper = [found for each in below for found in _read_folder(each, hints, remarks, depth)]
    return own + deeper if not own or _names_radar(deeper) else own


def _read_layer(layer: Layer, hints: Hints, remarks: Remarks) -> tuple[Listed, bool]:
    """Also says whether the layer is a file of its own, and no folder or archive of several."""
    path = None if is_remote(layer.address) else as_path(layer.address)
    if not layer.address or (path and not os.path.exists(path) and not path.is_file() and not path.is_dir()):
        raise PolsarError(f"{layer} does not exist. Choose a product's folder or one of its files.")
    if (
        path is None
        or cubes.find(layer.address)
        or not (path.is_dir() or re.search(r"(?i)\.(zip|tar|t?gz|7z|rar)$", path.name))
    ):
        return read_file(replace(layer, address=str(path)) if path else layer, hints), True
    listed = _read_folder(path, hints, remarks) if path.is_dir() or is_archive(path) else []
    if not listed:
        raise PolsarError(
            f"{layer} holds no polarimetric product that PolSAR Toolbox knows. Choose a matrix raster, an element "
            "file such as T11.bin, or a product's main file; unpack archives other than ZIP and TAR first."
        )
    listed.sort(key=lambda each: names.numbers_in_order(each[0].address))
    if len({own.address for own, _ in listed}) > 1:
        return listed, False
    shown = replace(layer, address=listed[0][0].address, title=layer.title or names.raster_name(layer.address))
    return [(shown, as_shown(found, shown)) for _, found in listed], True


def list_input(given: Any, place: int, hints: Hints, remarks: Remarks) -> list[Item]:
    """Lists the products, rasters and dates in one input, as their readers find them."""
    if isinstance(given, Scene):
        name = names.raster_name(given.files[0]) if given.files else f"scene {place + 1}"
        return [Item(name, given, Layer(ARRAY), hints, place, True)]
    if arrays.is_array(given):
        products = arrays.read(given, hints.matrix)
        return [Item(f"scene {place + 1}", product, Layer(ARRAY), hints, place, True) for product in products]
    chosen = Layer.of(given)
    listed, is_listed = _read_layer(chosen, hints, remarks)
    items = []
    for layer, found in listed:
        # A layer's title counts, unless it is only the file's name, which may be the same for every date.
        is_renamed = layer.title and layer.title != names.stem_of(layer.address)
        name = layer.title if is_renamed else names.raster_name(layer.address)
        items.append(Item(name, found, layer, hints, place, is_listed, given=chosen))
    return items
