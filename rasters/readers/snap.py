"""SNAP's BEAM-DIMAP products, and its GeoTIFFs, which hold the same XML in a TIFF tag."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element  # nosec B405: only the type; `parse_xml` parses

import numpy as np

from ...core.errors import PolsarError
from ...core.limits import MAX_TEXT_BYTES
from ..files import band_names
from ..files.acquisition import Acquisition
from ..files.band_names import CHANNEL
from ..files.paths import open_binary
from ..files.text import child_text, number, parse_xml, read_xml, whole_number
from ..grids.crs import crs_wkt
from ..grids.grid import Grid
from ..images.bands import Band, Coding, GdalBand, RawBand, read_band
from ..images.contents import read_contents
from ..images.envi import Header
from ..images.layers import Layer
from ..scenes.scene import Facts
from .candidates import Candidate, Hints, below, files_at, sibling
from .product import Product
from .selection import select
from .snap_orbit import abstracted, attributes, with_snap_orbit

_DIMAP_TAG = 65000


def _tiff_xml(path: Path) -> bytes:
    """GDAL does not show this private tag, so the first directory is read here."""
    try:
        with open_binary(path) as file:
            file.seek(0)
            head = file.read(16)
            order = {b"II": "<", b"MM": ">"}[head[:2]]
            big = struct.unpack(order + "H", head[2:4])[0] == 43
            offset, count = (order + "Q", order + "Q") if big else (order + "I", order + "H")
            file.seek(struct.unpack_from(offset, head, 8 if big else 4)[0])
            entry = struct.Struct(order + ("HHQQ" if big else "HHII"))
            entries = min(struct.unpack(count, file.read(struct.calcsize(count)))[0], 4096)
            for tag, _, length, start in entry.iter_unpack(file.read(entries * entry.size)):
                if tag == _DIMAP_TAG and length <= MAX_TEXT_BYTES:
                    file.seek(start)
                    return file.read(length).rstrip(b"\0")
    except (OSError, KeyError, ValueError, OverflowError, struct.error):
        pass  # not a TIFF that SNAP wrote; GDAL will say what it is
    return b""


def find(path: Path) -> list[Candidate]:
    folder = path if path.is_dir() else path.parent
    document = sibling(folder, folder.stem + ".dim") if folder.suffix.lower() == ".data" else None
    if document:
        name = band_names.parse(path.stem) if path.is_file() else None
        return [Candidate(document, lambda file, hints: _read_dimap(file, hints, name.part if name else ""))]
    if path.is_file() and path.suffix.lower() in (".tif", ".tiff") and b"<Dimap_Document" in _tiff_xml(path):
        return [Candidate(path, _read_geotiff)]
    return [Candidate(file, _read_dimap) for file in files_at(path) if file.suffix.lower() == ".dim"]


def _coding(info: Element, path: Path) -> Coding:
    def value(tag: str, default: str) -> float:
        return number(child_text(info, tag) or default, tag, path)

    used = child_text(info, "NO_DATA_VALUE_USED").lower() == "true"
    logarithmic = child_text(info, "LOG10_SCALED").lower() == "true"
    return Coding(
        value("NO_DATA_VALUE", "0") if used else None,
        value("SCALING_FACTOR", "1"),
        value("SCALING_OFFSET", "0"),
        logarithmic,
    )


def _product(
    path: Path, root: Element, hints: Hints, stored: Callable[[Element], RawBand | GdalBand | None]
) -> tuple[Product, str]:
    """Reads the product, and also gives the part that was chosen.

    `stored` finds a band's pixels. The grid is left for the caller to place.
    """
    named: list[tuple[str, Band]] = []
    for info in root.findall("Image_Interpretation/Spectral_Band_Info"):
        name = child_text(info, "BAND_NAME")
        band = stored(info) if band_names.parse(name) else None
        if band:
            in_decibels = child_text(info, "PHYSICAL_UNIT").lower().endswith("db")
            named.append((name + "_db" * in_decibels, replace(band, coding=_coding(info, path))))
    selection = select(path, named, hints.part)
    bands = selection.bands
    quantity = selection.quantity
    if not bands:
        raise PolsarError(
            f"{path} has no polarimetric bands, such as C11, i_HH or Sigma0_VV. Export a matrix from SNAP."
        )
    about = attributes(abstracted(root))
    listed = (about.get(f"mds{index}_tx_rx_polar", "").upper() for index in range(1, 5))
    listed = (band_names.COMPACT_NAMES.get(channel, channel) for channel in listed)
    channels = tuple(dict.fromkeys(channel for channel in listed if re.fullmatch(CHANNEL, channel)))
    calibration = quantity or {"1": "calibrated", "0": "uncalibrated"}.get(about.get("abs_calibration_flag", ""), "")
    looks = [number(about[key], key, path) for key in ("azimuth_looks", "range_looks") if about.get(key)]
    acquired = Acquisition.read(*(about.get(key, "") for key in ("first_line_time", "PASS", "REL_ORBIT")))
    product = Product(
        str(path),
        bands,
        Grid(*next(iter(bands.values())).shape),
        Facts("SNAP product", about.get("MISSION", ""), calibration, selection.notes),
        channels=channels,
        order_known=False,
        scales=selection.scales,
        # One look is also what SNAP states after filtering, so it says nothing.
        looks=looks[0] * looks[1] if len(looks) == 2 and 1 < looks[0] * looks[1] < 9999 else None,
    )
    return product.taken(acquired.of_part(selection.part)), selection.part


def _header_at(document: Path, link: Element | None) -> Header:
    """Finds a band's header in the folder beside the document, which may have been renamed with it."""
    parts = re.split(r"[\\/]", "" if link is None else link.get("href", ""))
    place = sibling(document, parts[0], document.stem + ".data")
    place = below(place, *parts[1:]) if place else None
    if place is None or not place.is_file():
        raise PolsarError(
            f"{'/'.join(parts)} is missing beside {document}. Copy the .dim file with its whole .data folder."
        )
    return Header.read(place)


def _image(header: Header) -> RawBand:
    name = header.path.stem + ".img"
    return header.band(sibling(header.path, name) or header.path.with_name(name))


def _tie_points(path: Path, root: Element, grid: Grid, prefix: str = "") -> Grid:
    """Reads the tie points. In a product of several swaths, each swath's grids have its name as a `prefix`."""
    links = {
        child_text(e, "TIE_POINT_GRID_INDEX"): e.find("TIE_POINT_GRID_FILE_PATH")
        for e in root.iter("Tie_Point_Grid_File")
    }
    infos = {child_text(e, "TIE_POINT_GRID_NAME").lower(): e for e in root.iter("Tie_Point_Grid_Info")}
    infos = {name.removeprefix(prefix): info for name, info in infos.items() if name.startswith(prefix)}
    if not {"latitude", "longitude"} <= set(infos):
        return grid
    images = [
        _image(_header_at(path, links.get(child_text(infos[n], "TIE_POINT_GRID_INDEX"))))
        for n in ("longitude", "latitude")
    ]
    if images[0].shape != images[1].shape or np.prod(images[0].shape) > 2**24:
        raise PolsarError(f"The tie-point grids of {path} differ in size or are too large. Export the product again.")
    rows, columns = (
        number(child_text(infos["latitude"], f"OFFSET_{axis}"), "a tie-point offset", path)
        + number(child_text(infos["latitude"], f"STEP_{axis}"), "a tie-point step", path) * np.arange(count)
        for axis, count in zip("YX", images[0].shape)
    )
    longitudes, latitudes = (read_band(image, Grid(*image.shape).whole) for image in images)
    return grid.with_tie_points(rows, columns, longitudes, latitudes)


def _read_dimap(path: Path, hints: Hints, part: str = "") -> Product:
    root = read_xml(path)
    links = {child_text(entry, "BAND_INDEX"): entry.find("DATA_FILE_PATH") for entry in root.iter("Data_File")}
    headers: list[Header] = []

    def stored(info: Element) -> RawBand | None:
        if child_text(info, "BAND_INDEX") not in links:  # a virtual band
            return None
        headers.append(_header_at(path, links[child_text(info, "BAND_INDEX")]))
        return _image(headers[-1])

    product, part = _product(path, root, replace(hints, part=hints.part or part), stored)
    size = [whole_number(child_text(root, f"Raster_Dimensions/{tag}"), tag, path) for tag in ("NROWS", "NCOLS")]
    # The document is right where the ENVI header is not: that has one pixel size for both axes.
    terms = child_text(root, "Geoposition/IMAGE_TO_MODEL_TRANSFORM").split(",")
    crs = child_text(root, "Coordinate_Reference_System/WKT")
    swath = re.search("(?i)[IE]W[1-5]", part)
    if swath and list(product.grid.whole[2:]) != size:  # the document has the size of all swaths side by side
        grid = _tie_points(path, root, product.grid, f"{swath[0].lower()}_")
    elif len(terms) == 6 and crs:
        a, d, b, e, x, y = (number(term, "the image-to-model transform", path) for term in terms)
        grid = Grid(size[0], size[1], (x, a, b, y, d, e), crs_wkt(crs, path))
    else:
        grid = _tie_points(path, root, replace(headers[0].grid(), rows=size[0], columns=size[1]))
    if grid.whole[2:] == tuple(size):
        grid = with_snap_orbit(grid, root, product.facts.calibration, path)
    else:
        grid = replace(
            grid, no_orbit="it is one swath of several. Run TOPSAR Deburst in SNAP, or import the product's ZIP"
        )
    return replace(product, grid=grid, metadata_files=tuple(str(header.path) for header in headers))


def _read_geotiff(path: Path, hints: Hints) -> Product:
    root = parse_xml(_tiff_xml(path), path)
    contents = read_contents(Layer(str(path)))
    bands = contents.bands
    infos = root.findall("Image_Interpretation/Spectral_Band_Info")
    # SNAP may write virtual bands to the file, or leave them out.
    written = [info for info in infos if len(infos) == len(bands) or child_text(info, "VIRTUAL_BAND").lower() != "true"]
    by_info = dict(zip(written, bands))
    product = _product(path, root, hints, by_info.get)[0]
    grid = with_snap_orbit(contents.grid, root, product.facts.calibration, path)
    return replace(product, grid=grid, masks=contents.masks)
