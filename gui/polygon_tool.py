"""A map tool that draws a polygon, and needs no layer to draw on."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent


class PolygonTool(QgsMapTool):
    drawn = pyqtSignal(QgsGeometry)  # in the canvas's CRS

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._corners: list[QgsPointXY] = []
        self._band: QgsRubberBand | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def _clear(self) -> None:
        self._corners = []
        if self._band is not None:
            self.canvas().scene().removeItem(self._band)
            self._band = None

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._corners:
            if self._band is None:
                self._band = QgsRubberBand(self.canvas(), QgsWkbTypes.GeometryType.PolygonGeometry)
                self._band.setStrokeColor(QColor("white"))
                self._band.setFillColor(QColor(255, 255, 255, 90))
            self._band.setToGeometry(QgsGeometry.fromPolygonXY([[*self._corners, event.mapPoint()]]), None)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.mapPoint())
            self.canvasMoveEvent(event)
        elif event.button() == Qt.MouseButton.RightButton:
            corners = self._corners
            self._clear()
            if len(corners) > 2:
                self.drawn.emit(QgsGeometry.fromPolygonXY([corners]))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._clear()
        else:
            event.ignore()

    def deactivate(self) -> None:
        self._clear()
        super().deactivate()
