"""A score or a legend is never silently computed on something other than what the user meant."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsPalettedRasterRenderer, QgsRasterLayer
from qgis.PyQt.QtGui import QColor

from helpers import ROOT, UTM, class_names, memory_layer, read, square, stripes, with_gdal, write_raster
from polsar_toolbox.core.classes.table import read_class_table

TRUTH = np.broadcast_to(np.repeat(np.uint8([1, 2, 3]), 20), (30, 60))
NAMES = ("water", "forest", "town")


@pytest.fixture
def scene(tmp_path):
    return write_raster(tmp_path / "scene.tif", stripes(), "T3", **UTM)


def areas(*attributes, row=2, fields="class_id:string"):
    """One square a stripe, then round again."""
    rows = [
        (square(row + 7 * (i // 3), 20 * (i % 3) + 7), *np.atleast_1d(a).tolist()) for i, a in enumerate(attributes)
    ]
    return memory_layer(rows, fields=fields, crs="EPSG:32631")


def with_ids(*pairs, row=2):
    return areas(*([str(value), name] for value, name in pairs), row=row, fields="class_id:string class_name:string")


def train(run, scene, training, **more):
    return run("wishartsupervised", INPUT=scene, TRAINING=training, WINDOW=1, **more)["OUTPUT"]


@pytest.mark.parametrize(
    "variant", ["bare soil", "BARE SOIL ", "Bare  soil", "Bare\u00a0soil", "bare_soil", "Bare soil "]
)
def test_names_that_differ_in_case_or_spacing_are_one_class(run, scene, variant):
    output = train(run, scene, areas("Bare soil", "Forest", "Town", variant))
    assert class_names(output) == {1: "Bare soil", 2: "Forest", 3: "Town"} and "one class, Bare soil" in run.warnings


@pytest.mark.parametrize(
    ("cells", "values", "dropped"),
    [
        (["1", "2", "10", "NA"], [1, 2, 10], [3]),
        (["01", " 1", "2.0", "2,0", 7.0, "?", "3b"], [1, 2, 7], [5, 6]),
        ([1.0, 2.5, 4.0, float("nan"), None], [1, 4], [1, 3, 4]),
        (["water", "None", "#N/A", " "], [1, 2], [2, 3]),
        (["1", "2", "NA", "n/a", "-"], [1, 2], [2, 3, 4]),
    ],
)
def test_strays_are_left_out_and_ids_kept(cells, values, dropped):
    table = read_class_table(cells, "The field")
    assert [group.value for group in table.groups] == values
    assert sorted(row for rows in table.left_out.values() for row in rows) == dropped


def test_the_warnings_name_strays_and_clashing_names(run, scene):
    assert list(class_names(train(run, scene, areas("1", "2", "10", "NA")))) == [1, 2, 10]
    assert "1 feature whose class (NA) is no id" in run.warnings
    train(run, scene, areas("water", "forest", "3"))
    assert "3 are taken as names" in run.warnings
    train(run, scene, with_ids((1, "water"), (2, "forest"), (3, "Forest"), (1, "lake")))
    assert "1 has the names water, lake" in run.warnings and "2, 3 are all named forest" in run.warnings


def test_classes_match_by_name_where_both_sides_have_names(run, scene):
    by_name, by_id = train(run, scene, areas(*NAMES)), train(run, scene, with_ids(*enumerate(NAMES, 1)))
    assert run("accuracy", INPUT=by_name, VALIDATION=with_ids(*enumerate(NAMES, 1), row=20))["OVERALL"] == 1
    assert "water (1 in the reference, 3 in the map)" in run.warnings
    assert run("accuracy", INPUT=by_name, REFERENCE=by_id)["OVERALL"] == 1
    assert run("accuracy", INPUT=by_id, VALIDATION=areas("Water", "FOREST ", "town", row=20))["OVERALL"] == 1
    assert not run.warnings


def test_doubtful_matches_get_a_warning(run, scene, tmp_path):
    by_name, by_id = train(run, scene, areas(*NAMES)), train(run, scene, with_ids(*enumerate(NAMES, 1)))
    assert run("accuracy", INPUT=by_name, VALIDATION=areas("1", "2", "3", row=20))["OVERALL"] == 0
    assert "numbered otherwise, the map would score 100%" in run.warnings
    renamed = with_ids((1, "lake"), (2, "forest"), (3, "town"), row=20)
    assert run("accuracy", INPUT=by_id, VALIDATION=renamed)["OVERALL"] == 1
    assert "1 (lake in the reference, water in the map)" in run.warnings
    assert run("accuracy", INPUT=by_name, VALIDATION=areas("lake", *NAMES[1:], row=20))["OVERALL"] == pytest.approx(
        2 / 3
    )
    assert "no class named lake" in run.warnings
    sieved = write_raster(tmp_path / "sieved.tif", read(by_name), **UTM)  # Sieve keeps no legend
    assert run("accuracy", INPUT=sieved, VALIDATION=areas(*NAMES, row=20))["OVERALL"] == 1
    assert "1 forest, 2 town, 3 water" in run.warnings
    numbered = train(run, scene, areas("1", "2", "3"))
    assert "has none of them" in run.error("accuracy", INPUT=numbered, VALIDATION=areas(*NAMES))


def test_a_layer_s_legend_names_its_classes_and_chooses_its_band(run, scene, tmp_path):
    layer = QgsRasterLayer(str(write_raster(tmp_path / "r.tif", [0 * TRUTH + 1, TRUTH], **UTM)))
    mapped = train(run, scene, areas(*NAMES))
    run("accuracy", INPUT=mapped, REFERENCE=layer)
    assert "has 2 bands, and only the first was read" in run.warnings
    classes = [QgsPalettedRasterRenderer.Class(value, QColor("red"), name) for value, name in enumerate(NAMES, 1)]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 2, classes))
    assert run("accuracy", INPUT=mapped, REFERENCE=layer)["OVERALL"] == 1


def test_zero_is_counted_or_is_a_class(run, tmp_path):
    labels = (TRUTH == 1).astype(np.uint8)
    reference, water = (
        write_raster(tmp_path / f"{i}.tif", [v], no_data=255, **UTM) for i, v in enumerate((labels, 0 * labels + 1))
    )
    assert run("accuracy", INPUT=water, REFERENCE=reference)["OVERALL"] == 1 and "1,200 pixels of the" in run.warnings
    assert run("accuracy", INPUT=water, REFERENCE=reference, ZERO_IS_CLASS=True)["OVERALL"] == pytest.approx(1 / 3)
    assert run("accuracy", INPUT=reference, VALIDATION=areas("1", "0", "1"), ZERO_IS_CLASS=True)[
        "KAPPA"
    ] == pytest.approx(0.4)
    run("accuracy", INPUT=water, REFERENCE=write_raster(tmp_path / "declared.tif", [labels], no_data=0, **UTM))
    assert not run.warnings
    run("accuracy", INPUT=water, REFERENCE=write_raster(tmp_path / "signed.tif", [2 * labels.astype(int) - 1], **UTM))
    assert "1,200 pixels of the reference are negative" in run.warnings


def test_a_picture_is_no_class_map_unless_it_is_grey(run, tmp_path):
    mapped = write_raster(tmp_path / "m.tif", [TRUTH])
    colours = write_raster(tmp_path / "c.tif", [np.uint8(255) * (value == TRUTH) for value in (1, 2, 3)])
    assert "RGB to PCT" in run.error("accuracy", INPUT=mapped, REFERENCE=colours)
    assert run("accuracy", INPUT=mapped, REFERENCE=write_raster(tmp_path / "g.tif", [TRUTH] * 3))["OVERALL"] == 1


def test_a_reference_on_another_grid_says_what_was_merged_or_left(run, tmp_path):
    mapped, truth = (write_raster(tmp_path / f"{i}.tif", [TRUTH[:, :i]], **UTM) for i in (45, 60))
    fine = with_gdal(gdal.Translate, tmp_path / "fine.tif", truth, widthPct=200, heightPct=200)
    assert run("accuracy", INPUT=mapped, REFERENCE=fine)["OVERALL"] == 1
    assert "covers 0.25 pixels" in run.warnings and "reaches beyond the map" in run.warnings


def test_an_interpolated_map_gets_a_warning(run, scene, tmp_path):
    mapped = train(run, scene, areas("1", "20", "40"))
    blurred = with_gdal(gdal.Warp, tmp_path / "w.tif", mapped, xRes=7, yRes=7, resampleAlg="bilinear")
    run("accuracy", INPUT=blurred, REFERENCE=mapped)
    assert "values that its legend lacks" in run.warnings


LOSSES = {
    "too small to hold a pixel's centre": square(20, 5, 0.3),
    "partly off the image": square(27, 5),
    "partly on no-data": square(12, 3),
    "another area of their class": square(4, 9),
    "in the same pixel as another point": "MULTIPOINT(500011 5799751, 500019 5799759)",
}


@pytest.mark.parametrize("words", LOSSES)
def test_whatever_is_dropped_or_merged_is_said_in_training_and_in_validation(run, tmp_path, words):
    planes = stripes()
    planes[:, 15, 5] = np.nan
    features = [(square(2, 20 * i + 7), i + 1) for i in range(3)] + [(LOSSES[words], 1)]
    if "POINT" in LOSSES[words]:
        features = [(f"MULTIPOINT({500105 + 200 * i} 5799905)", i + 1) for i in range(3)] + features[3:]
    layer = memory_layer(features, features[0][0].split("(")[0], crs="EPSG:32631")
    output = train(run, write_raster(tmp_path / "p.tif", planes, "T3", **UTM), layer)
    assert words in run.warnings
    run("accuracy", INPUT=output, VALIDATION=layer)
    assert words in run.warnings


@pytest.mark.parametrize("method", ["wishartsupervised", "contextual"])
def test_validating_on_the_training_areas_gets_a_warning(run, scene, tmp_path, method):
    trained = run(method, INPUT=scene, TRAINING=areas(*NAMES), MODEL=tmp_path / "model.json")["OUTPUT"]
    applied = run("applymodel", INPUT=scene, MODEL=tmp_path / "model.json")["OUTPUT"]
    for mapped in (trained, applied, with_gdal(gdal.Warp, tmp_path / "warped.tif", trained, dstSRS="EPSG:3857")):
        run("accuracy", INPUT=mapped, VALIDATION=areas(*NAMES))
        assert "use the same areas" in run.warnings
        run("accuracy", INPUT=mapped, VALIDATION=areas(*NAMES, row=20))
        assert not run.warnings
    run("accuracy", INPUT=trained, VALIDATION=areas(*NAMES, row=5))
    assert "about 50% of the pixels that trained" in run.warnings
    run("accuracy", INPUT=trained, REFERENCE=applied)
    assert "about 100%" in run.warnings


def test_an_older_map_knows_only_its_training_file(run, tmp_path):
    stored, training = ROOT / "tests/formats/classes_v1.tif", ROOT / "tests/formats/training_v1.gpkg"
    recorded = "POLSAR_PARAMETERS=" + json.dumps({"TRAINING": str(training)})
    run(
        "accuracy",
        INPUT=with_gdal(gdal.Translate, tmp_path / "m.tif", stored, metadataOptions=[recorded]),
        VALIDATION=training,
    )
    assert "same file as the map's training" in run.warnings


@pytest.mark.parametrize("method", ["wishartsupervised", "contextual"])
@pytest.mark.parametrize("older", [False, True])
def test_a_model_tells_another_calibration_but_not_a_lake(run, scene, tmp_path, method, older):
    model = tmp_path / "model.json"
    run(method, INPUT=scene, TRAINING=areas(*NAMES), MODEL=model)
    if older:
        model.write_text(json.dumps({k: v for k, v in json.loads(model.read_text()).items() if k != "trained_on"}))
    counts = write_raster(tmp_path / "counts.tif", 1e6 * stripes(), "T3")
    assert "60 dB brighter" in run.error("applymodel", INPUT=counts, MODEL=model)
    scenes = {
        "6 dB darker": stripes() / 4,
        "": stripes()[:, :, :20],
        None: 1.2 * stripes(),
    }
    for words, planes in scenes.items():
        run("applymodel", INPUT=write_raster(tmp_path / "other.tif", planes, "T3"), MODEL=model)
        assert words in run.warnings if words else not run.warnings, run.warnings


def test_a_model_refuses_another_stated_calibration(run, tmp_path):
    sigma, gamma = (
        write_raster(tmp_path / f"{kind}.tif", stripes(), "T3", items={"POLSAR_CALIBRATION": kind}, **UTM)
        for kind in ("sigma0", "gamma0")
    )
    train(run, sigma, areas(*NAMES), MODEL=tmp_path / "model.json")
    message = run.error("applymodel", INPUT=gamma, MODEL=tmp_path / "model.json")
    assert "the calibration gamma0, but the model was trained on sigma0" in message


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_model_that_was_edited_on_windows(run, scene, tmp_path, mark):
    model = tmp_path / "model.json"
    train(run, scene, areas("Café", "Forêt", "Ville – €"), MODEL=model)
    document = {**json.loads(model.read_text()), "method": "WISHART", "matrix": "t3"}
    model.write_bytes(mark + json.dumps(document, ensure_ascii=False).encode("cp1252"))
    assert "is not UTF-8" in run.error("applymodel", INPUT=scene, MODEL=model)
    model.write_bytes(mark + json.dumps(document, ensure_ascii=False).encode())
    assert list(class_names(run("applymodel", INPUT=scene, MODEL=model)["OUTPUT"]).values()) == [
        "Café",
        "Forêt",
        "Ville – €",
    ]
