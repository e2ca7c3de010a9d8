"""The H/α plane as a widget in which a box can be dragged."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ..algorithms.reports.plane import density_image
from ..core.classifiers.zones import Zones
from ..core.decompositions.haalpha import feasible_boundary
from ..core.matrices import Layout


class PlanePlot(QWidget):
    selected = pyqtSignal(float, float, float, float)  # least and greatest entropy, least and greatest α
    cleared = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(220, 220)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.density: QImage | None = None
        self._set_guides(Zones())
        self._corners: list[tuple[float, float]] = []

    def show_density(self, counts: np.ndarray | None, layout: Layout | None = None) -> None:
        self.density = None if counts is None else density_image(counts)
        self._corners = []
        self._set_guides(Zones() if layout is None else None if layout.compact else Zones().for_layout(layout))
        self.update()

    def _set_guides(self, zones: Zones | None) -> None:
        self._curves = feasible_boundary(quad=zones is not None and zones.quad)
        self._lines, self._labels = (zones.lines(), zones.label_places()) if zones else ([], [])

    def _frame(self) -> QRectF:
        width = self.width() - 50
        return QRectF(40, 10, width, min(self.height() - 50, width))

    def place(self, entropy: float, alpha: float) -> QPointF:
        frame = self._frame()
        return QPointF(frame.left() + entropy * frame.width(), frame.bottom() - alpha / 90 * frame.height())

    def _values(self, event: QMouseEvent) -> tuple[float, float]:
        frame = self._frame()
        point = event.pos()
        across = (point.x() - frame.left()) / frame.width()
        up = (frame.bottom() - point.y()) / frame.height()
        return min(max(across, 0), 1), 90 * min(max(up, 0), 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._corners = [self._values(event)] * 2

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._corners[1:] = [self._values(event)]
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        (h1, alpha1) = self._corners[0]
        (h2, alpha2) = self._corners[-1]
        if h1 == h2 or alpha1 == alpha2:
            self._corners = []
            self.cleared.emit()
        else:
            self.selected.emit(min(h1, h2), max(h1, h2), min(alpha1, alpha2), max(alpha1, alpha2))

    def _label(self, painter: QPainter, point: QPointF, text: str, right: int = 0, down: int = 0) -> None:
        painter.drawText(
            QRectF(point.x() + right - 50, point.y() + down - 10, 100, 20), Qt.AlignmentFlag.AlignCenter, text
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        frame = self._frame()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(frame, QColor("white"))
        if self.density:
            painter.drawImage(frame, self.density)
        painter.setPen(self.palette().color(self.foregroundRole()))
        painter.drawRect(frame)
        for tick in (0, 0.25, 0.5, 0.75, 1):
            self._label(painter, self.place(tick, 0), f"{tick:g}", down=10)
        for angle in (0, 30, 60, 90):
            self._label(painter, self.place(0, angle), f"{angle}°", right=-18)
        self._label(painter, self.place(0.5, 0), "Entropy H", down=28)
        self._label(painter, self.place(0, 45), "α", right=-28)
        painter.setPen(QColor("black"))
        for curve in self._curves:
            painter.drawPolyline(QPolygonF([self.place(*point) for point in curve]))
        if self._lines:
            painter.setPen(QPen(QColor("#777777"), 1, Qt.PenStyle.DashLine))
            for line in self._lines:
                painter.drawPolyline(QPolygonF([self.place(*point) for point in line]))
            for number, (entropy, alpha) in self._labels:
                for colour, right, down in (*(("white", r, d) for r in (2, 4) for d in (-1, 1)), ("black", 3, 0)):
                    painter.setPen(QColor(colour))
                    self._label(painter, self.place(entropy, alpha), f"Z{number}", right, down)
        if len(self._corners) == 2:
            painter.setPen(QPen(QColor("#d7301f"), 2))
            painter.setBrush(QColor(255, 255, 0, 70))
            painter.drawRect(QRectF(self.place(*self._corners[0]), self.place(*self._corners[1])))
        painter.end()
