"""One raster with a band an element or channel: GeoTIFF, VRT or ENVI, and our own matrix rasters."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from osgeo import gdal

from ...core.errors import NotPolarimetric, PolsarError
from ...core.matrices import BANDS
from .. import band_names, metadata
from ..assembly import CHANNEL, Product
from ..bands import Band, GdalBand
from ..envi import Header
from ..gdal_calls import opened
from ..grid import Grid
from ..scene import Facts
from ..text import number
from .candidates import Candidate, Hints, files_at, header_of

NamedBands = list[tuple[str, Band]]


def _has_known_names(path: Path) -> bool:
    try:
        return sum(bool(band_names.parse(name)) for name, _ in _contents(path)[0]) > 1
    except PolsarError:
        return False


def find(path: Path) -> list[Candidate]:
    if path.is_file():
        return [Candidate(path, _read)]
    rasters = [file for file in files_at(path) if file.suffix.lower() in (".tif", ".tiff", ".vrt", ".img", ".dat")]
    return [
        Candidate(file, _read) for file in rasters if not file.name.endswith(".pauli.vrt") and _has_known_names(file)
    ]


def bands_of(path: Path, dataset: gdal.Dataset) -> NamedBands:
    bands = [dataset.GetRasterBand(index + 1) for index in range(dataset.RasterCount)]
    return [
        (band.GetMetadataItem("POLARIMETRIC_INTERP") or band.GetDescription(), GdalBand.of(str(path), dataset, index))
        for index, band in enumerate(bands, 1)
    ]


def _contents(path: Path) -> tuple[NamedBands, Grid, dict[str, str], list[str]]:
    header_file = None if path.suffix.lower() in (".tif", ".tiff", ".vrt") else header_of(path)
    header = Header.read(header_file) if header_file else None
    if header and "samples" in header.fields:
        return header.named_bands(path), header.grid(), {}, [str(header_file)]
    with opened(path) as dataset:
        return bands_of(path, dataset), Grid.of(dataset), dataset.GetMetadata(), dataset.GetFileList() or []


def _names_for(path: Path, bands: list[Band], hints: Hints) -> list[str]:
    """By position, for the kind that the user states. Complex matrix bands are the upper triangle."""
    is_complex = bands[0].is_complex
    if hints.matrix == "S2" and len(bands) == 2:
        names = list(hints.channels or ("HH", "HV"))
    elif hints.matrix == "S2" and len(bands) == 3:
        names = ["HH", "HV", "VV"]
    elif hints.matrix == "intensities":
        names = list(BANDS["I3" if len(bands) == 3 else "I2"])
    else:
        names = (
            [n.removesuffix("_real") for n in BANDS[hints.matrix] if "imag" not in n]
            if is_complex
            else list(BANDS[hints.matrix])
        )
    if len(names) != len(bands) or (hints.matrix == "S2" and not is_complex):
        raise PolsarError(
            f"{path} has {len(bands)} {'complex' if is_complex else 'real'} bands, which do not make {hints.matrix} "
            f"({', '.join(names)}). Choose the kind that the file holds."
        )
    return names


def _read(path: Path, hints: Hints) -> Product:
    named, grid, items, files = _contents(path)
    metadata.check_version(items, path)
    if metadata.SHOWS in items and Path(items[metadata.SHOWS]).suffix.lower() in (".tif", ".tiff"):
        return _read(path.parent / Path(items[metadata.SHOWS]).name, hints)
    bands, quantity = band_names.select(path, named, hints.part)
    if not bands and hints.matrix and named:
        plain = [band for _, band in named]
        bands = dict(zip(_names_for(path, plain, hints), plain))
    if len(bands) < 2 or (metadata.ALGORITHM in items and metadata.MATRIX not in items):
        made_by = f", but a result of {items[metadata.ALGORITHM]}" if metadata.ALGORITHM in items else ""
        raise NotPolarimetric(
            f"{path} is not a polarimetric matrix{made_by}: its {len(named)} band(s) are not named like T11, C12_real "
            "or HH. "
            "Choose the scene itself; for unnamed bands, state the kind in Import a scene; for a file a channel, use "
            "Import channels."
        )
    stated = tuple(re.findall(CHANNEL, items.get(metadata.CHANNELS, "")))
    facts = Facts("multi-band raster", items.get(metadata.SENSOR, ""), items.get(metadata.CALIBRATION, quantity))
    return Product(
        str(path),
        bands,
        grid,
        replace(facts, format="matrix raster") if metadata.MATRIX in items else facts,
        channels=hints.channels or stated,
        looks=number(items[metadata.LOOKS], "the looks", path) if metadata.LOOKS in items else None,
        metadata_files=tuple(files),
    )
