"""UAVSAR's headerless GRD, MLC and SLC files, which an annotation file describes."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path, PureWindowsPath

from ...core.errors import PolsarError
from ..files.acquisition import Acquisition
from ..files.paths import files_at, sibling
from ..files.text import number, read_text, whole_number
from ..grids.crs import wgs84
from ..grids.grid import Grid
from ..images.bands import RawBand
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .product import Product

_TERMS = ("HHHH", "HVHV", "VVVV", "HHHV", "HHVV", "HVVV")
_BANDS = {"grd": _TERMS, "mlc": _TERMS, "slc": ("HH", "HV", "VH", "VV")}
_STACK_IMAGE = re.compile(r"(?i)(.*_[LPK][0-9]{3})([HV]{2})(_.*)_s([0-9]+)_([0-9]+x[0-9]+)\.slc")


def parse_annotation(text: str) -> dict[str, str]:
    """Lines are `key (unit) = value ; comment`. Keys come in lower case."""
    lines = (line.partition(";")[0].partition("=") for line in text.split("\n"))
    return {" ".join(key.partition("(")[0].lower().split()): value.strip() for key, equals, value in lines if equals}


def _facts(form: str, annotation: Path, fields: dict[str, str]) -> Facts:
    """The instrument has also flown at P-band, as AirMOSS, which the name says before the steering angle."""
    time = fields.get("date of acquisition") or fields.get("start time of acquisition", "")
    wavelength = "P" if re.search(r"_P\d{3}", annotation.name) else "L"
    return Facts(f"UAVSAR {form}", "UAVSAR", "sigma0", acquired=Acquisition.read(time), wavelength=wavelength)


def _file(annotation: Path, fields: dict[str, str], kind: str, band: str) -> Path:
    """As the annotation names it, or else by the convention that puts the band after the steering angle."""
    usual = re.sub(r"(?i)(_[LPK][0-9]{3})(?=_)", rf"\g<1>{band}", annotation.stem) + f".{kind}"
    name = PureWindowsPath(fields.get(kind + band.lower(), "")).name or usual
    return sibling(annotation, name, usual) or annotation.parent / name


def _stacks(path: Path) -> list[Candidate]:
    """A stack has an annotation a channel, and an image for each of its segments and looks."""
    if path.is_file() and path.suffix.lower() == ".ann":
        files = [file for file in files_at(path.parent) if file.name.lower().startswith(path.stem.lower() + "_s")]
    else:
        files = files_at(path)
    groups = {m.group(1, 3, 4, 5): file for file in reversed(files) if (m := _STACK_IMAGE.fullmatch(file.name))}
    return [Candidate(file, _read_stack) for file in groups.values()]


def _read_stack(path: Path, hints: Hints) -> Product:
    matches = {file: match for file in files_at(path.parent) if (match := _STACK_IMAGE.fullmatch(file.name))}
    bands = {}
    annotations = []
    for file, match in matches.items():
        if match.group(1, 3, 4, 5) == matches[path].group(1, 3, 4, 5):
            name = "".join(match.group(1, 2, 3)) + ".ann"
            annotations.append(sibling(file, name) or file.with_name(name))
            fields = parse_annotation(read_text(annotations[-1]))
            keys = (f"slc_{match[4]}_{match[5]} {axis}".lower() for axis in ("rows", "columns"))
            rows, columns = (whole_number(fields.get(key), key, annotations[-1]) for key in keys)
            grid = Grid(rows, columns)
            bands[match[2].upper()] = RawBand(str(file), (grid.rows, grid.columns), "<c8")
    facts = _facts("SLC stack", path, fields)
    return Product(str(path), bands, grid, facts, metadata_files=tuple(map(str, annotations)))


def find(path: Path) -> list[Candidate]:
    if stacks := _stacks(path):
        return stacks
    kind = path.suffix.lower()[1:]
    is_image = path.is_file() and kind in _BANDS
    candidates = []
    for annotation in files_at(path.parent if is_image else path):
        if annotation.suffix.lower() == ".ann":
            fields = parse_annotation(read_text(annotation))
            files = {k: [_file(annotation, fields, k, band) for band in bands] for k, bands in _BANDS.items()}
            present = {k: found for k in files if (found := [file for file in files[k] if file.is_file()])}
            if is_image:
                present = {kind: [path]} if path in files[kind] else {}
            for k, found in (present or ({} if is_image else {"grd": [annotation]})).items():
                candidates.append(Candidate(found[0], partial(_read, annotation, fields, k)))
    return candidates


def _read(annotation: Path, fields: dict[str, str], kind: str, _: Path, hints: Hints) -> Product:
    def field(name: str) -> tuple[str | None, str, Path]:
        keys = [f"{kind}_{layer}.{name}" for layer in ("pwr", "mag", "amp")]
        return next((fields[key] for key in keys if key in fields), None), keys[0], annotation

    grid = Grid(whole_number(*field("set_rows")), whole_number(*field("set_cols")))
    if kind == "grd":
        y, x, height, width = (number(*field(name)) for name in ("row_addr", "col_addr", "row_mult", "col_mult"))
        # The address is that of the first pixel's centre.
        grid = Grid(
            grid.rows,
            grid.columns,
            (x - width / 2, width, 0.0, y - height / 2, 0.0, height),
            wgs84(),
        )
    order = ">" if "big" in fields.get("val_endi", "").lower() else "<"
    files = {band: _file(annotation, fields, kind, band) for band in _BANDS[kind]}
    present = {band: file for band, file in files.items() if file.is_file()}
    if not present:
        raise PolsarError(
            f"No images are beside {annotation}. Put its .grd or .mlc files there, such as {files['HHHH'].name}."
        )
    files = present if set(present) <= set(_TERMS[:3]) else files  # the powers are often downloaded alone
    bands = {
        band: RawBand(str(file), (grid.rows, grid.columns), order + ("f4" if band[:2] == band[2:] else "c8"))
        for band, file in files.items()
    }
    keys = [f"number of {axis} looks in {kind}" for axis in ("range", "azimuth")]
    looks = [number(fields[key], key, annotation) for key in keys if key in fields]
    facts = _facts(kind.upper(), annotation, fields)
    return Product(str(annotation), bands, grid, facts, looks=looks[0] * looks[1] if len(looks) == 2 else None)
