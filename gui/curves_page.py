"""The panel's page on which a click on the map plots that place through the dates."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from qgis.core import QgsPointXY, QgsProject
from qgis.gui import QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QComboBox, QVBoxLayout, QWidget

from ..algorithms.framework.features import as_text
from ..algorithms.framework.raster_layers import described
from ..algorithms.framework.resources import tr
from ..algorithms.reports.timeline import places_of
from ..core.errors import PolsarError
from ..core.tiles import Window
from ..methods.change.curves import ClassCurves, Curves, class_curves, place_curve
from ..methods.common.inputs import open_series
from ..rasters.grids.crs import real_crs, reprojected
from ..rasters.images.layers import Layer
from ..rasters.inputs.series import Series
from ..rasters.labels.tables import FeatureTable
from .curves_plot import Curve, CurvesPlot
from .tasks import quiet_session
from .training_layer import copied_areas
from .widgets import Workspace, narrow, row

_READING = "reading the dates"


class _Plotted(NamedTuple):
    layers: Sequence[Layer]
    series: Series
    classes: ClassCurves | None
    place: Curves


class _Click(NamedTuple):
    layers: Sequence[Layer]
    point: tuple[float, float]
    crs: str
    window: int
    areas: FeatureTable | None
    class_field: str


def _is_current(plotted: _Plotted | None, layers: Sequence[Layer]) -> bool:
    try:
        for date in plotted.series.dates if plotted else ():
            date.scene.stamps.check()
    except PolsarError:
        return False
    return plotted is not None and plotted.layers == layers


def _read(click: _Click, last: _Plotted | None) -> _Plotted:
    """Reads the curves. The series and the classes' means of the `last` click are kept, if they still hold."""
    last = last if _is_current(last, click.layers) else None
    with quiet_session() as session:
        series = last.series if last else open_series(session, click.layers)
        classes = last.classes if last else None
        if classes is None and click.areas is not None:
            with suppress(PolsarError):  # such as no areas yet; Check and Classify say what is wrong
                classes = class_curves(session, series, click.areas, click.class_field)
    grid = series.grid
    row, column = np.floor(grid.to_pixels(reprojected(np.array([click.point]), click.crs, grid.crs))[0])
    place = Window(int(row), int(column), 1, 1) if np.isfinite(row + column) else None
    curves = place_curve(series, place.grown(click.window // 2)) if place and place.overlap(grid.whole) else {}
    return _Plotted(click.layers, series, classes, curves)


class CurvesPage(QWidget):
    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space = space
        self._canvas = space.iface.mapCanvas()
        self._plotted: _Plotted | None = None
        self._marker: QgsVertexMarker | None = None
        self._picker = QgsMapToolEmitPoint(self._canvas)
        self._picker.canvasClicked.connect(space.guarded(self._clicked))
        self._picker.deactivated.connect(self._unmark)
        self.pick_button = space.button(
            "Plot a place", "Click the map to see that place through the dates", self._toggle, "/mActionIdentify.svg"
        )
        self.pick_button.setCheckable(True)
        self._picker.setButton(self.pick_button)
        self.channel = narrow(QComboBox())
        self.channel.setToolTip(tr("The power that is plotted"))
        self.channel.activated.connect(self._draw)
        self.plot = CurvesPlot()
        layout = QVBoxLayout(self)
        layout.addLayout(row(self.pick_button, self.channel))
        layout.addWidget(self.plot, 1)
        space.scene_changed.connect(self.reset)
        space.training_changed.connect(self.forget_classes)

    def reset(self) -> None:
        self._space.tasks.cancel(_READING)
        self._plotted = None
        self._unmark()
        self.plot.show_curves(())

    def forget_classes(self) -> None:
        self._plotted = self._plotted and self._plotted._replace(classes=None)

    def _toggle(self) -> None:
        if self._canvas.mapTool() is self._picker:
            self._canvas.unsetMapTool(self._picker)
        else:
            self._canvas.setMapTool(self._picker)
            self._space.tasks.message.emit(tr("Click the map to see that place through the dates."))

    def _unmark(self) -> None:
        if self._marker is not None and not sip.isdeleted(self._marker):
            self._canvas.scene().removeItem(self._marker)
        self._marker = None

    def _mark(self, point: QgsPointXY) -> None:
        self._unmark()
        self._marker = QgsVertexMarker(self._canvas)
        self._marker.setCenter(point)
        self._marker.setColor(QColor("#ffe600"))
        self._marker.setIconSize(14)
        self._marker.setPenWidth(3)

    def _clicked(self, point: QgsPointXY, *_: object) -> None:
        space = self._space
        layers = [space.scene, *map(QgsProject.instance().mapLayer, space.more_dates)]
        # Layers without dates are in the order of their names, wherever the scene is among them.
        layers.sort(key=lambda layer: space.dates.findData(layer.id()))
        crs = real_crs(as_text(self._canvas.mapSettings().destinationCrs(), wkt=True))
        click = _Click(
            list(map(described, layers)),
            (point.x(), point.y()),
            crs,
            space.window.value() | 1,
            copied_areas(space.training) if space.chosen_training else None,
            space.fields.currentField(),
        )
        self._mark(point)
        space.tasks.call(_READING, partial(_read, click, self._plotted), partial(self._show, click.window))

    def _show(self, window: int, plotted: _Plotted) -> None:
        self._plotted = plotted
        if not plotted.place or np.isnan(plotted.place["span"]).all():
            self.plot.show_curves(())
            raise PolsarError(tr("No date has data at that place. Click on the image."))
        # The last is the cross-pol channel of a dual-pol pair, which shows crops best.
        chosen = self.channel.currentData() if self.channel.currentData() in plotted.place else list(plotted.place)[-1]
        self.channel.clear()
        for name in plotted.place:
            self.channel.addItem(name.replace("span", tr("Span")), name)
        self.channel.setCurrentIndex(self.channel.findData(chosen))
        self._draw()
        means = " The coloured lines are the classes' means." * bool(plotted.classes and plotted.classes.classes)
        dates = len(plotted.series.dates)
        self._space.tasks.message.emit(f"The mean of {window} x {window} pixels, on {dates} dates.{means}")

    def _draw(self) -> None:
        plotted = self._plotted
        name = self.channel.currentData()
        if plotted is None or name not in plotted.place:
            return
        classes = list(zip(plotted.classes.classes, plotted.classes.decibels[name])) if plotted.classes else []
        dates = plotted.series.dates
        curves = []
        for number, track in enumerate(plotted.series.tracks):
            only_own = np.where(np.isin(np.arange(len(dates)), track), 0, np.nan)
            curves += [Curve(entry.name, entry.colour, means + only_own, track=number) for entry, means in classes]
            label = dates[track[0]].track or tr("This place")
            curves.append(Curve(label, "#000000", plotted.place[name] + only_own, is_place=True, track=number))
        self.plot.show_curves(curves, plotted.series.labels, places_of(plotted.series).tolist())

    def close_down(self) -> None:
        self._canvas.unsetMapTool(self._picker)
        self._unmark()
        self._picker.deleteLater()
