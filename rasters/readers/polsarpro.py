"""Folders with a file an element: PolSARpro's .bin, polsartools' .tif, and ENVI's .img."""

from __future__ import annotations

import re
from pathlib import Path

from ...core.errors import PolsarError
from ..assembly import CHANNEL, ELEMENT, Product
from ..band_names import SCATTERING_NAMES
from ..bands import Band, GdalBand, RawBand
from ..envi import Header
from ..gdal_calls import opened
from ..grid import UNREFERENCED, Grid
from ..scene import Facts
from ..text import read_text, whole_number
from .candidates import Candidate, Hints, files_at, header_of, sibling

POLAR_TYPES = {"pp1": ("HH", "HV"), "pp2": ("VV", "VH"), "pp3": ("HH", "VV")}

_FILE = re.compile(rf"({ELEMENT}|s[12][12])\.(bin|img|tiff?)", re.IGNORECASE)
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
    with opened(file) as dataset:
        return dataset.RasterCount > 1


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


def _band(file: Path, config: dict[str, str], is_complex: bool) -> tuple[Band, Header | Grid]:
    if file.suffix.lower() in (".tif", ".tiff"):
        with opened(file) as dataset:
            return GdalBand.of(str(file), dataset), Grid.of(dataset)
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
    return RawBand(str(file), (grid.rows, grid.columns), "<c8" if is_complex else "<f4"), grid


def _name(file: Path) -> str:
    return SCATTERING_NAMES.get(file.stem.lower()) or file.stem.capitalize()


def _read(path: Path, hints: Hints) -> Product:
    config_file = sibling(path, "config.txt")
    config = parse_config(read_text(config_file)) if config_file else {}
    files = [file for file in element_files(path.parent) if _family(file) == _family(path)]
    scattering = _family(path)[0] == "S"
    polar_type = config.get("polartype", "")
    if scattering and len(files) < 4 and polar_type not in POLAR_TYPES and (polar_type or len(files) != 2):
        missing = sorted(set(SCATTERING_NAMES) - {file.stem.lower() for file in files})
        raise PolsarError(
            f"{path.parent} lacks {', '.join(name + path.suffix for name in missing)}, which an S2 matrix needs. "
            "Copy the whole folder."
        )
    found = {_name(file): _band(file, config, scattering) for file in files}
    places = [place for _, place in found.values()]
    grid = places[0] if isinstance(places[0], Grid) else places[0].grid()
    mask_file = sibling(path, "mask_valid_pixels" + path.suffix)
    sized = {"nrow": str(grid.rows), "ncol": str(grid.columns)}
    dummy = grid.transform == UNREFERENCED and grid.crs
    notes = ("The map info is PolSARpro's placeholder, so the scene is not in its true place.",) if dummy else ()
    stated = tuple(config.get("channels", "").upper().split("/"))
    if not all(re.fullmatch(CHANNEL, channel) for channel in stated):
        stated = () if "channels" in config else POLAR_TYPES.get(polar_type, ())
    return Product(
        str(path.parent),
        {name: band for name, (band, _) in found.items()},
        grid,
        Facts("PolSARpro folder" if path.suffix.lower() == ".bin" else "folder of element files", notes=notes),
        channels=hints.channels or stated,
        mask=_band(mask_file, sized, False)[0] if mask_file else None,
        metadata_files=(str(config_file), *(str(p.path) for p in places if isinstance(p, Header))),
        size=3 if polar_type == "full" else 0,
    )
