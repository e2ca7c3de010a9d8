"""The panel's page for labelling a validation sample, with one key a point."""

from __future__ import annotations

import string
from pathlib import Path

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsProcessing, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox, QgsVertexMarker
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QHideEvent
from qgis.PyQt.QtWidgets import QFormLayout, QListWidget, QListWidgetItem, QWidget

from ..algorithms.framework.features import is_null
from ..algorithms.framework.resources import tr
from ..algorithms.styles import vectors
from ..core.classes.answers import CANNOT_TELL, OTHER
from ..core.classes.legend import MapClass
from ..core.errors import PolsarError
from ..rasters.writing.vectors import SAMPLE_FIELDS, SAMPLE_LAYER
from .map_choice import MapChoice, is_paletted
from .overlays import add_layer, set_style
from .tasks import Results
from .training_layer import CLASS_ID, TrainingLayer, coloured_by
from .widgets import Workspace, ask_for_file, narrow, row, swatch

_ANSWER_KEYS = {OTHER: "O", CANNOT_TELL: "X"}
_CLASS_KEYS = "".join(key for key in string.digits[1:] + string.ascii_uppercase if key not in _ANSWER_KEYS.values())
_AROUND = 60  # pixels of the map that are in view on each side of the first point


def _is_sample(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and set(SAMPLE_FIELDS) <= set(layer.fields().names())


class LabelPage(QWidget):
    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space = space
        self._canvas = space.iface.mapCanvas()
        self._choices: list[tuple[str, MapClass]] = []  # with their keys
        self._points: list[int] = []  # the features' ids while labelling, in the sample's order
        self._labelled: set[int] = set()
        self._position = 0
        self._hidden: list[str] = []
        self._marker: QgsVertexMarker | None = None
        self._report = ""
        self.maps = MapChoice()
        self.samples = narrow(QgsMapLayerComboBox())
        self.samples.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        self.new_button = space.button("New…", "Draw a stratified random sample from the map", self._new_sample)
        self.start_button = space.button(
            "Start", "Hide the maps, and go to the first point with no label", self._toggle
        )
        self.back_button = space.button("Back", "Go to the point before (Backspace)", self._back)
        self.assess_button = space.button("Assess", "Estimate the map's accuracy and areas", self._assess)
        self.report_button = space.button("Report", "Show the assessment in the browser", self._open_report)
        self.choices = QListWidget()
        self.choices.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.choices.itemClicked.connect(space.guarded(lambda item: self._label(self.choices.row(item))))
        samples = row(self.samples, self.new_button)
        samples.setStretch(0, 1)
        layout = QFormLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setSpacing(3)
        layout.addRow(tr("Map"), self.maps)
        layout.addRow(tr("Sample"), samples)
        layout.addRow(self.choices)
        layout.addRow(row(self.start_button, self.back_button, self.assess_button, self.report_button))
        self._sample_id = ""
        self.samples.layerChanged.connect(self._follow_sample)
        self.reset()

    def sift(self, added: list[QgsMapLayer]) -> None:
        layers = QgsProject.instance().mapLayers().values()
        self.samples.setExceptedLayerList([layer for layer in layers if not _is_sample(layer)])
        self.maps.sift([] if self.samples.count() else added)

    @property
    def _sample(self) -> QgsVectorLayer:
        if self.samples.currentLayer() is None:
            raise PolsarError(tr("There is no sample. Press New to draw one from the map."))
        return self.samples.currentLayer()

    def _follow_sample(self) -> None:
        layer = self.samples.currentLayer()
        if layer is None or layer.id() != self._sample_id:
            self.stop()

    def _new_sample(self) -> None:
        layer = self.maps.chosen
        if path := ask_for_file(self, "Save the sample as", "sample.gpkg"):
            self._space.tasks.run(
                "Drawing the sample", "samplepoints", {"INPUT": layer.id(), "OUTPUT": path}, self._drawn
            )

    def _drawn(self, results: Results) -> str:
        layer = QgsVectorLayer(f"{results['OUTPUT']}|layername={SAMPLE_LAYER}", Path(results["OUTPUT"]).stem)
        add_layer(layer)
        self.samples.setLayer(layer)
        return f"Drew {results['POINTS']:,} points. Show your best imagery, and press Start."

    def _toggle(self) -> None:
        if self._points:
            self.stop()
            return
        layer = self._sample
        entries = TrainingLayer(layer, CLASS_ID).classes()
        legend = [MapClass(int(entry.key), entry.name, entry.colour) for entry in entries if entry.key.isdecimal()]
        features = sorted(layer.getFeatures(), key=lambda each: 0 if is_null(each["point"]) else each["point"])
        if not legend or not features:
            raise PolsarError(f"{layer.name()} has no points, or has lost its list of classes. Draw a new sample.")
        set_style(layer, vectors.sample(legend))  # an older sample's style lacks Other and Cannot tell
        self._choices = [(_CLASS_KEYS[index : index + 1], entry) for index, entry in enumerate(legend)]
        self._choices += [(key, entry) for entry, key in _ANSWER_KEYS.items()]
        for key, entry in self._choices:
            QListWidgetItem(swatch(entry.colour), f"{key}   {entry.name}", self.choices)
        self._sample_id = layer.id()
        self._points = [each.id() for each in features]
        self._labelled = {each.id() for each in features if not is_null(each[CLASS_ID])}
        self._hide_maps()
        self._marker = QgsVertexMarker(self._canvas)
        self._marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self._marker.setColor(QColor("yellow"))
        self._marker.setIconSize(16)
        self._marker.setPenWidth(2)
        for widget in (self._canvas, self.choices):
            widget.installEventFilter(self)
        self.start_button.setText(tr("Pause"))
        self.back_button.setEnabled(True)
        self._zoom_in()
        self._go_to(self._next_from(0) or 0)

    def _hide_maps(self) -> None:
        """Whatever shows a class would sway the label."""
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            layer = node.layer()
            shows_classes = isinstance(layer, QgsVectorLayer) and coloured_by(layer) in (CLASS_ID, "painted")
            if node.itemVisibilityChecked() and (
                shows_classes or is_paletted(layer) or layer is self.maps.currentLayer()
            ):
                node.setItemVisibilityChecked(False)
                self._hidden.append(node.layerId())

    def _zoom_in(self) -> None:
        if (mapped := self.maps.currentLayer()) is not None:
            width = self._canvas.mapSettings().layerExtentToOutputExtent(mapped, mapped.extent()).width()
            side = 2 * _AROUND * width / mapped.width()
            self._canvas.setExtent(QgsRectangle.fromCenterAndSize(self._canvas.center(), side, side))

    def _next_from(self, start: int) -> int | None:
        order = (position % len(self._points) for position in range(start, start + len(self._points)))
        return next((position for position in order if self._points[position] not in self._labelled), None)

    def _go_to(self, position: int) -> None:
        self._position = position
        feature = self._sample.getFeature(self._points[position])
        if feature.hasGeometry() and self._marker is not None:
            place = self._canvas.mapSettings().layerToMapCoordinates(
                self._sample, feature.geometry().centroid().asPoint()
            )
            self._marker.setCenter(place)
            self._canvas.setCenter(place)
            self._canvas.refresh()
        values = [entry.value for _, entry in self._choices]
        is_labelled = feature.isValid() and feature[CLASS_ID] in values
        self.choices.setFocus()
        self.choices.setCurrentRow(values.index(feature[CLASS_ID]) if is_labelled else -1)
        self._space.tasks.message.emit(
            f"Point {position + 1:,} of {len(self._points):,}; {len(self._labelled):,} are labelled. Press the key of "
            "what is in the circle's middle. Backspace goes back."
        )

    def _label(self, choice: int) -> None:
        """Writes the label to the file at once, unless the layer is being edited."""
        layer = self._sample
        entry = self._choices[choice][1]
        point = self._points[self._position]
        fields = map(layer.fields().indexOf, (CLASS_ID, "class_name", "colour"))
        values = dict(zip(fields, (entry.value, entry.name, entry.colour)))
        if layer.isEditable():
            is_stored = layer.changeAttributeValues(point, values)
        else:
            is_stored = layer.dataProvider().changeAttributeValues({point: values})
        if not is_stored:
            raise PolsarError(f"{layer.name()} cannot be written. Export it to a folder that you may write to.")
        self._labelled.add(point)
        if (position := self._next_from(self._position)) is None:
            self.stop()
            self._space.tasks.message.emit(tr("All points are labelled. Press Assess."))
        else:
            self._go_to(position)

    def _back(self) -> None:
        self._go_to(max(self._position - 1, 0))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride):
            return False
        keys = [key for key, _ in self._choices]
        text = event.text().upper()
        if event.key() != Qt.Key.Key_Backspace and not (text and text in keys):
            return False
        event.accept()  # before QGIS takes the key for a shortcut
        if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            self._space.guarded(lambda: self._label(keys.index(text)) if text in keys and text else self._back())()
        return True

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.stop()

    def stop(self) -> None:
        """Shows the maps again."""
        for widget in (self._canvas, self.choices):
            widget.removeEventFilter(self)
        if self._marker is not None:
            self._canvas.scene().removeItem(self._marker)
        for node in filter(None, map(QgsProject.instance().layerTreeRoot().findLayer, self._hidden)):
            node.setItemVisibilityChecked(True)
        self._marker, self._hidden, self._points = None, [], []
        self.choices.clear()
        self.start_button.setText(tr("Start"))
        self.back_button.setEnabled(False)

    def _assess(self) -> None:
        self.stop()
        sample = self._sample
        has_zero = any(feature["stratum"] == 0 for feature in sample.getFeatures())
        parameters = {"INPUT": self.maps.chosen.id(), "VALIDATION": sample.id(), "STRATIFIED": True}
        parameters.update(ZERO_IS_CLASS=has_zero, REPORT=QgsProcessing.TEMPORARY_OUTPUT)
        self._space.tasks.run("Assessing the map", "accuracy", parameters, self._assessed)

    def _assessed(self, results: Results) -> str:
        self._report = results["REPORT"]
        self.report_button.setEnabled(True)
        return f"Overall accuracy {results['OVERALL']:.1%} ± {results['OVERALL_MARGIN']:.1%}. The report has the areas."

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._report))

    def reset(self) -> None:
        self.stop()
        self.report_button.setEnabled(False)
