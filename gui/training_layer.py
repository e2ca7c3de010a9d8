"""A training layer's classes and polygons. The layer's legend is the one list of its classes."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsGeometry,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.framework.features import is_null
from ..algorithms.styles import vectors
from ..core.classes.legend import Legend, MapClass, distinct_colour
from ..core.errors import PolsarError
from ..rasters.writing.vectors import TRAINING_FIELDS, replace_style

CLASS_ID = "class_id"


def class_value(value: object) -> int:
    """0 where it is no class id."""
    return int(str(value)) if str(value).isdecimal() else 0


def is_training_layer(layer: QgsVectorLayer) -> bool:
    return layer.fields().indexOf(CLASS_ID) >= 0


def _is_categorised(layer: QgsVectorLayer) -> bool:
    renderer = layer.renderer()
    return isinstance(renderer, QgsCategorizedSymbolRenderer) and renderer.classAttribute().strip('"') == CLASS_ID


def classes_of(layer: QgsVectorLayer) -> list[MapClass]:
    """The legend's classes, and any others that features have."""
    classes: dict[int, MapClass] = {}
    for category in layer.renderer().categories() if _is_categorised(layer) else ():
        value = class_value(category.value())
        classes[value] = MapClass(value, category.label(), category.symbol().color().name())
    used = {class_value(value) for value in layer.uniqueValues(layer.fields().indexOf(CLASS_ID))}
    for value in sorted(used - {0, *classes}):
        feature = next(layer.getFeatures(f"{CLASS_ID} = {value}"))
        name = feature["class_name"] if "class_name" in layer.fields().names() else None
        classes[value] = MapClass(value, f"Class {value}" if is_null(name) else str(name), distinct_colour(value - 1))
    return [classes[value] for value in sorted(classes) if value]


def _attributes(layer: QgsVectorLayer, entry: MapClass) -> dict[int, object]:
    indices = (layer.fields().indexOf(name) for name in TRAINING_FIELDS)
    return {index: value for index, value in zip(indices, (entry.value, entry.name, entry.colour)) if index >= 0}


def start_editing(layer: QgsVectorLayer) -> None:
    if not layer.isEditable() and not layer.startEditing():
        raise PolsarError(
            f"{layer.name()} cannot be edited. Export it to a folder that you may write to, or make a new layer."
        )


def set_classes(layer: QgsVectorLayer, legend: Legend) -> None:
    """Updates the legend and the form. In our own layers, also the features' names and the stored style."""
    before = classes_of(layer)
    style = QDomDocument()
    style.setContent(vectors.training(legend))
    layer.importNamedStyle(style)
    if set(TRAINING_FIELDS) <= set(layer.fields().names()) and layer.supportsEditing():
        changes = {
            feature.id(): _attributes(layer, entry)
            for entry in legend
            if entry not in before
            for feature in layer.getFeatures(f"{CLASS_ID} = {entry.value}")
        }
        if changes:
            start_editing(layer)
            layer.beginEditCommand("Rename or recolour a class")
            for feature_id, attributes in changes.items():
                layer.changeAttributeValues(feature_id, attributes)
            layer.endEditCommand()
        if layer.dataProvider().storageType() == "GPKG":
            # Not through QGIS, which would ask about overwriting and can leave the open layer unreadable.
            source = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            replace_style(source["path"], source.get("layerName") or "", vectors.training(legend))
    layer.emitStyleChanged()
    layer.triggerRepaint()


def add_area(layer: QgsVectorLayer, geometry: QgsGeometry, entry: MapClass) -> None:
    """As one step of QGIS's undo."""
    start_editing(layer)
    if not _is_categorised(layer):
        set_classes(layer, classes_of(layer))
    layer.beginEditCommand(f"Add an area of {entry.name}")
    for shape in geometry.coerceToType(layer.wkbType()):
        layer.addFeature(QgsVectorLayerUtils.createFeature(layer, shape, _attributes(layer, entry)))
    layer.endEditCommand()
    layer.triggerRepaint()
