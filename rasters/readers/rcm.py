"""RADARSAT Constellation products. GDAL opens them only from 3.11, and its calibration loses the phase."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element  # nosec B405: only the type; `parse_xml` parses

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import AMPLITUDE
from ...core.tiles import Window
from ..files.acquisition import Acquisition
from ..files.names import CHANNEL, COMPACT_NAMES
from ..files.paths import below, files_at
from ..files.text import child_text, number, read_bytes, read_xml
from ..grids.crs import wgs84
from ..grids.grid import ControlPoint, Grid
from ..images.bands import Band, CalibratedBand, ComplexBand, DerivedBand
from ..images.contents import read_contents
from ..images.layers import Layer
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .product import Product

_IN_SNAP = "In SNAP, run Calibrate (with complex output), deburst it if need be, and save as BEAM-DIMAP."


def find(path: Path) -> list[Candidate]:
    if path.is_dir() or path.name.lower() == "manifest.safe":
        document = below(path if path.is_dir() else path.parent, "metadata", "product.xml")
    elif path.parent.name.lower() == "imagery" and re.fullmatch(r"(?i).*_[HVCX][HVC]\.(tiff?|ntf)", path.name):
        document = below(path.parent.parent, "metadata", "product.xml")
    else:
        document = path if path.name.lower() == "product.xml" else None
    return [Candidate(document, _read)] if document and b"ipdf" in read_bytes(document) else []


@dataclass(frozen=True)
class _Raised(DerivedBand):
    """An amplitude whose power has this much added."""

    power: float
    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        self.band.read(window, out)
        out[...] = np.where(out > 0, np.sqrt(np.maximum(out * out + np.float32(self.power), 0)), 0)


def _calibrated(band: Band, table: Path, first_column: float) -> Band:
    """A complex sample is divided by the gain, and a detected power is (DN² + offset) / gain."""
    root = read_xml(table)
    gains = np.array([number(word, "a gain", table) for word in child_text(root, "gains").split()])
    if not gains.size or gains.min() <= 0:
        raise PolsarError(f"{table} has no usable gains. Copy the product again.")
    start, step, offset = (
        number(child_text(root, tag) or default, tag, table)
        for tag, default in (("pixelFirstLutValue", "0"), ("stepSize", "1"), ("offset", "0"))
    )
    known = start - first_column + step * np.arange(gains.size)
    columns = np.arange(band.shape[1])
    gains = np.interp(columns, np.sort(known), gains[np.argsort(known)])
    factors = gains ** (-2.0 if band.is_complex else -1.0)
    band = _Raised(band, offset) if offset and not band.is_complex else band
    return CalibratedBand(band, factors[None].astype(np.float32), np.zeros(1), columns)


def _tie_points(root: Element, grid: Grid, path: Path) -> Grid:
    places = [
        [number(child_text(point, f".//{tag}"), tag, path) for tag in ("line", "pixel", "longitude", "latitude")]
        for point in root.iter("imageTiePoint")
    ]
    points = tuple(ControlPoint(row + 0.5, column + 0.5, x, y) for row, column, x, y in places)
    return Grid(grid.rows, grid.columns, None, wgs84(), points) if len(points) > 2 else grid


def _read(path: Path, hints: Hints) -> Product:
    root = read_xml(path)
    folder = path.parent.parent
    images = {entry.get("pole", ""): re.split(r"[\\/]", (entry.text or "").strip())[-1] for entry in root.iter("ipdf")}
    channels = {pole: COMPACT_NAMES.get(pole, pole) for pole in images}
    if (
        len(images) != len(list(root.iter("ipdf")))
        or not all(re.fullmatch(CHANNEL, c) for c in channels.values())
        or not images
    ):
        raise PolsarError(f"{path} is an RCM product in bursts, in NITF or of the type MLC. {_IN_SNAP}")
    tables = {
        entry.get("pole", ""): (entry.text or "").strip()
        for entry in root.iter("lookupTableFileName")
        if entry.get("sarCalibrationType") == "Sigma Nought"
    }
    first_column = number(child_text(root, ".//imageAttributes/pixelOffset") or "0", "pixelOffset", path)
    bands: dict[str, Band] = {}
    for pole, name in images.items():
        image = below(folder, "imagery", name) or below(path.parent, name)
        table = below(path.parent, "calibration", tables[pole]) if pole in tables else None
        if image is None or (tables and table is None):
            missing = tables.get(pole, f"The table of {pole}") if image else name
            raise PolsarError(f"{missing} is missing in {folder}. Copy the whole product.")
        contents = read_contents(Layer(str(image)))
        band = ComplexBand(contents.bands[0], contents.bands[1]) if len(contents.bands) == 2 else contents.bands[0]
        bands[channels[pole]] = _calibrated(band, table, first_column) if table else band
    grid = contents.grid if contents.grid.transform else _tie_points(root, contents.grid, path)
    facts = Facts(
        "RCM product", child_text(root, ".//satellite") or "RCM", "sigma0" if tables else "as stored", wavelength="C"
    )
    files = tuple(map(str, files_at(path.parent)))
    product = Product(str(path), bands, grid, facts, metadata_files=files, scales=dict.fromkeys(bands, AMPLITUDE))
    return product.taken(
        Acquisition.read(child_text(root, ".//rawDataStartTime"), child_text(root, ".//passDirection"))
    )
