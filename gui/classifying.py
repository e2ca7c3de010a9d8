"""The panel's last steps: checking, previewing and classifying."""

from __future__ import annotations

import itertools
import shutil
from functools import partial
from pathlib import Path

from qgis.core import QgsProcessing, QgsProject, QgsRasterLayer, QgsReferencedRectangle
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QSlider, QWidget

from ..algorithms.framework.resources import tr
from ..algorithms.styles import rasters
from ..core.errors import PolsarError
from ..rasters.writing.staging import Staging, free_name
from .class_list import ClassList
from .overlays import add_layer, set_style
from .tasks import Results
from .widgets import Workspace, ask_for_file, narrow, row

PREVIEW = "Preview"
DOUBT = "Least sure"
_TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
_PREVIEWING = "Previewing the view"
_METHODS = {"contextual": "Contextual (most accurate)", "wishartsupervised": "Wishart (textbook)"}
_NAMED_AT_MOST = 3


class Classifying(QWidget):
    def __init__(self, space: Workspace, classes: ClassList) -> None:
        super().__init__()
        self._space = space
        self._classes = classes
        self._edits = 0
        self.method = narrow(QComboBox())
        self.output = QgsFileWidget()
        for algorithm, label in _METHODS.items():
            self.method.addItem(tr(label), algorithm)
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setFilter("GeoTIFF (*.tif)")
        self.output.lineEdit().setPlaceholderText(tr("Temporary file"))
        self.check_button = space.button("Check", "Find confusable classes, and select outlying areas", self._check)
        self.preview_button = space.button("Preview", "Classify what is in view", self._preview)
        self.classify_button = space.button("Classify", "Classify and assess the whole scene", self._classify)
        self.report_button = space.button("Report", "Show the last report in the browser", self._open_report)
        self.model_button = space.button("Model…", "Save the last map's model, for Apply a model", self._save_model)
        self.forget_results()
        self.opacity = QSlider(Qt.Orientation.Horizontal, minimum=0, maximum=100, value=70)
        self.opacity.setToolTip(tr("The preview's opacity"))
        self.opacity.valueChanged.connect(self._fade)
        self.doubt = QCheckBox(tr("Least sure"))
        self.doubt.setToolTip(tr("Mark where the preview is least sure, which is where to draw next"))
        self.doubt.toggled.connect(self._show_doubt)
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow(tr("Method"), self.method)
        layout.addRow(row(self.preview_button, self.opacity, self.doubt))
        layout.addRow(tr("Save as"), self.output)
        layout.addRow(row(self.check_button, self.classify_button, self.report_button, self.model_button))

    def forget_results(self) -> None:
        self._report = self._confidence = self._model = ""
        self._trained: tuple[object, str] = (None, "")  # what the preview's model was trained from, and its file
        self.report_button.setEnabled(False)
        self.model_button.setEnabled(False)

    def _save_model(self) -> None:
        if path := ask_for_file(self, "Save the model as", "model.json"):
            with Staging() as staging:
                shutil.copyfile(self._model, staging.reserve(path))
            self._space.tasks.message.emit(f"Saved {Path(path).name}. Apply a model maps other scenes with it.")

    def forget_model(self) -> None:
        self._edits += 1

    def _inputs(self) -> dict[str, object]:
        inputs = self._space.inputs()
        training = self._space.training
        return {**inputs, "TRAINING": training.layer.id(), "CLASS_FIELD": training.field}

    def _method_inputs(self) -> dict[str, object]:
        """The inputs of the chosen method. The contextual one does its own averaging, and takes more dates."""
        inputs = self._inputs()
        if self.method.currentData() == "contextual":
            del inputs["WINDOW"]
            inputs["EXTRA"] = self._space.more_dates
        elif self._space.more_dates:
            raise PolsarError(tr("Wishart takes one date. Choose the contextual method, or untick the other dates."))
        return inputs

    def _view(self) -> QgsReferencedRectangle:
        """The part of the scene that is in view."""
        settings = self._space.iface.mapCanvas().mapSettings()
        scene = self._space.scene
        view = settings.mapToLayerCoordinates(scene, settings.visibleExtent()).intersect(scene.extent())
        if view.isEmpty():
            raise PolsarError(tr("The scene is not in view. Zoom to it first."))
        return QgsReferencedRectangle(view, scene.crs())

    def _preview(self) -> None:
        method = self.method.currentData()
        inputs = self._method_inputs()
        source = (method, inputs, self._edits)
        parameters = {"EXTENT": self._view(), "OUTPUT": _TEMPORARY, "CONFIDENCE": _TEMPORARY}
        if source == self._trained[0]:
            method = "applymodel"
            parameters.update(INPUT=inputs["INPUT"], EXTRA=inputs.get("EXTRA"), MODEL=self._trained[1])
        else:
            parameters.update(inputs, MODEL=_TEMPORARY)
        self._space.tasks.run(_PREVIEWING, method, parameters, partial(self._previewed, source))

    def _previewed(self, source: object, results: Results) -> str:
        if "MODEL" in results:
            self._trained = (source, results["MODEL"])
        self._space.overlays.show(PREVIEW, results["OUTPUT"], self._space.trainings.currentLayer())
        self._confidence = results["CONFIDENCE"]
        self._classes.drop_selection()
        self._fade()
        self._show_doubt()
        return tr("Previewed the view. Draw more areas where it is wrong or least sure.")

    def _fade(self) -> None:
        if (layer := self._space.overlays.layer(PREVIEW)) is not None:
            layer.renderer().setOpacity(self.opacity.value() / 100)
            layer.triggerRepaint()

    def _show_doubt(self) -> None:
        overlays = self._space.overlays
        overlays.remove(DOUBT)
        if self.doubt.isChecked() and overlays.layer(PREVIEW) is not None:
            set_style(overlays.show(DOUBT, self._confidence, overlays.layer(PREVIEW), above=True), rasters.doubt())
        self._space.iface.mapCanvas().refresh()

    def _classify(self) -> None:
        """Each map gets a file of its own, so that two attempts can be compared."""
        output = _TEMPORARY
        saved = ""
        if self.output.filePath():
            wanted = Path(self.output.filePath())
            wanted = wanted if wanted.suffix else wanted.with_suffix(".tif")
            output = str(free_name(wanted))
            saved = f" {wanted.name} exists, so this map is {Path(output).name}." if wanted.exists() else ""
        parameters = {**self._method_inputs(), "OUTPUT": output, "REPORT": _TEMPORARY, "MODEL": _TEMPORARY}
        self._space.tasks.run(
            "Classifying the whole scene", self.method.currentData(), parameters, partial(self._classified, saved)
        )

    def _classified(self, saved: str, results: Results) -> str:
        self._space.overlays.remove(PREVIEW, DOUBT)
        self._classes.drop_selection()
        names = itertools.chain([tr("Classes")], (f"{tr('Classes')} {number}" for number in itertools.count(2)))
        name = next(name for name in names if not QgsProject.instance().mapLayersByName(name))
        add_layer(QgsRasterLayer(results["OUTPUT"], name), self._space.trainings.currentLayer())
        self._keep_report(results)
        self._model = results["MODEL"]
        self.model_button.setEnabled(True)
        if "HELD_OUT" not in results:
            return tr("Classified. Draw two or more areas of each class to have the accuracy estimated.") + saved
        return f"Classified. Accuracy on held-out areas: {results['HELD_OUT']:.1%}.{saved}"

    def _check(self) -> None:
        self._space.tasks.run(
            "Checking the areas", "separability", {**self._inputs(), "REPORT": _TEMPORARY}, self._checked
        )

    def _checked(self, results: Results) -> str:
        self._keep_report(results)
        counts = f"Confusable pairs: {results['CONFUSABLE']}. Outlying areas: {results['OUTLYING']}."

        def name(lines: list[str]) -> None:
            more = [f"And {len(lines) - _NAMED_AT_MOST} more."] * (len(lines) > _NAMED_AT_MOST)
            if lines:
                self._space.tasks.message.emit(
                    "\n".join([f"{counts} They are selected.", *lines[:_NAMED_AT_MOST], *more])
                )

        self._classes.select_outliers(name)
        return counts + " The report names the pairs." * bool(results["CONFUSABLE"])

    def _keep_report(self, results: Results) -> None:
        self._report = results["REPORT"]
        self.report_button.setEnabled(True)

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._report))
