"""The layers that a page shows."""

from __future__ import annotations

from qgis.core import (
    QgsContrastEnhancement,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeature,
    QgsGeometry,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandGrayRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...core.errors import PolsarError
from ...rasters.files.names import raster_name
from ...rasters.images.layers import Layer
from ...rasters.labels.tables import FeatureTable
from ..framework.loading import apply_default_style
from ..styles import vectors

_MOST_LABELS = 80
_STRETCH_SAMPLE = 250_000  # pixels


def with_style(layer: QgsMapLayer, style: str) -> QgsMapLayer:
    QgsMapLayerStyle(style).writeToLayer(layer)
    return layer


def raster_layer(given: Layer) -> QgsRasterLayer:
    """A layer of the page's own, which looks as the user's does."""
    layer = QgsRasterLayer(given.address, given.title or raster_name(given.address))
    if not layer.isValid():
        raise PolsarError(f"QGIS cannot draw {given}. Import it first, and choose the result.")
    if given.crs:
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(given.crs))
    if given.style:
        return with_style(layer, given.style)
    apply_default_style(layer)
    return layer


def whiten_clear_classes(layer: QgsRasterLayer) -> None:
    """A printed legend ignores that a class is clear, and would show a colour that is nowhere on the map."""
    renderer = layer.renderer()
    classes = renderer.classes()
    for entry in classes:
        entry.color = entry.color if entry.color.alpha() else QColor(255, 255, 255, 0)
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), renderer.usesBands()[0], classes))


def in_grey(layer: QgsRasterLayer) -> QgsRasterLayer:
    """Draws a radar image's first band in grey, so that the map's colours stand out. Powers become amplitudes."""
    provider = layer.dataProvider()
    low, high = provider.cumulativeCut(1, 0.005, 0.97, sampleSize=_STRETCH_SAMPLE)
    stretch = QgsContrastEnhancement(provider.dataType(1))
    stretch.setContrastEnhancementAlgorithm(QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum)
    stretch.setMinimumValue(low)
    stretch.setMaximumValue(high)
    renderer = QgsSingleBandGrayRenderer(provider, 1)
    renderer.setContrastEnhancement(stretch)
    layer.setRenderer(renderer)
    layer.brightnessFilter().setGamma(1.0 if high <= 0 or low < -1 else 1.8)
    return layer


def zone_layer(zones: FeatureTable, name_field: str) -> QgsVectorLayer:
    """Their outlines and names. If their file holds just these, it is read, since a project saves no copy."""
    layer = QgsVectorLayer(zones.source, zones.name) if zones.source else None
    if layer is None or not layer.isValid() or layer.featureCount() != len(zones.features):
        layer = QgsVectorLayer("MultiPolygon?field=name:string", zones.name, "memory")
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(zones.crs))
        features = []
        for zone in zones.features:
            feature, shape = QgsFeature(layer.fields()), QgsGeometry()
            shape.fromWkb(zone.geometry)
            feature.setGeometry(shape)
            feature.setAttributes([str(zone.attributes[name_field] or "") if name_field else str(zone.id)])
            features.append(feature)
        layer.dataProvider().addFeatures(features)
        name_field = "name"
    with_style(layer, vectors.outlines())
    if 1 < len(zones.features) <= _MOST_LABELS:
        text, labels = QgsTextFormat(), QgsPalLayerSettings()
        text.setSize(8)
        text.setColor(QColor("#111111"))
        text.buffer().setEnabled(True)
        text.buffer().setSize(0.8)
        labels.setFormat(text)
        labels.fieldName, labels.isExpression = QgsExpression.quotedColumnRef(name_field) if name_field else "$id", True
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)
    return layer


def add_to(project: QgsProject, layers: list[QgsMapLayer], name: str) -> None:
    """Adds them in a folded group that is switched off, so that the canvas stays as it is."""
    group = project.layerTreeRoot().addGroup(name)
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    for layer in layers:
        project.addMapLayer(layer, False)
        group.addLayer(layer)
