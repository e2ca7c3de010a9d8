"""The dock panel."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsProject, QgsRasterLayer
from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QLabel, QProgressBar, QTabWidget, QVBoxLayout, QWidget

from ..algorithms.framework.resources import tr
from .classifying import Classifying
from .colour_view import ColourView
from .curves_page import CurvesPage
from .drawing import Drawing
from .edit_page import EditPage
from .label_page import LabelPage
from .overlays import OVERLAY
from .plane_page import PlanePage
from .state import State
from .training_layer import usual_class_field
from .widgets import Workspace, row

_HINTS = (  # of each tab
    "Choose a scene, then press Add to make the first class.",
    "Choose a class map. Press Name, click a class on the map, and type its name.",
    "Choose a class map, and press New to draw a sample of points to label.",
    "Press Plot the scene, then drag a box to see its pixels on the map.",
    "Choose a stack as the scene, or tick more dates. Then press Plot a place, and click the map.",
)
_STATUS_LINES = 4
_SURELY_CLASSES = ("class_id", "c_id", "mc_id", "macroclass_id")
_RESULT_BANDS = (
    "class",
    "level_1",
    "confidence",
    "entropy",
    "estimate",
    "pixels",
    "double_bounce",
    "sphere",
    "alpha",
    "anisotropy",
    "span",
    "variability",
)


def _is_no_scene(layer: QgsMapLayer) -> bool:
    if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal" or layer.customProperty(OVERLAY):
        return True
    is_display = layer.source().endswith(".pauli.vrt")  # it stands for an S2 scene
    return not is_display and any(f": {band}" in layer.bandName(1) for band in _RESULT_BANDS)


def _scrolling(content: QWidget) -> QgsScrollArea:
    area = QgsScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


class _Content(QWidget):
    """The panel's content. It asks for the width that its widgets need. They scroll, so it needs little height."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.setMinimumWidth(width)

    def sizeHint(self) -> QSize:
        return QSize(self.minimumWidth(), 600)


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("PolSAR"), iface.mainWindow())
        self.setObjectName("PolsarPanel")
        self.space = space = Workspace(iface, self)
        space.scenes.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        space.trainings.setFilters(QgsMapLayerProxyModel.Filter.PolygonLayer | QgsMapLayerProxyModel.Filter.PointLayer)
        space.trainings.setLayer(None)
        space.scenes.setToolTip(tr("A matrix raster, an element file such as T11.bin, or a stack of dates"))
        space.dates.setToolTip(tr("More dates of the same place. Right-click to tick all."))
        space.dates.setDefaultText(tr("None"))
        space.trainings.setToolTip(tr("Any polygon or point layer. It is coloured by its classes."))
        space.fields.setToolTip(tr("The field with each area's class, as a number or a name"))
        self.colour_view = ColourView(space)
        self.drawing = Drawing(space)
        self.editing = EditPage(space)
        self.labelling = LabelPage(space)
        self.plane = PlanePage(space)
        self.curves = CurvesPage(space)
        self.classifying = Classifying(space, self.drawing.classes)
        self.status = QLabel(tr(_HINTS[0]), wordWrap=True)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setTextFormat(Qt.TextFormat.PlainText)  # it shows users' class names
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._progress, self.stop_button = QProgressBar(), space.button("Stop", "Cancel the running work", self._stop)
        self.tabs = QTabWidget()
        self._lay_out()
        self.tabs.currentChanged.connect(self._hint)
        space.tasks.message.connect(self._say)
        space.tasks.progress.connect(self._show_progress)
        space.tasks.busy_changed.connect(self._show_busy)
        self._show_busy(space.tasks.busy)
        self.drawing.classes.edited.connect(self.classifying.forget_model)
        self.drawing.classes.edited.connect(self.curves.forget_classes)
        space.scene_changed.connect(self.plane.reset)
        widgets = {"scene": space.scenes, "training": space.trainings, "field": space.fields, "window": space.window}
        widgets.update(method=self.classifying.method, output=self.classifying.output, opacity=self.classifying.opacity)
        self._sift_layers(QgsProject.instance().mapLayers().values())
        self._state = State(
            {**widgets, "distance": self.drawing.distance, "class": self.drawing.classes, "dates": space.dates}, self
        )
        QgsProject.instance().layersAdded.connect(self._sift_layers)
        QgsProject.instance().layersRemoved.connect(self.colour_view.offer)
        QgsProject.instance().layersRemoved.connect(self._offer_dates)
        QgsProject.instance().cleared.connect(self._start_afresh)
        QgsProject.instance().projectSaved.connect(self.editing.refresh)

    def _lay_out(self) -> None:
        space = self.space
        training = QWidget()
        pages = QWidget()
        areas = row(space.trainings, self.drawing.new_button)
        settings = row(space.fields, QLabel(tr("Window")), space.window)
        form = QFormLayout()
        for label, line in (("Areas", areas), ("Field", settings)):
            line.setStretch(0, 1)
            form.addRow(tr(label), line)
        steps = QVBoxLayout(training)
        steps.addLayout(form)
        steps.addWidget(self.drawing, 1)
        steps.addWidget(self.classifying)
        self.tabs.addTab(training, tr("Classify"))
        self.tabs.addTab(self.editing, tr("Edit"))
        self.tabs.addTab(self.labelling, tr("Label"))
        self.tabs.addTab(self.plane, tr("H/α"))
        self.tabs.addTab(self.curves, tr("Dates"))
        scene = QFormLayout()
        scene.addRow(tr("Scene"), space.scenes)
        scene.addRow(tr("More dates"), space.dates)
        upper = QVBoxLayout(pages)
        upper.addLayout(scene)
        upper.addWidget(self.colour_view)
        upper.addWidget(self.tabs, 1)
        upper.setContentsMargins(0, 0, 0, 0)
        self._said = _scrolling(self.status)
        self._said.setFixedHeight(_STATUS_LINES * self.status.fontMetrics().lineSpacing() + 2)
        scrolling = _scrolling(pages)
        content = _Content(pages.minimumSizeHint().width() + scrolling.verticalScrollBar().sizeHint().width() + 10)
        layout = QVBoxLayout(content)
        layout.addWidget(scrolling, 1)
        layout.addWidget(self._said)
        layout.addLayout(row(self._progress, self.stop_button))
        for each in (layout, steps):
            each.setContentsMargins(4, 4, 4, 4)
        for each in (layout, upper, scene, steps, form, self.drawing.layout(), self.classifying.layout()):
            each.setSpacing(3)
        self.setWidget(content)
        self.colour_view.offer()

    def _say(self, text: str) -> None:
        self.status.setText(text)
        self._said.verticalScrollBar().setValue(0)

    def _hint(self, tab: int) -> None:
        """Says how to begin on this tab, unless that would replace a result."""
        if self.status.text() in map(tr, _HINTS):
            self._say(tr(_HINTS[tab]))

    def _sift_layers(self, added: Iterable[QgsMapLayer]) -> None:
        """Updates which layers may be chosen.

        It also takes up a layer that is plainly for training, if none is chosen.
        """
        layers = QgsProject.instance().mapLayers().values()
        trainings = self.space.trainings
        self.space.scenes.setExceptedLayerList([layer for layer in layers if _is_no_scene(layer)])
        self._offer_dates()
        added = list(added)
        self.editing.maps.sift([] if self.editing.has_edits else added)
        self.labelling.sift(added)
        listed = [trainings.layer(index) for index in range(trainings.count())]
        for layer in (each for each in added if each in listed and trainings.currentLayer() is None):
            is_result = {"stratum", "hectares"} & set(layer.fields().names())
            if usual_class_field(layer).lower() in _SURELY_CLASSES and not is_result:
                trainings.setLayer(layer)

    def _offer_dates(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        self.space.dates.offer([layer for layer in layers if not _is_no_scene(layer)])

    def _show_progress(self, percent: float) -> None:
        self._progress.setValue(round(percent))

    def _show_busy(self, busy: bool) -> None:
        self._progress.reset()
        self.stop_button.setEnabled(busy)

    def _stop(self) -> None:
        if self.space.tasks.busy:
            self.status.setText(tr("Stopped."))
        self.space.tasks.cancel()

    def _start_afresh(self) -> None:
        self.space.tasks.cancel()
        self.classifying.forget_results()
        self.editing.reset()
        self.labelling.reset()
        self._say(tr(_HINTS[self.tabs.currentIndex()]))

    def close_down(self) -> None:
        """Leaves nothing running or connected. The training layer and its unsaved edits stay."""
        QgsProject.instance().layersAdded.disconnect(self._sift_layers)
        QgsProject.instance().layersRemoved.disconnect(self.colour_view.offer)
        QgsProject.instance().layersRemoved.disconnect(self._offer_dates)
        QgsProject.instance().cleared.disconnect(self._start_afresh)
        QgsProject.instance().projectSaved.disconnect(self.editing.refresh)
        self._state.close()
        self.drawing.close_down()
        self.curves.close_down()
        self.editing.close_down()
        self.labelling.stop()
        self.space.tasks.close()
        self.space.overlays.close()
