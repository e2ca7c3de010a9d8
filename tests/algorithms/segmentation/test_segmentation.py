import csv

import numpy as np
import pytest
from qgis.core import QgsPointXY, QgsVectorLayer
from scipy import ndimage, stats

from helpers import band_names, class_names, info, read, write_raster
from made_matrices import speckle
from polsar_toolbox.core.simulation.landscape import MEANS, wishart_speckle

SURFACE = np.diag([1, 0.05, 0.02])


@pytest.fixture
def steps(tmp_path):
    """Three surfaces of different brightness, and one double-bounce area."""
    means = [SURFACE, 4 * SURFACE, 16 * SURFACE, np.diag([0.1, 3, 0.05])]
    planes = np.concatenate([speckle(mean, 60, 30, 40, seed) for seed, mean in enumerate(means)], axis=2)
    return write_raster(tmp_path / "steps.tif", planes, "T3", transform=(0, 10, 0, 0, 0, -10), epsg=32631)


@pytest.mark.parametrize("algorithm", ["divisive", "divisivedual"])
def test_levels_nest_and_every_output_agrees(run, executor, landscape, tmp_path, algorithm):
    names = {"HIERARCHY": "h.tif", "SEGMENTS": "s.gpkg", "TABLE": "t.csv", "REPORT": "r.html"}
    result = run(
        algorithm, INPUT=landscape["OUTPUT"], LEVELS=4, **{key: tmp_path / name for key, name in names.items()}
    )
    levels, finest = read(result["HIERARCHY"]), read(result["OUTPUT"])[0]
    assert (
        band_names(result["HIERARCHY"]) == ["level_1", "level_2", "level_3", "level_4"] and (levels[-1] == finest).all()
    )
    table = {
        int(row["segment"]): row for row in csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    }
    for mothers, children in zip(levels, levels[1:]):
        for child in np.unique(children):
            (mother,) = np.unique(mothers[children == child])
            assert (
                mother in (child, int(table[child]["mother"]))
                and int(table[child]["pixels"]) == (children == child).sum()
            )
    assert set(class_names(result["OUTPUT"])) == set(np.unique(finest))
    connected = sum(ndimage.label(finest == value)[1] for value in np.unique(finest))
    polygons = list(QgsVectorLayer(result["SEGMENTS"]).getFeatures())
    assert result["CONNECTED_SEGMENTS"] == connected == len(polygons)
    assert sum(f["pixels"] for f in polygons) == finest.size and all(f["mechanism"] for f in polygons)
    (holder,) = (f for f in polygons if f.geometry().contains(QgsPointXY(450_000 + 1005, 6_100_000 - 205)))
    assert holder["segment"] == finest[20, 100]
    assert f"{connected:,} connected segments" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("decomposition", [0, 1])
def test_brightness_is_divided_within_a_mechanism(run, steps, decomposition):
    output = run("divisive", INPUT=steps, WINDOW=1, DECOMPOSITION=decomposition)["OUTPUT"]
    names = [class_names(output)[np.bincount(part.ravel()).argmax()] for part in np.split(read(output), 4, axis=2)]
    assert len(set(names)) == 4 and ["Surface" in name for name in names] == [True, True, True, False]


def test_choosing_which_segments_to_divide(run, steps):
    def ids(**choice):
        return set(np.unique(run.pixels("divisive", INPUT=steps, WINDOW=1, **choice)))

    second = ids(LEVELS=2)
    assert ids(LEVELS=1) == {1, 3} and ids(MIN_FRACTION=0.9) == ids(DIVIDE=1, MIN_SPREAD=2) == second
    assert 10 in second and 10 not in ids(DIVIDE=1, MIN_SPREAD=0.3)
    assert second - ids(DIVIDE=2, SEGMENT_IDS="10, 77") == {10} and "not divided: 77" in run.warnings
    assert "such as 8, 12" in run.error("divisive", INPUT=steps, DIVIDE=2, SEGMENT_IDS="forest")


def test_dual_pol_by_sum_and_difference_and_by_intensities(run, steps, tmp_path):
    assert (
        len(np.unique(run.pixels("divisivedual", INPUT=steps, WINDOW=1, CHANNELS=1, LEVELS=1)[:, :, ::30].T[:, :30]))
        >= 4
    )
    pair = run("convert", INPUT=steps, CHANNELS=2)["OUTPUT"]
    intensities = write_raster(tmp_path / "grd.tif", read(pair)[[0, 3]], "I2")
    assert (run.pixels("divisivedual", INPUT=intensities) == run.pixels("divisivedual", INPUT=pair)).all()
    assert "lacks C12_real" in run.error("divisivedual", INPUT=intensities, CHANNELS=1)


@pytest.mark.parametrize("side", [64, 250, 1100])
def test_a_flat_scene_filtered_three_times_gives_no_threshold(run, tmp_path, side):
    planes = wishart_speckle(np.broadcast_to(MEANS[3], (side, side, 3, 3)), 1, np.random.default_rng(side))
    filtered = run("refinedlee", INPUT=write_raster(tmp_path / "flat.tif", planes, "T3"), PASSES=3)["OUTPUT"]
    for window in (1, 5):
        assert run.pixels("divisive", INPUT=filtered, WINDOW=window, MIN_FRACTION=0).max() <= 12
        assert (run.pixels("divisivedual", INPUT=filtered, WINDOW=window) == 1).all()


@pytest.mark.parametrize("algorithm", ["divisive", "divisivedual"])
def test_more_detail_gives_more_segments(run, tmp_path, algorithm):
    ramp = speckle(SURFACE, 80, 200, 100) * np.logspace(0, 1.5, 200, dtype=np.float32)
    scene = write_raster(tmp_path / "ramp.tif", ramp, "T3")
    counts = [len(np.unique(run.pixels(algorithm, INPUT=scene, DETAIL=detail))) for detail in (0.2, 1, 2.5)]
    assert counts == sorted(set(counts))


@pytest.mark.parametrize(("algorithm", "least"), [("divisive", 0.48), ("divisivedual", 0.42)])
def test_flevoland_after_three_filter_passes(run, shared, algorithm, least):
    scene = run("refinedlee", INPUT=shared / "data/flevoland/T3/T11.bin", PASSES=3)["OUTPUT"]
    for window in (1, 5):
        output = run(algorithm, INPUT=scene, WINDOW=window, DECOMPOSITION=1)["OUTPUT"]
        labels = shared / "data/flevoland/labels.tif"
        assert run("accuracy", INPUT=output, REFERENCE=labels, MATCH=True)["OVERALL"] >= least


@pytest.mark.parametrize("algorithm", ["divisive", "divisivedual"])
def test_water_forest_and_fields_come_apart_unfiltered(run, shared, algorithm):
    """In plain HH and VV, the near end of the lake is as bright as wheat."""
    output = run(algorithm, INPUT=shared / "data/flevoland/T3/T11.bin", CHANNELS=1)["OUTPUT"]
    segments, labels = read(output), read(shared / "data/flevoland/labels.tif")
    table = np.array(info(output)["bands"][0]["colorTable"]["entries"])
    water, forest, wheat = (table[np.bincount(segments[labels == value]).argmax()] for value in (1, 2, 11))
    assert min(map(np.linalg.norm, (water - forest, water - wheat, forest - wheat))) > 60
    assert np.bincount(segments.ravel()).max() < 0.3 * segments.size


def test_channels_with_one_mode_each_are_divided_by_their_ratio(run, tmp_path):
    brightness = 10 ** (0.2 * stats.norm.ppf(np.linspace(0.001, 0.999, 900)))[:, None] * np.ones(90)
    powers = np.float32([brightness * np.repeat([1, 1.25], 45), brightness * np.repeat([1.25, 1], 45)])
    powers *= np.random.default_rng(1).gamma(3000, 1 / 3000, powers.shape)
    segments = run.pixels("divisivedual", INPUT=write_raster(tmp_path / "i.tif", powers, "I2"), WINDOW=1, LEVELS=1)[0]
    assert np.unique(segments[:, :45]).tolist() == [1] and np.unique(segments[:, 45:]).tolist() == [2]
