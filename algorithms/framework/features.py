"""Copies of vector inputs, taken before the work starts."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.errors import PolsarError
from ...core.tiles import Window
from ...rasters.grids.crs import Reprojection, is_defined, real_crs
from ...rasters.grids.grid import Grid
from ...rasters.labels.tables import Feature, FeatureTable
from ...rasters.terrain.places import Box

# By Qt's numbers of the types, which are the same in QVariant and QMetaType.
_KINDS: dict[int, type] = {
    1: bool,
    2: int,
    3: np.int64,
    4: np.int64,
    6: float,
    14: datetime.date,
    16: datetime.datetime,
}


def is_null(value: Any) -> bool:
    """A null attribute is a null QVariant on Qt 5 and None on Qt 6."""
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())


def as_text(crs: QgsCoordinateReferenceSystem, *, wkt: bool = False) -> str:
    """Gives a CRS as its EPSG code, unless it has none or `wkt` is wanted; empty if it is no CRS."""
    if not wkt and crs.authid().startswith("EPSG:"):
        return crs.authid()
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL) if crs.isValid() else ""


def _transform_to(
    wkt: str, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> QgsCoordinateTransform | None:
    """The transformation between two CRSs.

    None where coordinates stay as they are, as in the canvas when either side has no CRS.
    """
    target = QgsCoordinateReferenceSystem.fromWkt(wkt) if wkt else QgsCoordinateReferenceSystem()
    if not real_crs(as_text(crs, wkt=True)) or not target.isValid() or crs == target:
        return None
    transform = QgsCoordinateTransform(crs, target, context)
    return transform if transform.isValid() else None


@dataclass(frozen=True)
class Extent:
    rectangle: QgsRectangle
    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext

    def __str__(self) -> str:
        return f"{self.rectangle.toString()} {self.crs.authid()}".strip()

    def box(self) -> Box:
        box = self.rectangle
        return Box(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), as_text(self.crs, wkt=True))

    def window(self, grid: Grid) -> Window:
        transform = _transform_to(grid.crs, self.crs, self.context)
        try:
            box = transform.transformBoundingBox(self.rectangle) if transform else self.rectangle
        except QgsCsException:
            raise PolsarError("The extent lies outside the area of the scene's CRS. Check its CRS.") from None
        return grid.window_of(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())


@dataclass(frozen=True)
class Place:
    point: QgsPointXY
    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext

    def __str__(self) -> str:
        return f"{self.point.toString()} {self.crs.authid()}".strip()

    def on(self, grid: Grid) -> Sequence[float]:
        move = _towards(self.crs, self.context, grid.crs)
        point = np.array([[self.point.x(), self.point.y()]])
        x, y = (move(point) if move else point)[0].tolist()
        return [x + float(grid.turns_to(np.array(x))), y]


def _towards(
    crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, target: str
) -> Reprojection | None:
    """Reprojects by QGIS and not by OSR, so that the project's datum transformations apply."""
    transform = _transform_to(target, crs, context)
    if transform is None:
        return None

    def move(points: np.ndarray) -> np.ndarray:
        line = QgsLineString(points[:, 0].tolist(), points[:, 1].tolist())
        try:
            line.transform(transform)
        except QgsCsException:
            return np.full(points.shape, np.nan)
        return np.frombuffer(bytes(line.asWkb()), offset=9).reshape(-1, 2)

    return move


def _plain(value: Any) -> Any:
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs) or None
    return None if is_null(value) else value


def _copied(feature: QgsFeature, fields: Sequence[str]) -> Feature:
    geometry = QgsGeometry(feature.geometry())
    if not geometry.isNull():
        geometry.convertToStraightSegment()
    attributes = {name: _plain(value) for name, value in zip(fields, feature.attributes())}
    return Feature(feature.id(), bytes(geometry.asWkb()), attributes)


def read_features(
    source: QgsProcessingFeatureSource, layer: QgsVectorLayer | None, context: QgsProcessingContext
) -> FeatureTable:
    fields = source.fields().names()
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = [_copied(feature, fields) for feature in source.getFeatures(QgsFeatureRequest(), unchecked)]
    features.sort(key=lambda feature: max(-feature.id, 0))  # as drawn; unsaved ones count down from -1
    path = ""
    field = ""
    categories = {}
    if layer is not None:
        path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path", "")
        renderer = layer.renderer()
        if isinstance(renderer, QgsCategorizedSymbolRenderer):
            field = renderer.classAttribute().strip('"')
            categories = {str(c.value()): (c.label(), c.symbol().color().name()) for c in renderer.categories()}
    towards = partial(_towards, source.sourceCrs(), context.transformContext())
    crs = as_text(source.sourceCrs(), wkt=True)
    crs = crs if is_defined(crs) else ""
    kinds = {each.name(): _KINDS.get(int(getattr(each.type(), "value", each.type())), str) for each in source.fields()}
    stored = layer.source() if layer is not None and layer.providerType() == "ogr" else ""
    return FeatureTable(source.sourceName(), path, fields, features, towards, field, categories, (), crs, kinds, stored)


def other_layers(layer: QgsVectorLayer) -> list[str]:
    """The names of the layers with geometry in a file, after the first, which is what QGIS opens by a bare path."""
    found = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(layer.source())
    return list(dict.fromkeys(each.name() for each in found if each.wkbType() != QgsWkbTypes.Type.NoGeometry))[1:]
