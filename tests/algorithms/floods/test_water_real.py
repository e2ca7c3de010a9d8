"""The water map on real scenes."""

import numpy as np
import pytest

from helpers import read
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.scripts.python.water_cases import Cases, shares, water_map

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")


@pytest.fixture
def cases(shared):
    return Cases.read(shared / "data")


def test_dry_ground_stays_dry_and_seas_and_floods_are_found(cases):
    false, (overlaps, possible) = shares(cases.dry)[0], cases.on_floods()
    assert false.mean() <= 0.005 and false.max() <= 0.03 and shares(cases.seas)[0].min() >= 0.97
    assert overlaps.mean() >= 0.52 and possible.mean() >= 0.62


def test_more_earlier_dates_make_no_more_false_flood(cases):
    (false_with_one, *_), (false, calm, windy) = cases.on_series(1, step=3), cases.on_series(step=3)
    assert false <= false_with_one <= 0.01 and calm >= 0.92 and windy >= 0.85


def test_a_lake_and_a_river_of_three_pixels_in_dry_scenes(cases):
    lake, river, land = cases.on_laid_in().mean(axis=0)
    assert lake > 0.95 and river > 0.85 and land < 0.02


def test_a_mosaic_gives_what_each_chip_gives_alone(cases):
    """Chips that touch give each other a shore, which counts."""
    assert cases.in_a_mosaic(gap=32).max() < 0.002 and np.median(cases.in_a_mosaic(gap=0)) < 0.01


def test_zeros_that_noise_removal_left_are_water_too(cases):
    powers = cases.floods["Nigeria"][0].copy()
    whole = (water_map(powers) == 2).sum()
    powers[1] = np.maximum(powers[1] - 1.5e-3, 0)
    assert (water_map(powers) == 2).sum() == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize("gain", [0.1, 10, 1e4])
def test_a_flood_with_an_unknown_gain_is_found_by_its_shores(cases, gain):
    assert (water_map(gain * cases.floods["Nigeria"][0]) == 2).mean() > 0.4


def test_uncalibrated_dry_ground_is_refused(cases):
    for powers in cases.dry:
        with pytest.raises(PolsarError, match="shows no shore"):
            water_map(1e4 * powers)


def test_nigeria_as_amplitudes(cases):
    powers, _ = cases.floods["Nigeria"]
    assert (water_map(np.sqrt(powers)) == water_map(powers)).mean() > 0.999


@pytest.mark.parametrize(("scene", "value", "least"), [("flevoland/T3", 1, 0.814), ("san_francisco/T3.tif", 3, 0.877)])
def test_quad_pol_scenes(shared, scene, value, least):
    (labels,) = read((shared / "data" / scene).parent / "labels.tif")
    found = (methods.water(shared / "data" / scene).array == 2) & (labels > 0)
    assert (found & (labels == value)).sum() / (found | (labels == value)).sum() >= least


def test_the_l_band_sea_and_its_island(shared):
    result = methods.water(shared / "cases/real/N23W161_20_MOS_F02DAR.tar.gz")
    assert 0.99 < result.counts[2] / sum(result.counts.values()) < 0.998
