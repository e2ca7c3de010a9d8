"""Whatever is estimated from a sample must find the land in a scene that is nearly all sea."""

import re
from pathlib import Path

import numpy as np
import pytest

from helpers import read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.ground import shore_level
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.running.probes import Overview
from polsar_toolbox.rasters.running.runner import Runner
from polsar_toolbox.rasters.scenes.sources import probe_windows

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

SIDE = 1500
ROWS, COLUMNS = np.ogrid[:SIDE, :SIDE]
ISLAND = np.hypot(ROWS - 600, COLUMNS - 900) < 85  # 1%, between the windows of an even lattice
COAST = np.broadcast_to(COLUMNS < 90, ISLAND.shape)
LAND_DB, SEA_DB = np.array([[-12, -8, -3], [-20, -14, -9]]), np.array([-20, -28])


def per_field(values):
    return values.repeat(30, axis=0).repeat(30, axis=1)


FIELDS = per_field(np.random.default_rng(0).integers(0, 3, (50, 50)))


def coast(land, seed=1, wind=0.0, sea_db=SEA_DB):
    """VV and VH. From date to date, each field differs by about 1 dB."""
    random = np.random.default_rng(seed)
    decibels = np.where(
        land, LAND_DB[:, FIELDS] + per_field(random.normal(0, 0.7, (50, 50))), sea_db[:, None, None] + wind
    )
    return (10 ** (decibels / 10) * random.gamma(4.4, 1 / 4.4, decibels.shape)).astype("f4")


def written(folder, planes, name="scene.tif"):
    return write_raster(folder / name, planes, ("VV", "VH"))


def windows_of(path):
    with Runner() as runner:
        return Overview.of(runner, open_scene(path).source).windows(48, 6)


def test_the_windows_find_an_island_and_stay_even_on_ordinary_ground(tmp_path):
    windows = windows_of(written(tmp_path, coast(ISLAND)))
    on_land = [ISLAND[window.within(window._replace(row=0, column=0))].mean() > 0.3 for window in windows]
    assert 0.25 < np.mean(on_land) <= 0.6 and not any(a.overlap(b) for a in windows for b in windows if a != b)
    inland = written(tmp_path, coast(np.ones_like(ISLAND)), "inland.tif")
    assert windows_of(inland) == probe_windows(open_scene(inland).grid, 48, 6)


def test_the_windows_find_the_data_in_a_scene_that_is_mostly_empty(tmp_path):
    windows = windows_of(written(tmp_path, coast(COAST) * COAST))
    assert len(windows) > 20 and all(window.column < 90 for window in windows)


def test_a_shore_is_a_valley_and_a_tail_is_none():
    random = np.random.default_rng(0)
    sea, land = random.normal(-27, 1, 20_000), random.normal(-15, 2.5, 200)
    assert -24 < shore_level(np.r_[sea, land]) < -19
    assert shore_level(sea + random.exponential(2, 20_000)) is None


@pytest.mark.parametrize("land", [ISLAND, COAST], ids=["island", "coast"])
def test_clusters_tell_the_fields_apart(tmp_path, land):
    clusters = methods.contextualclusters(written(tmp_path, coast(land))).array
    table = np.zeros((9, 3))
    np.add.at(table, (clusters[land], FIELDS[land]), 1)
    assert table.max(axis=1).sum() > 0.93 * land.sum()


@pytest.mark.parametrize("part", [np.s_[:, :], np.s_[:600, :600]], ids=["sampled", "whole"])
@pytest.mark.parametrize("wind", [0, 1.9])
def test_the_land_has_the_threshold_that_it_would_have_alone(tmp_path, wind, part):
    def changes(land):
        dates = [written(tmp_path, coast(land, seed, wind * seed)[(..., *part)], f"{seed}.tif") for seed in (0, 1)]
        result = methods.changedetection(dates)
        return result.model.intervals[0], result.array > 1

    (alone, _), (interval, changed) = changes(np.ones_like(COAST)), changes(COAST)
    assert interval.threshold > 0.85 * alone.threshold and abs(interval.gain) < 0.1
    assert changed[COAST[part]].mean() < 0.06 and changed[~COAST[part]].mean() < 0.01


def test_the_time_profile_counts_the_land_s_classes(tmp_path):
    dates = [written(tmp_path, coast(COAST, seed), f"{seed}.tif") for seed in (0, 1)]
    assert methods.timeprofile(dates).columns["classes"][0].tolist() == [4, 4]


def test_the_stretch_and_the_point_targets_follow_the_land(run, tmp_path):
    planes = coast(ISLAND)
    scene = written(tmp_path, planes)
    style = Path(run("import", SOURCE=scene)["OUTPUT"]).with_suffix(".qml").read_text()
    assert np.mean(planes[0, ISLAND] > float(re.search("<maxValue>(.*?)<", style)[1])) < 0.15
    unfiltered = read(run("leesigma", INPUT=scene, LOOKS=4.4)["OUTPUT"])[0] == planes[0]
    assert unfiltered[ISLAND].mean() < 0.1


def test_a_model_s_calibration_is_checked_on_the_land_too(run, tmp_path):
    inland = written(tmp_path, coast(np.ones_like(ISLAND))[:, :300, :300], "inland.tif")
    model = methods.wishartsupervised(inland, FIELDS[:300, :300] + 1).model
    assert not methods.applymodel(written(tmp_path, coast(COAST)), model).warnings
    with pytest.raises(PolsarError, match="brighter"):
        methods.applymodel(written(tmp_path, 30 * coast(COAST), "bright.tif"), model)


def test_a_sea_at_the_noise_floor_does_not_decide_the_order_of_the_channels(tmp_path):
    vv, vh = coast(COAST, sea_db=np.array([-25.3, -25]))
    path = write_raster(tmp_path / "c.tif", [vv, vh], ("C11", "C22"))
    assert not open_scene(path).facts.warnings
    assert (
        "cross-pol channel seems to come first"
        in open_scene(write_raster(tmp_path / "swapped.tif", [vh, vv], ("C11", "C22"))).facts.warnings[0]
    )
