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
from ..files import names
from ..files.acquisition import Acquisition
from ..files.names import CHANNEL, wavelength_of
from ..files.paths import below, files_at, open_binary, sibling
from ..files.text import child_text, number, parse_xml, read_xml, whole_number
from ..grids.crs import crs_wkt
from ..grids.grid import Grid
from ..images.bands import Coding, GdalBand, RawBand, read_band
from ..images.contents import read_contents
from ..images.envi import Header
from ..images.layers import Layer
from ..images.metadata import wavelength_at
from ..scenes.scene import Facts
from .candidates import Candidate, Hints
from .product import Image, Product
from .selection import richest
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
        name = names.parse(path.stem) if path.is_file() else None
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


def _swaths(path: Path, root: Element, stored: Callable[[Element], RawBand | GdalBand | None]) -> dict[str, Product]:
    """Reads each swath of a product that has several, and else the whole as the swath "".

    `stored` finds a band's pixels. The grid is left for the caller to place.
    """
    named: list[Image] = []
    for info in root.findall("Image_Interpretation/Spectral_Band_Info"):
        name = child_text(info, "BAND_NAME")
        band = stored(info) if names.parse(name) else None
        if band:
            in_decibels = child_text(info, "PHYSICAL_UNIT").lower().endswith("db")
            named.append((name + "_db" * in_decibels, replace(band, coding=_coding(info, path))))
    entries = richest(named)
    if not entries:
        raise PolsarError(
            f"{path} has no polarimetric bands, such as C11, i_HH or Sigma0_VV. Export a matrix from SNAP."
        )
    about = attributes(abstracted(root))
    listed = (about.get(f"mds{index}_tx_rx_polar", "").upper() for index in range(1, 5))
    listed = (names.COMPACT_NAMES.get(channel, channel) for channel in listed)
    channels = tuple(dict.fromkeys(channel for channel in listed if re.fullmatch(CHANNEL, channel)))
    flag = {"1": "calibrated", "0": "uncalibrated"}.get(about.get("abs_calibration_flag", ""), "")
    looks = [number(about[key], key, path) for key in ("azimuth_looks", "range_looks") if about.get(key)]
    facts = Facts(
        "SNAP product",
        about.get("MISSION", ""),
        entries[0].name.quantity or flag,
        acquired=Acquisition.read(*(about.get(key, "") for key in ("first_line_time", "PASS", "REL_ORBIT"))),
        wavelength=wavelength_at(number(about.get("radar_frequency") or "0", "radar_frequency", path) / 1000)
        or wavelength_of(about.get("MISSION", "")),
    )
    # One look is also what SNAP states after filtering, so it says nothing.
    nominal = looks[0] * looks[1] if len(looks) == 2 and 1 < looks[0] * looks[1] < 9999 else None
    swaths = {}
    for entry in entries:
        swath = found[0] if (found := names.SWATH.search(entry.name.part)) else ""
        if swath not in swaths:
            images = tuple(image for image in named if swath in image[0])
            grid = Grid(*entry.band.shape)
            swaths[swath] = Product(
                str(path), {}, grid, facts, images, channels=channels, order_known=False, looks=nominal
            )
    return swaths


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


def _placed(path: Path, root: Element, product: Product, swath: str, header: Header) -> Grid:
    size = [whole_number(child_text(root, f"Raster_Dimensions/{tag}"), tag, path) for tag in ("NROWS", "NCOLS")]
    # The document is right where the ENVI header is not: that has one pixel size for both axes.
    terms = child_text(root, "Geoposition/IMAGE_TO_MODEL_TRANSFORM").split(",")
    crs = child_text(root, "Coordinate_Reference_System/WKT")
    if swath and list(product.grid.whole[2:]) != size:  # the document has the size of all swaths side by side
        grid = _tie_points(path, root, product.grid, f"{swath.lower()}_")
        return replace(
            grid, no_orbit="it is one swath of several. Run TOPSAR Deburst in SNAP, or import the product's ZIP"
        )
    if len(terms) == 6 and crs:
        a, d, b, e, x, y = (number(term, "the image-to-model transform", path) for term in terms)
        grid = Grid(size[0], size[1], (x, a, b, y, d, e), crs_wkt(crs, path))
    else:
        grid = _tie_points(path, root, replace(header.grid(), rows=size[0], columns=size[1]))
    return with_snap_orbit(grid, root, product.facts.calibration, path)


def _read_dimap(path: Path, hints: Hints, part: str = "") -> list[Product]:
    """A band's own file stands for its `part`, unless the hints name another."""
    root = read_xml(path)
    links = {child_text(entry, "BAND_INDEX"): entry.find("DATA_FILE_PATH") for entry in root.iter("Data_File")}
    headers: list[Header] = []

    def stored(info: Element) -> RawBand | None:
        if child_text(info, "BAND_INDEX") not in links:  # a virtual band
            return None
        headers.append(_header_at(path, links[child_text(info, "BAND_INDEX")]))
        return _image(headers[-1])

    products = []
    for swath, product in _swaths(path, root, stored).items():
        own = tuple(each for each in product.images if hints.part or part in ("", names.words_of(each[0]).part))
        if own:
            grid = _placed(path, root, product, swath, headers[0])
            products.append(replace(product, images=own, grid=grid, metadata_files=tuple(str(h.path) for h in headers)))
    return products or _read_dimap(path, hints)


def _read_geotiff(path: Path, hints: Hints) -> list[Product]:
    root = parse_xml(_tiff_xml(path), path)
    contents = read_contents(Layer(str(path)))
    bands = contents.bands
    infos = root.findall("Image_Interpretation/Spectral_Band_Info")
    # SNAP may write virtual bands to the file, or leave them out.
    written = [info for info in infos if len(infos) == len(bands) or child_text(info, "VIRTUAL_BAND").lower() != "true"]
    by_info = dict(zip(written, bands))
    return [
        replace(each, grid=with_snap_orbit(contents.grid, root, each.facts.calibration, path), masks=contents.masks)
        for each in _swaths(path, root, by_info.get).values()
    ]
