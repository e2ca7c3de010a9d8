"""Copies of vector inputs, taken before the work starts, and their way into pixel coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.errors import PolsarError
from ...rasters.grid import Grid, Window
from ...rasters.labels.areas import Area


def is_null(value: Any) -> bool:
    """A null attribute is a null QVariant on Qt 5 and None on Qt 6."""
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())


def _transform_to(
    grid: Grid, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> QgsCoordinateTransform | None:
    """None where coordinates stay as they are, as in the canvas when either side has no CRS."""
    target = QgsCoordinateReferenceSystem.fromWkt(grid.crs) if grid.crs else QgsCoordinateReferenceSystem()
    if not crs.isValid() or not target.isValid() or crs == target:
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

    def window(self, grid: Grid) -> Window:
        transform = _transform_to(grid, self.crs, self.context)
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

    def pixel(self, grid: Grid) -> tuple[int, int]:
        transform = _transform_to(grid, self.crs, self.context)
        with suppress(QgsCsException):
            point = transform.transform(self.point) if transform else self.point
            row, column = grid.to_pixels(np.array([[point.x(), point.y()]]))[0]
            if 0 <= row < grid.rows and 0 <= column < grid.columns:
                return int(row), int(column)
        raise PolsarError("The point lies outside the scene. Choose one on it, and check its CRS.")


@dataclass(frozen=True)
class Feature:
    id: int
    geometry: QgsGeometry
    attributes: dict[str, Any]


@dataclass(frozen=True)
class FeatureTable:
    name: str
    path: str
    fields: list[str]
    features: list[Feature]
    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext
    category_field: str
    categories: dict[str, tuple[str, str]]  # the legend's label and colour, by value

    def __str__(self) -> str:
        return self.path or self.name

    @classmethod
    def read(
        cls, source: QgsProcessingFeatureSource, layer: QgsVectorLayer | None, context: QgsProcessingContext
    ) -> FeatureTable:
        fields = source.fields().names()
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = [
            Feature(f.id(), f.geometry(), {k: None if is_null(v) else v for k, v in zip(fields, f.attributes())})
            for f in source.getFeatures(QgsFeatureRequest(), unchecked)
        ]
        path, field, categories = "", "", {}
        if layer is not None:
            path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path", "")
            renderer = layer.renderer()
            if isinstance(renderer, QgsCategorizedSymbolRenderer):
                field = renderer.classAttribute().strip('"')
                categories = {str(c.value()): (c.label(), c.symbol().color().name()) for c in renderer.categories()}
        crs = source.sourceCrs()
        return cls(source.sourceName(), path, fields, features, crs, context.transformContext(), field, categories)

    def areas(self, grid: Grid, labelled: Sequence[tuple[Feature, int]]) -> tuple[list[Area | None], list[Feature]]:
        """Each feature in pixel coordinates (None if it has no usable geometry), and those that were repaired."""
        transform = _transform_to(grid, self.crs, self.context)
        shapes, repaired = [], []
        for feature, _ in labelled:
            geometry = QgsGeometry(feature.geometry)
            if not geometry.isNull():
                geometry.convertToStraightSegment()
                if not geometry.isGeosValid():
                    repaired.append(feature)
                    geometry = geometry.makeValid()
            shapes.append(_shape(geometry, transform, bends=bool(transform or grid.gcps)))
        # All at once, since fitting ground control points for each ring would be slow.
        arrays = [array for polygons, points in shapes for array in [*(r for p in polygons for r in p), points]]
        if arrays and sum(map(len, arrays)):
            moved = np.split(grid.to_pixels(np.concatenate(arrays)), np.cumsum([len(a) for a in arrays])[:-1])
            for array, pixels in zip(arrays, moved):
                array[...] = np.nan_to_num(pixels, nan=-1e9, posinf=1e9, neginf=-1e9)
        areas = [
            Area(label, polygons, points if len(points) else None) if polygons or len(points) else None
            for (polygons, points), (_, label) in zip(shapes, labelled)
        ]
        return areas, repaired


def _coordinates(points: Sequence[Any]) -> np.ndarray:
    return np.array([(point.x(), point.y()) for point in points], float).reshape(-1, 2)


def _shape(
    geometry: QgsGeometry, transform: QgsCoordinateTransform | None, *, bends: bool
) -> tuple[list[list[np.ndarray]], np.ndarray]:
    polygons: list[list[np.ndarray]] = []
    points: list[Any] = []
    for part in [] if geometry.isEmpty() else geometry.asGeometryCollection():
        if part.isEmpty():
            continue
        is_polygon = part.type() == QgsWkbTypes.GeometryType.PolygonGeometry
        if is_polygon and bends and part.constGet().nCoordinates() < 1000:
            part = part.densifyByCount(7)
        try:
            if transform:
                part.transform(transform)
        except QgsCsException:
            continue
        if is_polygon:
            pieces = part.asMultiPolygon() if part.isMultipart() else [part.asPolygon()]
            polygons += [[_coordinates(ring) for ring in piece] for piece in pieces]
        elif part.type() == QgsWkbTypes.GeometryType.PointGeometry:
            points += part.asMultiPoint() if part.isMultipart() else [part.asPoint()]
    return polygons, _coordinates(points)
