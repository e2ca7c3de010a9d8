"""Processing loads results without their default style, so this applies it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsDataProvider,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
)

from ...rasters.files.paths import on_disk
from ...rasters.writing.side_files import own_style
from ..styles.matrices import display_file

_COMPLEX = (Qgis.DataType.CFloat32, Qgis.DataType.CFloat64)  # QGIS widens the type when it warps by GCPs


def apply_default_style(layer: QgsMapLayer) -> None:
    display = display_file(Path(layer.source()))
    if layer.providerType() == "gdal" and layer.dataProvider().dataType(1) in _COMPLEX and display.is_file():
        layer.setDataSource(str(display), layer.name(), "gdal", QgsDataProvider.ProviderOptions())
    style = own_style(Path(on_disk(layer.source())))
    if style.is_file():
        layer.loadNamedStyle(str(style))
    else:
        layer.loadDefaultStyle()
    layer.triggerRepaint()


def _raise_class_maps(context: QgsProcessingContext) -> None:
    """Above the run's other rasters, the main one first. QGIS loads results in the order of their paths, by chance."""
    outputs = {Path(on_disk(path)): each.outputName for path, each in context.layersToLoadOnCompletion().items()}

    def output(node: QgsLayerTreeLayer) -> str | None:
        return outputs.get(Path(on_disk(node.layer().source()))) if isinstance(node.layer(), QgsRasterLayer) else None

    for only in (None, "OUTPUT"):
        nodes = [node for node in context.project().layerTreeRoot().findLayers() if output(node) is not None]
        maps = [node for node in nodes if isinstance(node.layer().renderer(), QgsPalettedRasterRenderer)]
        maps = [node for node in maps if only in (None, output(node))]
        top = next((node for node in nodes if node not in maps), None)
        for node in maps:
            if top is not None and nodes.index(node) > nodes.index(top):
                top.parent().insertChildNode(top.parent().children().index(top), node.clone())
                node.parent().removeChildNode(node)
    _choose_topmost(node for node in context.project().layerTreeRoot().findLayers() if output(node) is not None)


def _choose_topmost(nodes: Iterator[QgsLayerTreeLayer]) -> None:
    """QGIS puts the next result above the current layer, where a map that was raised would hide it."""
    from qgis.utils import iface

    node = next(nodes, None)
    if iface is not None and node is not None:
        iface.setActiveLayer(node.layer())


class _DefaultStyle(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        apply_default_style(layer)
        node = context.project() and context.project().layerTreeRoot().findLayer(layer.id())
        if node is not None:
            node.setExpanded(True)  # QGIS folds a legend of more than ten classes
            _raise_class_maps(context)


# QGIS owns each post-processor, but its Python half is collected unless something refers to it.
_alive: list[_DefaultStyle] = []


def style_when_loaded(path: str, context: QgsProcessingContext, suffix: str = "") -> None:
    if context.willLoadLayerOnCompletion(path):
        styler = _DefaultStyle()
        _alive.append(styler)
        details = context.layerToLoadOnCompletionDetails(path)
        details.setPostProcessor(styler)
        details.name += suffix
