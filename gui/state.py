"""The panel's choices, kept in the project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsFieldComboBox, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QWidget

_SCOPE = "polsar_toolbox"


def _value(widget: Any) -> str:
    if isinstance(widget, QgsMapLayerComboBox):
        return widget.currentLayer().id() if widget.currentLayer() else ""
    if isinstance(widget, QgsFieldComboBox):
        return widget.currentField()
    if isinstance(widget, QgsFileWidget):
        return QgsProject.instance().writePath(widget.filePath())
    return str(widget.value() if hasattr(widget, "value") else widget.currentData())


def _set_value(widget: Any, text: str) -> None:
    if isinstance(widget, QgsMapLayerComboBox):
        widget.setLayer(QgsProject.instance().mapLayer(text))
    elif isinstance(widget, QgsFieldComboBox):
        widget.setField(text)
    elif isinstance(widget, QgsFileWidget):
        widget.setFilePath(QgsProject.instance().readPath(text))
    elif not hasattr(widget, "value"):
        widget.setCurrentIndex(max(widget.findData(text), 0))
    elif isinstance(widget.value(), str):
        widget.setValue(text)
    elif text.replace(".", "", 1).isdecimal():
        widget.setValue(type(widget.value())(float(text)))


class State(QObject):
    """Written as the project is saved, so that choosing things does not mark it as changed."""

    def __init__(self, widgets: dict[str, QWidget], parent: QObject) -> None:
        super().__init__(parent)
        self._widgets = widgets
        of_the_project = (QgsMapLayerComboBox, QgsFieldComboBox)
        self._defaults = {key: _value(w) for key, w in widgets.items() if not isinstance(w, of_the_project)}
        project = QgsProject.instance()
        project.writeProject.connect(self.save)
        project.readProject.connect(self.restore)
        project.cleared.connect(self.restore)
        self.restore()

    def save(self) -> None:
        for key, widget in self._widgets.items():
            QgsProject.instance().writeEntry(_SCOPE, key, _value(widget))

    def restore(self) -> None:
        for key, widget in self._widgets.items():
            text, found = QgsProject.instance().readEntry(_SCOPE, key, self._defaults.get(key, ""))
            if found or key in self._defaults:
                _set_value(widget, text)

    def close(self) -> None:
        QgsProject.instance().writeProject.disconnect(self.save)
        QgsProject.instance().readProject.disconnect(self.restore)
        QgsProject.instance().cleared.disconnect(self.restore)
