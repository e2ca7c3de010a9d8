"""Training and validation features, from any source, and their way into pixel coordinates."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Union

import numpy as np
from osgeo import gdal, ogr

from ...core.errors import PolsarError
from ..crs import Reprojection, is_defined, reprojection
from ..files.gdal_calls import checked
from ..files.paths import check_local
from ..grid import Grid
from .areas import LabelledArea

_ADDED_VERTICES = 7  # on each edge of a polygon whose edges bend on their way to the image
_MOST_TO_DENSIFY = 1000

Shape = tuple[list[list[np.ndarray]], np.ndarray]  # polygons as rings, and points


@dataclass(frozen=True)
class Feature:
    id: int
    geometry: bytes | np.ndarray  # well-known binary, which may be empty; or pixel centres as rows of (row, column)
    attributes: dict[str, Any]


@dataclass(frozen=True)
class FeatureTable:
    name: str
    path: str
    fields: list[str]
    features: list[Feature]
    towards: Callable[[str], Reprojection | None] = lambda _: None  # the way from its CRS to another
    category_field: str = ""
    categories: dict[str, tuple[str, str]] = field(default_factory=dict)  # the legend's label and colour, by value

    def __str__(self) -> str:
        return self.path or self.name

    def areas(
        self, grid: Grid, labelled: Sequence[tuple[Feature, int]]
    ) -> tuple[list[LabelledArea | None], list[Feature]]:
        """Each feature in pixel coordinates (None if it has no usable geometry), and those that were repaired."""
        move, repaired = self.towards(grid.crs), []
        shapes: list[Shape] = []
        on_map: list[np.ndarray] = []
        for feature, _ in labelled:
            if isinstance(feature.geometry, np.ndarray):
                shapes.append(([], feature.geometry))
                continue
            geometry, was_valid = _valid(feature.geometry)
            repaired += [] if was_valid else [feature]
            shapes.append(_shape(geometry, move, bends=bool(move or grid.gcps)))
            on_map += [*(ring for polygon in shapes[-1][0] for ring in polygon), shapes[-1][1]]
        if sum(map(len, on_map)):  # all at once, since fitting ground control points for each ring would be slow
            moved = np.split(grid.to_pixels(np.concatenate(on_map)), np.cumsum([len(a) for a in on_map])[:-1])
            for array, pixels in zip(on_map, moved):
                array[...] = np.nan_to_num(pixels, nan=-1e9, posinf=1e9, neginf=-1e9)
        areas = [
            LabelledArea(label, polygons, points if len(points) else None) if polygons or len(points) else None
            for (polygons, points), (_, label) in zip(shapes, labelled)
        ]
        return areas, repaired


def _valid(wkb: bytes) -> tuple[ogr.Geometry | None, bool]:
    """With straight edges and repaired; None if that fails. Also says whether it was valid."""
    try:
        with checked("", "") as errors:
            geometry = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry() if wkb else None
            if geometry is None or geometry.IsEmpty() or geometry.IsValid():
                return geometry, True
            errors.clear()
            geometry.CloseRings()
            return geometry.MakeValid(), False
    except PolsarError:
        return None, True


def _parts(geometry: ogr.Geometry | None) -> list[ogr.Geometry]:
    if geometry is None or geometry.IsEmpty():
        return []
    if geometry.GetGeometryName().startswith(("MULTI", "GEOMETRYCOLLECTION")):
        return [part for member in geometry for part in _parts(member)]
    return [geometry]


def _vertices(line: ogr.Geometry) -> np.ndarray:
    return np.array(line.GetPoints(), float)[:, :2]


def _densified(ring: np.ndarray) -> np.ndarray:
    shares = np.arange(_ADDED_VERTICES + 1)[:, None] / (_ADDED_VERTICES + 1)
    return np.vstack([(ring[:-1, None] + shares * np.diff(ring, axis=0)[:, None]).reshape(-1, 2), ring[-1:]])


def _shape(geometry: ogr.Geometry | None, move: Reprojection | None, *, bends: bool) -> Shape:
    polygons, points = [], [np.zeros((0, 2))]
    for part in _parts(geometry):
        if part.GetGeometryName() == "POLYGON":
            rings = [_vertices(ring) for ring in part if not ring.IsEmpty()]
            rings = list(map(_densified, rings)) if bends and sum(map(len, rings)) < _MOST_TO_DENSIFY else rings
            rings = list(map(move, rings)) if move else rings
            polygons += [rings] if all(np.isfinite(ring).all() for ring in rings) else []
        elif part.GetGeometryName() == "POINT":
            points.append(move(_vertices(part)) if move else _vertices(part))
    return polygons, np.concatenate(points)


def _spatial_layer(dataset: gdal.Dataset, name: str, path: str) -> ogr.Layer:
    every = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    layers = {layer.GetName(): layer for layer in every if layer.GetGeomType() != ogr.wkbNone}
    if name in layers or (not name and len(layers) == 1):
        return layers[name or next(iter(layers))]
    raise PolsarError(f"{path} holds the layers [{', '.join(layers)}]. Name one, as in {path}|layername=areas.")


def _read_file(source: str) -> FeatureTable:
    check_local(source)
    path, _, name = source.partition("|layername=")
    with checked(f"{path} did not load", "Check that the file is there and is whole.") as errors:
        dataset = gdal.OpenEx(os.path.expanduser(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        if dataset is None:
            raise RuntimeError("OGR does not know its format")
        errors.clear()
        layer = _spatial_layer(dataset, name, path)
        system, fields = layer.GetSpatialRef(), [definition.GetName() for definition in layer.schema]
        crs = system.ExportToWkt(["FORMAT=WKT2"]) if system else ""
        features = [
            Feature(f.GetFID(), bytes(shape.ExportToIsoWkb()) if (shape := f.GetGeometryRef()) else b"", f.items())
            for f in layer
        ]
        return FeatureTable(
            layer.GetName(), path, fields, features, partial(reprojection, crs if is_defined(crs) else "")
        )


def _from_labels(labels: np.ndarray, grid: Grid) -> FeatureTable:
    """Each connected patch of a class is a feature, so that patches can be held out one by one."""
    from scipy import ndimage

    labels = np.nan_to_num(np.ma.filled(labels, 0))
    if labels.shape != grid.whole[2:] or labels.dtype.kind not in "iufb" or (labels % 1).any():
        raise PolsarError(
            f"The labels are {labels.dtype} of shape {labels.shape}. Give whole numbers of shape {grid.whole[2:]}, "
            "with 0 where there is no label."
        )
    features: list[Feature] = []
    for value in np.unique(labels[labels != 0]).astype(np.int64).tolist():
        patches, _ = ndimage.label(labels == value, np.ones((3, 3)))
        pixels, owners = np.argwhere(patches), patches[patches > 0]
        for patch in np.split(pixels[np.argsort(owners, kind="stable")], np.cumsum(np.bincount(owners)[1:-1])):
            features.append(Feature(len(features) + 1, patch + 0.5, {"class_id": value}))
    return FeatureTable("the array of labels", "", ["class_id"], features)


Areas = Union[FeatureTable, np.ndarray, str, "os.PathLike[str]"]


def feature_table(areas: Areas, grid: Grid) -> FeatureTable:
    if isinstance(areas, FeatureTable):
        return areas
    return _from_labels(areas, grid) if isinstance(areas, np.ndarray) else _read_file(os.fspath(areas))
