"""Small pieces that the panel's pages share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QPushButton, QSpinBox, QWidget

from ..algorithms.framework.raster_layers import described
from ..algorithms.framework.resources import tr
from ..core.errors import PolsarError
from ..core.limits import MAX_WINDOW
from ..rasters.files.layers import Layer
from .overlays import Overlays
from .tasks import Tasks


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Workspace(QObject):
    """What every page works with: the chosen layers and window, the tasks and the overlays."""

    scene_changed = pyqtSignal()
    training_changed = pyqtSignal()

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.tasks, self.overlays = iface, Tasks(self), Overlays(self)
        self.scenes, self.trainings, self.window = QgsMapLayerComboBox(), QgsMapLayerComboBox(), QSpinBox()
        self.window.setRange(1, MAX_WINDOW)
        self.window.setSingleStep(2)
        self.window.setValue(5)
        self.window.setToolTip(
            tr(
                "The odd size of the boxcar that is applied first. Use 1 on filtered data. The contextual method has "
                "its own."
            )
        )

        self._chosen = ("", "")
        for box in (self.scenes, self.trainings):
            box.layerChanged.connect(self._announce)

    def _announce(self) -> None:
        """The boxes also signal when other layers come and go."""
        before = self._chosen
        scene, training = (
            None if box.currentLayer() is None else box.currentLayer().id() for box in (self.scenes, self.trainings)
        )
        self._chosen = (scene or "", training or "")
        for signal, old, new in zip((self.scene_changed, self.training_changed), before, self._chosen):
            if old != new:
                signal.emit()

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
        button, attempt = QPushButton(tr(text)), self.guarded(action)
        button.setToolTip(tr(tip))
        if icon:
            button.setIcon(QgsApplication.getThemeIcon(icon))
        button.clicked.connect(lambda: attempt())
        return button
