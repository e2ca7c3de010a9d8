import numpy as np
import pytest
from scipy import ndimage

from helpers import box, memory_layer, read, write_raster
from made_matrices import speckle
from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.contextual.description import Describer
from polsar_toolbox.core.classifiers.edges import edge_average
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.core.simulation.landscape import MEANS
from polsar_toolbox.core.tiles import Window
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.images.bands import ArrayBand
from polsar_toolbox.rasters.running import runner
from polsar_toolbox.rasters.scenes.scene import Scene
from polsar_toolbox.rasters.scenes.sources import Stack


def test_edge_average_agrees_with_its_definition():
    values, guide = np.random.default_rng(0).random((2, 2, 9, 9), np.float32)
    guide[:, 2, 4] = np.nan
    weights = np.nan_to_num(np.exp(-((np.square(guide[:, 2:7:2, 2:7:2] - guide[:, 4:5, 4:5]).sum(axis=0) / 0.3) ** 2)))
    expected = (values[:, 2:7:2, 2:7:2] * weights).sum(axis=(1, 2)) / weights.sum()
    np.testing.assert_allclose(edge_average(values, guide, 2, 0.3)[:, 2, 2], expected, rtol=1e-5)


@pytest.mark.parametrize(
    "algorithm",
    ["wishartsupervised", "wisharthalpha", "wisharthaalpha", "wishartkmeans", "freemanwishart", "agglomerative"],
)
def test_smoothing_helps_and_leaves_no_seams(run, landscape, monkeypatch, algorithm):
    values = {"INPUT": landscape["OUTPUT"], "TRAINING": landscape["TRAINING"], "WINDOW": 1, "ITERATIONS": 3}
    plain, smooth = (run(algorithm, SMOOTHING=strength, **values)["OUTPUT"] for strength in (0, 1))
    before, after = (
        run("accuracy", INPUT=path, REFERENCE=landscape["TRUTH"], MATCH=True)["OVERALL"] for path in (plain, smooth)
    )
    assert after > before + 0.03
    monkeypatch.setattr(runner, "TILE", (50, 64))
    assert (run.pixels(algorithm, SMOOTHING=1, **values) == read(smooth)).all()


def test_contextual_beats_wishart_under_texture_and_a_trend_and_its_model_gives_the_same_map(run, tmp_path):
    made = run(
        "simulate",
        ROWS=222,
        COLUMNS=261,
        TEXTURE=1,
        TREND=5,
        SEED=3,
        TRUTH=tmp_path / "t.tif",
        TRAINING=tmp_path / "a.gpkg",
    )
    values, truth = {"INPUT": made["OUTPUT"], "TRAINING": made["TRAINING"]}, read(made["TRUTH"])
    result = run(
        "contextual", MODEL=tmp_path / "m.json", CONFIDENCE=tmp_path / "c.tif", REPORT=tmp_path / "r.html", **values
    )
    right, confidence = read(result["OUTPUT"]) == truth, read(result["CONFIDENCE"])
    assert right.mean() > max(0.9, (run.pixels("wishartsupervised", **values) == truth).mean() + 0.08)
    assert confidence[~right].mean() < confidence[right].mean() <= 1 and result["HELD_OUT"] > 0.8
    assert (run.pixels("applymodel", INPUT=made["OUTPUT"], MODEL=result["MODEL"]) == read(result["OUTPUT"])).all()
    assert (
        run.pixels("applymodel", INPUT=made["OUTPUT"], MODEL=result["MODEL"], SMOOTHING=0) != read(result["OUTPUT"])
    ).any()
    flipped = write_raster(tmp_path / "flipped.tif", read(made["OUTPUT"])[:, ::-1, ::-1], "T3")
    assert (
        run.pixels("applymodel", INPUT=flipped, MODEL=result["MODEL"])[:, ::-1, ::-1] == read(result["OUTPUT"])
    ).mean() > 0.99


def test_a_road_a_small_field_and_a_building_survive(run, tmp_path):
    truth = np.full((110, 150), 4)
    truth[:, :25], truth[:40, 120:], truth[70:, 120:] = 1, 6, 2
    small = {1: np.s_[60:63, 25:120], 6: np.s_[20:28, 60:68], 2: np.s_[85:93, 70:78], 7: np.s_[40:44, 90:94]}
    truth[85:105, 35:55] = 7
    for value, place in small.items():
        truth[place] = value
    scene = write_raster(tmp_path / "t.tif", speckle(MEANS[truth - 1], *truth.shape), "T3")
    corners = {1: (40, 5), 4: (5, 35), 6: (10, 130), 2: (85, 130), 7: (89, 39)}
    classes = run.pixels(
        "contextual", INPUT=scene, TRAINING=memory_layer([(box(*at, 12, 12), v) for v, at in corners.items()])
    )[0]
    kept = {value: (classes[place] == value).mean() for value, place in small.items()}
    assert min(kept.values()) > 0.5, kept


@pytest.mark.parametrize(("protocol", "target"), [("polygons", 0.88), ("points", 0.988)])
def test_flevoland(run, shared, protocol, target):
    folder = shared / "data/flevoland"
    classes = run("contextual", INPUT=folder / "T3/T11.bin", TRAINING=folder / f"training_{protocol}.gpkg")["OUTPUT"]
    assert run("accuracy", INPUT=classes, REFERENCE=folder / f"validation_for_{protocol}.tif")["OVERALL"] >= target


@pytest.mark.parametrize("extent", [Window(100, 77, 31, 50), Window(0, 0, 1, 1), Window(149, 2, 1, 188)])
def test_an_extent_and_any_tiling_give_the_whole_map_s_pixels(landscape, extent, monkeypatch):
    whole = methods.contextual(landscape["OUTPUT"], landscape["TRAINING"])
    expected = whole.array[extent.within(whole.grid.whole)], whole.confidence[extent.within(whole.grid.whole)]
    monkeypatch.setattr(runner, "TILE", (7, 100))
    part = methods.applymodel(landscape["OUTPUT"], whole.model, extent=extent)
    assert (part.array == expected[0]).all()
    np.testing.assert_allclose(part.confidence, expected[1], atol=1e-3)


def test_the_simulated_roads_are_found():
    made = methods.simulate(rows=300, columns=340, texture=1.0, trend=5, seed=21)
    truth, areas = made.truth.array, np.zeros((300, 340), int)
    for entry, row, column, side in made.model.training_squares():
        areas[row : row + side, column : column + side] = entry.value
    roads = (truth == 2) & ~ndimage.binary_opening(truth == 2, np.ones((5, 5)))
    classes = methods.contextual(made, areas).array
    assert (classes == truth)[roads].mean() > 0.8 and roads.sum() > 1000


def test_texture_alone_tells_classes_apart():
    """Both halves have one mean matrix, but in the right one blocks of 3 pixels are brighter or darker."""
    factors = np.kron(np.random.default_rng(0).gamma(3, 1 / 3, (40, 40)), np.ones((3, 3)))
    planes = speckle(MEANS[5], 120, 120) * np.where(np.arange(120) < 60, 1, factors).astype("f4")
    areas = np.zeros((120, 120), int)
    areas[10:35, 10:35], areas[10:35, 80:105] = 1, 2
    scene = Scene(Layout("T3"), Stack(Grid(120, 120), tuple(map(ArrayBand, planes))))
    assert (methods.contextual(scene, areas).array == 1 + (np.arange(120) >= 60)).mean() > 0.95


@pytest.mark.parametrize("protocol", ["polygons", "points"])
def test_the_confidence_is_the_share_of_held_out_pixels_that_are_right(shared, protocol):
    folder = shared / "data/flevoland"
    result = methods.contextual(folder / "T3", folder / f"training_{protocol}.gpkg")
    truth = read(folder / f"validation_for_{protocol}.tif")[0]
    right, confidence = (result.array == truth)[truth > 0], result.confidence[truth > 0]
    assert abs(confidence.mean() - right.mean()) < 0.08 and confidence[~right].mean() < confidence[right].mean() - 0.03


def test_labels_that_the_scene_does_not_show_lower_the_confidence():
    made, random = methods.simulate(rows=200, columns=240, seed=4), np.random.default_rng(0)
    truth = made.truth.array
    for wrong in (0, 0.1):
        noisy = np.where(random.random(truth.shape) < wrong, truth % 8 + 1, truth)
        result = methods.contextual(made.scene, noisy * (random.random(truth.shape) < 0.04))
        assert result.confidence.mean() == pytest.approx((result.array == noisy).mean(), abs=0.04)


def test_a_second_run_describes_nothing_again_unless_the_pixels_changed(monkeypatch):
    planes, areas, calls = speckle(MEANS[2 + np.arange(90) // 45], 60, 90), np.zeros((60, 90), int), []
    areas[5:20, 5:20], areas[5:20, 60:75] = 1, 2
    scene, describe = Scene(Layout("T3"), Stack(Grid(60, 90), tuple(map(ArrayBand, planes)))), Describer.describe
    model = methods.contextual(scene, areas).model
    first = methods.applymodel(scene, model).array
    monkeypatch.setattr(Describer, "describe", lambda *arguments: calls.append(1) or describe(*arguments))
    assert (methods.applymodel(scene, model).array == first).all() and not calls
    planes[:] = planes[..., ::-1].copy()
    assert (methods.applymodel(scene, model).array == first[:, ::-1]).mean() > 0.99 and calls
