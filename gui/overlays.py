"""Result layers. Previews and selections are temporary files, so they never reach a saved project."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.framework.loading import apply_default_style


def add_layer(layer: QgsMapLayer, below: QgsMapLayer | None = None) -> None:
    """On top, or just under the training areas, so that those stay visible."""
    project = QgsProject.instance()
    apply_default_style(layer)
    project.addMapLayer(layer, False)
    anchor = project.layerTreeRoot().findLayer(below.id()) if below else None
    group = project.layerTreeRoot() if anchor is None else anchor.parent()
    group.insertLayer(0 if anchor is None else group.children().index(anchor) + 1, layer)


class Overlays(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ids: dict[str, str] = {}
        QgsProject.instance().writeProject.connect(self._leave_out)

    def show(self, name: str, path: str, below: QgsMapLayer | None) -> None:
        self.remove(name)
        layer = QgsRasterLayer(path, name)
        add_layer(layer, below)
        QgsProject.instance().layerTreeRoot().findLayer(layer.id()).setExpanded(False)
        self._ids[name] = layer.id()

    def remove(self, *names: str) -> None:
        for name in names or list(self._ids):
            QgsProject.instance().removeMapLayer(self._ids.pop(name, ""))

    def _leave_out(self, document: QDomDocument) -> None:
        """By now the layer tree is in the document, and the layers are not."""
        nodes = document.elementsByTagName("layer-tree-layer")
        for node in [nodes.at(index) for index in range(nodes.count())]:
            if node.toElement().attribute("id") in self._ids.values():
                node.parentNode().removeChild(node)
        self.remove()

    def close(self) -> None:
        QgsProject.instance().writeProject.disconnect(self._leave_out)
        self.remove()
