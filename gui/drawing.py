"""The panel's first steps: classes and their areas."""

from __future__ import annotations

from functools import partial

from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessing,
    QgsProject,
    QgsReferencedPointXY,
    QgsVectorLayer,
)
from qgis.gui import QgsMapTool, QgsMapToolCapture, QgsMapToolDigitizeFeature, QgsMapToolEmitPoint
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QPushButton, QVBoxLayout, QWidget

from ..algorithms.framework.resources import tr
from ..core.errors import PolsarError
from .class_list import ClassList
from .overlays import add_layer
from .tasks import Results
from .training_layer import TrainingClass, TrainingLayer, start_editing
from .widgets import Workspace, ask_for_file, row

_DRAWING = "Click a polygon's corners, and right-click to finish"


class Drawing(QWidget):
    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space = space
        self._canvas = space.iface.mapCanvas()
        self.classes = ClassList(space)
        self.new_button = space.button("New…", "Make a training layer for this scene", self._new_layer)
        self.add_button = space.button("Add", "Add a class", self._add_class, "/symbologyAdd.svg")
        self.colour_button = space.button("Colour…", "Recolour the selected class", self.classes.recolour_class)
        self.remove_button = space.button(
            "Remove", "Remove the selected class or area", self.classes.remove, "/symbologyRemove.svg"
        )

        polygons = QgsMapToolCapture.CaptureMode.CapturePolygon
        self._digitiser = QgsMapToolDigitizeFeature(self._canvas, space.iface.cadDockWidget(), polygons)
        self._digitiser.digitizingCompleted.connect(space.guarded(self._drawn))
        self._picker = QgsMapToolEmitPoint(self._canvas)
        self._picker.canvasClicked.connect(space.guarded(self._grow_from))
        self.draw_button = self._tool_button(
            self._digitiser,
            "Draw",
            _DRAWING,
            "/mActionCapturePolygon.svg",
        )
        self._marker = QgsMapToolEmitPoint(self._canvas)  # draws on a layer of points
        self._marker.canvasClicked.connect(space.guarded(self._marked))
        self._marker.setButton(self.draw_button)
        self.grow_button = self._tool_button(
            self._picker, "Grow", "Click inside a field to outline it", "/mActionSelectFreehand.svg"
        )
        self.distance = QDoubleSpinBox(minimum=0, maximum=10, singleStep=0.05, specialValueText=tr("Auto"))
        self.distance.setToolTip(tr("How different a pixel may be and still join a grown region (Wishart distance)"))

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.classes, 1)
        layout.addLayout(row(self.add_button, self.colour_button, self.remove_button))
        layout.addLayout(row(self.draw_button, self.grow_button, self.distance))
        self.classes.chosen_changed.connect(self._follow_class)
        space.scene_changed.connect(self._follow_layers)
        space.training_changed.connect(self._follow_layers)
        self._follow_layers()

    def _tool_button(self, tool: QgsMapTool, text: str, tip: str, icon: str) -> QPushButton:
        return self._space.tool_button(tool, text, tip, partial(self._toggle, tool), icon)

    def _put_tools_away(self) -> None:
        for tool in (self._digitiser, self._marker, self._picker):
            self._canvas.unsetMapTool(tool)

    def _follow_layers(self) -> None:
        self._put_tools_away()
        training = self._space.chosen_training
        self._space.guarded(self.classes.watch)(training)
        if training is None and self._space.trainings.currentLayer() is not None:
            self._space.tasks.message.emit(tr("Choose the field that holds each area's class."))
        points = training is not None and training.has_points
        self.grow_button.setEnabled(not points)
        self.draw_button.setToolTip(tr("Click to add a point" if points else _DRAWING))

    def _toggle(self, tool: QgsMapTool) -> None:
        training = self._space.chosen_training
        tool = self._marker if tool is self._digitiser and training and training.has_points else tool
        was_on = self._canvas.mapTool() is tool
        self._put_tools_away()
        tool.button().setChecked(False)
        if not was_on:
            hint = self._hint(tool)
            layer = self._space.trainings.currentLayer()
            # As the active layer, it gets QGIS's own undo and editing tools.
            self._space.iface.setActiveLayer(layer)
            self._canvas.setCurrentLayer(layer)
            start_editing(layer)
            self._canvas.setMapTool(tool)
            self._space.tasks.message.emit(hint)

    def _hint(self, tool: QgsMapTool) -> str:
        return f"{tool.button().toolTip()}. It joins {self.classes.chosen.name}. Ctrl+Z undoes."

    def _follow_class(self) -> None:
        tool = self._canvas.mapTool()
        if tool in (self._digitiser, self._marker, self._picker) and self.classes.value():
            self._space.tasks.message.emit(self._hint(tool))

    def _drawn(self, feature: QgsFeature) -> None:
        layer = self._space.trainings.currentLayer()
        if self._canvas.currentLayer() is not layer:  # the polygon is in that other layer's coordinates
            self._put_tools_away()
            raise PolsarError(tr("Another layer became the active one. Press Draw again."))
        self._space.training.add_area(feature.geometry(), self.classes.chosen)

    def _marked(self, point: QgsPointXY, *_: object) -> None:
        training = self._space.training
        place = self._canvas.mapSettings().mapToLayerCoordinates(training.layer, point)
        training.add_area(QgsGeometry.fromPointXY(place), self.classes.chosen)

    def _grow_from(self, point: QgsPointXY, *_: object) -> None:
        place = QgsReferencedPointXY(point, self._canvas.mapSettings().destinationCrs())
        parameters = {"POINT": place, "DISTANCE": self.distance.value(), "OUTPUT": QgsProcessing.TEMPORARY_OUTPUT}
        # Growing compares single pixels, so it needs some averaging even on filtered data.
        parameters.update(
            self._space.inputs(), WINDOW=max(self._space.window.value(), 3), AREAS=self._space.training.layer.id()
        )
        done = partial(self._grown, self._space.training.layer.id(), self._space.training.field, self.classes.chosen)
        self._space.tasks.run(
            f"Growing a region from {point.toString(4 if abs(point.x()) < 360 else 0)}", "growregion", parameters, done
        )

    def _grown(self, layer_id: str, field: str, entry: TrainingClass, results: Results) -> str:
        layer = QgsProject.instance().mapLayer(layer_id)
        region = QgsVectorLayer(results["OUTPUT"])
        if layer is None or not layer.isEditable():
            return tr("The training layer is no longer being edited, so the region was not added.")
        geometry = next(region.getFeatures()).geometry()
        geometry.transform(QgsCoordinateTransform(region.crs(), layer.crs(), QgsProject.instance()))
        TrainingLayer(layer, field).add_area(geometry, entry)
        return f"Added {results['PIXELS']:,} pixels to {entry.name}."

    def _add_class(self) -> None:
        if self._space.trainings.currentLayer() is None:
            self._new_layer()
        else:
            self.classes.add_class()

    def _new_layer(self) -> None:
        parameters = {"INPUT": self._space.scene.id(), "CLASS_NAMES": " "}
        if output := ask_for_file(self, "Save the training areas as", "training.gpkg"):
            self._space.tasks.run(
                "Making the training layer", "newtraininglayer", {**parameters, "OUTPUT": output}, self._load_new_layer
            )

    def _load_new_layer(self, results: Results) -> str:
        layer = QgsVectorLayer(f"{results['OUTPUT']}|layername=training", tr("Training areas"))
        add_layer(layer)
        if not self._space.scene.crs().isValid():  # a GeoPackage has a name even for no CRS
            layer.setCrs(self._space.scene.crs())
        self._space.trainings.setLayer(layer)
        self.classes.add_class()
        return tr("Name the class and draw two or more areas of it. Then add the next class.")

    def close_down(self) -> None:
        self._put_tools_away()
        self._space.scene_changed.disconnect(self._follow_layers)
        self._space.training_changed.disconnect(self._follow_layers)
        self.classes.watch(None)
        for tool in (self._digitiser, self._marker, self._picker):
            tool.deleteLater()
