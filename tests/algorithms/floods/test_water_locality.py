"""The answer at a place depends on what is near it."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from helpers import UTM, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.water.patches import REACH, Patches, at_pixels
from polsar_toolbox.rasters import Window, open_scene
from polsar_toolbox.rasters.running import runner

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")


def landscape(seed, shape=(360, 640)):
    """Ground of every level from land to water, so that many patches are near the limit."""
    random = np.random.default_rng(seed)
    fields = [
        gaussian_filter(own.normal(size=shape), side) for own, side in ((np.random.default_rng(0), 14), (random, 6))
    ]
    level = -13.5 + 3.5 * np.tanh(2 * fields[0] / fields[0].std()) + 1.5 * fields[1] / fields[1].std()
    powers = 10 ** (np.array([level, level - 7.5]) / 10) * random.gamma(4.4, 1 / 4.4, (2, *shape))
    powers[:, 100:130, 200:260] = np.nan
    return powers.astype("f4")


def mapped(*dates, **options):
    today, *before = (open_scene(each, channels=("VV", "VH")) for each in dates)
    return methods.water(today, before=before, **options).array


@pytest.mark.parametrize("count", [1, 3])
def test_tiles_threads_and_an_extent_change_nothing(monkeypatch, executor, count):
    dates = [landscape(seed) for seed in range(1, count + 1)]
    whole = mapped(*dates)
    assert all((whole == value).mean() > 0.005 for value in (1, 2, 4))
    monkeypatch.setattr(runner, "TILE", (29, 202))
    np.testing.assert_array_equal(mapped(*dates, threads=3), whole)
    np.testing.assert_array_equal(mapped(*dates, extent=Window(141, 303, 50, 37)), whole[141:191, 303:340])


def test_the_extent_of_the_dialog_is_in_any_crs(run, tmp_path):
    path = write_raster(tmp_path / "s.tif", landscape(1), ("VV", "VH"), **UTM)
    left, _, _, top, _, _ = UTM["transform"]
    extent = f"{left + 3000},{left + 3500},{top - 2000},{top - 1000} [EPSG:{UTM['epsg']}]"
    results = run("water", INPUT=path, EXTENT=extent, REPORT=tmp_path / "r.html")
    part = run.pixels("water", INPUT=path)[:, 100:200, 300:350]
    np.testing.assert_array_equal(run.pixels("water", INPUT=path, EXTENT=extent), part)
    assert results["HECTARES"] == pytest.approx((part == 2).sum() / 100)


def test_flips_and_far_ground_change_nothing():
    powers = landscape(1)
    whole = mapped(powers)
    assert (mapped(powers[:, ::-1, ::-1])[::-1, ::-1] != whole).mean() < 1e-4
    powers[..., 400:] = np.array([0.008, 0.001])[:, None, None] * powers[..., 400:] / np.nanmean(powers[0])
    np.testing.assert_array_equal(mapped(powers)[:, : 400 - REACH - 8], whole[:, : 400 - REACH - 8])


def test_a_patch_is_judged_by_its_own_mean_and_that_of_its_shore():
    level = np.full((64, 96), -10, "f4")
    level[8:24, 8:40], level[8:24, 8:16], level[40:56, 56:88] = -20, -21, -25
    seen = []

    def score(inside, shore):
        seen.append((inside[0, 2, 3], shore[0, 2, 3]))
        return inside[0] + 22

    assert (Patches([level]).water(level < -15, score) == (level == -25)).all()
    assert seen == [pytest.approx((-20.25, -10))]


def test_cells_are_interpolated_between_their_centres():
    rows, columns = np.indices((3, 4))
    expected = np.add.outer(2 * (np.arange(24) - 3.5), np.arange(32) - 3.5) / 8
    np.testing.assert_allclose(at_pixels((2 * rows + columns).astype("f4"))[4:-4, 4:-4], expected[4:-4, 4:-4])
