"""Processing loads results without their default style, so this applies it."""

from __future__ import annotations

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
    QgsProcessingUtils,
    QgsRasterLayer,
)

from ...rasters.files.paths import on_disk
from ...rasters.writing.side_files import own_style
from ...rasters.writing.vectors import DRIVERS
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


def _rasters_of_run(context: QgsProcessingContext) -> list[tuple[QgsLayerTreeLayer, str]]:
    """The loaded rasters of one run, from the top down, each with the name of its output."""
    outputs = {Path(on_disk(path)): each.outputName for path, each in context.layersToLoadOnCompletion().items()}
    nodes = [
        node for node in context.project().layerTreeRoot().findLayers() if isinstance(node.layer(), QgsRasterLayer)
    ]
    files = (Path(on_disk(node.layer().source())) for node in nodes)
    return [(node, outputs[file]) for node, file in zip(nodes, files) if file in outputs]


def _raise_class_maps(context: QgsProcessingContext, only: str | None = None) -> None:
    """Above the run's other rasters. QGIS loads results in the order of their paths, which is chance."""
    top = None
    for node, output in _rasters_of_run(context):
        if not isinstance(node.layer().renderer(), QgsPalettedRasterRenderer) or only not in (None, output):
            top = node if top is None else top
        elif top is not None:
            top.parent().insertChildNode(top.parent().children().index(top), node.clone())
            node.parent().removeChildNode(node)


def _choose_topmost(context: QgsProcessingContext) -> None:
    """QGIS puts the next result above the current layer, where a map that was raised would hide it."""
    from qgis.utils import iface

    if iface is not None and (rasters := _rasters_of_run(context)):
        iface.setActiveLayer(rasters[0][0].layer())


class _DefaultStyle(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        apply_default_style(layer)
        node = context.project() and context.project().layerTreeRoot().findLayer(layer.id())
        if node is not None:
            node.setExpanded(True)  # QGIS folds a legend of more than ten classes
            _raise_class_maps(context)
            _raise_class_maps(context, only="OUTPUT")
            _choose_topmost(context)


# QGIS owns each post-processor, but its Python half is collected unless something refers to it.
_alive: list[_DefaultStyle] = []


def style_when_loaded(path: str, context: QgsProcessingContext, suffix: str = "") -> None:
    if context.willLoadLayerOnCompletion(path):
        styler = _DefaultStyle()
        _alive.append(styler)
        details = context.layerToLoadOnCompletionDetails(path)
        details.setPostProcessor(styler)
        details.name += suffix


def load_as_table(path: str, output: str, title: str, context: QgsProcessingContext) -> None:
    """Has a file output loaded with the results, which Processing does not. A CSV file's numbers are numbers."""
    is_table = path.lower().endswith(".csv")
    if context.project() is not None and (is_table or Path(path).suffix.lower() in DRIVERS):
        details = QgsProcessingContext.LayerDetails(
            title, context.project(), output, QgsProcessingUtils.LayerHint.Vector
        )
        details.forceName = True
        context.addLayerToLoadOnCompletion(path + "|option:AUTODETECT_TYPE=YES" * is_table, details)
