"""The choice of a class map."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import Qgis, QgsMapLayer, QgsMapLayerProxyModel, QgsPalettedRasterRenderer, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox

from ..algorithms.framework.resources import tr
from ..core.errors import PolsarError
from .overlays import OVERLAY
from .widgets import narrow

_WHOLE = (Qgis.DataType.Byte, Qgis.DataType.UInt16, Qgis.DataType.Int16, Qgis.DataType.UInt32, Qgis.DataType.Int32)


def is_paletted(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsRasterLayer) and isinstance(layer.renderer(), QgsPalettedRasterRenderer)


def _may_hold_classes(layer: QgsMapLayer) -> bool:
    if layer.providerType() != "gdal" or not layer.isValid() or layer.customProperty(OVERLAY):
        return False
    return is_paletted(layer) or (layer.bandCount() == 1 and layer.dataProvider().dataType(1) in _WHOLE)


class MapChoice(QgsMapLayerComboBox):
    def __init__(self) -> None:
        super().__init__()
        narrow(self)
        self.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)

    def sift(self, added: Iterable[QgsMapLayer] = ()) -> None:
        """Lists only class maps, and chooses one of the `added` layers if it is one."""
        layers = QgsProject.instance().mapLayers().values()
        self.setExceptedLayerList([layer for layer in layers if not _may_hold_classes(layer)])
        for layer in added:
            if is_paletted(layer) and _may_hold_classes(layer):
                self.setLayer(layer)

    @property
    def chosen(self) -> QgsRasterLayer:
        if self.currentLayer() is None:
            raise PolsarError(tr("There is no class map. Classify the scene, or run Contextual clusters."))
        return self.currentLayer()
