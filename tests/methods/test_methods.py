"""The library gives what the algorithms give, and takes what a notebook has."""

import inspect
import warnings

import numpy as np
import pytest
from osgeo import gdal

from helpers import UTM, class_names, info, read, stripes, with_gdal, write_raster
from polsar_toolbox import methods
from polsar_toolbox.algorithms.catalogue import DECLARATIONS
from polsar_toolbox.algorithms.framework.destinations import Destination
from polsar_toolbox.algorithms.framework.parameters import Choice
from polsar_toolbox.core.errors import PolsarError, PolsarWarning
from polsar_toolbox.core.kernels import backend
from polsar_toolbox.methods.common import results
from polsar_toolbox.rasters import Window, open_scene

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

BY_METHOD = {each.method.__name__: each for each in DECLARATIONS if each.method}
SUPERVISED = ["wishartsupervised", "contextual"]
MAPS = ["halphazones", "wisharthalpha", "wisharthaalpha", "wishartkmeans", "freemanwishart", "agglomerative", "gmm"]
MAPS += ["divisive", "divisivedual", *SUPERVISED]


@pytest.fixture
def striped(tmp_path):
    return write_raster(tmp_path / "stripes.tif", stripes(), "T3", **UTM)


@pytest.fixture
def labels():
    """Two patches in each stripe."""
    patches = np.zeros((30, 60), int)
    for value, column in ((4, 5), (7, 25), (300, 45)):
        patches[3:10, column : column + 8] = patches[18:25, column : column + 8] = value
    return patches


@pytest.mark.parametrize("name", methods.__all__)
def test_a_method_has_its_algorithm_s_parameters_and_defaults(name):
    keywords = dict(inspect.signature(getattr(methods, name)).parameters)
    for parameter in BY_METHOD[name].parameters:
        if parameter.name != "INPUT" and not isinstance(parameter, Destination):
            default = keywords.pop(parameter.name.lower()).default
            declared = parameter.meaning(parameter.default) if isinstance(parameter, Choice) else parameter.default
            assert default in ((None, "", inspect.Parameter.empty) if declared is None else (declared,)), parameter.name
    assert set(keywords) - {"scene", "classes", "raster", "original", "mapped"} == {"threads", "executor", "progress"}


def test_every_algorithm_is_a_method():
    assert [each.id for each in DECLARATIONS if not each.method] == ["newtraininglayer", "printlayout"]
    assert set(methods.__all__) == set(BY_METHOD)


@pytest.mark.parametrize("name", MAPS)
def test_a_result_s_array_legend_and_file_are_the_algorithm_s(run, landscape, tmp_path, name):
    training = {"TRAINING": landscape["TRAINING"]} if name in SUPERVISED else {}
    expected = run(name, INPUT=landscape["OUTPUT"], **training)["OUTPUT"]
    result = getattr(methods, name)(open_scene(landscape["OUTPUT"]), *training.values())
    result.save(tmp_path / "map.tif")
    assert np.array_equal(result.array, read(expected)[0]) and np.array_equal(
        read(tmp_path / "map.tif"), read(expected)
    )
    assert {c.value: c.name for c in result.legend} == class_names(expected) == class_names(tmp_path / "map.tif")
    assert result.figures["pixels"] == {c.value: (result.array == c.value).sum() for c in result.legend}
    assert info(tmp_path / "map.tif")["geoTransform"] == info(expected)["geoTransform"]
    assert result.model is not None


def test_figures_are_the_algorithm_s_numbers(run, landscape):
    scene, areas = landscape["OUTPUT"], landscape["TRAINING"]
    mapped = run("wishartsupervised", INPUT=scene, TRAINING=areas)["OUTPUT"]
    for result, numbers in (
        (methods.estimatelooks(scene, areas), run("estimatelooks", INPUT=scene, TRAINING=areas)),
        (methods.separability(scene, areas), run("separability", INPUT=scene, TRAINING=areas)),
        (methods.accuracy(mapped, validation=areas), run("accuracy", INPUT=mapped, VALIDATION=areas)),
    ):
        assert result.figures and result.figures == {key: numbers[key.upper()] for key in result.figures}


@pytest.mark.parametrize("kept_pixels", [0, 2**26])
@pytest.mark.parametrize("name", SUPERVISED)
def test_arrays_train_and_assess_a_map_that_is_never_saved(striped, labels, monkeypatch, name, kept_pixels):
    monkeypatch.setattr(results, "_KEPT_PIXELS", kept_pixels)
    result = getattr(methods, name)(striped, labels, window=1 if name == "wishartsupervised" else 3)
    truth = np.repeat([4, 7, 300], 20)[None].repeat(30, axis=0)
    truth[0, :6] = 7
    assessment = methods.accuracy(result, np.where(labels, 0, truth))
    assert assessment.figures["overall"] == pytest.approx((result.array == truth)[labels == 0].mean())
    assert 0.95 < assessment.figures["overall"] < 1 and assessment.array.sum() == (labels == 0).sum()
    assert result.figures["held_out"] == 1 and not assessment.warnings
    assert "same areas" in methods.accuracy(result, labels).warnings[0]


def test_a_model_travels_in_memory_and_as_a_file_to_the_algorithm(run, striped, labels, tmp_path):
    trained = methods.wishartsupervised(striped, labels, smoothing=1)
    trained.save(tmp_path / "map.tif", model=tmp_path / "model.json", confidence=tmp_path / "sure.tif")
    assert np.array_equal(read(tmp_path / "sure.tif")[0], trained.confidence)
    assert np.array_equal(run.pixels("applymodel", INPUT=striped, MODEL=tmp_path / "model.json")[0], trained.array)
    for model in (trained.model, tmp_path / "model.json"):
        part = methods.applymodel(striped, model, extent=Window(5, 10, 20, 30))
        assert np.array_equal(part.array, trained.array[5:25, 10:40])
    on_map = methods.applymodel(striped, trained.model, extent=(500_100, 5_799_750, 500_400, 5_799_950))
    assert np.array_equal(on_map.array, part.array)


def test_areas_in_another_crs_are_reprojected(landscape, tmp_path):
    moved = with_gdal(
        gdal.VectorTranslate, tmp_path / "moved.geojson", landscape["TRAINING"], dstSRS="EPSG:4326", layers=["training"]
    )
    here, there = (methods.wishartsupervised(landscape["OUTPUT"], areas) for areas in (landscape["TRAINING"], moved))
    assert np.array_equal(here.training.pixels, there.training.pixels) and here.legend == there.legend


def test_threads_executor_and_progress(striped, monkeypatch):
    monkeypatch.setenv("POLSAR_BACKEND", "numba")
    seen = []
    result = methods.wishartkmeans(
        striped, classes=3, threads=1, executor="numpy", progress=lambda done: seen.append((done, backend.requested()))
    )
    fractions = [done for done, _ in seen]
    assert {kernels for _, kernels in seen} == {"numpy"} and backend.requested() != "numpy"
    assert fractions == sorted(fractions) and 0 <= fractions[0] < fractions[-1] <= 1
    assert np.array_equal(result.array, methods.wishartkmeans(striped, classes=3, threads=3, executor="numba").array)


def test_what_is_dropped_is_a_python_warning(striped):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = methods.divisive(striped, divide="id", segment_ids=[999])
    assert [(each.category, str(each.message)) for each in caught] == [(PolsarWarning, result.warnings[0])]
    assert "999" in result.warnings[0]


def test_a_choice_is_its_name_or_its_position(striped):
    first, second, other = (methods.halphazones(striped, convention=each).array for each in ("PolSARpro", 1, 0))
    assert np.array_equal(first, second) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gmm", {"features": "colour"}, "Choose one of 'freeman'"),
        ("gmm", {"features": 3}, "Choose one of 'freeman'"),
        ("wishartkmeans", {"classes": 2.5}, "whole number from 2"),
        ("wisharthalpha", {"window": 4}, "odd"),
        ("wisharthalpha", {"smoothing": -1}, "from 0 to 10"),
        ("cameron", {}, "needs a single-look scattering matrix"),
        ("contextual", {"training": "absent.gpkg"}, "absent.gpkg did not load"),
        ("contextual", {"training": np.ones((3, 3))}, r"of shape \(30, 60\)"),
        ("growregion", {"point": (0, 0)}, "outside the scene"),
    ],
)
def test_bad_options_are_named(striped, name, options, message):
    with pytest.raises(PolsarError, match=message):
        getattr(methods, name)(striped, **options)


def test_saving_never_replaces_an_input(striped):
    before = striped.read_bytes()
    with pytest.raises(PolsarError, match="also an input"):
        methods.halphazones(striped).save(striped)
    assert striped.read_bytes() == before


def test_results_save_their_other_files(striped, tmp_path):
    names = {"hierarchy": "levels.tif", "segments": "segments.gpkg", "table": "table.csv"}
    result = methods.divisive(striped)
    result.save(tmp_path / "map.tif", **{key: tmp_path / name for key, name in names.items()})
    assert np.array_equal(read(tmp_path / "levels.tif")[-1], result.array)
    assert len((tmp_path / "table.csv").read_text("utf-8-sig").splitlines()) == 1 + len(result.segments)
    again = methods.accuracy(result, validation=tmp_path / "segments.gpkg", class_field="segment")
    assert again.figures["overall"] == 1
