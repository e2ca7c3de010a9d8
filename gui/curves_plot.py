"""A plot of decibels through the dates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ..algorithms.reports.chart import ticks

_LEFT = 40  # pixels beside the frame
_BELOW = 22
_KEY_COLUMNS = 2
_MOST_KEYS = 12
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)


class Curve(NamedTuple):
    name: str
    colour: str
    decibels: np.ndarray  # NaN on a date without data
    is_place: bool = False
    track: int = 0  # its position among the series' tracks, each of which has its own dashes


class CurvesPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(220, 220)
        self.curves: Sequence[Curve] = ()
        self._labels: Sequence[str] = ()
        self._places = np.zeros(0)  # of the dates, from 0 to 1
        self._range = (-25.0, 0.0)

    def show_curves(self, curves: Sequence[Curve], labels: Sequence[str] = (), places: Sequence[float] = ()) -> None:
        """Shows the curves, with the last on top. The dates have these labels and positions."""
        self.curves = curves
        self._labels = labels
        self._places = np.divide(places, max(places, default=1) or 1)
        known = np.concatenate([[], *(curve.decibels[~np.isnan(curve.decibels)] for curve in curves)])
        if known.size:
            self._range = float(known.min()) - 1, float(known.max()) + 1
        self.update()

    @property
    def _keys(self) -> list[Curve]:
        places = [curve for curve in self.curves if curve.is_place]
        return [*places, *(curve for curve in self.curves if not (curve.is_place or curve.track))][:_MOST_KEYS]

    def _frame(self) -> QRectF:
        key_height = -(-len(self._keys) // _KEY_COLUMNS) * self.fontMetrics().height()
        width = self.width() - _LEFT - 6
        return QRectF(_LEFT, 6, width, min(self.height() - 10 - _BELOW - key_height, 1.1 * width))

    def _point(self, place: float, decibels: float) -> QPointF:
        frame = self._frame()
        low, high = self._range
        up = (decibels - low) / (high - low)
        return QPointF(frame.left() + (0.02 + 0.96 * place) * frame.width(), frame.bottom() - up * frame.height())

    def _draw_axes(self, painter: QPainter) -> None:
        frame = self._frame()
        text_colour = self.palette().color(self.foregroundRole())
        for tick in ticks(*self._range, whole=False) if self.curves else ():
            y = self._point(0, tick).y()
            painter.setPen(QColor("#e2e2e2"))
            painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))
            painter.setPen(text_colour)
            beside = QRectF(0, y - 10, _LEFT - 4, 20)
            painter.drawText(beside, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, f"{tick:g}")
        painter.setPen(text_colour)
        painter.drawRect(frame)
        below = QRectF(frame.left(), frame.bottom() + 3, frame.width(), _BELOW)
        for label, side in zip(
            (*self._labels[:1], *self._labels[-1:]), (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
        ):
            painter.drawText(below, side, label[:10])
        painter.setPen(QColor("black"))
        painter.drawText(frame.adjusted(4, 2, 0, 0), Qt.AlignmentFlag.AlignLeft, "dB")

    def _draw_curve(self, painter: QPainter, curve: Curve) -> None:
        points = [
            self._point(*each) for each in zip(self._places.tolist(), curve.decibels.tolist()) if not np.isnan(each[1])
        ]
        painter.setPen(QPen(QColor(curve.colour), 1.4 if curve.is_place else 2.2, _DASHES[curve.track % len(_DASHES)]))
        painter.setBrush(QColor(curve.colour))
        painter.drawPolyline(QPolygonF(points))
        for point in points if curve.is_place and len(points) <= 40 else ():
            painter.drawEllipse(point, 2, 2)

    def _draw_key(self, painter: QPainter) -> None:
        metrics = self.fontMetrics()
        width = self.width() // _KEY_COLUMNS
        for index, curve in enumerate(self._keys):
            row, column = divmod(index, _KEY_COLUMNS)
            place = QRectF(
                column * width + 4, self._frame().bottom() + _BELOW + row * metrics.height(), width, metrics.height()
            )
            painter.setPen(QPen(QColor(curve.colour), 2.2, _DASHES[curve.track % len(_DASHES)]))
            painter.drawLine(QPointF(place.left(), place.center().y()), QPointF(place.left() + 14, place.center().y()))
            painter.setPen(self.palette().color(self.foregroundRole()))
            name = metrics.elidedText(curve.name, Qt.TextElideMode.ElideRight, width - 26)
            painter.drawText(place.adjusted(18, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self._frame(), QColor("white"))
        self._draw_axes(painter)
        for curve in self.curves:
            self._draw_curve(painter, curve)
        self._draw_key(painter)
        painter.end()
