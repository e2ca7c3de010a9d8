"""Small mends to layers as they join the project."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayerTree,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSlot

from ..algorithms.framework.features import as_text
from ..rasters.grids.crs import is_defined

_TRIMMED = "polsar/trimmed_legend"  # a custom property of a layer's node


def _drop_placeholder_crs(layers: Iterable[QgsMapLayer]) -> None:
    """Takes off PolSARpro's dummy CRS, and a GeoPackage's stand-in for none. QGIS would fail to transform them."""
    for layer in layers:
        crs = layer.crs()
        if crs.isValid() and not crs.authid().startswith("EPSG:") and not is_defined(as_text(crs, wkt=True)):
            layer.setCrs(QgsCoordinateReferenceSystem())


def _trim_legend(layer: QgsRasterLayer) -> None:
    """Leaves the line "Band 1: class (Palette)" out of the legend, which print layouts copy."""
    node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    if node is None or (QgsMapLayerLegendUtils.hasLegendNodeOrder(node) and not node.customProperty(_TRIMMED)):
        return
    renderer = layer.renderer()
    count = len(renderer.classes()) if isinstance(renderer, QgsPalettedRasterRenderer) else 0
    if count and len(renderer.createLegendNodes(node)) == count + 1:
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, count + 1)))
        node.setCustomProperty(_TRIMMED, True)
    else:
        node.removeCustomProperty("legend/node-order")
    layer.legend().itemsChanged.emit()


class AddedLayers(QObject):
    def __init__(self) -> None:
        super().__init__()
        QgsProject.instance().layersAdded.connect(_drop_placeholder_crs)
        QgsProject.instance().layerTreeRoot().addedChildren.connect(self._listed)

    def _listed(self, parent: QgsLayerTreeNode, first: int, last: int) -> None:
        for child in parent.children()[first : last + 1]:
            for layer in (node.layer() for node in (child.findLayers() if QgsLayerTree.isGroup(child) else [child])):
                if isinstance(layer, QgsRasterLayer) and layer.isValid() and ": class" in layer.bandName(1):
                    layer.rendererChanged.connect(self._restyled)
                    _trim_legend(layer)

    @pyqtSlot()
    def _restyled(self) -> None:
        _trim_legend(self.sender())

    def close(self) -> None:
        QgsProject.instance().layersAdded.disconnect(_drop_placeholder_crs)
        QgsProject.instance().layerTreeRoot().addedChildren.disconnect(self._listed)
        self.deleteLater()
