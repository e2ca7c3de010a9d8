import csv
import json

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

from helpers import box, class_names, info, memory_layer, read, write_raster
from made_matrices import speckle

LEFT, RIGHT = box(5, 2, 10, 10), box(5, 28, 10, 10)


@pytest.fixture
def scene(tmp_path):
    halves = [speckle(np.diag([1, 0.1, 0.05]), 20, 20, 20), speckle(np.diag([1, 3, 1.0]), 20, 20, 20, seed=1)]
    return write_raster(tmp_path / "halves.tif", np.concatenate(halves, axis=2), "T3")


def test_a_simulated_scene_is_classified_and_its_model_applies_to_another(run, executor, landscape, tmp_path):
    outputs = {"MODEL": tmp_path / "m.json", "CONFIDENCE": tmp_path / "c.tif", "REPORT": tmp_path / "r.html"}
    result = run("wishartsupervised", INPUT=landscape["OUTPUT"], TRAINING=landscape["TRAINING"], WINDOW=3, **outputs)
    assert run("accuracy", INPUT=result["OUTPUT"], REFERENCE=landscape["TRUTH"])["OVERALL"] > 0.85
    right, confidence = read(result["OUTPUT"]) == read(landscape["TRUTH"]), read(result["CONFIDENCE"])
    assert 1 / 8 <= confidence.min() < confidence[~right].mean() < confidence[right].mean() < confidence.max() <= 1
    assert "Accuracy on the training pixels" in outputs["REPORT"].read_text()
    assert (run.pixels("applymodel", INPUT=landscape["OUTPUT"], MODEL=result["MODEL"]) == read(result["OUTPUT"])).all()
    other = run("simulate", ROWS=150, COLUMNS=150, SEED=9, TRUTH=tmp_path / "truth.tif")
    applied = run("applymodel", INPUT=other["OUTPUT"], MODEL=result["MODEL"])["OUTPUT"]
    assert run("accuracy", INPUT=applied, REFERENCE=other["TRUTH"])["OVERALL"] > 0.85
    assert class_names(applied) == class_names(landscape["TRUTH"])


@pytest.mark.parametrize(("ids", "kind"), [((3, 200), "Byte"), ((7, 300), "UInt16"), ((1, 2**30 + 1), "UInt32")])
def test_ids_are_kept_in_a_type_that_holds_them(run, scene, ids, kind):
    output = run("wishartsupervised", INPUT=scene, TRAINING=memory_layer(zip((LEFT, RIGHT), ids)), WINDOW=1)["OUTPUT"]
    assert (read(output)[0] == np.repeat(ids, 20)).all() and info(output)["bands"][0]["type"] == kind


def test_users_text_stays_text(run, scene, tmp_path):
    names = ["<b>x</b> & 'é\"", "=1+1"]
    areas = memory_layer(zip((LEFT, RIGHT), names), fields="cover:string")
    report, table = tmp_path / "r.html", tmp_path / "t.csv"
    output = run("wishartsupervised", INPUT=scene, TRAINING=areas, CLASS_FIELD="cover", REPORT=report)["OUTPUT"]
    assert "<b>" not in report.read_text() and "&lt;b&gt;x" in report.read_text()
    layer = QgsRasterLayer(output)
    assert list(class_names(output).values()) == [entry.label for entry in layer.renderer().classes()] == names
    result = run("accuracy", INPUT=output, VALIDATION=areas, CLASS_FIELD="cover", TABLE=table, REPORT=report)
    assert result["OVERALL"] == result["KAPPA"] == 1 and "<b>" not in report.read_text()
    rows = list(csv.reader(table.read_text("utf-8-sig").splitlines()))
    assert rows[2] == ["2", "'=1+1", "1.000000", "1.000000", "0", "100"]


def test_rejected_pixels_get_a_named_class(run, scene, tmp_path):
    planes = read(scene)
    planes[:, 0, 0] *= 1000
    areas = memory_layer([(LEFT, 1), (RIGHT, 5)])
    output = run(
        "wishartsupervised", INPUT=write_raster(tmp_path / "b.tif", planes, "T3"), TRAINING=areas, WINDOW=1, REJECT=5
    )
    assert (
        np.argwhere(read(output["OUTPUT"])[0] == 6).tolist() == [[0, 0]]
        and class_names(output["OUTPUT"])[6] == "Rejected"
    )


def test_priors(run, scene, tmp_path):
    values = {
        "INPUT": scene,
        "TRAINING": memory_layer([(LEFT, 1), (box(0, 30, 5, 5), 2)]),
        "MODEL": tmp_path / "m.json",
    }
    for choice, expected in (
        ({}, [0.5, 0.5]),
        ({"PRIORS": 1}, [0.8, 0.2]),
        ({"PRIORS": 2, "PRIOR_VALUES": "1, 3"}, [0.25, 0.75]),
    ):
        run("wishartsupervised", **values, **choice)
        assert json.loads(values["MODEL"].read_text())["parameters"]["priors"] == expected
    assert "Give 2 positive numbers" in run.error("wishartsupervised", **values, PRIORS=2, PRIOR_VALUES="1, -3")


def test_a_singular_centre_is_named(run, scene, tmp_path):
    planes = read(scene)
    planes[1:, :, :20] = 0
    areas = memory_layer([(LEFT, 1, "Pond"), (RIGHT, 2, "Wood")], fields="class_id:integer class_name:string")
    classes = run.pixels(
        "wishartsupervised", INPUT=write_raster(tmp_path / "b.tif", planes, "T3"), TRAINING=areas, WINDOW=1
    )
    assert "class Pond is singular" in run.warnings and (classes[0] == np.repeat([1, 2], 20)).all()


def test_unusable_areas_are_counted_and_named(run, scene, tmp_path):
    planes = read(scene)
    planes[:, 17:, :5] = 0
    bow_tie = "POLYGON((14 -1,18 -5,18 -1,14 -5,14 -1))"
    features = [
        (LEFT, 1),
        (RIGHT, 2),
        (box(90, 90, 5, 5), 3),
        (box(18, 1, 2, 2), 1),
        (box(5, 2, 2, 2), 2),
        (bow_tie, 1),
        (LEFT, None),
        (None, 1),
    ]
    run("wishartsupervised", INPUT=write_raster(tmp_path / "b.tif", planes, "T3"), TRAINING=memory_layer(features))
    for words, ids in (
        ("1 feature off the image", "3"),
        ("1 feature on no-data", "4"),
        ("2 features overlapping another class", "1, 5"),
        ("1 feature with invalid geometry", "6"),
        ("1 feature with no class", "7"),
        ("1 feature with no usable polygon", "8"),
    ):
        assert any(line.startswith(words) and line.endswith(f": id {ids}.") for line in run.log.warnings), words
    assert "Class 3 has no usable pixels" in run.warnings


@pytest.mark.parametrize(
    ("features", "parameters", "words"),
    [
        ([(LEFT, 1), (box(90, 90, 5, 5), 2)], {}, "at least 2 are needed"),
        ([(box(90, 90, 5, 5), 2)], {}, "check the layer's CRS"),
        ([], {}, "no usable polygons"),
        ([(LEFT, 0), (RIGHT, 1)], {}, "0 is no-data"),
        ([(LEFT, 1), (RIGHT, 2)], {"CLASS_FIELD": "crop"}, "no field 'crop'. Choose one of: class_id"),
    ],
)
def test_bad_training_is_refused(run, scene, features, parameters, words):
    assert words in run.error("wishartsupervised", INPUT=scene, TRAINING=memory_layer(features), **parameters)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: "[]", "not a PolSAR Toolbox model"),
        (lambda text: text.replace('"version": 5', '"version": 99'), "newer PolSAR Toolbox"),
        (lambda text: text.replace('"centres"', '"x"'), "lacks 'centres'"),
        (lambda text: text.replace('"priors": [0.5', '"priors": [NaN'), "not a number"),
        (lambda text: text.replace('"window": 5', '"window": 4'), "window is 4"),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(run, scene, tmp_path, damage, words):
    model = tmp_path / "m.json"
    run("wishartsupervised", INPUT=scene, TRAINING=memory_layer([(LEFT, 1), (RIGHT, 2)]), MODEL=model)
    model.write_text(damage(model.read_text()))
    assert words in run.error("applymodel", INPUT=scene, MODEL=model)


def test_a_model_for_other_channels_is_refused(run, scene, tmp_path):
    hh, vv = (run("convert", INPUT=scene, CHANNELS=pair)["OUTPUT"] for pair in (1, 2))
    model = run(
        "wishartsupervised", INPUT=hh, TRAINING=memory_layer([(LEFT, 1), (RIGHT, 2)]), MODEL=tmp_path / "m.json"
    )["MODEL"]
    assert "trained on C2 (HH/HV), but the input is C2 (VV/VH)" in run.error("applymodel", INPUT=vv, MODEL=model)
    assert "the input is T3" in run.error("applymodel", INPUT=scene, MODEL=model)


def test_accuracy_reads_a_reference_on_another_grid(run, tmp_path):
    classes = np.random.default_rng(0).integers(1, 4, (1, 10, 12))
    mapped = write_raster(tmp_path / "m.tif", classes, transform=(5e5, 20, 0, 6e6, 0, -20), epsg=32631)
    finer = classes.repeat(3, axis=1).repeat(3, axis=2)[:, 6:]
    place = {"transform": (5e5, 20 / 3, 0, 6e6 - 40 - 1e7, 0, -20 / 3), "epsg": 32631}
    assert "same ground" in run.error(
        "accuracy", INPUT=mapped, REFERENCE=write_raster(tmp_path / "far.tif", finer, **place)
    )
    place = {"transform": (5e5, 20 / 3, 0, 6e6 - 40 + 1e7, 0, -20 / 3), "epsg": 32731}
    assert run("accuracy", INPUT=mapped, REFERENCE=write_raster(tmp_path / "r.tif", finer, **place))["OVERALL"] == 1
    assert "one grid" in run.error("accuracy", INPUT=mapped, REFERENCE=write_raster(tmp_path / "plain.tif", finer))
    assert "either a reference raster or" in run.error("accuracy", INPUT=mapped)
    assert "not class numbers" in run.error(
        "accuracy", INPUT=write_raster(tmp_path / "f.tif", classes / 7), REFERENCE=mapped
    )
