"""The RADARSAT Constellation's analysis-ready compact-pol data: the circular powers RR and RL, and RR·RL*."""

from __future__ import annotations

import re
from pathlib import Path

from ...core.errors import PolsarError
from ...core.polarimetry.scales import POWER
from ..files.acquisition import Acquisition
from ..files.paths import files_at, sibling
from ..images.bands import WeightedSum, keeping_zeros
from ..images.contents import read_contents
from ..images.layers import Layer
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .product import Product, common_grid

_FILE = re.compile(r"(?i)(?P<scene>.*)_(?:RR|RL|RRRL)(?P<suffix>\.tiff?)")
_TIME = re.compile(r"_(\d{8})_(\d{6})$")


def find(path: Path) -> list[Candidate]:
    """RR and RL are common letters, so a file counts only if it is named RCM, or has the complex term beside it."""
    place = path.parent if path.name.lower() == "product.xml" else path
    names = [(file, name) for file in files_at(place) if (name := _FILE.fullmatch(file.name))]
    scenes = {
        name["scene"]: file
        for file, name in names
        if name["scene"].upper().startswith("RCM") or sibling(file, f"{name['scene']}_RRRL{name['suffix']}")
    }
    return [Candidate(file, _read) for file in scenes.values()]


def _read(path: Path, hints: Hints) -> Product:
    scene = _FILE.sub(r"\g<scene>", path.name)
    layers = {}
    for term, count in (("RR", 1), ("RL", 1), ("RRRL", 2)):
        file = sibling(path, f"{scene}_{term}{path.suffix}")
        if file is None:
            raise PolsarError(f"{scene}_{term}{path.suffix} is missing beside {path}. Download RR, RL and RRRL.")
        layers[term] = read_contents(Layer(str(file)))
        if len(layers[term].bands) != count or layers[term].bands[0].is_complex:
            raise PolsarError(f"{file} should have {count} real band(s), and has not. Download it again.")
    same = layers["RR"].bands[0]
    opposite = layers["RL"].bands[0]
    real, imaginary = map(keeping_zeros, layers["RRRL"].bands)
    # Through the Stokes vector, as the producer's examples give it: RL + RR, 2 Im, 2 Re and RL - RR.
    bands = {
        "C11": WeightedSum.of((0.5, same), (0.5, opposite), (1.0, imaginary)),
        "C12_real": WeightedSum.of((1.0, real)),
        "C12_imag": WeightedSum.of((0.5, opposite), (-0.5, same)),
        "C22": WeightedSum.of((0.5, same), (0.5, opposite), (-1.0, imaginary)),
    }
    note = "RR, RL and RRRL were converted to RH and RV. The data mask is not read, so layover and shadow are kept."
    time = _TIME.search(scene)
    acquired = Acquisition.read(f"{time[1]}T{time[2]}" if time else "")
    return Product(
        str(path),
        bands,
        common_grid({contents.files[0]: contents.grid for contents in layers.values()}),
        Facts(
            "RCM analysis-ready data", "RCM", "gamma0, terrain corrected", (note,), acquired=acquired, wavelength="C"
        ),
        channels=("RH", "RV"),
        masks=tuple(mask for contents in layers.values() for mask in contents.masks),
        metadata_files=tuple(file for contents in layers.values() for file in contents.files),
        scales={"C11": POWER, "C22": POWER},
    )
