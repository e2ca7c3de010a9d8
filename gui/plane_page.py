"""The panel's H/α page."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProcessing
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..algorithms.framework.raster_layers import described
from ..algorithms.framework.resources import tr
from ..methods.common.inputs import scene_or_mean
from ..rasters.images.layers import Layer
from ..rasters.labels.classmaps import ClassMap
from .plane_plot import PlanePlot
from .tasks import Results, quiet_session
from .widgets import Workspace

SELECTION = "H/α selection"
_PLOTTING = "Plotting the scene"
_SELECTING = "Finding the pixels in the box"


class PlanePage(QWidget):
    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space = space
        self.plot = PlanePlot()
        self.plot_button = space.button("Plot the scene", "Show where the scene's pixels lie in the plane", self._count)
        layout = QVBoxLayout(self)
        layout.addWidget(self.plot_button)
        layout.addWidget(self.plot, 1)
        self.plot.selected.connect(space.guarded(self._select))
        self.plot.cleared.connect(self._clear)

    def reset(self) -> None:
        self._space.tasks.cancel(_PLOTTING)
        self._clear()
        self.plot.show_density(None)

    def _count(self) -> None:
        parameters = {**self._space.inputs(), "DENSITY": QgsProcessing.TEMPORARY_OUTPUT}
        self._space.tasks.run(
            _PLOTTING, "halphaplane", parameters, partial(self._counted, described(self._space.scene))
        )

    def _counted(self, scene: Layer, results: Results) -> str:
        counts = ClassMap.open(results["DENSITY"])
        with quiet_session() as session:
            self.plot.show_density(counts.read(counts.grid.whole), scene_or_mean(session, scene).layout)
        return tr("Drag a box in the plane to light its pixels on the map. Click to clear it.")

    def _select(self, *box: float) -> None:
        sides = dict(zip(("ENTROPY_MIN", "ENTROPY_MAX", "ALPHA_MIN", "ALPHA_MAX"), box))
        parameters = {**self._space.inputs(), **sides, "SELECTION": QgsProcessing.TEMPORARY_OUTPUT}
        self._space.tasks.run(_SELECTING, "halphaplane", parameters, self._selected)

    def _selected(self, results: Results) -> str:
        self._space.overlays.show(SELECTION, results["SELECTION"], self._space.trainings.currentLayer())
        return f"{results['PIXELS']:,} pixels lie in the box."

    def _clear(self) -> None:
        self._space.tasks.cancel(_SELECTING)
        self._space.overlays.remove_soon(SELECTION)
