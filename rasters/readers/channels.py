"""Loose rasters, one a channel."""

from __future__ import annotations

from collections.abc import Mapping

from ...core.errors import PolsarError
from ..assembly import Product, assemble
from ..bands import Band, ComplexBand, GdalBand
from ..gdal_calls import opened
from ..grid import Grid
from ..scene import Facts, Scene


def open_channels(paths: Mapping[str, str]) -> Scene:
    """Each file is one complex band, a real and an imaginary band, or one band of linear power."""
    if len(paths) < 2 or len(set(paths.values())) < len(paths) - (paths.get("HV", 0) == paths.get("VH")):
        raise PolsarError("Two to four channels are needed. Choose a different layer for each.")
    bands: dict[str, Band] = {}
    grids: list[Grid] = []
    files: list[str] = []
    for channel, path in paths.items():
        with opened(path) as dataset:
            parts = [GdalBand.of(path, dataset, index + 1) for index in range(dataset.RasterCount)]
            grids.append(Grid.of(dataset))
            files += dataset.GetFileList() or []
        if len(parts) not in (1, 2):
            raise PolsarError(f"{path} has {len(parts)} bands. Choose a raster of one channel, or use Import a scene.")
        bands[channel] = parts[0] if len(parts) == 1 else ComplexBand(parts[0], parts[1])
        if grids[-1].whole == grids[0].whole and not grids[-1].aligned_with(grids[0]):
            raise PolsarError(
                f"{path} lies elsewhere than the first channel. Use channels of one acquisition, on one grid."
            )
    grid = next((grid for grid in grids if grid.referenced and grid.whole == grids[0].whole), grids[0])
    return assemble(
        Product(next(iter(paths.values())), bands, grid, Facts("loose channels"), metadata_files=tuple(files))
    )
