"""Choosing among the changes, and dating them."""

import re

import numpy as np
import pytest

from helpers import UTM, read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene


def dates_of(decibels, looks=4):
    means = 10 ** (np.asarray(decibels)[:, None] / 10) * np.array([0.1, 0.02])[:, None, None]
    return (means * np.random.default_rng(0).gamma(looks, 1 / looks, means.shape)).astype("f4")


def written(tmp_path, dates):
    return [write_raster(tmp_path / f"{i}.tif", each, ("VV", "VH"), **UTM) for i, each in enumerate(dates)]


@pytest.fixture
def change():
    decibels = np.zeros((200, 200))
    decibels[10:60, 10:90], decibels[100:160, 20:80], decibels[120:150, 130:170] = -4.5, 4.5, -13
    return decibels


@pytest.mark.parametrize("method", [0, 1])
def test_threshold_direction_and_magnitude(run, tmp_path, change, method):
    given = {"INPUTS": written(tmp_path, dates_of([0 * change, 0 * change, change])), "METHOD": method}
    outputs = {
        name: tmp_path / f"{name}.{kind}"
        for name, kind in (("MAGNITUDE", "tif"), ("CHANGES", "tif"), ("REPORT", "html"))
    }
    run("changedetection", **given, **outputs)
    gap = float(re.search(r"two groups.* to ([0-9.]+) dB", run.warnings)[1])
    sizes = read(outputs["MAGNITUDE"])[1]
    np.testing.assert_allclose(
        [np.median(sizes[change == each]) for each in (-4.5, 4.5, -13)], [4.5, 4.5, 13], atol=0.3
    )
    assert (
        'band="2"' in (tmp_path / "CHANGES.qml").read_text() and "Changed (hectares)" in outputs["REPORT"].read_text()
    )
    for options, wanted in (
        ({"THRESHOLD": gap}, change < -10),
        ({"DIRECTION": 1}, change < 0),
        ({"DIRECTION": 2}, change > 0),
    ):
        found = run.pixels("changedetection", **given, **options)[0] == 3
        assert (found & wanted).sum() / (found | wanted).sum() > 0.8


def test_one_group_of_changes_is_not_called_two(run, tmp_path, change):
    run(
        "changedetection",
        INPUTS=written(tmp_path, dates_of([0 * change, -12.0 * (change != 0)])),
        REPORT=tmp_path / "r.html",
    )
    assert "two groups" not in run.warnings


@pytest.mark.parametrize(("start", "end", "drop"), [(45, 60, -6), (20, 21, -8), (30, 60, -2), (57, 60, -6)])
def test_the_significance_test_gives_the_likeliest_date(tmp_path, start, end, drop):
    decibels = np.zeros((60, 40, 60))
    decibels[start:end, :, :40] = drop
    scenes = [open_scene(each, channels=("VV", "VH")) for each in dates_of(decibels)]
    result = methods.changedetection(scenes, method="significance")
    first = result.array
    assert (first[:, :37] == start + 1).mean() > (0.95 if drop < -2 else 0.85) and (first[:, 43:] > 1).mean() < 0.04
    result.save(tmp_path / "first.tif", changes=tmp_path / "kinds.tif")
    assert (read(tmp_path / "first.tif")[0] == first).mean() > 0.999
    assert ((read(tmp_path / "kinds.tif")[:, :, :37] > 1).sum(axis=0) == 1 + (end < 60)).mean() > 0.9


def test_a_step_too_faint_for_one_date_is_dated_by_all():
    decibels = np.zeros((40, 40, 40))
    decibels[25:] = -1
    first = methods.changedetection(
        [open_scene(each, channels=("VV", "VH")) for each in dates_of(decibels)], method=1
    ).array
    assert (abs(first.astype(int) - 26) <= 1).mean() > 0.8


def test_the_papers_p_values_get_no_noise_floor_with_either_method(run, tmp_path):
    dates = dates_of(np.tile(np.repeat([0.0, -30], 60), (2, 120, 1)))
    dates = np.maximum(dates + 0.003 * (np.random.default_rng(1).gamma(4, 0.25, dates.shape) - 1), 1e-6).astype("f4")
    given = {"INPUTS": written(tmp_path, dates), "WINDOW": 1, "LOOKS": 4}
    p_values = []
    for method in (1, 0):
        p_values.append(
            read(run("changedetection", **given, METHOD=method, P_VALUE=tmp_path / f"p{method}.tif")["P_VALUE"])
        )
    assert any("a floor is added" in line for line in run.log.infos)
    np.testing.assert_array_equal(*p_values)


def test_the_log_gives_the_threshold_of_the_wide_means(run, tmp_path, change):
    run("changedetection", INPUTS=written(tmp_path, dates_of([0 * change, change / 4], looks=1)))
    assert any("dB in 9 x 9 means" in line for line in run.log.infos)
