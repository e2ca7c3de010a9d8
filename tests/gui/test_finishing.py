"""From clusters to a named map and a labelled sample, with the mouse and keyboard."""

from pathlib import Path

import numpy as np
import pytest
from panel_user import LEFT, RIGHT, layer_named
from qgis.core import QgsLayerTreeModel, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog, QLineEdit

from helpers import class_names, read, write_raster
from polsar_toolbox.gui.overlays import add_layer

CLUSTERS = np.tile(np.repeat([1, 2, 3, 4], 20), (60, 1)).astype("u1")
CLUSTERS[10:20, 45:55], CLUSTERS[50, 70] = 1, 2


@pytest.fixture
def page(user, run, tmp_path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda _, __, name, ___: (str(tmp_path / Path(name).name), ""))
    path = write_raster(tmp_path / "c.tif", CLUSTERS[None], transform=(5e5, 10, 0, 6e6, 0, -10), epsg=32631)
    add_layer(QgsRasterLayer(run("editclasses", INPUT=path)["OUTPUT"], "clusters"))
    user.panel.tabs.setCurrentWidget(user.panel.editing)
    user.wait()
    return user.panel.editing


def name(user, page, names):
    user.press(page.name_button)
    for column, text in names.items():
        user.click_map(30, column)
        editor = page.classes.findChildren(QLineEdit)[-1]
        QTest.keyClicks(editor, text)
        QTest.keyClick(editor, Qt.Key.Key_Return)
        user.wait()


def test_name_merge_paint_undo_and_save(user, page, tmp_path):
    name(user, page, {10: "Water", 30: "<i>Crop</i>", 50: "<i>crop</i>"})
    shown = layer_named("Edited map (not saved)").renderer().classes()
    assert shown[0].color.name() == "#2b6fd1" and shown[1].color == shown[2].color and "joins 2" in user.status
    user.press(page.fill_button)
    user.click_map(15, 50)
    user.click_map(15, 10)
    user.press(page.undo_button)
    user.press(page.add_button)
    QTest.keyClicks(page.classes.findChildren(QLineEdit)[-1], "Town\r")
    user.press(page.draw_button)
    for corner in ((40, 5), (40, 15), (50, 15), (50, 5)):
        user.click_map(*corner)
    user.click_map(50, 5, RIGHT)
    user.wait()
    assert layer_named("Painted (not saved)").featureCount() == 2
    page.minimum_area.setValue(0.05)
    user.press(page.save_button)
    expected = np.tile(np.repeat([1, 2, 2, 4], 20), (60, 1))
    expected[40:50, 5:15] = 5
    assert (read(tmp_path / "edited.tif")[0] == expected).all()
    assert class_names(tmp_path / "edited.tif") == {1: "Water", 2: "<i>Crop</i>", 4: "Class 4", 5: "Town"}
    assert (read(layer_named("clusters").source())[0] == CLUSTERS).all()
    assert layer_named("clusters").renderer().classes()[0].label == "Class 1"
    assert not QgsProject.instance().mapLayersByName("Edited map (not saved)")
    user.press(page.polygons_button)
    assert layer_named("classes").featureCount() == 4 and user.panel.space.trainings.currentLayer() is None
    root = QgsProject.instance().layerTreeRoot()
    model = QgsLayerTreeModel(root)
    nodes = model.layerLegendNodes(root.findLayer(layer_named("edited").id()))
    assert [node.data(Qt.ItemDataRole.DisplayRole) for node in nodes] == ["Water", "<i>Crop</i>", "Class 4", "Town"]


def test_named_clusters_become_training_areas(user, page):
    name(user, page, {10: "Water", 70: "Town"})
    user.press(page.training_button)
    assert [(entry, int(pixels) > 100) for entry, pixels in user.listed] == [("Water", True), ("Town", True)]
    for feature in layer_named("Training areas").getFeatures():
        box = feature.geometry().boundingBox()
        under = CLUSTERS[
            round((6e6 - box.yMaximum()) / 10) : round((6e6 - box.yMinimum()) / 10),
            round((box.xMinimum() - 5e5) / 10) : round((box.xMaximum() - 5e5) / 10),
        ]
        assert (under == {"Water": 1, "Town": 4}[feature["class_name"]]).all()


def test_a_sample_is_labelled_with_one_key_a_point(user, page, run, tmp_path):
    clusters = layer_named("clusters")
    path = run("samplepoints", INPUT=clusters, COUNT=24, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    add_layer(QgsVectorLayer(path, "sample"))
    labelling, canvas = user.panel.labelling, user.desktop.canvas
    user.panel.tabs.setCurrentWidget(labelling)
    user.press(labelling.start_button)
    node = QgsProject.instance().layerTreeRoot().findLayer(clusters.id())
    assert not node.isVisible() and "Point 1 of 24" in user.status
    QTest.keyClicks(labelling.choices, "x")
    QTest.keyClick(canvas, Qt.Key.Key_Backspace)
    QTest.keyClicks(canvas, "ox")
    for _ in range(22):
        truth = CLUSTERS[int((6e6 - canvas.center().y()) / 10), int((canvas.center().x() - 5e5) / 10)]
        QTest.keyClicks(labelling.choices, str(truth))
    assert node.isVisible() and "All points" in user.status
    results = run("accuracy", INPUT=clusters, VALIDATION=path, REPORT=tmp_path / "r.html")
    assert (results["OTHER"], results["CANNOT_TELL"], results["OVERALL"]) == pytest.approx((1, 1, 22 / 23), abs=0.01)
    assert "1 of the 24 points are labelled Cannot tell" in run.warnings
    assert "Counted as wrong" in (tmp_path / "r.html").read_text()
    user.press(labelling.assess_button)
    assert user.status.startswith("Overall accuracy 9") and labelling.report_button.isEnabled()


def test_a_new_project_starts_afresh_and_a_model_can_be_saved(user, run, tmp_path):
    classifying = user.panel.classifying
    user.train_two_classes()
    QTest.mouseClick(
        user.classes.viewport(), LEFT, pos=user.classes.visualItemRect(user.classes.topLevelItem(0)).center()
    )
    assert "It joins Water." in user.status
    classifying.output.setFilePath(str(tmp_path / "map.tif"))
    user.press(classifying.classify_button)
    user.press(classifying.model_button)
    applied = run.pixels("applymodel", INPUT=tmp_path / "s.tif", MODEL=tmp_path / "areas.json")
    assert (applied == read(tmp_path / "map.tif")).all()
    layer_named("Training areas").rollBack()
    QgsProject.instance().clear()
    user.wait()
    assert not (classifying.report_button.isEnabled() or classifying.model_button.isEnabled())
    assert not classifying.output.filePath() and user.status.startswith("Choose a scene")


def test_a_sample_of_a_map_without_georeferencing_has_no_crs(user, run, tmp_path):
    path = run("samplepoints", INPUT=write_raster(tmp_path / "bare.tif", CLUSTERS[None]), OUTPUT=tmp_path / "s.gpkg")
    assert not QgsProject.instance().addMapLayer(QgsVectorLayer(path["OUTPUT"])).crs().isValid()


def test_the_colour_view_lands_above_every_raster(user, page, tmp_path):
    scene = QgsRasterLayer(
        str(write_raster(tmp_path / "bare.tif", read(tmp_path / "s.tif")[[0, 5]], ("VV", "VH"))), "bare"
    )
    QgsProject.instance().addMapLayer(scene, False)
    QgsProject.instance().layerTreeRoot().addLayer(scene)
    user.panel.space.scenes.setLayer(scene)
    user.press(user.panel.colour_view.button)
    assert QgsProject.instance().layerTreeRoot().findLayers()[0].name() == "Colour view"


def test_leaving_the_tab_puts_its_tools_down(user, page):
    page.classes.setCurrentRow(0)
    user.press(page.fill_button)
    user.panel.tabs.setCurrentWidget(user.panel.labelling)
    user.click_map(15, 50)
    assert not page.has_edits and not page.fill_button.isChecked()


def test_each_tab_says_how_to_begin_but_keeps_a_result(user, page):
    assert "Press Name" in user.status
    name(user, page, {10: "Water"})
    user.panel.tabs.setCurrentWidget(user.panel.labelling)
    assert user.status == "Named Water."
