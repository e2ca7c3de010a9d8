"""GCOV layers as ASF's subsetter (Harmony) delivers them: a GeoTIFF a layer, named after the granule and the layer."""

from __future__ import annotations

import re
from pathlib import Path

from ....core.errors import PolsarError
from ...files.acquisition import Acquisition
from ...files.names import CHANNEL
from ...files.paths import files_at
from ...images.contents import read_contents
from ...images.layers import Layer
from ...scenes.scene import Facts
from ..candidates import Candidate, Hints
from ..product import Product, common_grid, is_diagonal
from .masks import EXCEPTIONS, subswath_mask, with_exceptions_told
from .releases import release_in, with_phase_of

# Downloads may start with a number of their own, and end with what was done, such as _subsetted.
_FILE = re.compile(
    r"(?:\d+_)?(?P<granule>NISAR_\w+?)_+science_(?P<band>[LS]SAR)_GCOV_grids_(?P<frequency>frequency[AB])_"
    r"(?P<layer>[A-Za-z]+)(?:_[a-z]+)*\.tiff?"
)
_ORBIT = re.compile(r"_GCOV_\d+_(?P<track>\d+)_(?P<direction>[AD])_")
_TERM = f"({CHANNEL}){{2}}"


def _layers_at(folder: Path) -> dict[Path, re.Match[str]]:
    return {file: name for file in files_at(folder) if (name := _FILE.fullmatch(file.name))}


def find(path: Path) -> list[Candidate]:
    """A file stands for its granule and its frequency, and a folder for each granule in it."""
    if not path.is_dir():
        name = _FILE.fullmatch(path.name)
        return [Candidate(path, _read)] if name and re.fullmatch(_TERM, name["layer"]) else []
    terms = [(file, name) for file, name in _layers_at(path).items() if re.fullmatch(_TERM, name["layer"])]
    terms.sort(key=lambda term: term[1]["frequency"], reverse=True)  # so that frequency A is the one that is kept
    return [Candidate(file, _read) for file in sorted({name["granule"]: file for file, name in terms}.values())]


def _acquisition(granule: str) -> Acquisition:
    orbit = _ORBIT.search(granule)
    if orbit is None:
        return Acquisition.read(granule)
    return Acquisition.read(granule, "ascending" if orbit["direction"] == "A" else "descending", orbit["track"])


def _files_by_layer(path: Path, part: str) -> tuple[dict[str, Path], re.Match[str], list[str]]:
    """The chosen frequency's files, the name of one of them, and the granule's other frequencies."""
    names = _layers_at(path.parent)
    names = {file: name for file, name in names.items() if name["granule"] == names[path]["granule"]}
    present = sorted({name["frequency"] for name in names.values() if re.fullmatch(_TERM, name["layer"])})
    wanted = "frequency" + part.upper()[-1:] if part else names[path]["frequency"]
    if wanted not in present or part.lower() not in ("", wanted.lower(), wanted[-1].lower()):
        raise PolsarError(f"The layers beside {path} have no part '{part}'. Choose one of: {', '.join(present)}.")
    files: dict[str, Path] = {}
    for file, name in names.items():
        if name["frequency"] == wanted and files.setdefault(name["layer"], file) != file:
            raise PolsarError(
                f"{file.name} and {files[name['layer']].name} are the same layer of one granule. Keep each download "
                "in a folder of its own."
            )
    return files, names[next(iter(files.values()))], [each for each in present if each != wanted]


def _read(path: Path, hints: Hints) -> Product:
    files, name, others = _files_by_layer(path, hints.part)
    terms = [layer for layer in files if re.fullmatch(_TERM, layer)]
    powers = [term for term in terms if is_diagonal(term)]
    notes = [
        f"This is {name['frequency']}. Layers of {other} lie beside it, and can be named instead." for other in others
    ]
    warnings = []
    if powers and 0 < len(terms) - len(powers) < len(powers) * (len(powers) - 1) // 2:
        left_out = ", ".join(term for term in terms if term not in powers)
        warnings.append(f"Only the powers were read, not {left_out}: the phase needs all the off-diagonal layers.")
        terms = powers
    if "mask" not in files:
        notes.append("The layer 'mask' was not downloaded, so partly focused pixels count as data.")
    read = {layer: read_contents(Layer(str(files[layer]))) for layer in (*terms, "mask", EXCEPTIONS) if layer in files}
    product = Product(
        str(path),
        {term: read[term].bands[0] for term in terms},
        common_grid({str(files[layer]): contents.grid for layer, contents in read.items()}),
        Facts(
            "NISAR GCOV layers",
            f"NISAR {name['band']} {name['frequency']}",
            "gamma0, terrain corrected",
            wavelength=name["band"][0].upper(),
        ),
        masks=(subswath_mask(read["mask"].bands[0]),) if "mask" in read else (),
    )
    product = product.noting(*notes).warning(*warnings).taken(_acquisition(name["granule"]))
    if EXCEPTIONS in read:
        product = with_exceptions_told(product, read[EXCEPTIONS].bands[0])
    return with_phase_of(product, release_in(name["granule"] + "_"), name["band"])
