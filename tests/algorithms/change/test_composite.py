"""Composites against NumPy's statistics, and mosaics against the image that was cut up."""

import datetime

import numpy as np
import pytest
from made_dates import four_dates, written
from osgeo import gdal
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QDate

from helpers import UTM, band_names, info, read, with_gdal, write_raster
from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene

NAMES = ["a_20200101", "b_20200113", "c_20200125", "d_20200206", "e_20200218"]
POWERS = np.random.default_rng(0).gamma(4, 0.02, (5, 2, 40, 50)).astype(np.float32) * np.float32([[[1]], [[0.2]]])
POWERS[0, :, 4:] = POWERS[3, :, :, :20] = np.nan


@pytest.fixture
def dates(tmp_path):
    return written(tmp_path, POWERS, "I2", NAMES, **UTM)


def styled(path):
    layer = QgsRasterLayer(str(path))
    assert layer.loadDefaultStyle()[1]
    return layer.renderer().clone()


@pytest.mark.parametrize(("statistic", "expected"), list(enumerate([np.nanmean, np.nanmedian, np.nanmin, np.nanmax])))
def test_intensities_have_each_channel_s_statistic_over_the_dates_that_a_pixel_has(run, dates, statistic, expected):
    output = run("composite", INPUTS=dates, STATISTIC=statistic)["OUTPUT"]
    np.testing.assert_allclose(open_scene(output).read(), expected(POWERS, axis=0), rtol=1e-6)
    assert styled(output).type() == "multibandcolor" and not open_scene(output).facts.acquired.time


@pytest.mark.parametrize(("statistic", "ranks"), [("darkest", [0]), ("median", [1, 2]), ("brightest", [3])])
def test_matrices_are_taken_whole_by_their_span(statistic, ranks):
    stack = np.array(four_dates())
    order = stack[:, [0, 5, 8]].sum(axis=1, keepdims=True).argsort(axis=0)
    found = methods.composite([open_scene(date, kind="T3") for date in stack], statistic=statistic).array
    np.testing.assert_allclose(found, np.take_along_axis(stack, order[ranks], axis=0).mean(axis=0), atol=1e-7)


def test_variability_is_the_standard_deviation_of_the_decibels(run, dates):
    output = run("composite", INPUTS=dates, STATISTIC=4)["OUTPUT"]
    levels = 10 * np.log10(np.concatenate([POWERS.sum(axis=1, keepdims=True), POWERS], axis=1))
    np.testing.assert_allclose(read(output), np.nanstd(levels, axis=0, ddof=1), atol=1e-4)
    assert band_names(output)[0] == "variability" and styled(output).type() == "singlebandpseudocolor"


def test_three_periods_are_red_green_and_blue_under_one_stretch(run, dates):
    output = run("composite", INPUTS=dates[::-1], STATISTIC=5)["OUTPUT"]
    spans = POWERS.sum(axis=1)
    np.testing.assert_allclose(read(output), [np.nanmean(spans[part], axis=0) for part in ([0, 1], [2, 3], [4])], 1e-6)
    assert band_names(output) == ["2020-01-01 to 2020-01-13", "2020-01-25 to 2020-02-06", "2020-02-18"]
    renderer = styled(output)
    assert renderer.redContrastEnhancement().maximumValue() == renderer.blueContrastEnhancement().maximumValue()


@pytest.mark.parametrize("day", [str, datetime.date.fromisoformat, lambda text: QDate.fromString(text, "yyyy-MM-dd")])
def test_a_period_includes_both_of_its_days(run, dates, day):
    found = run.pixels("composite", INPUTS=dates, START=day("2020-01-13"), END=day("2020-01-25"))
    np.testing.assert_allclose(found, POWERS[1:3].mean(axis=0), rtol=1e-6)


def test_refusals(run, dates, tmp_path):
    assert "runs from 2020-01-01 to 2020-02-18" in run.error("composite", INPUTS=dates, START="2021-01-01")
    assert "no date" in run.error("composite", INPUTS=dates, END="13/01/2020")
    assert "not known" in run.error("composite", INPUTS=written(tmp_path, POWERS, "I2"), START="2020-01-01")
    assert "three dates" in run.error("composite", INPUTS=dates[:2], STATISTIC=5)
    assert "two dates" in run.error("composite", INPUTS=dates[:1], STATISTIC=4)
    far = written(tmp_path, POWERS[:1], "I2", ["x_20210101"], transform=(700_000, 10, 0, 5_000_000, 0, -10), epsg=32631)
    assert "far apart" in run.error("composite", INPUTS=dates + far)


def test_the_bursts_of_one_pass_are_a_mosaic_also_across_utm_zones(run, tmp_path):
    whole = np.kron(np.random.default_rng(1).uniform(0.05, 0.5, (1, 9, 9)), np.ones((10, 10))).astype(np.float32)

    def burst(seconds, top, left):
        place = {"transform": (700_000 + 10 * left, 10, 0, 5_800_000 - 10 * top, 0, -10), "epsg": 32631}
        return write_raster(
            tmp_path / f"S1_20200101T1724{seconds}.tif", whole[:, top : top + 50, left : left + 50], ["VV"], **place
        )

    bursts = [burst(13, 40, 0), burst(10, 0, 0), burst(16, 0, 40), burst(19, 40, 40)]
    output = run("composite", INPUTS=bursts)["OUTPUT"]
    assert (read(output) == whole).all() and info(output)["geoTransform"] == [700_000, 10, 0, 5_800_000, 0, -10]
    assert open_scene(output).facts.acquired.time == "2020-01-01T17:24:10Z" and not run.warnings
    (tmp_path / "east").mkdir()
    bursts[3] = with_gdal(
        gdal.Warp, tmp_path / "east" / bursts[3].name, bursts[3], dstSRS="EPSG:32632", xRes=10, yRes=10
    )
    extent = "700000,700900,5799100,5800000 [EPSG:32631]"
    assert (run.pixels("composite", INPUTS=bursts, EXTENT=extent) == whole)[0, 50:, 50:].mean() > 0.9
