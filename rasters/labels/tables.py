"""Training and validation features, from any source, and their way into pixel coordinates."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Union

import numpy as np
from osgeo import gdal, ogr

from ...core.errors import PolsarError
from ..files.gdal_calls import checked
from ..files.servers import check_local, is_remote
from ..grids.crs import Reprojection, is_defined, reprojection
from ..grids.grid import Grid
from ..writing.vectors import kind_of
from .areas import LabelledArea
from .outlines import POINT, SHELL, Outlines, outlines_of

_UNDECODED = re.compile("[\ufffd\udc80-\udcff]")  # what Qt and OGR leave of bytes that are not in the encoding


@dataclass(frozen=True)
class Feature:
    id: int  # no other in its table has it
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
    warnings: tuple[str, ...] = ()
    crs: str = ""
    kinds: dict[str, type] = field(default_factory=dict)  # of the fields that are no text
    source: str = ""  # by which QGIS opens its layer from a file

    def __post_init__(self) -> None:
        # A GeoJSON's ids may repeat. Its features then go by their positions in the layer.
        if len({feature.id for feature in self.features}) < len(self.features):
            numbered = [replace(feature, id=position) for position, feature in enumerate(self.features, 1)]
            object.__setattr__(self, "features", numbered)

    def __str__(self) -> str:
        return self.path or self.name

    def check_encoding(self, fields: Iterable[str]) -> None:
        """Refuses text in these fields that did not decode, since different names would look alike or be lost."""
        for name in fields:
            texts = (cell for feature in self.features if isinstance(cell := feature.attributes.get(name), str))
            if garbled := next(filter(_UNDECODED.search, (name, *texts)), ""):
                raise PolsarError(
                    f"The text in {self.name} is not in the encoding that it was read with: "
                    f"'{_UNDECODED.sub('?', garbled)[:60]}'. Choose its encoding in QGIS, under Layer Properties › "
                    "Source. Or put a .cpg file that names it, such as ISO-8859-1 or CP1251, beside a shapefile."
                )

    def areas(
        self, grid: Grid, labelled: Sequence[tuple[Feature, int]]
    ) -> tuple[list[LabelledArea | None], list[Feature]]:
        """Each feature in pixel coordinates (None if it has no usable geometry), and those that were repaired."""
        outlines, repaired = self.outlines(grid, [feature for feature, _ in labelled])
        polygons: list[list[list[np.ndarray]]] = [[] for _ in labelled]
        points = [[each.geometry] if isinstance(each.geometry, np.ndarray) else [] for each, _ in labelled]
        for owner, role, vertices in outlines.rings():
            if role == SHELL:
                polygons[owner].append([])
            (points[owner] if role == POINT else polygons[owner][-1]).append(vertices)
        areas = [
            LabelledArea(label, own, np.concatenate(places) if places else None) if own or places else None
            for own, places, (_, label) in zip(polygons, points, labelled)
        ]
        return areas, repaired

    def outlines(self, grid: Grid, features: Sequence[Feature]) -> tuple[Outlines, list[Feature]]:
        """As `areas`, for very many features. Those of an array of labels have none."""
        geometries = [each.geometry if isinstance(each.geometry, bytes) else b"" for each in features]
        outlines, repaired = outlines_of(geometries, self.towards(grid.crs), grid)
        return outlines, [features[position] for position in repaired]


def without_geometry(name: object) -> PolsarError:
    return PolsarError(
        f"{name} is a table without geometry. If it has columns of coordinates, load it with Layer › Add Layer › Add "
        "Delimited Text Layer, choose those columns and their CRS there, and use that layer or a GeoPackage of it."
    )


def has_folders(path: str) -> bool:
    """Whether a file's layers are only folders of one set of features."""
    return path.lower().endswith((".kml", ".kmz"))


def _spatial_layers(dataset: gdal.Dataset, name: str, path: str) -> list[ogr.Layer]:
    every = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    layers = [layer for layer in every if layer.GetGeomType() != ogr.wkbNone]
    chosen = [layer for layer in layers if name in ("", layer.GetName())]
    if not layers:
        raise without_geometry(path)
    if len(chosen) == 1 or (chosen and has_folders(path)):
        return chosen
    names = ", ".join(layer.GetName() for layer in layers)
    raise PolsarError(f"{path} holds the layers [{names}]. Name one, as in {path}|layername=areas.")


def is_vector(source: str) -> bool:
    """Whether a local file is one of features, and of no raster."""
    path = os.path.expanduser(source.partition("|")[0])
    if is_remote(path):
        return False
    with checked("", "") as errors:
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR)
        errors.clear()
        return bool(dataset and dataset.GetLayerCount())


def read_file(source: str) -> FeatureTable:
    check_local(source)
    path, _, name = source.partition("|layername=")
    with checked(f"{path} did not load", "Check that the file is there and is whole.") as errors:
        dataset = gdal.OpenEx(os.path.expanduser(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        if dataset is None:
            raise RuntimeError("OGR does not know its format")
        errors.clear()
        layers = _spatial_layers(dataset, name, path)
        system = layers[0].GetSpatialRef()
        crs = system.ExportToWkt(["FORMAT=WKT2"]) if system else ""
        # A table's key is one of its attributes, as in QGIS. "fid" only counts the rows.
        key = {name: np.int64 for name in [layers[0].GetFIDColumn()] if name.lower() not in ("", "fid")}
        kinds = {**key, **{each.GetName(): kind_of(each) for layer in layers for each in layer.schema}}
        fields = list(kinds)
        features = [
            Feature(
                feature.GetFID() if len(layers) == 1 else number,
                bytes(shape.ExportToIsoWkb()) if (shape := feature.GetGeometryRef()) else b"",
                {**dict.fromkeys(fields), **dict.fromkeys(key, feature.GetFID()), **feature.items()},
            )
            for number, feature in enumerate((feature for layer in layers for feature in layer), 1)
        ]
        title = layers[0].GetName() if len(layers) == 1 else os.path.basename(path)
        crs = crs if is_defined(crs) else ""
        return FeatureTable(title, path, fields, features, partial(reprojection, crs), crs=crs, kinds=kinds)


def _from_labels(labels: np.ndarray, grid: Grid) -> FeatureTable:
    """Each connected patch of a class is a feature, so that patches can be held out one by one."""
    from scipy import ndimage

    grid.check_takes_arrays()
    labels = np.nan_to_num(np.ma.filled(labels, 0))
    if labels.shape != grid.whole[2:] or labels.dtype.kind not in "iufb" or (labels % 1).any():
        raise PolsarError(
            f"The labels are {labels.dtype} of shape {labels.shape}. Give whole numbers of shape {grid.whole[2:]}, "
            "with 0 where there is no label."
        )
    features: list[Feature] = []
    labelled = np.argwhere(labels)
    values = labels[tuple(labelled.T)]
    for value in np.unique(values).astype(np.int64).tolist():
        pixels = labelled[values == value]
        low, high = pixels.min(axis=0), pixels.max(axis=0) + 1
        patches, _ = ndimage.label(labels[low[0] : high[0], low[1] : high[1]] == value, np.ones((3, 3)))
        owners = patches[tuple((pixels - low).T)]
        for patch in np.split(pixels[np.argsort(owners, kind="stable")], np.cumsum(np.bincount(owners)[1:-1])):
            features.append(Feature(len(features) + 1, patch + 0.5, {"class_id": value}))
    return FeatureTable("the array of labels", "", ["class_id"], features)


Areas = Union[FeatureTable, np.ndarray, str, "os.PathLike[str]"]


def feature_table(areas: Areas, grid: Grid) -> FeatureTable:
    if isinstance(areas, FeatureTable):
        return areas
    if isinstance(areas, np.ndarray):
        return _from_labels(areas, grid)
    if not isinstance(areas, (str, os.PathLike)):
        raise PolsarError(
            f"A {type(areas).__name__} was given as areas. Give a file of polygons or points, or a NumPy array of "
            "labels, such as a map's array."
        )
    return read_file(os.fspath(areas))
