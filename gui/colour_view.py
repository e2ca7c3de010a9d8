"""The offer of a colour view, for a scene that QGIS draws as one dark band."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProcessing, QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..algorithms.framework.resources import tr
from ..core.errors import PolsarError
from ..methods.common.inputs import series_as_stored
from ..methods.common.needs import Needs
from ..rasters.images import metadata
from ..rasters.images.contents import read_contents
from .overlays import topmost_raster
from .tasks import Results, quiet_session
from .widgets import Workspace

COLOUR_VIEW = "Colour view"
_MAKING = "Making the colour view"


class ColourView(QWidget):
    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space = space
        self.button = space.button(
            "Show the scene in colour", "Add a colour view of it, to draw on", self._make, "/mIconRaster.svg"
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.button)
        space.scene_changed.connect(self._follow_scene)
        space.overlays.changed.connect(self.offer)

    def _is_needed(self) -> bool:
        """Our own matrix rasters come with their colours."""
        source = self._space.scene_source
        try:
            return source is not None and not {metadata.MATRIX, metadata.SHOWS} & set(read_contents(source).items)
        except PolsarError:
            return False

    def offer(self) -> None:
        self.setVisible(self._space.overlays.layer(COLOUR_VIEW) is None and self._is_needed())

    def _follow_scene(self) -> None:
        self._space.tasks.cancel(_MAKING)
        self._space.overlays.remove_soon(COLOUR_VIEW)
        self.offer()

    def _make(self) -> None:
        scene = self._space.scene
        source = self._space.scene_source
        with quiet_session() as session:
            series = series_as_stored(session, source, fewest_dates=1) if source else None
        if series and (self._space.more_dates or series.dates[1:]):
            dates = {"INPUTS": [scene.id(), *self._space.more_dates], "OUTPUT": QgsProcessing.TEMPORARY_OUTPUT}
            self._space.tasks.run(_MAKING, "composite", dates, partial(self._made_of_dates, scene.id()))
            return
        is_quad = series is not None and Needs.QUAD.met_by(series.layout)
        parameters = {"INPUT": scene.id(), "WINDOW": 3, "OUTPUT": QgsProcessing.TEMPORARY_OUTPUT}
        self._space.tasks.run(
            _MAKING, "pauli" if is_quad else "boxcar", parameters, partial(self._made, scene.id(), is_quad)
        )

    def _show(self, scene: str, results: Results) -> None:
        overlays = self._space.overlays
        overlays.show_on(COLOUR_VIEW, results["OUTPUT"], topmost_raster(QgsProject.instance().mapLayer(scene)))
        if not isinstance(self._space.iface.mapCanvas().currentLayer(), QgsVectorLayer):
            self._space.iface.setActiveLayer(overlays.layer(COLOUR_VIEW))  # QGIS puts new results above that one

    def _made_of_dates(self, scene: str, results: Results) -> str:
        self._show(scene, results)
        return tr("This is the mean of all dates.")

    def _made(self, scene: str, is_quad: bool, results: Results) -> str:
        self._show(scene, results)
        if is_quad:
            return tr("Red is double bounce, green volume and blue surface.")
        return tr("With two channels, magenta is the first and green the second.")
