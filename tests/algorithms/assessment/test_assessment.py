import re

import numpy as np
import pytest
from qgis.core import QgsVectorLayer, QgsVectorLayerUtils

from helpers import box, memory_layer, read, write_raster
from made_matrices import planes_of, speckle

SURFACE = np.diag([1, 0.1, 0.05])


def test_a_new_training_layer_fills_in_names_and_colours_and_is_never_replaced(run, landscape):
    path = run("newtraininglayer", INPUT=landscape["OUTPUT"], CLASS_NAMES="Water, O'Neil's <b>wood</b>")["OUTPUT"]
    layer = QgsVectorLayer(path)
    assert layer.crs().authid() == "EPSG:32631" and layer.fields().names() == [
        "fid",
        "class_id",
        "class_name",
        "colour",
    ]
    assert layer.editorWidgetSetup(1).config()["map"] == [{"Water": "1"}, {"O'Neil's <b>wood</b>": "2"}]
    assert [layer.editorWidgetSetup(index).type() for index in range(4)] == ["Hidden", "ValueMap", "Hidden", "Hidden"]
    layer.startEditing()
    layer.addFeature(QgsVectorLayerUtils.createFeature(layer, attributes={1: 1}))
    layer.changeAttributeValue(next(layer.getFeatures()).id(), 1, 2)
    assert layer.commitChanges()
    categories = layer.renderer().categories()
    assert next(layer.getFeatures()).attributes()[2:] == [
        "O'Neil's <b>wood</b>",
        categories[1].symbol().color().name(),
    ]
    assert "already holds features" in run.error("newtraininglayer", INPUT=landscape["OUTPUT"], OUTPUT=path)


def test_a_training_layer_for_an_unreferenced_scene_has_no_crs_to_transform_from(run, tmp_path):
    scene = write_raster(tmp_path / "t.tif", speckle(SURFACE, 5, 5), "T3")
    assert not QgsVectorLayer(run("newtraininglayer", INPUT=scene)["OUTPUT"]).crs().isGeographic()


def test_a_grown_region_stays_in_its_field(run, executor, landscape):
    result = run("growregion", INPUT=landscape["OUTPUT"], POINT="450110,6099900 [EPSG:32631]")
    layer = QgsVectorLayer(result["OUTPUT"])
    geometry = next(layer.getFeatures()).geometry()
    assert geometry.isGeosValid() and geometry.area() == 100 * result["PIXELS"] > 100 * 200
    truth, bounds = read(landscape["TRUTH"])[0], geometry.boundingBox()
    covered = truth[: round((6_100_000 - bounds.yMinimum()) / 10), : round((bounds.xMaximum() - 450_000) / 10)]
    assert (covered == truth[10, 11]).mean() > 0.9
    assert "outside the scene" in run.error("growregion", INPUT=landscape["OUTPUT"], POINT="0,0 [EPSG:32631]")


def test_separability_names_confusable_pairs_and_outlying_polygons(run, tmp_path):
    means = [SURFACE, 1.1 * SURFACE, np.diag([1, 3, 1.0])]
    scene = write_raster(
        tmp_path / "t.tif", np.concatenate([speckle(m, 60, 20, seed=i) for i, m in enumerate(means)], axis=2), "T3"
    )
    names = ("Oats", "Rye", "Town")
    features = [(box(row, 20 * i + 3, 14, 14), name) for i, name in enumerate(names) for row in (2, 22)]
    areas = memory_layer([*features, (box(42, 3, 5, 5), "Town")], fields="cover:string")
    result = run(
        "separability",
        INPUT=scene,
        TRAINING=areas,
        CLASS_FIELD="cover",
        WINDOW=3,
        DISTANCE=1,
        REPORT=tmp_path / "r.html",
    )
    assert result["CONFUSABLE"] == 1 and any(line.startswith("Confusable: Oats and Rye") for line in run.log.infos)
    assert re.match(
        r"Outlying: Town, area \d \(feature 7\)", next(i for i in run.log.infos if i.startswith("Outlying"))
    )
    assert result["LEAST_DISTANCE"] == pytest.approx(3 * np.log(1.05 / 1.1**0.5), abs=0.004)
    assert "Outlying areas" in (tmp_path / "r.html").read_text()


def test_the_plane_counts_each_pixel_in_its_cell(run, executor, tmp_path):
    scene = write_raster(tmp_path / "t.tif", planes_of([[np.diag([1, 0, 0])] * 3 + [np.diag([1, 2, 1])] * 2]), "T3")
    outputs = {"DENSITY": tmp_path / "d.tif", "SELECTION": tmp_path / "s.tif", "REPORT": tmp_path / "r.html"}
    result = run(
        "halphaplane", INPUT=scene, WINDOW=1, ALPHA_MIN=60, TRAINING=memory_layer([(box(0, 0, 1, 2), 4)]), **outputs
    )
    counts = read(result["DENSITY"])[0]
    assert (counts[89, 0], counts[22, 94], counts.sum(), result["PIXELS"]) == (3, 2, 5, 2)
    assert read(result["SELECTION"]).ravel().tolist() == [0, 0, 0, 1, 1]
    page = (tmp_path / "r.html").read_text()
    assert (
        page.partition("<details")[0].count("data:image/png;base64,iVBOR") == 2
        and "Class 4" in page
        and "http" not in page
    )
