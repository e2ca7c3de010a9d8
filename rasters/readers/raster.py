"""Any raster that GDAL opens, such as GeoTIFF, VRT or ENVI, and our own matrix rasters."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

from ...core.errors import PolsarError
from ..files.names import CHANNEL, wavelength_of
from ..files.paths import as_path, header_of
from ..files.text import number
from ..grids.incidence import Incidence
from ..images import metadata
from ..images.contents import Contents, read_contents
from ..images.envi import Header
from ..images.layers import Layer
from ..scenes.scene import Facts
from . import capella
from .product import MATRIX_RASTER, Image, Product

USE_CONVERT = "To clip, multilook or change a scene, run Convert, multilook or clip on the scene itself."


def _listed(layer: Layer) -> tuple[Contents, list[Image]]:
    """ENVI's pixels are read without GDAL, which takes a file that is cut short for zeros."""
    path = as_path(layer.address)
    file = header_of(path) if path and path.suffix.lower() not in (".tif", ".tiff", ".vrt") else None
    header = Header.read(file) if file else None
    if not (path and header and "samples" in header.fields):
        contents = read_contents(layer)
        return contents, list(contents.named)
    images = header.named_bands(path)
    contents = Contents([], (), layer.placed(header.grid()), {}, (str(header.path),), False, False)
    with suppress(PolsarError):  # GDAL refuses some headers. For the others, it has the metadata and the alpha band
        contents = replace(read_contents(layer), grid=contents.grid)
        stored = [(images[band.index - 1], band.coding) for band in contents.bands if band.index <= len(images)]
        images = [(name, replace(band, coding=coding)) for (name, band), coding in stored]  # type: ignore[type-var]
    return contents, images


def _check_data_type(layer: Layer, contents: Contents, kind: str) -> None:
    is_rounded = any(band.is_integer and band.coding.scale == 1 for band in contents.bands)
    if is_rounded or (kind == "S2" and not all(band.is_complex for band in contents.bands)):
        raise PolsarError(
            f"{layer} was a matrix raster ({kind}), but its data type was changed, and its "
            f"{'fractions are' if is_rounded else 'phase is'} lost. Make it again with the input layer's data type."
        )


def shown_by(layer: Layer, product: Product) -> Layer | None:
    """The matrix raster for which a display file stands. None for any other raster."""
    shown = read_contents(layer).items.get(metadata.SHOWS) if product.facts.format == metadata.SHOWS else None
    path = as_path(layer.address)
    if shown and (path is None or path.name.lower() != metadata.display_name(shown).lower()):
        raise PolsarError(
            f"{layer} was made from the colour view of a scattering matrix, and has no phase. {USE_CONVERT}"
        )
    return Layer(str(path.parent / shown)) if path and shown else None


def read(layer: Layer) -> Product:
    contents, images = _listed(layer)
    items = contents.items
    metadata.check_version(items, layer)
    kind = "" if metadata.SHOWS in items else items.get(metadata.MATRIX, "")
    if kind:
        _check_data_type(layer, contents, kind)
    facts = Facts(
        metadata.SHOWS if metadata.SHOWS in items else MATRIX_RASTER if kind else "raster",
        items.get(metadata.SENSOR, ""),
        items.get(metadata.CALIBRATION, ""),
        acquired=metadata.acquisition_in(items),
        # Matrix rasters of version 1.2 and before name only their sensor.
        wavelength=metadata.wavelength_in(items) or wavelength_of(items.get(metadata.SENSOR, "")),
        release=items.get(metadata.RELEASE, ""),
        incidence=Incidence.from_json(items[metadata.INCIDENCE], layer) if metadata.INCIDENCE in items else None,
    )
    product = Product(
        layer.address,
        {},
        contents.grid,
        facts,
        tuple(images),
        dates=metadata.dates_in(items, layer),
        channels=tuple(re.findall(CHANNEL, items.get(metadata.CHANNELS, ""))),
        looks=number(items[metadata.LOOKS], "the looks", layer) if metadata.LOOKS in items else None,
        masks=contents.masks,
        metadata_files=contents.files,
        size=3 if kind in ("T3", "C3", "I3") else 0,
        made_by=items.get(metadata.ALGORITHM, ""),
        is_class_map=contents.has_palette,
    )
    return capella.calibrated(product, contents)
