"""What one raster holds: its bands and their names, its masks, its grid and its metadata."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from functools import partial

from osgeo import gdal

from ...core.errors import PolsarError
from ...core.matrices import BANDS
from ...core.tiles import Window
from ..files.gdal_calls import opened
from ..files.names import parse, raster_name, stem_of
from ..files.paths import on_disk, only_raster_in
from ..files.remembered import once
from ..files.servers import check_local
from ..files.text import child_text, parse_xml
from ..grids.grid import Grid
from . import metadata
from .bands import Band, Coverage, GdalBand
from .layers import Layer
from .stored_orbit import with_stored_orbit

# At most this many of a virtual raster's sources are opened to learn their band names.
_MOST_SOURCES = 200
_DEEPEST_VRT = 5
_RECTANGLE = ("yOff", "xOff", "ySize", "xSize")
_COLOURS = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)


@dataclass(frozen=True)
class Contents:
    named: list[tuple[str, GdalBand]]  # without alpha bands; a name may be empty
    masks: tuple[Band, ...]  # zero where there is no data
    grid: Grid
    items: dict[str, str]
    files: tuple[str, ...]
    is_picture: bool  # red, green and blue bytes
    has_palette: bool

    @property
    def bands(self) -> list[GdalBand]:
        return [band for _, band in self.named]


def _name(band: gdal.Band) -> str:
    name = band.GetMetadataItem("POLARIMETRIC_INTERP") or band.GetDescription()
    return name + "_db" if parse(name) and (band.GetUnitType() or "").lower() == "db" else name


def _restored(names: list[str], items: dict[str, str]) -> list[str]:
    """Adding an alpha band costs a matrix raster its band names, but not its metadata."""
    own = list(BANDS.get(items.get(metadata.MATRIX, ""), ()))
    names = own if len(own) == len(names) and not any(names) else names
    return [items.get(metadata.CHANNELS, "C11")] if names == own == ["C11"] else names


def _as_shown(layer: Layer, band: GdalBand) -> GdalBand:
    no_data = None if band.index in layer.unmasked else band.coding.no_data
    return replace(band, coding=replace(band.coding, no_data=no_data, excluded=layer.no_data.get(band.index, ())))


def _mask_bands(address: str, bands: list[gdal.Band]) -> list[GdalBand]:
    """The mask bands: those that are stored as masks, not those that GDAL derives from a no-data value or an alpha
    band.
    """
    flags = [band.GetMaskFlags() for band in bands]
    shared = [b for b, flag in zip(bands, flags) if flag & gdal.GMF_PER_DATASET and not flag & gdal.GMF_ALPHA]
    own = [band for band, flag in zip(bands, flags) if flag == 0]
    return [GdalBand.mask_of(address, band) for band in [*shared[:1], *own]]


def _sources(address: str, band: gdal.Band) -> list[tuple[str, int]]:
    """The rasters and bands from which a band of a virtual raster is copied."""
    sources = []
    for text in (band.GetMetadata("vrt_sources") or {}).values():
        source = parse_xml(text, address)
        file = source.find("SourceFilename")
        index = child_text(source, "SourceBand") or "1"
        if file is not None and file.text and index.isdecimal():
            name = file.text
            if file.get("relativeToVRT") == "1":
                name = name.replace(on_disk(name), os.path.join(os.path.dirname(address), on_disk(name)), 1)
            sources.append((name, int(index)))
    return sources[:_MOST_SOURCES]


def _mosaic_mask(address: str, bands: list[gdal.Band]) -> list[Band]:
    """Where a virtual raster has no source and no no-data value, GDAL gives zeros. This masks those gaps."""
    windows = set()
    for band in bands:
        sources = (band.GetMetadata("vrt_sources") or {}).values()
        places = [parse_xml(text, address).find("DstRect") for text in sources]
        if not places or band.GetNoDataValue() is not None or any(place is None for place in places):
            return []
        for place in places:
            top, left, rows, columns = (float(place.get(key, "0")) for key in _RECTANGLE if place is not None)
            row, column = math.floor(top + 0.5), math.floor(left + 0.5)
            windows.add(
                Window(row, column, math.floor(top + rows + 0.5) - row, math.floor(left + columns + 0.5) - column)
            )
    whole = Window(0, 0, bands[0].YSize, bands[0].XSize) if bands else None
    if whole is None or any(window.overlap(whole) == whole for window in windows):
        return []
    return [Coverage(address, (whole.rows, whole.columns), tuple(sorted(windows)))]


def name_of(address: str, contents: Contents, index: int) -> str:
    """A band's own name. A band that is alone in its file may be named by that."""
    name = next((name for name, band in contents.named if band.index == index), "")
    alone = len(contents.named) == 1 and contents.bands[0].index == index
    return stem_of(address) if alone and not parse(name) else name


def _named_after_sources(
    address: str, contents: Contents, sources: dict[int, list[tuple[str, int]]], depth: int
) -> Contents:
    """Build Virtual Raster keeps neither band names nor metadata."""
    files = dict.fromkeys(file for of_band in sources.values() for file, _ in of_band)
    for file in files:
        check_local(file)
    parts = {file: read_contents(Layer(file), depth + 1) for file in files}
    named = []
    for own, band in contents.named:
        names = [name_of(file, parts[file], index) for file, index in sources[band.index]]
        kinds = {
            (parsed.name, parts[file].items.get(metadata.CHANNELS))
            for name, (file, _) in zip(names, sources[band.index])
            if (parsed := parse(name))
        }
        if len(kinds) > 1 and not own:
            raise PolsarError(
                f"{address} is a mosaic of different matrices or channels ({', '.join(sorted(set(names))[:4])}). To "
                "stack them, build it with each file in a separate band; to join scenes, convert them to one kind."
            )
        named.append((own or (names[0] if names else ""), band))
    items = {**metadata.in_common([part.items for part in parts.values()]), **contents.items}
    times = [metadata.acquisition_in(part.items).or_named(raster_name(file)).time for file, part in parts.items()]
    if len({time[:10] for time in times}) == 1 and times[0]:  # the frames of one pass are seconds apart
        items.setdefault(metadata.ACQUIRED, min(times))
    files = dict.fromkeys([*contents.files, *(file for part in parts.values() for file in part.files)])
    return replace(contents, named=named, items=items, files=tuple(files))


def read_contents(layer: Layer, depth: int = 0) -> Contents:
    return once(repr(layer), partial(_read_contents, layer, depth))


def _read_contents(layer: Layer, depth: int) -> Contents:
    address = only_raster_in(layer.address) or layer.address
    with opened(address, side_files=True) as dataset:
        every = [dataset.GetRasterBand(index + 1) for index in range(dataset.RasterCount)]
        alphas = [
            index
            for index, band in enumerate(every, 1)
            if band.GetColorInterpretation() == gdal.GCI_AlphaBand or index == layer.alpha_band
        ]
        data = [band for band in every if band.GetBand() not in alphas or parse(_name(band))]
        stored = GdalBand.all_of(address, dataset)
        masks = [stored[index - 1] for index in alphas]
        items = dataset.GetMetadata()
        names = _restored([_name(band) for band in data], items)
        contents = Contents(
            [(name, _as_shown(layer, stored[band.GetBand() - 1])) for name, band in zip(names, data)],
            (*masks, *_mask_bands(address, data), *_mosaic_mask(address, data)),
            layer.placed(with_stored_orbit(Grid.of(dataset), items)),
            items,
            (address, *(dataset.GetFileList() or ())),
            tuple(band.GetColorInterpretation() for band in data) == _COLOURS and data[0].DataType == gdal.GDT_Byte,
            any(band.GetColorTable() for band in data),
        )
        sources = {band.GetBand(): _sources(address, band) for band in data}
    if any(sources.values()) and depth < _DEEPEST_VRT and metadata.SHOWS not in items:
        return _named_after_sources(address, contents, sources, depth)
    return contents
