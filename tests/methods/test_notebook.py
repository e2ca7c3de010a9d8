"""Arrays and DataArrays go in, results chain without files, and they come out as plots and DataArrays."""

import json
import sys

import numpy as np
import pytest
import xarray
from matplotlib import pyplot

from helpers import UTM, band_names, info, read, stripes, wkt, write_raster
from made_matrices import complex_noise
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.matrices import BANDS, to_matrices
from polsar_toolbox.rasters import open_scene

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

FILTERS = ["boxcar", "lee", "refinedlee", "leesigma", "idan", "nonlocalmeans", "deorient", "convert"]
DECOMPOSITIONS = ["pauli", "haalpha", "freeman", "improvedfreeman", "vanzyl", "yamaguchi", "modelfree", "touzi"]
DECOMPOSITIONS += ["krogager", "indices"]
NORTHINGS = 5_799_995.0 - 10 * np.arange(30)
EASTINGS = 500_005.0 + 10 * np.arange(60)


@pytest.fixture
def scene():
    return open_scene(stripes(), kind="T3")


@pytest.fixture
def cube():
    coordinates = {"band": list(BANDS["T3"]), "y": NORTHINGS, "x": EASTINGS, "time": np.datetime64("2024-05-01", "ns")}
    return xarray.DataArray(stripes(), coordinates, ("band", "y", "x"), attrs={"crs": "EPSG:32631"})


@pytest.fixture(autouse=True)
def figures_are_closed():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", FILTERS + DECOMPOSITIONS)
def test_an_array_gives_what_the_algorithm_writes(run, scene, tmp_path, name):
    stored = write_raster(tmp_path / "scene.tif", stripes(), "T3")
    expected = run(name.removesuffix("means"), INPUT=stored)["OUTPUT"]
    result = getattr(methods, name)(scene)
    result.save(tmp_path / "saved.tif")
    assert np.array_equal(result.array, read(expected), equal_nan=True)
    assert np.array_equal(read(tmp_path / "saved.tif"), read(expected), equal_nan=True)
    assert list(result.bands) == band_names(expected) == band_names(tmp_path / "saved.tif")


def test_a_chain_in_memory_equals_one_through_files(run, scene, tmp_path):
    filtered = run("refinedlee", INPUT=write_raster(tmp_path / "scene.tif", stripes(), "T3"), LOOKS=40)["OUTPUT"]
    in_memory = methods.refinedlee(scene, looks=40)
    assert np.array_equal(methods.yamaguchi(in_memory).array, run.pixels("yamaguchi", INPUT=filtered))
    clusters = run.pixels("wishartkmeans", INPUT=filtered, CLASSES=3)[0]
    assert np.array_equal(methods.wishartkmeans(in_memory, classes=3).array, clusters)
    compact = run("convert", INPUT=filtered, CHANNELS=4)["OUTPUT"]
    chained = methods.compact(methods.convert(in_memory, channels="RH/RV"))
    assert np.array_equal(chained.array, run.pixels("compact", INPUT=compact))


def test_a_decomposition_is_clustered_or_is_an_extra_but_is_no_scene(scene):
    powers = methods.freeman(scene)
    assert len(set(methods.gmm(powers, classes=3).array[15, [5, 30, 55]])) == 3
    labels = np.zeros((30, 60), int)
    labels[5:25, 3:15], labels[5:25, 25:35], labels[5:25, 45:57] = 1, 2, 3
    assert methods.contextual(scene, labels, extra=powers).array[15, [5, 30, 55]].tolist() == [1, 2, 3]
    with pytest.raises(PolsarError, match="is no scene"):
        methods.wishartkmeans(powers)


def test_matrices_channels_and_masks_are_read_as_what_they_are():
    planes = stripes()
    assert np.array_equal(open_scene(to_matrices(planes), kind="T3").read(), planes)
    assert open_scene(planes[[0, 8]], channels=("VV", "VH")).layout.channels == ("VV", "VH")
    assert open_scene(complex_noise(4, 8, 8), kind="S2").layout.kind == "S2"
    masked = np.ma.masked_array(planes[0], np.arange(1800).reshape(30, 60) == 7)
    assert np.argwhere(np.isnan(methods.boxcar(masked, window=3).array[0])).tolist() == [[0, 7]]


def test_a_result_does_not_follow_later_changes_to_its_array():
    planes = stripes()
    result = methods.pauli(open_scene(planes, kind="T3"))
    planes *= 2
    assert np.allclose(result.array[2], stripes()[0])


@pytest.mark.parametrize("order", [("band", "y", "x"), ("y", "x", "band"), ("x", "band", "y")])
def test_a_data_array_keeps_its_coordinates(cube, scene, tmp_path, order):
    result = methods.haalpha(methods.boxcar(cube.transpose(*order)))
    back = result.to_xarray()
    assert back.dims == ("band", "y", "x") and back.time == cube.time
    assert back.y.equals(cube.y) and back.x.equals(cube.x)
    assert np.array_equal(back.sel(band="alpha"), methods.haalpha(methods.boxcar(scene)).array[2])
    result.save(tmp_path / "alpha.tif")
    assert tuple(info(tmp_path / "alpha.tif")["geoTransform"]) == UTM["transform"]
    assert "32631" in info(tmp_path / "alpha.tif")["coordinateSystem"]["wkt"]


def test_a_file_becomes_a_data_array_that_is_a_scene_again(tmp_path):
    stored = write_raster(tmp_path / "scene.tif", stripes(), "T3", **UTM)
    cube = methods.convert(stored, channels="VV/VH", looks_rows=2).to_xarray()
    assert cube.y.values.tolist() == [5_799_990 - 20 * row for row in range(15)] and np.array_equal(cube.x, EASTINGS)
    again = open_scene(cube)
    assert again.layout.channels == ("VV", "VH") and again.grid.transform == (500_000, 10, 0, 5_800_000, 0, -20)
    assert again.grid.crs == wkt(32631)


def test_a_map_as_a_data_array_carries_its_legend(cube):
    result = methods.wishartkmeans(cube, classes=3)
    back = result.to_xarray()
    assert back.dims == ("y", "x") and np.array_equal(back, result.array)
    assert back.attrs["class_names"] == [entry.name for entry in result.legend]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_map_is_plotted_in_its_legend_s_colours_and_in_its_place(cube):
    result = methods.wishartkmeans(cube, classes=3)
    axes = result.plot()
    assert legend_of(axes) == [entry.name for entry in result.legend]
    assert tuple(axes.images[0].get_extent()) == (500_000, 500_600, 5_799_700, 5_800_000)
    for entry in result.legend:
        assert (axes.images[0].get_array()[result.array == entry.value] == (*entry.rgb, 255)).all()
    axes.figure.canvas.draw()


def test_scenes_and_powers_are_plotted_in_colour_and_other_bands_with_a_bar(scene):
    planes = np.full((9, 1, 3), 0.0)
    planes[[5, 8, 0], 0] = np.eye(3) + 1e-6  # a double bounce, a volume and a surface
    targets = open_scene(planes, kind="T3")
    for result in (methods.convert(targets, matrix="C"), methods.pauli(targets)):
        assert np.allclose(result.plot().images[0].get_array()[0, :, :3], np.eye(3), atol=0.01)
    assert legend_of(methods.convert(scene, channels="VV/VH").plot()) == ["VV", "VH"]
    result = methods.haalpha(scene)
    image = result.plot(band="alpha").images[0]
    assert image.colorbar and np.array_equal(image.get_array(), result.array[2])
    with pytest.raises(PolsarError, match="Choose one of entropy"):
        result.plot(band="beta")


@pytest.mark.parametrize(("package", "member"), [("matplotlib", "plot"), ("xarray", "to_xarray")])
def test_an_optional_package_that_is_missing_is_named(scene, monkeypatch, package, member):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(PolsarError, match=f"pip install {package}"):
        getattr(methods.pauli(scene), member)()


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.ones((9, 4, 4)), {}, "kind='T3'"),
        (np.ones((30, 60, 9)), {"kind": "T3"}, "9"),
        (np.ones((3, 4, 4)), {"channels": ("VV", "VH")}, "3 planes"),
        (np.ones(5), {}, r"shape \(5,\)"),
        (np.ones((0, 4)), {}, "empty"),
        (np.full((4, 4), "a"), {}, "no numbers"),
        (np.ones((9, 4, 4)), {"kind": "T9"}, "T9"),
    ],
)
def test_a_wrong_array_is_refused_with_the_cure(array, options, message):
    with pytest.raises(PolsarError, match=message):
        open_scene(array, **options)


def test_a_data_array_is_not_taken_for_another_matrix_than_its_bands_name(cube):
    with pytest.raises(PolsarError, match="not as C3"):
        open_scene(cube, kind="C3")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 5}, "It takes scene, window"),
        ({"window": "5"}, "whole number from 3"),
        ({"looks": np.nan}, "looks is"),
    ],
)
def test_a_wrong_option_is_refused_with_the_cure(scene, options, message):
    with pytest.raises(PolsarError, match=message):
        methods.refinedlee(scene, **options)


def test_a_file_records_every_option(scene, tmp_path):
    methods.leesigma(scene, looks=np.float32(4), window=np.int64(5)).save(tmp_path / "filtered.tif")
    recorded = next(text for key, text in info(tmp_path / "filtered.tif")["metadata"][""].items() if "PARAM" in key)
    assert json.loads(recorded) == {"SCENE": repr(scene), "WINDOW": 5, "LOOKS": 4, "SIGMA": 0.9, "PASSES": 1}


def test_results_print_in_one_short_line(scene):
    assert repr(methods.haalpha(scene)) == "<BandsResult: entropy, anisotropy, alpha>"
    for shown in (scene, methods.boxcar(scene), methods.halphazones(scene), methods.simulate(rows=16, columns=16)):
        assert len(repr(shown)) < 80


def test_polygons_chain_without_files(cube, tmp_path):
    fields = methods.outlinefields(cube)
    clusters = methods.wishartkmeans(cube, classes=3)
    fields.save(tmp_path / "fields.gpkg")
    parcels = methods.classpolygons(clusters, fields=fields)
    np.testing.assert_array_equal(parcels.array, methods.classpolygons(clusters, fields=tmp_path / "fields.gpkg").array)
    assert len(parcels.array) == 3 and (fields.to_xarray().x == EASTINGS).all()
    for areas in (parcels, methods.classpolygons(clusters)):
        assert (methods.wishartsupervised(cube, areas).array == clusters.array).mean() > 0.95
    is_drawn = fields.plot().images[0].get_array()[..., 3] > 0
    assert is_drawn[:, 18:23].any(axis=1).all() and not is_drawn[:, 3:16].any()


def test_a_map_is_neither_areas_nor_a_model(scene):
    clusters = methods.wishartkmeans(scene, classes=3)
    with pytest.raises(PolsarError, match="a map's array"):
        methods.contextual(scene, clusters)
    with pytest.raises(PolsarError, match="is no model"):
        methods.applymodel(scene, clusters)
