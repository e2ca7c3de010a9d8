"""Lays out an A4 page: the map on the left, and its legend and table on the right. Lengths are millimetres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsBearingUtils,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFillSymbol,
    QgsLayoutExporter,
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemManualTable,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPolygon,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLayoutTable,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsTableCell,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QPointF, QSizeF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPolygonF

from ...core.errors import PolsarError
from ...rasters.grids.crs import utm_zone
from ..reports.lengths import round_length
from .content import Content

SUFFIXES = (".pdf", ".png")

_MARGIN = 12
_WIDTH, _HEIGHT = 297, 210
_MAP_TOP, _MAP_WIDTH, _MAP_HEIGHT = 34, 160, 142
_POINT = 25.4 / 72
_RAMP_HEIGHT = 22
_DOTS_AN_INCH = 200


def _as_text(text: str) -> str:
    """Keeps a layout from running [% … %] in a user's text as an expression."""
    return text.replace("[%", "[\u2060%")


def _font(size: float, *, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def _text_format(size: float, *, bold: bool = False) -> QgsTextFormat:
    return QgsTextFormat.fromQFont(_font(size, bold=bold))


def _ems(text: str, *, bold: bool = False) -> float:
    """The width of a text, as a multiple of its font's size."""
    font = _font(10, bold=bold)
    font.setPixelSize(100)
    return QFontMetricsF(font).horizontalAdvance(text) / 100


def _placed(layout: QgsPrintLayout, item: Any, name: str, *box: float) -> Any:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    if box[2:]:
        item.attemptResize(QgsLayoutSize(*box[2:]))
    return item


def _label(layout: QgsPrintLayout, name: str, text: str, size: float, *box: float, bold: bool = False) -> Any:
    label = QgsLayoutItemLabel(layout)
    label.setText(_as_text(text))
    label.setFont(_font(size, bold=bold))
    return _placed(layout, label, name, *box)


def _line(layout: QgsPrintLayout, name: str, text: str, size: float, top: float, *, bold: bool = False) -> None:
    """A label across the page, in smaller letters if it is long."""
    width = _WIDTH - 2 * _MARGIN
    size = max(min(size, 0.97 * width / (_ems(text or " ", bold=bold) * _POINT)), 7)
    _label(layout, name, text, size, _MARGIN, top, width, 10, bold=bold)


def _map(layout: QgsPrintLayout, layers: Sequence[QgsMapLayer], shown: QgsRasterLayer) -> QgsLayoutItemMap:
    """A map in degrees or in Web Mercator is drawn in UTM, where the scale bar is true."""
    crs, extent = shown.crs(), shown.extent()
    if crs.isValid() and (crs.isGeographic() or crs.authid() == "EPSG:3857"):
        context = layout.project().transformContext()
        middle = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), context).transform(
            extent.center()
        )
        crs = QgsCoordinateReferenceSystem.fromWkt(utm_zone(middle.x(), middle.y()))
        extent = QgsCoordinateTransform(shown.crs(), crs, context).transformBoundingBox(extent)
    scale = min(_MAP_WIDTH / extent.width(), _MAP_HEIGHT / extent.height())
    size = max(scale * extent.width(), 60), max(scale * extent.height(), 60)
    item = _placed(layout, QgsLayoutItemMap(layout), "Map", _MARGIN + 4, _MAP_TOP, *size)
    item.setCrs(crs)
    item.setLayers(list(layers))
    item.setKeepLayerSet(True)
    item.setExtent(QgsRectangle.fromCenterAndSize(extent.center(), size[0] / scale, size[1] / scale))
    item.setFrameEnabled(True)
    return item


def _coordinates(item: QgsLayoutItemMap) -> None:
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform = QgsCoordinateTransform(item.crs(), degrees, item.layout().project())
    extent = transform.transformBoundingBox(item.extent())
    steps = round_length(extent.width() / 3), round_length(extent.height() / 3)
    grid = item.grid()
    grid.setEnabled(True)
    grid.setCrs(degrees)
    grid.setIntervalX(steps[0])
    grid.setIntervalY(steps[1])
    grid.setStyle(QgsLayoutItemMapGrid.GridStyle.FrameAnnotationsOnly)
    grid.setFrameStyle(QgsLayoutItemMapGrid.FrameStyle.ExteriorTicks)
    grid.setFrameWidth(1)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(_text_format(7))
    grid.setAnnotationFormat(QgsLayoutItemMapGrid.AnnotationFormat.DecimalWithSuffix)
    grid.setAnnotationPrecision(max(-math.floor(math.log10(min(steps))), 0))
    sides, modes = QgsLayoutItemMapGrid.BorderSide, QgsLayoutItemMapGrid.DisplayMode
    for side, mode in (
        (sides.Left, modes.LatitudeOnly),
        (sides.Bottom, modes.LongitudeOnly),
        (sides.Right, modes.HideAll),
        (sides.Top, modes.HideAll),
    ):
        grid.setAnnotationDisplay(mode, side)
        grid.setFrameDivisions(mode, side)
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, sides.Left)
    item.updateBoundingRect()


def _scale_and_north(layout: QgsPrintLayout, item: QgsLayoutItemMap) -> None:
    top, width = _MAP_TOP + item.sizeWithUnits().height() + 6, item.sizeWithUnits().width()
    metres = round_length(item.scale() * width / 1000 / 6)
    is_far = metres >= 1000
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(item)
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers if is_far else QgsUnitTypes.DistanceUnit.DistanceMeters)
    bar.setUnitLabel("km" if is_far else "m")
    bar.setUnitsPerSegment(metres / 1000 if is_far else metres)
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(_text_format(7))
    _placed(layout, bar, "Scale bar", _MARGIN + 2, top)
    bar.resizeToMinimumWidth()

    # It is drawn, since QGIS's own arrows are files whose place differs between installations.
    corners = [QPointF(x, y) for x, y in ((2, 0), (4, 7), (2, 5.3), (0, 7))]
    arrow = QgsLayoutItemPolygon(QPolygonF(corners), layout)
    arrow.setSymbol(QgsFillSymbol.createSimple({"color": "#111111", "outline_style": "no"}))
    left = _MARGIN + 4 + width - 5
    _placed(layout, arrow, "North arrow", left, top)
    context = layout.project().transformContext()
    arrow.setItemRotation(QgsBearingUtils.bearingTrueNorth(item.crs(), context, item.extent().center()))
    _label(layout, "North", "N", 9, left - 4.5, top + 2, 4, 5, bold=True)


def _side(item: QgsLayoutItemMap) -> tuple[float, float]:
    """Where the legend and the table begin, and their width."""
    left = _MARGIN + item.sizeWithUnits().width() + 12
    return left, _WIDTH - _MARGIN - left


def _legend(layout: QgsPrintLayout, item: QgsLayoutItemMap, shown: QgsRasterLayer, content: Content) -> float:
    """Lists the classes that occur, or shows a quantity's colours. Gives where it ends."""
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(item)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.clear()
    node = root.addLayer(shown)
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    entries = shown.renderer().classes() if content.labels and hasattr(shown.renderer(), "classes") else []
    # Newer versions of QGIS list the band's name first.
    nodes = len(legend.model().layerOriginalLegendNodes(node))
    first = (
        nodes - len(entries) if entries else max(nodes - 1, 0) * (shown.renderer().type() == "singlebandpseudocolor")
    )
    kept = [index for index, entry in enumerate(entries, first) if entry.value in content.labels] or range(first, nodes)
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(kept))
    for index in kept if entries else ():
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(
            node, index, _as_text(content.labels[entries[index - first].value])
        )
    if not entries and kept:
        QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, kept[0], QSizeF(6, _RAMP_HEIGHT))
    legend.model().refreshLayerLegend(node)

    left, width = _side(item)
    room = _MAP_HEIGHT + 12 - 5.8 * len(content.table)
    widest = max(map(_ems, content.labels.values()), default=1) * _POINT
    # The number of columns that allows the largest letters.
    size, columns = max(
        (min(9, (width / count - 11) / widest, room / math.ceil(len(kept) / count or 1) / 0.6), -count)
        for count in (1, 2, 3)
    )
    legend.setColumnCount(-columns)
    legend.setSplitLayer(True)
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(size))
    legend.setSymbolHeight(0.38 * size)
    legend.setSymbolWidth(6)
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 0.17 * size)
    legend.setBoxSpace(0)
    _placed(layout, legend, "Legend", left, _MAP_TOP)
    return _MAP_TOP + (math.ceil(len(kept) / -columns) * 0.6 * size if entries else _RAMP_HEIGHT + 3)


def _table(layout: QgsPrintLayout, rows: Sequence[Sequence[str]], top: float, left: float, room: float) -> None:
    """The header's words stand on two lines, so that the columns are as narrow as their numbers."""
    header = [_as_two_lines(text) for text in rows[0]]
    widths = [
        max(*(_ems(line, bold=True) for line in title.splitlines()), *(_ems(row[column]) for row in rows[1:]))
        for column, title in enumerate(header)
    ]
    size = min(9, (room - 2.6 * len(widths)) / (1.04 * sum(widths) * _POINT))
    table = QgsLayoutItemManualTable.create(layout)
    layout.addMultiFrame(table)
    cells = [[QgsTableCell(str(text)) for text in row] for row in (header, *rows[1:])]
    for number, row in enumerate(cells):
        for column, cell in enumerate(row):
            cell.setTextFormat(_text_format(size, bold=not number))
            cell.setHorizontalAlignment(Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft)
    table.setContentTextFormat(_text_format(size))
    table.setTableContents(cells)
    table.setColumnWidths([1.04 * width * size * _POINT for width in widths])
    table.setCellMargin(1.1)
    table.setVerticalGrid(False)
    table.setGridColor(QColor("#bbbbbb"))
    table.setGridStrokeWidth(0.15)
    table.setWrapBehavior(QgsLayoutTable.WrapBehavior.TruncateText)
    frame = QgsLayoutFrame(layout, table)
    frame.setId("Table")
    table.addFrame(frame)
    frame.attemptMove(QgsLayoutPoint(left, top))
    frame.attemptResize(QgsLayoutSize(room, _HEIGHT - 18 - top))


def _as_two_lines(text: str) -> str:
    spaces = [at for at, letter in enumerate(text) if letter == " "]
    at = min(spaces, key=lambda at: abs(2 * at - len(text)), default=None)
    return text if at is None else f"{text[:at]}\n{text[at + 1 :]}"


def page_of(
    project: QgsProject, layers: Sequence[QgsMapLayer], shown: QgsRasterLayer, content: Content
) -> QgsPrintLayout:
    """The `layers` run from the top down, and `shown` is the map among them."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.renderContext().setDpi(_DOTS_AN_INCH)
    _line(layout, "Title", content.title, 18, _MARGIN - 2, bold=True)
    _line(layout, "Answer", content.answer, 11.5, _MARGIN + 9)
    item = _map(layout, layers, shown)
    if item.crs().isValid():
        _coordinates(item)
        _scale_and_north(layout, item)
    bottom = _legend(layout, item, shown, content)
    if content.table:
        _table(layout, content.table, bottom + 5, *_side(item))
    _label(layout, "Sources", "\n".join(content.notes), 7.5, _MARGIN, _HEIGHT - 17, _WIDTH - 2 * _MARGIN, 12)
    return layout


def export(layout: QgsPrintLayout, path: Path) -> None:
    exporter = QgsLayoutExporter(layout)
    if path.suffix.lower() == ".png":
        outcome = exporter.exportToImage(str(path), QgsLayoutExporter.ImageExportSettings())
    else:
        outcome = exporter.exportToPdf(str(path), QgsLayoutExporter.PdfExportSettings())
    if outcome != QgsLayoutExporter.ExportResult.Success:
        raise PolsarError(f"Cannot write {path.name}. Check that its disk is not full.")
