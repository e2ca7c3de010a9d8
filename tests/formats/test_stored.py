"""A small file of each released format version. These files never change; a new version adds new ones."""

import json
from pathlib import Path

import numpy as np
import pytest

from helpers import class_names, info, read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.images.made_from import MadeFrom

HERE = Path(__file__).parent


def test_matrix_raster_version_1():
    scene = open_scene(HERE / "matrix_v1.tif")
    assert (scene.layout.kind, scene.looks, scene.grid.transform[:2]) == ("T3", 16, (450_000, 10))
    assert (scene.read() == read(HERE / "matrix_v1.tif")).all()


def test_wishart_model_version_1(run):
    output = run("applymodel", INPUT=HERE / "matrix_v1.tif", MODEL=HERE / "wishart_model_v1.json")["OUTPUT"]
    assert (read(output) == read(HERE / "classes_v1.tif")).all() and class_names(output)[9] == "Rejected"


@pytest.mark.parametrize("version", [1, 2])
def test_contextual_models(run, version):
    classes = run.pixels("applymodel", INPUT=HERE / "matrix_v1.tif", MODEL=HERE / f"contextual_model_v{version}.json")
    assert (classes == read(HERE / f"contextual_classes_v{version}.tif")).mean() > 0.998


def test_training_layer_and_class_map_version_1(run, tmp_path):
    output = run(
        "wishartsupervised", INPUT=HERE / "matrix_v1.tif", TRAINING=HERE / "training_v1.gpkg", WINDOW=1, REJECT=9
    )
    assert class_names(output["OUTPUT"])[6] == "Forest"
    assert (
        run("accuracy", INPUT=HERE / "classes_v1.tif", REFERENCE=output["OUTPUT"], REPORT=tmp_path / "r.html")[
            "OVERALL"
        ]
        == 1
    )
    assert "Rotated buildings" in (tmp_path / "r.html").read_text()


def test_a_newer_matrix_raster_is_refused(run, tmp_path):
    scene = write_raster(tmp_path / "t.tif", np.ones((9, 2, 2)), "T3", items={"POLSAR_FORMAT_VERSION": "2"})
    assert "Update the plugin" in run.error("pauli", INPUT=scene)


def test_a_single_channel_and_a_model_that_records_its_training(run):
    scene = open_scene(HERE / "channel_v1.tif")
    assert str(scene.layout) == "a single channel (VV)" and (scene.read() == read(HERE / "channel_v1.tif")).all()
    output = run("applymodel", INPUT=HERE / "matrix_v1.tif", MODEL=HERE / "recorded_model_v1.json")["OUTPUT"]
    run("accuracy", INPUT=output, VALIDATION=HERE / "training_v1.gpkg")
    assert "use the same areas" in run.warnings


def test_geometry_version_1(run):
    """A made GRD product in ground range, whose one target lies at this place and 300 m."""
    output = run("terraincorrection", INPUT=HERE / "geometry_v1.tif", PIXEL_SIZE=2, FLATTEN=False)["OUTPUT"]
    power, grid = read(output)[0], open_scene(output).grid
    brightest = np.array([np.unravel_index(np.nanargmax(power), power.shape)]) + 0.5
    assert grid.to_map(brightest)[0] == pytest.approx((385_101.5, 5_038_278.2), abs=2, rel=0)


def test_a_matrix_raster_that_records_its_acquisition():
    assert str(open_scene(HERE / "dated_v1.tif").facts.acquired) == "2021-11-19 01:59:02 UTC, ascending, track 137"


def test_kinds_of_change_version_1(run, tmp_path):
    """Its two bands share one legend."""
    run("accuracy", INPUT=HERE / "changes_v1.tif", REFERENCE=HERE / "changes_v1.tif", REPORT=tmp_path / "r.html")
    assert "Brighter" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("name", ["wishart_model_v1.json", "contextual_model_v2.json"])
def test_a_model_whose_classes_were_reordered_is_refused(run, tmp_path, name):
    model = json.loads((HERE / name).read_text())
    model["classes"].reverse()
    (tmp_path / name).write_text(json.dumps(model))
    assert "not in the order" in run.error("applymodel", INPUT=HERE / "matrix_v1.tif", MODEL=tmp_path / name)


@pytest.mark.parametrize("version", ["v2_extra", "v3"])
def test_contextual_models_with_an_extra_raster(run, version):
    """The raster has a gap, in which version 2 gives no class."""
    values = {"MODEL": HERE / f"contextual_model_{version}.json", "EXTRA": [HERE / "extra_bands.tif"]}
    classes = run.pixels("applymodel", INPUT=HERE / "matrix_v1.tif", **values)
    assert (classes == read(HERE / f"contextual_classes_{version}.tif")).mean() > 0.998
    assert classes.all() == (version == "v3")


def test_series_version_1():
    mean = methods.composite(HERE / "series_v1.tif", start="2020-01-13")
    np.testing.assert_allclose(mean.array, read(HERE / "series_v1.tif")[2:].reshape(2, 2, 16, 16).mean(axis=0), 1e-6)
    assert mean.scene.layout.channels == ("VV", "VH") and not mean.warnings
    assert methods.changedetection(HERE / "series_v1.tif").dates == ["2020-01-01", "2020-01-13", "2020-01-25"]


def test_model_version_5_and_incidence_version_1(run):
    """Two dates across a swath, with the model's scene given as the extra raster."""
    may, july = HERE / "incidence_v1_2021-05-10.tif", HERE / "incidence_v1_2021-07-09.tif"
    classes = run.pixels("applymodel", INPUT=july, EXTRA=[may], MODEL=HERE / "contextual_model_v5.json")
    assert (classes == read(HERE / "contextual_classes_v5.tif")).mean() > 0.998 and not run.warnings
    assert open_scene(may).facts.incidence.span == pytest.approx((30, 46), abs=0.01)


def test_sources_of_a_map_version_1():
    sources = MadeFrom.of(info(HERE / "made_from_v1.tif")["metadata"][""])
    assert sources[:4] == ("polsar:changedetection", "", "VV/VH", ("2020-01-01", "2020-01-13", "2020-01-25"))
