"""Drives the panel with the mouse and keyboard."""

import re

import numpy as np
import pytest
from panel_user import LEFT, User, layer_named
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsRectangle, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QColorDialog, QDockWidget

from helpers import class_names, info, memory_layer, read, write_folder, write_raster
from made_matrices import speckle


@pytest.mark.parametrize("method", [0, 1], ids=["contextual", "Wishart"])
def test_draw_two_classes_preview_and_classify(user, monkeypatch, method):
    user.panel.classifying.method.setCurrentIndex(method)
    user.train_two_classes()
    assert user.listed == [("Water", "200"), ("<b>Town</b>", "200")]
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#123456"))
    user.press(user.panel.drawing.colour_button)

    user.desktop.canvas.setExtent(QgsRectangle(500_300, 5_999_600, 500_500, 5_999_800))
    for _ in range(2):  # the second time, from the kept model
        user.press(user.panel.classifying.preview_button)
        preview = read(layer_named("Preview").source())
        assert preview.size < 60 * 80 / 2 and (preview[0, :, 0] == 1).all() and (preview[0, :, -1] == 2).all()

    user.press(user.panel.classifying.classify_button)
    output = layer_named("Classes").source()
    assert (read(output)[0] == np.repeat([1, 2], 40)).mean() > 0.95
    assert class_names(output) == {1: "Water", 2: "<b>Town</b>"}
    assert info(output)["bands"][0]["colorTable"]["entries"][2][:3] == [0x12, 0x34, 0x56]
    assert (
        user.status == "Classified. Accuracy on held-out areas: 100.0%."
        and user.panel.classifying.report_button.isEnabled()
    )
    assert not QgsProject.instance().mapLayersByName("Preview") and user.panel.space.scenes.count() == 1
    user.press(user.panel.classifying.check_button)
    assert user.status.startswith("Confusable pairs: 0. Outlying areas: 0.")


def test_a_second_map_does_not_replace_the_first(user, tmp_path):
    user.train_two_classes()
    user.panel.classifying.output.setFilePath(str(tmp_path / "map.tif"))
    user.press(user.panel.classifying.classify_button)
    first = (tmp_path / "map.tif").read_bytes()
    user.panel.space.window.setValue(1)
    user.press(user.panel.classifying.classify_button)
    assert "map.tif exists, so this map is map_2.tif" in user.status and (tmp_path / "map.tif").read_bytes() == first
    assert layer_named("Classes").source().endswith("map.tif") and layer_named("Classes 2").source().endswith(
        "map_2.tif"
    )


def test_grow_undo_rename_and_remove(user):
    user.add_class("Water")
    user.press(user.panel.drawing.grow_button)
    user.click_map(30, 15)
    user.wait()
    assert 0.85 * 2400 < int(user.listed[0][1].replace(",", "")) <= 2400, user.status
    user.press(user.panel.drawing.remove_button)
    assert "has areas" in user.status
    areas = layer_named("Training areas")
    user.classes.editItem(user.classes.currentItem(), 0)
    user.name("Lake's edge")
    assert [feature["class_name"] for feature in areas.getFeatures()] == ["Lake's edge"]
    areas.undoStack().setIndex(0)
    user.wait()
    assert user.listed == [("Lake's edge", "0")]
    reopened = QgsVectorLayer(areas.source())
    assert [c.label() for c in reopened.renderer().categories()] == ["Lake's edge"]
    user.press(user.panel.drawing.remove_button)
    assert user.listed == []


def test_a_box_in_the_plane_lights_its_pixels(user):
    page = user.panel.plane
    user.panel.tabs.setCurrentWidget(page)
    user.press(page.plot_button)
    assert page.plot.density and not page.plot.grab().isNull()
    QTest.mousePress(page.plot, LEFT, pos=page.plot.place(0.2, 5).toPoint())
    QTest.mouseRelease(page.plot, LEFT, pos=page.plot.place(0.6, 25).toPoint())
    user.wait()
    assert page.plot.density
    lit = read(layer_named("H/α selection").source())[0]
    assert (
        lit[:, :37].mean() > 0.99 and not lit[:, 40:].any() and user.status == f"{lit.sum():,} pixels lie in the box."
    )
    user.press(page.plot)
    assert not QgsProject.instance().mapLayersByName("H/α selection")


def test_the_state_survives_saving_the_project_and_the_preview_does_not(user, tmp_path):
    user.train_two_classes()
    project = QgsProject.instance()
    project.addMapLayer(QgsRasterLayer(layer_named("scene").source(), "a second scene"))
    user.panel.space.window.setValue(3)
    user.press(user.panel.classifying.preview_button)
    layer_named("Training areas").commitChanges()
    assert project.write(str(tmp_path / "p.qgs"))
    project.clear()
    user.panel.space.window.setValue(9)
    assert user.listed == [] and project.read(str(tmp_path / "p.qgs"))
    user.wait()
    assert (user.panel.space.scene.name(), user.panel.space.window.value(), user.classes.value()) == ("scene", 3, "2")
    assert user.listed == [("Water", "200"), ("<b>Town</b>", "200")]
    assert len(project.mapLayers()) == len(project.layerTreeRoot().findLayers()) == 3


def test_layers_may_be_removed_at_any_time(user):
    user.train_two_classes()
    QTest.mouseClick(user.panel.classifying.classify_button, LEFT)
    QgsProject.instance().removeMapLayers([layer_named(name).id() for name in ("Training areas", "scene")])
    user.wait()
    assert user.listed == [] and layer_named("Classes").isValid() and user.desktop.canvas.mapTool() is None
    user.press(user.panel.classifying.preview_button)
    assert user.status.startswith("No scene is chosen")
    user.press(user.panel.drawing.draw_button)
    assert user.status.startswith("No class is selected") and not user.panel.drawing.draw_button.isChecked()


def test_an_algorithm_s_refusal_is_shown(user):
    user.add_class("Water")
    user.draw(5, 5)
    user.press(user.panel.classifying.classify_button)
    assert "at least 2 are needed" in user.status and "Traceback" not in user.status


def test_unloading_while_busy_keeps_the_edits_and_leaves_nothing_behind(user):
    user.train_two_classes()
    user.press(user.panel.classifying.preview_button)
    QTest.mouseClick(user.panel.classifying.classify_button, LEFT)
    user.launcher.close()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QTest.qWait(300)
    assert sip.isdeleted(user.panel) and not user.desktop.icons and user.desktop.canvas.mapTool() is None
    assert sorted(layer.name() for layer in QgsProject.instance().mapLayers().values()) == ["Training areas", "scene"]
    assert layer_named("Training areas").featureCount() == 4 and not QgsApplication.taskManager().countActiveTasks()


def patch(row, column, side=10):
    left, top = 5e5 + 10 * column, 6e6 - 10 * row
    return QgsRectangle(left, top - 10 * side, left + 10 * side, top).asWktPolygon()


def foreign(features, fields, geometry="Polygon"):
    return QgsProject.instance().addMapLayer(memory_layer(features, geometry, fields, "EPSG:32631"))


def test_a_layer_of_scp_is_taken_up_named_and_coloured_and_keeps_its_style(user):
    features = [(patch(5, 5), 3, "Lake"), (patch(40, 5), 3, "Lake"), (patch(5, 60), 7, "Forest")]
    layer = foreign(features, "C_ID:integer C_name:string")
    user.wait()
    assert user.listed == [("Lake", "200"), ("Forest", "100")] and user.panel.space.fields.currentField() == "C_ID"
    assert [c.symbol().color().name() for c in layer.renderer().categories()] == ["#2b6fd1", "#1d6b34"]
    assert "Before PolSAR" in layer.styleManager().styles() and not layer.isEditable()
    user.classes.setValue("7")
    user.draw(40, 60)
    assert sorted(feature.attributes() for feature in layer.getFeatures())[-2:] == [[7, "Forest"]] * 2
    user.press(user.panel.classifying.classify_button)
    assert class_names(layer_named("Classes").source()) == {3: "Lake", 7: "Forest"}


def test_points_with_any_text_field_are_used_once_it_is_chosen(user):
    points = [(f"POINT({500_050 + 600 * side} {5_999_900 - 90 * i})", "ab"[side]) for side in (0, 1) for i in range(4)]
    layer = foreign(points, "kind:string", "Point")
    assert user.panel.space.trainings.currentLayer() is None and layer.renderer().type() == "singleSymbol"
    user.panel.space.trainings.setLayer(layer)
    assert user.status.startswith("Choose the field")
    user.panel.space.fields.setField("kind")
    user.wait()
    assert user.listed == [("a", "4"), ("b", "4")] and not user.panel.drawing.grow_button.isEnabled()
    user.classes.editItem(user.classes.topLevelItem(0), 0)
    user.name("Water")
    user.press(user.panel.drawing.draw_button)
    user.click_map(30, 20)
    user.wait()
    assert user.listed == [("Water", "5"), ("b", "4")] and {f[0] for f in layer.getFeatures()} == {"Water", "b"}
    user.press(user.panel.classifying.classify_button)
    assert class_names(layer_named("Classes").source()) == {1: "Water", 2: "b"}


def test_areas_are_listed_and_an_outlier_is_selected_named_and_removed(user):
    user.train_two_classes()
    user.classes.setValue("1")
    user.draw(22, 5)
    user.draw(22, 60)
    water, areas = user.classes.topLevelItem(0), layer_named("Training areas")
    assert [[water.child(i).text(c) for c in range(3)] for i in (0, 3)] == [
        ["Area 1", "100", "100%"],
        ["Area 4", "100", "0%"],
    ]
    user.press(user.panel.classifying.check_button)
    assert "Water, area 4: It looks more like <b>Town</b>." in user.status and water.isExpanded()
    (odd,) = areas.selectedFeatures()
    QTest.mouseClick(user.classes.viewport(), LEFT, pos=user.classes.visualItemRect(water.child(3)).center())
    assert user.desktop.canvas.center().distance(odd.geometry().centroid().asPoint()) < 1
    user.press(user.panel.drawing.remove_button)
    assert user.listed[0] == ("Water", "300")


def test_a_failed_class_is_said(user):
    features = [
        (patch(5, 5, 6), 1, "Water"),
        (patch(40, 60), 1, "Water"),
        (patch(5, 60), 2, "Town"),
        (patch(22, 60), 2, "Town"),
    ]
    foreign(features, "class_id:integer class_name:string")
    user.press(user.panel.classifying.classify_button)
    assert re.search(r"Failed on held-out areas.*Water \(\d+%\)", user.status.splitlines()[1])


def test_the_preview_says_that_it_runs_fades_and_shows_its_doubt(user):
    user.train_two_classes()
    classifying = user.panel.classifying
    assert classifying.method.currentData() == "contextual"
    QTest.mouseClick(classifying.preview_button, LEFT)
    assert user.status == "Previewing the view…"
    user.wait()
    classifying.opacity.setValue(40)
    assert layer_named("Preview").renderer().opacity() == 0.4 and read(layer_named("Preview").source()).shape == (
        1,
        60,
        80,
    )
    classifying.doubt.setChecked(True)
    confidence = read(layer_named("Least sure").source())[0]
    assert confidence[:, 38:42].mean() < confidence[:, :30].mean() and user.panel.space.scenes.count() == 1
    names = [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    assert names == ["Training areas", "Least sure", "Preview", "scene"]


def test_an_element_file_loses_its_dummy_crs_and_gets_a_colour_view_that_outlasts_saving(user, tmp_path):
    folder, project = (
        write_folder(tmp_path / "T3", speckle(np.diag([1, 0.1, 0.05]), 20, 30), "T3"),
        QgsProject.instance(),
    )
    for header in folder.glob("*.hdr"):
        header.write_text(header.read_text() + "map info = {UTM,1,1,0.0,0.0,1.0,1.0,30,North}\n")
    element = project.addMapLayer(QgsRasterLayer(str(folder / "T11.bin"), "T11"))
    user.panel.space.scenes.setLayer(element)
    assert user.panel.colour_view.isVisible() and not element.crs().isValid()
    user.press(user.panel.colour_view.button)
    assert layer_named("Colour view").renderer().type() == "multibandcolor" and not user.panel.colour_view.isVisible()
    assert not layer_named("Colour view").crs().isValid() and layer_named("Colour view").extent() == element.extent()
    assert project.write(str(tmp_path / "p.qgs")) and "Colour view" not in (tmp_path / "p.qgs").read_text()
    project.removeMapLayer(layer_named("Colour view"))
    assert user.panel.colour_view.isVisible()


def test_the_panel_is_a_tab_beside_others_and_fits_a_small_screen(user):
    user.launcher.close()
    other = QDockWidget(user.desktop)
    user.desktop.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, other)
    other.show()
    panel = User(user.desktop).panel
    assert user.desktop.tabifiedDockWidgets(other) == [panel] and panel.minimumSizeHint().height() < 250


def test_the_project_may_be_cleared_under_its_overlays(user):
    user.press(user.panel.colour_view.button)
    user.panel.plane.plot.selected.emit(0, 1, 0, 90)
    user.wait()
    removing = []
    QgsProject.instance().layersWillBeRemoved.connect(removing.append)
    QgsProject.instance().clear()
    QgsProject.instance().layersWillBeRemoved.disconnect(removing.append)
    assert list(map(len, removing)) == [3]


def test_a_layer_keeps_the_field_and_colours_that_it_is_drawn_by(user):
    layer = foreign([(patch(5, 5), 3, 1), (patch(5, 60), 7, 2)], "C_ID:integer MC_ID:integer")
    user.panel.space.fields.setField("MC_ID")
    layer.renderer().updateCategoryLabel(0, "Wet")
    user.panel.space.trainings.setLayer(None)
    user.panel.space.trainings.setLayer(layer)
    user.wait()
    assert user.listed == [("Wet", "100"), ("Class 2", "100")]


def crops_on_three_dates():
    """The two halves look the same on the first date, and the right one is 10 dB brighter on the second."""
    means = np.ones((3, 2, 60, 80)) * [[[0.1]], [[0.01]]]
    means[1, :, :, 40:] *= 10
    return (means * np.random.default_rng(0).gamma(9, 1 / 9, means.shape)).astype(np.float32)


@pytest.mark.parametrize("is_stack", [False, True], ids=["layers", "stack"])
def test_several_dates_are_classified_and_a_click_plots_them(user, tmp_path, is_stack):
    dates = crops_on_three_dates()
    days = ("20200101", "20200113", "20200125")
    place = {"transform": (5e5, 10, 0, 6e6, 0, -10), "epsg": 32631}
    if is_stack:
        names = [f"{day}_{channel}" for day in days for channel in ("VV", "VH")]
        paths = [write_raster(tmp_path / "stack.tif", 10 * np.log10(dates.reshape(6, 60, 80)), names, **place)]
    else:
        paths = [write_raster(tmp_path / f"{day}.tif", date, ["VV", "VH"], **place) for day, date in zip(days, dates)]
    layers = QgsProject.instance().addMapLayers([QgsRasterLayer(str(path), path.stem) for path in paths])
    user.wait()
    user.panel.space.scenes.setLayer(layers[0])
    user.panel.space.dates.setCheckedItems([layer.name() for layer in layers[1:]])
    user.wait()
    user.train_two_classes()
    user.press(user.panel.classifying.preview_button)
    assert set(np.unique(read(layer_named("Preview").source()))) == {1, 2}
    user.press(user.panel.classifying.classify_button)
    assert (read(layer_named("Classes").source())[0] == np.repeat([1, 2], 40)).mean() > 0.95

    user.panel.tabs.setCurrentWidget(user.panel.curves)
    user.press(user.panel.curves.pick_button)
    user.click_map(30.5, 60.5)
    user.wait()
    water, town, clicked = user.panel.curves.plot.curves
    np.testing.assert_allclose(clicked.decibels, 10 * np.log10(dates[:, 1, 28:33, 58:63].mean(axis=(1, 2))), atol=1e-3)
    np.testing.assert_allclose([water.decibels, town.decibels], [[-20, -20, -20], [-20, -10, -20]], atol=0.4)
    assert (town.name, "on 3 dates" in user.status) == ("<b>Town</b>", True)
    user.click_map(-2, 60)
    user.wait()
    assert "No date has data at that place" in user.status and not user.panel.curves.plot.curves
