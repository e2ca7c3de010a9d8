"""Dates that lie off the others are shifted, and a gain is told from a change."""

import re

import numpy as np
import pytest
from scipy import ndimage

from helpers import UTM, read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.tiles import Window
from polsar_toolbox.rasters import open_scene

SIDE = 200
LAKE, FLOOD = np.s_[150:190, 20:90], np.s_[30:120, 60:170]


def ground():
    """Fields of 13 x 17 pixels and a lake, in decibels of VV and VH."""
    levels = np.kron(np.random.default_rng(0).normal(0, 2, (16, 12)), np.ones((13, 17)))[:SIDE, :SIDE]
    decibels = levels + np.array([-9, -15])[:, None, None]
    return under_water(decibels, LAKE)


def under_water(decibels, where):
    decibels = decibels.copy()
    decibels[0][where], decibels[1][where] = -22, -29
    return decibels


def date(decibels, seed):
    return (10 ** (decibels / 10) * np.random.default_rng(seed).gamma(5, 1 / 5, decibels.shape)).astype(np.float32)


def written(folder, dates):
    return [write_raster(folder / f"s_202001{1 + n:02}.tif", d, ("VV", "VH"), **UTM) for n, d in enumerate(dates)]


def scenes(dates):
    return [open_scene(each, channels=("VV", "VH")) for each in dates]


def moved(decibels, shift):
    return ndimage.shift(decibels, (0, *shift), order=1, mode="nearest")


@pytest.mark.parametrize("stray", [0, 2, 3])
@pytest.mark.parametrize("shift", [(0, 1), (3, -2), (-9, 12), (22, -41)])
def test_only_the_stray_date_is_shifted_and_named(tmp_path, stray, shift):
    dates = [date(moved(ground(), shift) if n == stray else ground(), n) for n in range(4)]
    paths = written(tmp_path, dates)
    result = methods.composite(paths)
    (warning,) = result.warnings
    found = re.match(rf"{paths[stray].stem} lies (\S+) rows and (\S+) columns", warning)
    assert (float(found[1]), float(found[2])) == pytest.approx(shift, abs=0.3)
    dates[stray] = ndimage.shift(dates[stray], (0, -shift[0], -shift[1]), order=0, cval=np.nan)
    np.testing.assert_allclose(result.array, np.nanmean(dates, axis=0), rtol=1e-6)
    assert (methods.changedetection(paths).array == 1).all()


@pytest.mark.parametrize("algorithm", ["changedetection", "temporalfilter", "composite", "timeprofile", "describe"])
def test_every_tool_shifts_unless_told_not_to(run, tmp_path, algorithm):
    paths = written(tmp_path, [date(ground(), 0), date(moved(ground(), (0, 5)), 1)])
    run(algorithm, INPUTS=paths, ALIGN=None)
    assert "was shifted by +0 rows and -5 columns" in run.warnings
    run(algorithm, INPUTS=paths, ALIGN=False)
    assert "was shifted" not in run.warnings and "tick Align the dates" in run.warnings


def test_an_extent_is_filled_from_beyond_its_edge(tmp_path):
    paths = written(tmp_path, [date(moved(ground(), (4, -6)) if n == 1 else ground(), n) for n in range(3)])
    part = methods.composite(paths, extent=Window(50, 60, 20, 30)).array
    np.testing.assert_array_equal(part, methods.composite(paths).array[:, 50:70, 60:90])


def test_a_shifted_earlier_date_leaves_no_rim_of_new_water(run, tmp_path):
    before, today = written(tmp_path, [date(moved(ground(), (0, 8)), 0), date(ground(), 1)])
    mapped = run.pixels("water", INPUT=today, BEFORE=[before])[0]
    assert (mapped[LAKE] == 3).mean() > 0.97 and (mapped == 2).sum() < 20


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_flat", [False, True])
def test_a_shore_that_moves_is_no_shift(is_flat, seed):
    land = np.array([-9.0, -15])[:, None, None] + np.zeros((SIDE, SIDE)) if is_flat else ground()
    rows, columns = np.indices((SIDE, SIDE)) - 100
    for distances in (np.hypot(rows, columns), np.maximum(abs(rows), abs(columns)), columns + 50, rows + columns):
        dates = [date(under_water(land, distances < 50 + 6 * n), 2 * seed + n) for n in range(2)]
        np.testing.assert_allclose(methods.composite(scenes(dates)).array, np.mean(dates, axis=0), rtol=1e-6)


def test_myanmar_s_stray_date(shared):
    (warning,) = methods.composite(shared / "data/series/myanmar/dates").warnings
    assert warning.startswith("20160416 lies") and "+0 rows and -5 columns" in warning


def test_two_real_tracks_are_found_without_metadata_and_not_shifted(shared):
    folders = [shared / "data/biomass" / name for name in ("ascending", "descending")]
    dates = scenes(read(folder / f"month{month:02}.tif") for month in (8, 9, 10) for folder in folders)
    result = methods.changedetection(dates)
    assert result.pairs == [(0, 2), (1, 3), (2, 4), (3, 5)] and "shifted" not in " ".join(result.warnings)


def test_dates_that_are_shifted_in_turn_are_one_track():
    result = methods.changedetection(scenes(date(moved(ground(), (0, 4 * (n % 2))), n) for n in range(4)))
    assert result.pairs == [(0, 1), (1, 2), (2, 3)] and " ".join(result.warnings).count("was shifted") == 2


@pytest.mark.parametrize("darkened", [False, True])
@pytest.mark.parametrize("receding", [False, True])
def test_a_scene_that_is_nearly_all_flooded_marks_the_flood(darkened, receding):
    flooded = under_water(ground(), np.s_[:, 10:])
    if darkened:  # so that the pattern survives, and only the dry strip tells
        flooded[..., 10:] = ground()[..., 10:] - 13
    changed = methods.changedetection(scenes([date(ground(), 0), date(flooded, 1)][:: -1 if receding else 1])).array > 1
    assert changed[:150, 12:].mean() > 0.99 and changed[:, :8].mean() < 0.02


def test_ground_that_is_all_flooded_has_all_changed():
    dates = [date(each, seed)[:, :140] for seed, each in enumerate((ground(), under_water(ground(), np.s_[:, :])))]
    result = methods.changedetection(scenes(dates))
    assert (result.array == 2).mean() > 0.99 and not result.warnings


@pytest.mark.parametrize("gain", [1, 3, 10])
def test_an_extent_inside_a_flood_is_judged_by_the_whole_scene(gain):
    flooded = ground()
    flooded[(..., *FLOOD)] -= 13
    dates = scenes([date(ground(), 0), gain * date(flooded, 1)])
    assert (methods.changedetection(dates, extent=Window(40, 70, 70, 90)).array == 2).mean() > 0.99


@pytest.mark.parametrize("decibels", [-30, -10, 10, 30])
@pytest.mark.parametrize("stray", [0, 1])
def test_a_date_in_another_unit_is_levelled(run, tmp_path, stray, decibels):
    dates = [date(ground(), 0), date(under_water(ground(), FLOOD), 1)]
    paths = written(tmp_path, dates)

    def results():
        test = run.pixels("changedetection", INPUTS=paths, METHOD=1)
        return run.pixels("composite", INPUTS=paths), test, run.pixels("water", INPUT=paths[1], BEFORE=paths[:1])

    clean = results()
    dates[stray] *= 10 ** (decibels / 10)
    written(tmp_path, dates)
    mean, test, water = results()
    assert f"{paths[stray].stem} is {abs(decibels)}.0 dB" in run.warnings
    np.testing.assert_allclose(mean, clean[0], rtol=1e-5)
    assert (test == clean[1]).mean() > 0.999 and (water == clean[2]).mean() > 0.999


def test_wind_and_frost_are_no_other_unit():
    ramp = np.linspace(2, -2, SIDE) + np.zeros((2, SIDE, 1))
    calm, windy = (ramp + np.array(levels)[:, None, None] for levels in ((-24, -30), (-12, -25)))
    for pair in ((calm, windy), (ground(), ground() - 5)):
        dates = [date(each, seed) for seed, each in enumerate(pair)]
        np.testing.assert_allclose(methods.composite(scenes(dates)).array, np.mean(dates, axis=0), rtol=1e-6)


def test_an_earlier_output_in_the_folder_is_no_date(run, tmp_path):
    folder = tmp_path / "dates"
    folder.mkdir()
    paths = written(folder, [date(ground(), seed) for seed in range(3)])
    methods.composite(paths).save(folder / "mean.tif")
    methods.temporalfilter(paths).save(folder / "filtered.tif")
    methods.boxcar(paths[0]).save(folder / "smooth.tif")
    methods.changedetection(paths).save(folder / "changes.tif")
    assert run("changedetection", INPUTS=[folder])["DATES"] == 3
