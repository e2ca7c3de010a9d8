"""The panel's last steps: checking, previewing and classifying."""

from __future__ import annotations

import itertools
import math
from functools import partial
from pathlib import Path

from qgis.core import QgsProcessing, QgsProject, QgsRasterLayer, QgsReferencedRectangle
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QWidget

from ..algorithms.framework.resources import tr
from ..core.errors import PolsarError
from ..rasters.writing.staging import free_name
from .overlays import add_layer
from .tasks import Results
from .training_layer import CLASS_ID
from .widgets import Workspace, row

PREVIEW = "Preview"
_TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT

# Each method's label, and the most pixels that it previews: about a second's work.
_METHODS = {
    "wishartsupervised": ("Wishart (fast)", 4_000_000),
    "contextual": ("Contextual (most accurate)", 250_000),
}


class Classifying(QWidget):
    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space, self._report = space, ""
        self._edits = 0
        self._trained: tuple[object, str] = (None, "")  # what a model was trained from, and its file
        self.method, self.output = QComboBox(), QgsFileWidget()
        for algorithm, (label, _) in _METHODS.items():
            self.method.addItem(tr(label), algorithm)
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setFilter("GeoTIFF (*.tif)")
        self.output.lineEdit().setPlaceholderText(tr("Temporary file"))
        self.check_button = space.button("Check", "Find confusable classes and outlying polygons", self._check)
        self.preview_button = space.button("Preview", "Classify what is in view", self._preview)
        self.classify_button = space.button("Classify", "Classify and assess the whole scene", self._classify)
        self.report_button = space.button("Open the report", "Show the last report in the browser", self._open_report)
        self.report_button.setEnabled(False)
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow(tr("Method"), self.method)
        layout.addRow(tr("Save as"), self.output)
        layout.addRow(row(self.check_button, self.preview_button, self.classify_button))
        layout.addRow(self.report_button)

    def forget_model(self) -> None:
        self._edits += 1

    def _inputs(self) -> dict[str, object]:
        inputs, training = self._space.inputs(), self._space.trainings.currentLayer()
        if training is None:
            raise PolsarError(tr("No training layer is chosen. Press New, add classes and draw their areas."))
        return {**inputs, "TRAINING": training.id(), "CLASS_FIELD": CLASS_ID}

    def _method_inputs(self) -> dict[str, object]:
        """The contextual classifier does its own averaging."""
        inputs = self._inputs()
        if self.method.currentData() == "contextual":
            del inputs["WINDOW"]
        return inputs

    def _view(self, most_pixels: int) -> tuple[QgsReferencedRectangle, bool]:
        """The part of the scene in view, or its middle if it is too large; and whether it is all of it."""
        settings, scene = self._space.iface.mapCanvas().mapSettings(), self._space.scene
        view = settings.mapToLayerCoordinates(scene, settings.visibleExtent()).intersect(scene.extent())
        if view.isEmpty():
            raise PolsarError(tr("The scene is not in view. Zoom to it first."))
        share = most_pixels / (view.area() / scene.rasterUnitsPerPixelX() / scene.rasterUnitsPerPixelY())
        view.scale(min(math.sqrt(share), 1))
        return QgsReferencedRectangle(view, scene.crs()), share >= 1

    def _preview(self) -> None:
        method, inputs = self.method.currentData(), self._method_inputs()
        extent, whole = self._view(_METHODS[method][1])
        source, parameters = (method, inputs, self._edits), {"EXTENT": extent, "OUTPUT": _TEMPORARY}
        if source == self._trained[0]:
            method = "applymodel"
            parameters.update(INPUT=inputs["INPUT"], MODEL=self._trained[1])
        else:
            parameters.update(inputs, MODEL=_TEMPORARY)
        self._space.tasks.run(PREVIEW, method, parameters, partial(self._previewed, source, whole))

    def _previewed(self, source: object, whole: bool, results: Results) -> str:
        if "MODEL" in results:
            self._trained = (source, results["MODEL"])
        self._space.overlays.show(PREVIEW, results["OUTPUT"], self._space.trainings.currentLayer())
        return tr("Previewed the view." if whole else "Previewed the middle of the view. Zoom in to see all of it.")

    def _classify(self) -> None:
        """Each map gets a file of its own, so that two attempts can be compared."""
        output, saved = _TEMPORARY, ""
        if self.output.filePath():
            wanted = Path(self.output.filePath())
            wanted = wanted if wanted.suffix else wanted.with_suffix(".tif")
            output = str(free_name(wanted))
            saved = f" {wanted.name} exists, so this map is {Path(output).name}." if wanted.exists() else ""
        parameters = {**self._method_inputs(), "OUTPUT": output, "REPORT": _TEMPORARY}
        self._space.tasks.run("classifying", self.method.currentData(), parameters, partial(self._classified, saved))

    def _classified(self, saved: str, results: Results) -> str:
        self._space.overlays.remove(PREVIEW)
        names = itertools.chain([tr("Classes")], (f"{tr('Classes')} {number}" for number in itertools.count(2)))
        name = next(name for name in names if not QgsProject.instance().mapLayersByName(name))
        add_layer(QgsRasterLayer(results["OUTPUT"], name), self._space.trainings.currentLayer())
        self._keep_report(results)
        if "HELD_OUT" not in results:
            return tr("Classified. Draw two or more areas of each class to have the accuracy estimated.") + saved
        return f"Classified. Accuracy on held-out areas: {results['HELD_OUT']:.1%}.{saved}"

    def _check(self) -> None:
        self._space.tasks.run("checking", "separability", {**self._inputs(), "REPORT": _TEMPORARY}, self._checked)

    def _checked(self, results: Results) -> str:
        self._keep_report(results)
        return (
            f"Confusable pairs: {results['CONFUSABLE']}. Outlying areas: {results['OUTLYING']}. The report names them."
        )

    def _keep_report(self, results: Results) -> None:
        self._report = results["REPORT"]
        self.report_button.setEnabled(True)

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._report))
