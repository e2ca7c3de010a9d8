"""The dock panel."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QProgressBar, QTabWidget, QVBoxLayout, QWidget

from ..algorithms.framework.resources import tr
from .classifying import Classifying
from .drawing import Drawing
from .plane_page import PlanePage
from .state import State
from .training_layer import is_training_layer
from .widgets import Workspace, row

_RESULT_BANDS = ("class", "level_1", "confidence", "entropy", "pixels", "double_bounce", "sphere", "alpha_s", "span")


def _is_unusable(layer: QgsMapLayer) -> bool:
    if isinstance(layer, QgsVectorLayer):
        return not is_training_layer(layer)
    if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
        return True
    is_display = layer.source().endswith(".pauli.vrt")  # it stands for an S2 scene
    return not is_display and any(f": {band}" in layer.bandName(1) for band in _RESULT_BANDS)


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("PolSAR"), iface.mainWindow())
        self.setObjectName("PolsarPanel")
        self.space = space = Workspace(iface, self)
        space.scenes.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        space.trainings.setFilters(QgsMapLayerProxyModel.Filter.PolygonLayer)
        space.scenes.setToolTip(tr("A matrix raster, or an element file such as T11.bin"))
        space.trainings.setToolTip(tr("A polygon layer with a field class_id"))
        self._sift_layers()
        self.drawing, self.classifying, self.plane = Drawing(space), Classifying(space), PlanePage(space)
        self.status = QLabel(tr("Choose a scene, then press Add to make the first class."), wordWrap=True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)  # it shows users' class names
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._progress, self.stop_button = QProgressBar(), space.button("Stop", "Cancel the running work", self._stop)
        self.tabs = QTabWidget()
        self._lay_out()
        space.tasks.message.connect(self.status.setText)
        space.tasks.progress.connect(self._show_progress)
        space.tasks.busy_changed.connect(self._show_busy)
        self._show_busy(space.tasks.busy)
        self.drawing.classes.edited.connect(self.classifying.forget_model)
        space.scene_changed.connect(self.plane.reset)
        widgets = {"scene": space.scenes, "training": space.trainings, "window": space.window}
        widgets.update(method=self.classifying.method, output=self.classifying.output)
        self._state = State({**widgets, "distance": self.drawing.distance, "class": self.drawing.classes}, self)
        QgsProject.instance().layersAdded.connect(self._sift_layers)
        QgsProject.instance().cleared.connect(self._stop)

    def _lay_out(self) -> None:
        training, content = QWidget(), QWidget()
        chooser = row(QLabel(tr("Areas")), self.space.trainings, self.drawing.new_button)
        chooser.setStretch(1, 1)
        steps = QVBoxLayout(training)
        steps.addLayout(chooser)
        steps.addWidget(self.drawing, 1)
        steps.addWidget(self.classifying)
        self.tabs.addTab(training, tr("Train and classify"))
        self.tabs.addTab(self.plane, tr("H/α plane"))
        form = QFormLayout()
        form.addRow(tr("Scene"), self.space.scenes)
        form.addRow(tr("Window"), self.space.window)
        layout = QVBoxLayout(content)
        layout.addLayout(form)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.status)
        layout.addLayout(row(self._progress, self.stop_button))
        self.setWidget(content)

    def _sift_layers(self) -> None:
        unusable = [layer for layer in QgsProject.instance().mapLayers().values() if _is_unusable(layer)]
        for box in (self.space.scenes, self.space.trainings):
            box.setExceptedLayerList(unusable)

    def _show_progress(self, percent: float) -> None:
        self._progress.setValue(round(percent))

    def _show_busy(self, busy: bool) -> None:
        self._progress.reset()
        self.stop_button.setEnabled(busy)

    def _stop(self) -> None:
        if self.space.tasks.busy:
            self.status.setText(tr("Stopped."))
        self.space.tasks.cancel()

    def close_down(self) -> None:
        """Leaves nothing running or connected. The training layer and its unsaved edits stay."""
        QgsProject.instance().layersAdded.disconnect(self._sift_layers)
        QgsProject.instance().cleared.disconnect(self._stop)
        self._state.close()
        self.drawing.close_down()
        self.space.tasks.close()
        self.space.overlays.close()
