"""The connected areas of a class map: their number, and their outlines."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ...core.segmentation.connected import TileAreas, areas_in, count_areas
from ..files.gdal_calls import checked, opened
from ..grid import Grid, Window
from ..labels.classmaps import ClassMap
from ..running.runner import Runner
from .vectors import polygon

_BATCH = 2000


def _tile_areas(classes: ClassMap, window: Window) -> TileAreas:
    return areas_in(classes.read(window), window.row, window.column)


def count_connected(runner: Runner, classes: ClassMap) -> int:
    return count_areas(runner.map(partial(_tile_areas, classes), runner.tiles(classes.grid)))


def _placed(grid: Grid, features: list[ogr.Feature]) -> Iterator[tuple[bytes, int, int]]:
    geometries = [feature.GetGeometryRef() for feature in features]
    rings = [[np.array(ring.GetPoints())[:, 1::-1] for ring in geometry] for geometry in geometries]
    lengths = [len(ring) for parts in rings for ring in parts]
    moved = iter(np.split(grid.to_map(np.concatenate([ring for parts in rings for ring in parts])), np.cumsum(lengths)))
    for feature, geometry, parts in zip(features, geometries, rings):
        yield polygon(itertools.islice(moved, len(parts))), feature.GetField(0), round(geometry.GetArea())


def outlines(runner: Runner, classes: ClassMap) -> Generator[tuple[bytes, int, int], None, None]:
    """Each area's polygon in the map's CRS, its class value and its pixels. They are traced in pixel coordinates,
    because GDAL's tracing knows nothing of ground control points.
    """
    with tempfile.TemporaryDirectory(dir=Path(classes.path).parent) as folder:
        traced = layer = None
        try:
            with (
                checked("Cannot trace the segments", "Check that the output's disk is not full."),
                opened(classes.path) as dataset,
            ):
                plain = gdal.Translate("", dataset, format="VRT")
                plain.SetGeoTransform((0, 1, 0, 0, 0, 1))
                traced = gdal.GetDriverByName("GPKG").Create(f"{folder}/traced.gpkg", 0, 0, 0, gdal.GDT_Unknown)
                layer = traced.CreateLayer("traced", None, ogr.wkbPolygon, ["SPATIAL_INDEX=NO"])
                layer.CreateField(ogr.FieldDefn("value", ogr.OFTInteger))
                layer.StartTransaction()
                band = plain.GetRasterBand(1)
                gdal.Polygonize(band, band.GetMaskBand(), layer, 0, callback=lambda *_: int(not runner.cancelled()))
                layer.CommitTransaction()
            layer.ResetReading()
            features = iter(layer.GetNextFeature, None)
            while batch := list(itertools.islice(features, _BATCH)):
                runner.check_cancelled()
                yield from _placed(classes.grid, batch)
        finally:
            traced = layer = band = plain = None
            runner.check_cancelled()
