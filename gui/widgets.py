"""Small pieces that the panel's pages share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsFieldProxyModel, QgsProject, QgsRasterLayer
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox, QgsMapTool
from qgis.PyQt.QtCore import QObject, QSignalBlocker, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QPushButton, QSpinBox, QWidget

from ..algorithms.framework.raster_layers import described
from ..algorithms.framework.resources import tr
from ..core.errors import PolsarError
from ..core.limits import MAX_WINDOW
from ..rasters.images.layers import Layer
from ..rasters.writing.staging import free_name
from .layer_choice import LayerChoice
from .overlays import Overlays
from .tasks import Tasks
from .training_layer import TrainingLayer, usual_class_field

_KINDS = {".gpkg": "GeoPackage", ".tif": "GeoTIFF", ".json": "Model"}


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def narrow(box: QComboBox) -> QComboBox:
    """Or a long name would widen the panel."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(5)
    return box


def swatch(colour: str) -> QIcon:
    picture = QPixmap(16, 16)
    picture.fill(QColor(colour))
    icon = QIcon(picture)
    icon.addPixmap(picture, QIcon.Mode.Selected)  # or the selection would tint it
    return icon


def ask_for_file(parent: QWidget, title: str, name: str) -> str:
    """Asks where to save a file of the same kind as the suggested name. Empty if the user cancels."""
    suggestion = free_name(Path(QgsProject.instance().homePath() or Path.home()) / name)
    suffix = suggestion.suffix
    path, _ = QFileDialog.getSaveFileName(parent, tr(title), str(suggestion), f"{_KINDS[suffix]} (*{suffix})")
    return path if not path or path.lower().endswith(suffix) else path + suffix


class Workspace(QObject):
    """What every page works with: the chosen layers and window, the tasks and the overlays."""

    scene_changed = pyqtSignal()
    training_changed = pyqtSignal()

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.tasks, self.overlays = iface, Tasks(self), Overlays(self)
        self.scenes = narrow(QgsMapLayerComboBox())
        self.dates = narrow(LayerChoice())
        self.trainings = narrow(QgsMapLayerComboBox())
        self.fields = narrow(QgsFieldComboBox())
        self.window = QSpinBox()
        self.trainings.setAllowEmptyLayer(True)  # a layer is coloured when it is chosen, so none is by chance
        self.trainings.setLayer(None)
        self.fields.setAllowEmptyFieldName(True)
        self.fields.setFilters(QgsFieldProxyModel.Filter.Numeric | QgsFieldProxyModel.Filter.String)
        self.window.setRange(1, MAX_WINDOW)
        self.window.setSingleStep(2)
        self.window.setValue(5)
        self.window.setToolTip(
            tr(
                "The odd size of the boxcar that is applied first. Use 1 on filtered data. The contextual method has "
                "its own."
            )
        )

        self._chosen = ("", ("", ""))
        for signal in (self.scenes.layerChanged, self.trainings.layerChanged, self.fields.fieldChanged):
            signal.connect(self._announce)
        self.fields.model().modelReset.connect(self._keep_field)

    def _keep_field(self) -> None:
        """The box forgets its choice whenever the layer's style or fields change."""
        if self.fields.layer() is not None and self.fields.layer().id() == self._chosen[1][0]:
            with QSignalBlocker(self.fields):
                self.fields.setField(self._chosen[1][1])

    def _announce(self) -> None:
        """The boxes also signal when other layers come and go."""
        scene = self.scenes.currentLayer()
        layer = self.trainings.currentLayer()
        if ("" if layer is None else layer.id()) != self._chosen[1][0]:
            with QSignalBlocker(self.fields):
                self.fields.setLayer(layer)
                self.fields.setField("" if layer is None else usual_class_field(layer))
        ids = ["" if each is None else each.id() for each in (scene, layer)]
        before = self._chosen
        self._chosen = (ids[0], (ids[1], self.fields.currentField()))
        for signal, old, new in zip((self.scene_changed, self.training_changed), before, self._chosen):
            if old != new:
                signal.emit()

    @property
    def chosen_training(self) -> TrainingLayer | None:
        layer = self.trainings.currentLayer()
        field = self.fields.currentField()
        return None if layer is None or field not in layer.fields().names() else TrainingLayer(layer, field)

    @property
    def training(self) -> TrainingLayer:
        if self.trainings.currentLayer() is None:
            raise PolsarError(tr("No training layer is chosen. Press New, add classes and draw their areas."))
        if (training := self.chosen_training) is None:
            raise PolsarError(tr("Choose the field that holds each area's class."))
        return training

    @property
    def scene_source(self) -> Layer | None:
        """What a background task may read of the chosen scene, if there is one that can be read."""
        layer = self.scenes.currentLayer()
        try:
            return None if layer is None else described(layer)
        except PolsarError:
            return None

    @property
    def scene(self) -> QgsRasterLayer:
        if self.scenes.currentLayer() is None:
            raise PolsarError(tr("No scene is chosen. Open one, such as T11.bin, or run Import a scene."))
        return self.scenes.currentLayer()

    @property
    def more_dates(self) -> list[str]:
        """The ids of the layers that are ticked as further dates."""
        scene = self.scenes.currentLayer()
        project = QgsProject.instance()
        return [each for each in self.dates.ticked if project.mapLayer(each) not in (None, scene)]

    def inputs(self) -> dict[str, object]:
        return {"INPUT": self.scene.id(), "WINDOW": self.window.value()}

    def guarded(self, action: Callable[..., object]) -> Callable[..., None]:
        """Shows a refusal in the panel."""

        def attempt(*arguments: object) -> None:
            try:
                action(*arguments)
            except PolsarError as error:
                self.tasks.message.emit(str(error))

        return attempt

    def button(self, text: str, tip: str, action: Callable[[], object], icon: str = "") -> QPushButton:
        button = QPushButton(tr(text))
        attempt = self.guarded(action)
        button.setToolTip(tr(tip))
        button.setMinimumWidth(button.fontMetrics().horizontalAdvance(button.text()) + (36 if icon else 16))
        if icon:
            button.setIcon(QgsApplication.getThemeIcon(icon))
        button.clicked.connect(lambda: attempt())
        return button

    def tool_button(
        self, tool: QgsMapTool, text: str, tip: str, action: Callable[[], object], icon: str
    ) -> QPushButton:
        """A button that stays down while its map tool is in use."""
        button = self.button(text, tip, action, icon)
        button.setCheckable(True)
        tool.setButton(button)
        return button
