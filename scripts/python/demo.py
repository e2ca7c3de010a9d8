"""Classifies a scene through Processing, and leaves a QGIS project and a PNG."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from headless import ROOT, qgis_session, run
from qgis.core import (
    QgsMapLayer,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

from polsar_toolbox.rasters import open_scene

_IN_THE_LEGEND, _LEGEND_COLUMNS = 16, 4
_GAP, _LINE = 8, 22  # pixels


def classify(scene: str | None, folder: Path) -> list[QgsMapLayer]:
    """The layers from bottom to top; the last raster is the class map."""
    matrix, filtered, classes = (folder / f"{name}.tif" for name in ("scene", "filtered", "classes"))
    training, truth, report = folder / "training.gpkg", folder / "truth.tif", folder / "report.html"
    if scene:
        run("import", SOURCE=scene, OUTPUT=matrix)
    else:
        run(
            "simulate",
            ROWS=640,
            COLUMNS=800,
            LOOKS=6,
            SEED=1,
            REALISTIC=True,
            OUTPUT=matrix,
            TRUTH=truth,
            TRAINING=training,
        )
    run("refinedlee", INPUT=matrix, OUTPUT=filtered)
    rasters = {"Scene": matrix, "Filtered scene": filtered}
    layout = open_scene(filtered).layout
    if layout.has_phase:
        rasters["H/A/α"] = run("haalpha", INPUT=filtered, WINDOW=3, OUTPUT=folder / "haalpha.tif")["OUTPUT"]
    if scene:
        with_phase = "wisharthaalpha" if layout.quad else "wishartkmeans"
        method = with_phase if layout.has_phase else "gmm" if layout.size == 1 else "divisivedual"
        run(method, INPUT=filtered, WINDOW=3, OUTPUT=classes, REPORT=report)
    else:
        run("contextual", INPUT=matrix, TRAINING=training, OUTPUT=classes, REPORT=report)
        print(f"Accuracy against the truth: {run('accuracy', INPUT=classes, REFERENCE=truth)['OVERALL']:.1%}")
    layers = [QgsRasterLayer(str(path), name) for name, path in {**rasters, "Classes": classes}.items()]
    return layers if scene else [*layers, QgsVectorLayer(str(training), "Training areas")]


def _draw_legend(painter: QPainter, layer: QgsRasterLayer, top: int, width: int) -> None:
    font = QFont()
    font.setPixelSize(15)
    painter.setFont(font)
    step = width // _LEGEND_COLUMNS
    for index, entry in enumerate(layer.renderer().classes()[:_IN_THE_LEGEND]):
        row, column = divmod(index, _LEGEND_COLUMNS)
        left, middle = 12 + column * step, top + 16 + row * _LINE
        painter.fillRect(left, middle - 9, 18, 18, entry.color)
        label = painter.fontMetrics().elidedText(entry.label, Qt.TextElideMode.ElideRight, step - 36)
        painter.drawText(left + 24, middle + 6, label)


def side_by_side(layers: list[QgsRasterLayer], path: Path) -> None:
    extent = layers[0].extent()
    scale = 800 / max(extent.width(), extent.height())
    size = QSize(max(round(extent.width() * scale), 1), max(round(extent.height() * scale), 1))
    lines = math.ceil(len(layers[-1].renderer().classes()[:_IN_THE_LEGEND]) / _LEGEND_COLUMNS)
    picture = QImage(
        (size.width() + _GAP) * len(layers) - _GAP, size.height() + lines * _LINE + 10, QImage.Format.Format_RGB32
    )
    picture.fill(QColor("white"))
    painter = QPainter(picture)
    for index, layer in enumerate(layers):
        settings = QgsMapSettings()
        settings.setLayers([layer])
        settings.setOutputSize(size)
        settings.setExtent(extent)
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        painter.drawImage(index * (size.width() + _GAP), 0, job.renderedImage())
    _draw_legend(painter, layers[-1], size.height(), picture.width())
    painter.end()
    picture.save(str(path))


def save_project(layers: list[QgsMapLayer], folder: Path) -> None:
    project = QgsProject.instance()
    project.setCrs(layers[0].crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(layers[0].extent(), layers[0].crs()))
    for layer in layers:
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer).setExpanded(layer.name() == "Classes")
    project.write(str(folder / "demo.qgz"))
    side_by_side([layers[0], *project.mapLayersByName("Classes")], folder / "demo.png")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("scene", nargs="?", help="a product's folder or file; without it, a simulated scene")
    parser.add_argument("--output", type=Path, default=ROOT / "demo_output", help="the folder for the results")
    arguments = parser.parse_args()
    folder = arguments.output.resolve()
    with qgis_session():
        save_project(classify(arguments.scene, folder), folder)
    print(f"Project: {folder / 'demo.qgz'}\nPicture: {folder / 'demo.png'}\nReport:  {folder / 'report.html'}")


if __name__ == "__main__":
    main()
