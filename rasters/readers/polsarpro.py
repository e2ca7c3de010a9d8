"""Folders with a file an element: PolSARpro's .bin, polsartools' .tif, and ENVI's .img."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ...core.errors import PolsarError
from ...core.matrices import QUAD_CHANNELS
from ..files.names import CHANNEL, ELEMENT, SCATTERING_NAMES
from ..files.paths import files_at, header_of, sibling
from ..files.text import read_text, whole_number
from ..grids.grid import UNREFERENCED, Grid
from ..images import stored_orbit
from ..images.bands import Band, RawBand
from ..images.contents import Contents, read_contents
from ..images.envi import Header, parse
from ..images.layers import Layer
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .product import Product, common_grid

POLAR_TYPES = {"pp1": ("HH", "HV"), "pp2": ("VV", "VH"), "pp3": ("HH", "VV")}
# The files of intensities, in the order of the channels.
INTENSITY_TYPES = {"pp4": ("I11", "I12", "I22"), "pp5": ("I11", "I21"), "pp6": ("I22", "I12"), "pp7": ("I11", "I22")}
INTENSITY_CHANNELS = {"pp4": ("HH", "HV", "VV"), "pp5": ("HH", "HV"), "pp6": ("VV", "VH"), "pp7": ("HH", "VV")}
MAP_CONFIG = "config_mapinfo.txt"

_FILE = re.compile(rf"({ELEMENT}|[sI][12][12])\.(bin|img|tiff?)", re.IGNORECASE)
_COMPANION = re.compile(r"config(_mapinfo)?\.txt|mask_valid_pixels\..*", re.IGNORECASE)
_CONFIG_KEYS = ("nrow", "ncol", "polarcase", "polartype", "channels")


def _family(file: Path) -> tuple[str, str]:
    return file.name[0].upper(), file.suffix.lower()


def element_files(folder: Path) -> list[Path]:
    return [file for file in files_at(folder) if _FILE.fullmatch(file.name)]


def _is_stack(file: Path) -> bool:
    """A raster of several bands that happens to be named like an element."""
    if file.suffix.lower() not in (".tif", ".tiff"):
        return False
    return len(read_contents(Layer(str(file))).named) > 1


def find(path: Path) -> list[Candidate]:
    if path.is_dir() or _COMPANION.fullmatch(path.name):
        families = {_family(file): file for file in reversed(element_files(path if path.is_dir() else path.parent))}
        return [Candidate(file, _read) for file in sorted(families.values())]
    if path.suffix.lower() == ".hdr":
        path = sibling(path, path.stem, path.stem + ".bin", path.stem + ".img") or path
    return [Candidate(path, _read)] if _FILE.fullmatch(path.name) and not _is_stack(path) else []


def parse_config(text: str) -> dict[str, str]:
    """Each key stands on a line, and its value on the next."""
    words = [word for word in re.split(r"[\s=:]+", text.lower()) if word.strip("-")]
    return {key: value for key, value in zip(words, words[1:]) if key in _CONFIG_KEYS}


def _band(file: Path, config: dict[str, str], is_complex: bool) -> tuple[Band, Header | Contents | None]:
    """Opens an element file, and also gives what describes the file, if anything but `config` does."""
    if file.suffix.lower() in (".tif", ".tiff"):
        contents = read_contents(Layer(str(file)))
        return contents.bands[0], contents
    header_file = header_of(file)
    if header_file:
        header = Header.read(header_file)
        return header.band(file), header
    if not config:
        raise PolsarError(
            f"Nothing gives the size of {file}. Put its config.txt (with Nrow and Ncol) or its .hdr beside it."
        )
    rows, columns = (whole_number(config.get(k.lower()), k, file.with_name("config.txt")) for k in ("Nrow", "Ncol"))
    grid = Grid(rows, columns)
    return RawBand(str(file), (grid.rows, grid.columns), "<c8" if is_complex else "<f4"), None


def _grid(path: Path, first: Band, descriptions: list[Header | Contents | None]) -> Grid:
    if isinstance(descriptions[0], Contents):
        return common_grid({each.files[0]: each.grid for each in descriptions if isinstance(each, Contents)})
    grid = descriptions[0].grid() if descriptions[0] else Grid(*first.shape)
    map_info = None if grid.referenced else sibling(path, MAP_CONFIG)
    if map_info is None:
        return grid
    return Header(
        map_info, {**parse(read_text(map_info)), "lines": str(grid.rows), "samples": str(grid.columns)}
    ).grid()


def _stated_channels(config: dict[str, str]) -> tuple[str, ...]:
    """Our export adds the entry Channels where no PolarType fits."""
    stated = tuple(config.get("channels", "").upper().split("/"))
    polar_type = config.get("polartype", "")
    if all(re.fullmatch(CHANNEL, channel) for channel in stated):
        return stated
    return () if "channels" in config else {**POLAR_TYPES, **INTENSITY_CHANNELS}.get(polar_type, ())


def _require(product: Product, names: Iterable[str], suffix: str, whole: str) -> None:
    if missing := [name + suffix for name in names if name not in product.bands]:
        raise PolsarError(f"{product.path} lacks {', '.join(missing)}, which {whole} needs. Copy the whole folder.")


def _by_channel(product: Product, channels: Iterable[str]) -> Product:
    return replace(product, bands=dict(zip(channels, product.bands.values())))


def _scattering(product: Product, polar_type: str, hints: Hints, suffix: str) -> Product:
    """A pair's file names say little: PolSARpro's pp2 has VV in s12, and polsartools calls any pair s11, s12."""
    names = tuple(product.bands)
    if len(names) != 2 or polar_type == "full":
        _require(product, SCATTERING_NAMES, suffix, "an S2 matrix")
        return _by_channel(product, (SCATTERING_NAMES[name] for name in names))
    if hints.channels:
        return _by_channel(product, hints.channels)
    usual = {("s12", "s22"): ("VV", "VH"), ("s21", "s22"): ("VV", "VH"), ("s11", "s22"): ("HH", "VV")}
    pair = product.channels or usual.get(names, ("HH", "HV"))
    product = replace(product, order_known=pair != ("VV", "VH") or names[1] != "s22")
    assumed = (
        f"Nothing says which channels {names[0]} and {names[1]} are, so they were taken as {' and '.join(pair)}. If "
        "that is wrong, import the scene with its channels stated."
    )
    return _by_channel(product, pair).warning(*([] if product.channels else [assumed]))


def _intensities(product: Product, polar_type: str, suffix: str) -> Product:
    if polar_type not in INTENSITY_TYPES:
        polar_type = next((kind for kind, names in INTENSITY_TYPES.items() if set(names) == set(product.bands)), "")
        product = replace(product, channels=product.channels or INTENSITY_CHANNELS.get(polar_type, ()))
    names = INTENSITY_TYPES.get(polar_type, ("I11", "I12", "I21", "I22"))
    _require(product, names, suffix, "this kind of intensities")
    product = replace(product, bands={name: product.bands[name] for name in names})
    if len(names) == 2:
        return replace(_by_channel(product, ("C11", "C22")), order_known=polar_type != "pp6")
    return _by_channel(product, INTENSITY_CHANNELS.get(polar_type, QUAD_CHANNELS))


def _read(path: Path, hints: Hints) -> Product:
    config_file = sibling(path, "config.txt")
    config = parse_config(read_text(config_file)) if config_file else {}
    letter = _family(path)[0]
    polar_type = config.get("polartype", "")
    files = [file for file in element_files(path.parent) if _family(file) == _family(path)]
    found = {f.stem.lower() if letter == "S" else f.stem.capitalize(): _band(f, config, letter == "S") for f in files}
    bands = {name: found[name][0] for name in sorted(found)}
    descriptions = [description for _, description in found.values()]
    grid = _grid(path, next(iter(bands.values())), descriptions)
    if orbit_file := sibling(path, stored_orbit.FILE):
        grid = stored_orbit.with_stored_orbit(grid, {stored_orbit.KEY: read_text(orbit_file)})
    masks: list[Band] = [mask for each in descriptions if isinstance(each, Contents) for mask in each.masks]
    if mask_file := sibling(path, "mask_valid_pixels" + path.suffix):
        masks.append(_band(mask_file, {"nrow": str(grid.rows), "ncol": str(grid.columns)}, False)[0])
    dummy = grid.transform == UNREFERENCED
    notes = ("The map info is PolSARpro's placeholder, so the scene is not in its true place.",) if dummy else ()
    product = Product(
        str(path.parent),
        bands,
        grid,
        Facts("PolSARpro folder" if path.suffix.lower() == ".bin" else "folder of element files", notes=notes),
        channels=_stated_channels(config),
        masks=tuple(masks),
        metadata_files=(str(config_file), *(str(each.path) for each in descriptions if isinstance(each, Header))),
        size=3 if polar_type == "full" and letter != "I" else 0,
    )
    if letter == "S":
        return _scattering(product, polar_type, hints, path.suffix)
    return _intensities(product, polar_type, path.suffix) if letter == "I" else product
