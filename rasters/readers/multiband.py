"""One raster with a band an element: our own matrix rasters among them."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import NotPolarimetric
from .. import metadata
from ..assembly import Product
from ..bands import GdalBand
from ..gdal_calls import opened
from ..grid import Grid
from ..scene import Facts
from ..text import number
from .candidates import Candidate, Hints


def find(path: Path) -> list[Candidate]:
    return [Candidate(path, _read)] if path.is_file() else []


def _read(path: Path, hints: Hints) -> Product:
    with opened(path) as dataset:
        items = dataset.GetMetadata()
        bands = {
            dataset.GetRasterBand(index).GetDescription(): GdalBand.of(str(path), dataset, index)
            for index in range(1, dataset.RasterCount + 1)
        }
        grid = Grid.of(dataset)
    metadata.check_version(items, path)
    if metadata.SHOWS in items:
        return _read(path.with_name(Path(items[metadata.SHOWS]).name), hints)
    if not set(bands) & {"T11", "C11", "HH"}:
        raise NotPolarimetric(f"{path} is not a polarimetric matrix. Choose a matrix raster or an element file.")
    return Product(
        str(path),
        bands,
        grid,
        Facts("matrix raster", items.get(metadata.SENSOR, ""), items.get(metadata.CALIBRATION, "")),
        channels=hints.channels or tuple(filter(None, items.get(metadata.CHANNELS, "").split(","))),
        looks=number(items[metadata.LOOKS], "the looks", path) if metadata.LOOKS in items else None,
    )
