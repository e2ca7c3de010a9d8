"""Result layers. Previews and selections are temporary files, so they never reach a saved project."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.framework.loading import apply_default_style

OVERLAY = "polsar/overlay"  # a custom property of such layers


def add_layer(layer: QgsMapLayer, beside: QgsMapLayer | None = None, *, above: bool = False) -> None:
    """Adds a layer on top, or just under another layer such as the training areas, so that those stay visible; or just
    above it.
    """
    project = QgsProject.instance()
    apply_default_style(layer)
    project.addMapLayer(layer, False)
    anchor = project.layerTreeRoot().findLayer(beside.id()) if beside is not None else None
    if anchor is not None and not above:  # not if that would hide it under a raster
        nodes = project.layerTreeRoot().findLayers()
        anchor = None if any(isinstance(n.layer(), QgsRasterLayer) for n in nodes[: nodes.index(anchor)]) else anchor
    group = project.layerTreeRoot() if anchor is None else anchor.parent()
    group.insertLayer(0 if anchor is None else group.children().index(anchor) + (not above), layer)


def set_style(layer: QgsMapLayer, qml: str) -> None:
    document = QDomDocument()
    document.setContent(qml)
    layer.importNamedStyle(document)
    layer.emitStyleChanged()
    layer.triggerRepaint()


def topmost_raster(otherwise: QgsMapLayer) -> QgsMapLayer:
    """The highest raster that shows, and is no overlay."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    shown = (node.layer() for node in nodes if node.isVisible() and isinstance(node.layer(), QgsRasterLayer))
    return next((layer for layer in shown if not layer.customProperty(OVERLAY)), otherwise)


class Overlays(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ids: dict[str, str] = {}
        self._lasting: dict[str, tuple[str, str]] = {}  # the file of each that outlasts saving, and the layer under it
        self._doomed: list[str] = []
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._remove_doomed)
        QgsProject.instance().writeProject.connect(self._leave_out)
        QgsProject.instance().projectSaved.connect(self._bring_back)

    def layer(self, name: str) -> QgsRasterLayer | None:
        return QgsProject.instance().mapLayer(self._ids.get(name, ""))

    def show(self, name: str, path: str, anchor: QgsMapLayer | None, *, above: bool = False) -> QgsRasterLayer:
        return self.add(QgsRasterLayer(path, name), anchor, above=above)

    def add(self, layer: QgsMapLayer, anchor: QgsMapLayer | None, *, above: bool = False) -> QgsMapLayer:
        name = layer.name()
        self.remove(name)
        layer.setCustomProperty(OVERLAY, True)
        add_layer(layer, anchor, above=above)
        QgsProject.instance().layerTreeRoot().findLayer(layer.id()).setExpanded(False)
        self._ids[name] = layer.id()
        return layer

    def show_on(self, name: str, path: str, under: QgsMapLayer) -> None:
        """Just above another layer. It comes back after saving."""
        self.show(name, path, under, above=True)
        self._lasting[name] = (path, under.id())
        self.changed.emit()

    def remove(self, *names: str) -> None:
        for name in names or list(self._ids):
            self._lasting.pop(name, None)
            QgsProject.instance().removeMapLayer(self._ids.pop(name, ""))

    def remove_soon(self, name: str) -> None:
        """Removes a layer a moment later, for when the project may be removing layers itself.

        Removing one then crashes QGIS.
        """
        self._lasting.pop(name, None)
        self._doomed.append(self._ids.pop(name, ""))
        self._soon.start()

    def _remove_doomed(self) -> None:
        while self._doomed:
            QgsProject.instance().removeMapLayer(self._doomed.pop())

    def _bring_back(self) -> None:
        project = QgsProject.instance()
        for name, (path, under) in list(self._lasting.items()):
            if self.layer(name) is None and project.mapLayer(under) is not None:
                self.show_on(name, path, project.mapLayer(under))
        project.setDirty(False)

    def _leave_out(self, document: QDomDocument) -> None:
        """Takes temporary layers out of the project that is being saved.

        By now the layer tree is in the document, and the layers are not.
        """
        nodes = document.elementsByTagName("layer-tree-layer")
        for node in [nodes.at(index) for index in range(nodes.count())]:
            if node.toElement().attribute("id") in self._ids.values():
                node.parentNode().removeChild(node)
        lasting = {name: each for name, each in self._lasting.items() if self.layer(name) is not None}
        self.remove()
        self._lasting = lasting

    def close(self) -> None:
        QgsProject.instance().writeProject.disconnect(self._leave_out)
        QgsProject.instance().projectSaved.disconnect(self._bring_back)
        self._remove_doomed()
        self.remove()
