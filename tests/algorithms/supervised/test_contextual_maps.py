"""Whether the contextual classifier's map follows the image, and whether it says where it may not."""

import runpy

import numpy as np
import pytest
from scipy import ndimage

from helpers import UTM, memory_layer, read, square, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.rasters import Window, open_scene
from polsar_toolbox.rasters.running import runner

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")


def intensities(decibels, seed=0):
    """VV with these levels, and VH 7 dB below, in four looks."""
    means = 10 ** (np.array([decibels, decibels - 7]) / 10)
    return (means * np.random.default_rng(seed).gamma(4, 0.25, means.shape)).astype("f4")


def scene_of(planes):
    return open_scene(planes, channels=("VV", "VH"))


def squares(shape, *places, side=15):
    areas = np.zeros(shape, int)
    for value, row, column in places:
        areas[row : row + side, column : column + side] = value
    return areas


def polygons(*places):
    return memory_layer([(square(row, column, 15), value) for value, row, column in places], crs="EPSG:32631")


@pytest.mark.parametrize("method", ["contextual", "contextualclusters"])
def test_real_land_and_water_in_the_shapes_of_real_islands(shared, method):
    folder = shared / "data/sentinel1_labelled"
    river, sea = (open_scene(folder / f"{name}/scene.tif").read() for name in ("nigeria", "sri_lanka"))
    levels = ndimage.gaussian_filter(np.log(river[1, :400, 312:]), 1.5)
    is_land = ndimage.binary_opening(levels > np.mean(np.percentile(levels, (20, 95))), np.ones((3, 3)))
    is_land[:, :40] = True
    scene = scene_of(np.where(is_land, river[:, :400, :200], sea[:, :400, 300:500]))
    offshore = ndimage.distance_transform_edt(~is_land)
    if method == "contextual":
        row, column = np.unravel_index(offshore[10:-10, 10:-10].argmax(), (380, 180))
        found = (
            methods.contextual(scene, squares(is_land.shape, (1, 50, 10), (1, 200, 10), (2, row + 3, column + 3))).array
            == 1
        )
    else:
        clusters = methods.contextualclusters(scene, classes=4).array
        found = (np.bincount(clusters.ravel(), is_land.ravel()) > np.bincount(clusters.ravel()) / 2)[clusters]
    islands, count = ndimage.label(is_land)
    kept = ndimage.mean(found, islands, 1 + np.arange(count))[np.bincount(islands.ravel())[1:] >= 25]
    assert (kept > 0.5).mean() > 0.95 and len(kept) > 15
    assert found[(offshore > 2) & (offshore <= 12)].mean() < 0.01 and (found == is_land).mean() > 0.95


def test_speckle_leaves_next_to_no_specks_of_land_in_the_open_sea(shared):
    folder = shared / "data/sentinel1_labelled/sri_lanka"
    labels = read(folder / "labels.tif")[0].astype(int)
    areas = runpy.run_path(str(shared / "scores.py"))["squares"](labels, 1, 21)
    classes = methods.contextual(folder / "scene.tif", areas).array
    assert ndimage.label((classes == 1) & (ndimage.distance_transform_edt(labels != 1) > 20))[1] < 40


def test_no_ribbon_of_a_third_class_runs_along_a_coast():
    rows, columns = np.indices((150, 240))
    truth = np.where(columns + 20 * np.sin(rows / 20) < 80, 1, np.where(columns < 170, 2, 3))
    planes = intensities(np.array([0, -22, -7, -14])[truth])
    planes[:, truth == 3] *= np.kron(np.random.default_rng(1).gamma(3, 1 / 3, (50, 80)), np.ones((3, 3)))[truth == 3]
    areas = squares(truth.shape, (1, 20, 10), (2, 20, 130), (3, 20, 200), (3, 90, 200))
    for classes in (
        methods.contextual(scene_of(planes), areas).array,
        methods.contextualclusters(scene_of(planes), classes=3).array,
    ):
        assert (classes[:, :140] == np.median(classes[:, 180:])).mean() < 0.004


@pytest.mark.parametrize(
    ("name", "everywhere", "near_edges"),
    [("nigeria", 92, 83), ("coast", 62, 54), ("flanders_a", 80, 80), ("flanders_b", 80, 80)],
)
def test_labelled_sentinel_1_scenes(shared, name, everywhere, near_edges):
    scores = runpy.run_path(str(shared / "scores.py"))
    ((_, rasters, labels),) = (scene for scene in scores["scenes"]() if scene[0] == name)
    found = scores["score"](scores["contextual"](rasters), read(labels)[0].astype(int), len(rasters) > 1)
    assert found[0] > everywhere and found[1] > near_edges


def test_a_clip_gets_the_classes_of_the_whole_scene():
    made = methods.simulate(rows=260, columns=260, texture=1.0, realistic=True, seed=2)
    areas = made.truth.array * (np.random.default_rng(0).random((260, 260)) < 0.002)
    whole = methods.contextual(made.scene, areas)
    clip = methods.applymodel(open_scene(made.scene.read()[:, 1:, 2:], kind="T3"), whole.model).array
    is_same = clip == whole.array[1:, 2:]
    assert is_same[75:, 75:].all() and is_same.mean() > 0.995


def test_unlike_ground_gets_a_low_confidence_and_is_shown(run, tmp_path):
    decibels = np.tile(np.repeat([-20.0, -10, 2], 60), (120, 1))
    scene = write_raster(tmp_path / "s.tif", intensities(decibels), ("VV", "VH"), **UTM)
    outputs = {"CONFIDENCE": tmp_path / "c.tif", "REPORT": tmp_path / "r.html"}
    run("contextual", INPUT=scene, TRAINING=polygons((1, 10, 10), (1, 90, 30), (2, 10, 70), (2, 90, 90)), **outputs)
    confidence = read(tmp_path / "c.tif")[0]
    assert confidence[:, 125:].max() < 0.2 and confidence[:, :115].mean() > 0.6
    page = (tmp_path / "r.html").read_text().split("Ground unlike every training area")[1]
    assert "33% of the map is unlike every" in run.warnings and "It is 33." in page and "Unlike them all" in page


def test_unlike_ground_is_the_same_without_the_confidence_and_on_any_tiles(monkeypatch):
    """The scene is so long that only every third row is watched."""
    decibels = np.tile(np.repeat([-20.0, -10, 2, -10], [100, 100, 300, 900])[:, None], 60)
    areas = squares(decibels.shape, (1, 20, 10), (2, 120, 10))
    monkeypatch.setattr(runner, "TILE", (50, 128))
    quick, whole = (
        methods.contextual(scene_of(intensities(decibels)), areas, extent=Window(7, 0, 1390, 60)) for _ in "12"
    )
    assert np.nanmean(whole.confidence[200:480]) < 0.1 and (quick.array == whole.array).all()
    assert (quick.unlike.picture == whole.unlike.picture).all() and quick.unlike.share == pytest.approx(
        300 / 1390, abs=0.01
    )


@pytest.mark.parametrize("fall_off", [0, 6])
def test_a_fall_off_beyond_the_training_areas_is_said(fall_off):
    decibels = np.repeat([-16, -10] * 3, 20)[:, None] - fall_off * np.linspace(0, 1, 360)
    near = (1, 2, 20), (2, 102, 60)
    warned = [
        [
            text
            for text in methods.contextual(scene_of(intensities(decibels)), squares(decibels.shape, *places)).warnings
            if "third" in text
        ]
        for places in (near, (*near, (1, 42, 330), (2, 62, 300)))
    ]
    assert len(warned[0]) == bool(fall_off) and not warned[1]
    assert all("right third of the scene has no training areas, and is about 4 dB darker" in text for text in warned[0])


def rare_class(contrast):
    truth = np.tile(np.repeat([1, 2], 120), (240, 1))
    truth[np.ix_(np.arange(240) % 80 < 12, np.arange(240) % 200 // 12 == 3)] = 3
    points = truth * (np.random.default_rng(0).random(truth.shape) < 0.015)
    return scene_of(intensities(np.array([0, -14, -7, -14 + contrast])[truth])), points, truth


def test_equal_priors_keep_more_of_a_rare_class():
    scene, points, truth = rare_class(2)
    kept = [(methods.contextual(scene, points, priors=priors).array == 3)[truth == 3].mean() for priors in (0, 1)]
    assert kept[1] > max(kept[0], 0.7) and kept[0] > 0.4, kept


def test_a_class_that_vanishes_is_said():
    scene, points, truth = rare_class(0)
    result = methods.contextual(scene, points)
    assert (result.array == 3)[truth == 3].mean() < 0.4
    assert sum("nearly vanish" in text and "Class 3" in text and "Class 1" not in text for text in result.warnings) == 1


def test_each_date_s_gap_leaves_the_others_to_decide():
    """Every pixel lacks a date, the scene has a gap too, and so has each training area."""
    random = np.random.default_rng(0)
    truth = np.kron(random.permutation(np.arange(36) % 4).reshape(6, 6), np.ones((20, 20), int))
    dates = [intensities(random.permutation([-16.0, -13, -10, -7])[truth], seed) for seed in range(6)]
    for number, planes in enumerate(dates):
        planes[:, 20 * number : 20 * number + 20] = np.nan
    areas = squares(truth.shape, *((value + 1, *np.argwhere(truth == value)[0] + 3) for value in range(4)), side=12)
    scene, *extra = map(scene_of, dates)
    assert (methods.contextual(scene, areas, extra=extra).array == truth + 1).mean() > 0.97


def test_a_model_with_phase_names_a_cure_that_exists(run, tmp_path):
    dual = methods.simulate(rows=60, columns=60).scene.converted(Layout("C2", ("VV", "VH")))
    methods.contextual(dual, squares((60, 60), (1, 2, 2), (2, 40, 40))).save(
        tmp_path / "c.tif", model=tmp_path / "m.json"
    )
    powers = write_raster(tmp_path / "grd.tif", dual.read()[[0, 3]], ("VV", "VH"))
    message = run.error("applymodel", INPUT=powers, MODEL=tmp_path / "m.json")
    assert "no conversion can give it one" in message and "Convert" not in message
