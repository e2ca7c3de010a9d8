"""The filter through time, on simulated series whose true means are known."""

import numpy as np
import pytest
from made_dates import GROUND, OTHER_KIND, speckled, written
from qgis.core import QgsRasterLayer
from scipy import ndimage

from helpers import UTM, band_names, class_names, read
from made_matrices import planes_of, random_matrices
from polsar_toolbox import methods
from polsar_toolbox.core.filters.temporal.ratios import medians
from polsar_toolbox.core.filters.temporal.whitening import Whitening
from polsar_toolbox.core.matrices import to_matrices
from polsar_toolbox.methods.common.series import through_time
from polsar_toolbox.rasters import open_scene

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

ROWS, COLUMNS = np.ogrid[:160, :160]
FLOOD = (ROWS - 45) ** 2 + (COLUMNS - 100) ** 2 < 30**2
OPEN_LAND = np.s_[..., 90:155, 50:155]


def season(channels=2, dates=20):
    """True means with a dark and a bright road on all dates, a flood on the eighth, and ships on the fourth."""
    means = np.ones((dates, 1, 160, 160)) * np.array([0.1, 0.02])[:channels, None, None]
    means[..., 20] /= 10
    means[..., 30] *= 10
    means[7][:, FLOOD] /= 20
    means[3, :, 10:80:10, 45] *= 100
    return means


def with_speckle(means, looks=4):
    return (means * np.random.default_rng(0).gamma(looks, 1 / looks, means.shape)).astype(np.float32)


def filtered(dates, **options):
    channels = ("VV", "VH")[: dates.shape[1]]
    return methods.temporalfilter([open_scene(date, channels=channels) for date in dates], **options).array.reshape(
        dates.shape
    )


def decibels(ratios):
    return 10 * np.log10(np.mean(ratios))


def looks_of(ratios):
    return (ratios.mean(axis=(-2, -1)) ** 2 / ratios.var(axis=(-2, -1))).mean()


@pytest.mark.parametrize("channels", [1, 2])
def test_twenty_dates_give_fifty_looks_and_keep_roads_rims_and_ships(executor, channels):
    means = season(channels)
    ratios = filtered(with_speckle(means)) / means
    assert looks_of(ratios[OPEN_LAND]) > 50 and abs(decibels(ratios[OPEN_LAND])) < 0.05
    assert all(abs(decibels(ratios[..., column])) < 0.2 for column in (19, 20, 21, 29, 30, 31))
    inner_rim = FLOOD & ~ndimage.binary_erosion(FLOOD)
    outer_rim = ndimage.binary_dilation(FLOOD) & ~FLOOD
    others = np.delete(ratios, 7, axis=0)
    for part in (inner_rim, outer_rim, FLOOD):
        assert abs(decibels(ratios[7][:, part])) < 1 and abs(decibels(others[..., part])) < 0.2
    assert abs(decibels(ratios[3, :, 10:80:10, 45])) < 2 and abs(decibels(ratios[4:, :, 10:80:10, 45])) < 0.5


def test_a_season_s_own_rise_and_fall_costs_no_looks():
    means = season() * 10 ** (0.5 * np.sin(np.arange(20)))[:, None, None, None]
    ratios = (filtered(with_speckle(means)) / means)[OPEN_LAND]
    assert looks_of(ratios) > 50 and max(abs(decibels(date)) for date in ratios) < 0.15


def test_matrices_stay_positive_semi_definite_and_keep_a_road_s_phase_and_a_date_s_own():
    means = np.tile(GROUND, (20, 64, 64, 1, 1))
    means[:, :, 10, 0, 1] *= -1
    means[:, :, 10, 1, 0] *= -1
    means[5, :, 32:] = OTHER_KIND
    dates = [open_scene(speckled(each, 4, seed), kind="T3") for seed, each in enumerate(means)]
    found = np.array([to_matrices(date) for date in methods.temporalfilter(dates).array.reshape(20, 9, 64, 64)])
    assert np.linalg.eigvalsh(found).min() > 0 and looks_of(found[:, 5:60, 16:26, 0, 0].real) > 50
    np.testing.assert_allclose(found[:, :, 10].mean(axis=(0, 1)), means[0, 0, 10], atol=0.002)
    np.testing.assert_allclose(found[5, :, 40:].mean(axis=(0, 1)), OTHER_KIND, atol=0.002)
    np.testing.assert_allclose(found[6, :, 40:].mean(axis=(0, 1)), GROUND, atol=0.002)


def test_two_single_looks_give_valid_matrices():
    dates = [open_scene(speckled(np.tile(GROUND, (40, 40, 1, 1)), 1, seed), kind="T3") for seed in (0, 1)]
    found = to_matrices(methods.temporalfilter(dates).array[:9])
    assert np.linalg.eigvalsh(found).min() > -1e-7
    np.testing.assert_allclose(found.mean(axis=(0, 1)), GROUND, atol=0.004)


@pytest.mark.parametrize("size", [2, 3])
def test_the_ratio_of_matrices_has_their_relative_eigenvalues(monkeypatch, size):
    monkeypatch.setattr("polsar_toolbox.core.filters.temporal.whitening._SHRINKAGE", 0.0)
    monkeypatch.setattr("polsar_toolbox.core.filters.temporal.whitening._LOADING", 0.0)
    reference, other = (random_matrices(50, size=size, seed=seed) + np.eye(size) for seed in (0, 5))
    whitening = Whitening.of(planes_of(reference))
    ratio = whitening.applied(planes_of(other))
    expected = np.sort(np.linalg.eigvals(np.linalg.solve(reference, other)).real)
    np.testing.assert_allclose(np.linalg.eigvalsh(to_matrices(ratio)), expected, rtol=1e-3)
    np.testing.assert_allclose(whitening.undone(ratio), planes_of(other), atol=1e-4)


def test_the_medians_are_scipy_s():
    image = np.random.default_rng(0).random((9, 11), np.float32)
    found = medians(image.ravel(), 11).reshape(9, 11)
    assert (found == ndimage.median_filter(image, 3))[1:-1, 1:-1].all()


def test_scale_tiles_threads_and_executor_change_nothing(monkeypatch):
    dates = with_speckle(season(dates=8))
    dates[2, :, 50:90, :70] = np.nan
    expected = filtered(dates, executor="numpy")
    monkeypatch.setattr(through_time, "_TILE_BYTES", 1)
    for found in (filtered(dates, threads=3, executor="numba"), filtered(2.0**-20 * dates) * 2.0**20):
        assert np.isclose(found, expected, rtol=1e-3, equal_nan=True).mean() > 0.999


def test_a_date_s_gap_stays_its_own():
    means = season()
    dates = with_speckle(means)
    dates[0, :, 15:] = np.nan
    ratios = filtered(dates) / means
    assert (np.isnan(ratios) == np.isnan(dates)).all() and looks_of(ratios[1:][OPEN_LAND]) > 50
    assert abs(decibels(ratios[0, :, 14])) < 0.2 and abs(decibels(ratios[1:, :, 14:16])) < 0.1


@pytest.mark.parametrize("kind", ["I1", "I2", "C2", "T3"])
@pytest.mark.parametrize("names", [["b_20200113", "a_20200101T060000_ASC_088_", "c_20200125"], None])
def test_the_output_is_a_styled_series(run, tmp_path, kind, names):
    means = np.tile(GROUND, (3, 48, 48, 1, 1))
    means[2, :24] /= 20
    paths = written(tmp_path, [speckled(each, 4, seed) for seed, each in enumerate(means)], kind, names, **UTM)
    output = run("temporalfilter", INPUTS=[QgsRasterLayer(str(path)) for path in paths])["OUTPUT"]
    planes = len(read(paths[0]))
    assert len(band_names(output)) == 3 * planes and not run.warnings
    layer = QgsRasterLayer(output)
    assert layer.loadDefaultStyle()[1] and max(layer.renderer().usesBands()) <= planes
    changes = run("changedetection", INPUTS=[layer])["OUTPUT"]
    assert class_names(changes)[3] == ("Changed 2020-01-13 to 2020-01-25" if names else "Changed date 2 to date 3")
    assert (read(changes)[0, :22] == 3).mean() > 0.99 and "guessed" not in run.warnings
    assert any("ascending, track 88" in line for line in run.log.infos) == bool(names)
    last = run.pixels("import", SOURCE=output, PART="2020-01-25" if names else "date3")
    assert (last == read(output)[-planes:]).all()
    assert (methods.changedetection(methods.temporalfilter(paths)).array == read(changes)[0]).all()


def test_a_shifted_date_is_filtered_in_its_place():
    fields = 10 ** np.kron(np.random.default_rng(1).random((20, 20)), np.ones((8, 8)))
    dates = with_speckle(np.array([fields, fields, np.roll(fields, 3, axis=1)])[:, None])
    result = methods.temporalfilter([open_scene(date) for date in dates])
    errors = np.nanstd(np.log(result.array / fields), axis=(1, 2))
    assert result.warnings[0].startswith("scene 3 lies") and errors[2] < 1.1 * errors[0]


def test_the_corners_of_a_flood_stay_sharp():
    means = np.ones((20, 2, 160, 160)) * np.array([0.1, 0.02])[:, None, None]
    is_flooded = (ROWS % 20 < 10) & (COLUMNS % 20 < 10)
    means[7][:, is_flooded] /= 20
    corners = np.isin(ROWS % 20, (0, 9)) & np.isin(COLUMNS % 20, (0, 9))
    ratios = (filtered(with_speckle(means)) / means)[7]
    assert abs(decibels(ratios[:, corners])) < 1
