"""A training layer's classes and areas. The layer's legend is the one list of its classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)

from ..algorithms.framework.features import is_null, read_features
from ..algorithms.styles import vectors
from ..core.classes.legend import MapClass, colours_for
from ..core.classes.table import cell_text, name_key
from ..core.errors import PolsarError
from ..core.limits import MAX_CLASSES
from ..rasters.labels.tables import FeatureTable
from ..rasters.writing.vectors import TRAINING_FIELDS, replace_style
from .overlays import set_style

CLASS_ID = "class_id"
EARLIER_STYLE = "Before PolSAR"

# The usual class fields, each with the fields that may hold its names. C_ID and MC_ID are those of SCP.
_USUAL_FIELDS = {
    CLASS_ID: ("class_name",),
    "c_id": ("c_name", "c_info"),
    "mc_id": ("mc_name", "mc_info"),
    "macroclass_id": ("macroclass_name",),
    "classvalue": ("classname",),
    **dict.fromkeys(("class", "class_name", "classname", "landcover", "land_cover"), ()),
}


def _spelt(layer: QgsVectorLayer, wanted: Sequence[str]) -> str:
    """The first of these fields that the layer has, in whatever case; empty if it has none."""
    names = {name.lower(): name for name in layer.fields().names()}
    return next((names[name] for name in wanted if name in names), "")


def coloured_by(layer: QgsVectorLayer) -> str:
    renderer = layer.renderer()
    return renderer.classAttribute().strip('"') if isinstance(renderer, QgsCategorizedSymbolRenderer) else ""


def usual_class_field(layer: QgsVectorLayer) -> str:
    """The one that colours it, or else one with a usual name."""
    return _spelt(layer, [coloured_by(layer).lower(), *_USUAL_FIELDS])


def _text(value: object) -> str:
    return "" if is_null(value) else cell_text(value).strip()


@dataclass(frozen=True)
class TrainingClass:
    key: str  # its value in the class field
    name: str
    colour: str


def start_editing(layer: QgsVectorLayer) -> None:
    if not layer.isEditable() and not layer.startEditing():
        raise PolsarError(
            f"{layer.name()} cannot be edited. Export it to a folder that you may write to, or make a new layer."
        )


@dataclass(frozen=True)
class TrainingLayer:
    layer: QgsVectorLayer
    field: str

    @property
    def has_points(self) -> bool:
        return self.layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry

    @property
    def _is_ours(self) -> bool:
        fields = set(self.layer.fields().names())
        return self.field == CLASS_ID and set(TRAINING_FIELDS) <= fields and "stratum" not in fields

    @property
    def _name_field(self) -> str:
        return _spelt(self.layer, _USUAL_FIELDS.get(self.field.lower(), ()))

    @property
    def is_coloured(self) -> bool:
        return coloured_by(self.layer) == self.field

    def has_ids(self, classes: Sequence[TrainingClass]) -> bool:
        """Whether the classes have ids. If not, the class field holds the names."""
        return self.layer.fields().field(self.field).isNumeric() or any(entry.key.isdecimal() for entry in classes)

    def _cells(self, other: str = "") -> list[tuple[int, str, str]]:
        """Each feature's id, its class and its text in another field."""
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        return [
            (f.id(), _text(f[self.field]), _text(f[other]) if other else "") for f in self.layer.getFeatures(request)
        ]

    def features_of(self, entry: TrainingClass) -> list[int]:
        return [number for number, key, _ in self._cells() if name_key(key) == name_key(entry.key)]

    def classes(self) -> list[TrainingClass]:
        """The legend's classes, and any others that features have."""
        classes: dict[str, TrainingClass] = {}
        new: dict[str, tuple[str, str]] = {}
        for category in self.layer.renderer().categories() if self.is_coloured else ():
            if key := _text(category.value()):
                classes[name_key(key)] = TrainingClass(key, category.label() or key, category.symbol().color().name())
        for _, key, name in self._cells(self._name_field):
            if key and name_key(key) not in classes:
                new.setdefault(name_key(key), (key, name or (f"Class {key}" if key.isdecimal() else key)))
        if len(classes) + len(new) > MAX_CLASSES:
            raise PolsarError(f"{self.field} has more than {MAX_CLASSES} different values. Choose the class field.")
        colours = colours_for([name for _, name in new.values()], [entry.colour for entry in classes.values()])
        found = [*classes.values(), *(TrainingClass(*each, colour) for each, colour in zip(new.values(), colours))]
        return sorted(found, key=lambda entry: (0, int(entry.key), "") if entry.key.isdecimal() else (1, 0, entry.key))

    def _attributes(self, entry: TrainingClass) -> dict[int, object]:
        fields = self.layer.fields()
        is_number = fields.field(self.field).isNumeric() and entry.key.isdecimal()
        values = {self._name_field: entry.name, "colour" * self._is_ours: entry.colour}
        return {
            **{fields.indexOf(name): value for name, value in values.items() if name},
            fields.indexOf(self.field): int(entry.key) if is_number else entry.key,
        }

    def set_classes(self, classes: Sequence[TrainingClass]) -> None:
        """Sets the layer's legend.

        In our own layers also the form and the stored style. A style of another kind is kept under Styles.
        """
        layer = self.layer
        styles = self.layer.styleManager()
        legend = [MapClass(int(c.key) if c.key.isdecimal() else 0, c.name, c.colour) for c in classes]
        if self._is_ours:
            style = vectors.training([entry for entry in legend if entry.value], points=self.has_points)
        else:
            style = vectors.coloured(self.field, legend, [entry.key for entry in classes], points=self.has_points)
        if not self.is_coloured and EARLIER_STYLE not in styles.styles():
            earlier = QgsMapLayerStyle()
            earlier.readFromLayer(layer)
            styles.addStyle(EARLIER_STYLE, earlier)
        set_style(layer, style)
        if self._is_ours and layer.supportsEditing() and layer.dataProvider().storageType() == "GPKG":
            # Not through QGIS, which would ask about overwriting and can leave the open layer unreadable.
            source = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            replace_style(source["path"], source.get("layerName") or "", style)

    def replace_class(self, old: TrainingClass, new: TrainingClass) -> None:
        """Replaces a class in the legend, and also in the features, where they hold what changed."""
        classes = [new if entry == old else entry for entry in self.classes()]
        features = self.features_of(old)
        changes = self._attributes(new) != self._attributes(old)
        edits = bool(features and changes and (self.layer.supportsEditing() or new.key != old.key))
        if edits:
            start_editing(self.layer)
        self.set_classes(classes)  # first, since our form fills the name and colour in from its own list
        if edits:
            self.layer.beginEditCommand("Rename or recolour a class")
            for feature in features:
                self.layer.changeAttributeValues(feature, self._attributes(new))
            self.layer.endEditCommand()

    def add_area(self, geometry: QgsGeometry, entry: TrainingClass) -> None:
        """As one step of QGIS's undo."""
        layer = self.layer
        start_editing(layer)
        layer.beginEditCommand(f"Add an area of {entry.name}")
        for shape in geometry.coerceToType(layer.wkbType()):
            layer.addFeature(QgsVectorLayerUtils.createFeature(layer, shape, self._attributes(entry)))
        layer.endEditCommand()
        layer.triggerRepaint()

    def remove_area(self, feature: int) -> None:
        """As one step of QGIS's undo."""
        start_editing(self.layer)
        self.layer.beginEditCommand("Remove an area")
        self.layer.deleteFeature(feature)
        self.layer.endEditCommand()
        self.layer.triggerRepaint()


def copied_areas(training: TrainingLayer) -> FeatureTable:
    """A copy of the areas, unsaved ones included, for a background task."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return read_features(QgsProcessingFeatureSource(training.layer, context), training.layer, context)
