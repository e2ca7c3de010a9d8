"""Fills that a file does not declare: margins, and zeros in one channel."""

import json

import numpy as np
import pytest
from made_inputs import FLOOD, LAKE, decibels, pair, powers

from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")


def slanted(side, width):
    """A margin along the right edge of a swath, and what lies beyond it."""
    rows, columns = np.indices((side, side))
    depth = side - 8 - rows // 5 - columns
    return (depth >= 0) & (depth < width), depth < 0


@pytest.mark.parametrize("width", [6, 40, 330])
@pytest.mark.parametrize("fill", ["noise", -30, -50, 5])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_margin_is_no_data_whatever_the_tiles(tmp_path, width, fill, channels):
    stored = decibels(powers(side=560))[:channels]
    margin, beyond = slanted(560, width)
    stored[:, margin] = np.random.default_rng(0).normal(-44, 3, stored[:, margin].shape) if fill == "noise" else fill
    stored[:, beyond] = np.nan
    scene = open_scene(pair(tmp_path / "a.tif", stored, ("VV", "VH")[:channels]))
    whole = scene.read()
    assert np.isnan(whole[0])[margin].mean() > 0.99 and np.isnan(whole[0])[~margin & ~beyond].mean() < 1e-4
    for window in scene.grid.whole.tiles(190, 170):
        np.testing.assert_array_equal(scene.read(window), whole[(..., *window.within(scene.grid.whole))])


def test_a_margin_that_the_sample_meets_is_named(tmp_path):
    stored = powers()
    stored[..., 40:] = 1e-3
    scene = open_scene(pair(tmp_path / "a.tif", stored))
    assert (np.isnan(scene.read()[0]) == (np.arange(64) >= 40)).all() and "has a margin" in scene.facts.warnings[0]


def test_dark_and_clipped_water_is_no_margin(tmp_path):
    stored = powers(flooded=True, side=128)
    stored[(..., *FLOOD)] = 1e-4  # clipped, inland
    stored[:, 80:] = np.random.default_rng(1).exponential(1, (2, 48, 128)) * [[[2e-3]], [[5e-4]]]  # a single-look sea
    assert np.isfinite(open_scene(pair(tmp_path / "a.tif", stored)).read()).all()


def test_a_scene_without_speckle_or_calibration_has_no_margin(tmp_path):
    halves = np.kron([[[0.1, 1e-5]], [[0.02, 1e-5]]], np.ones((64, 32))).astype("f4")
    for stored in (halves, powers() * np.float32(1e-6)):
        assert (open_scene(pair(tmp_path / "a.tif", stored)).read() == stored).all()


def test_the_lowest_decibels_of_one_channel_filled_with_zero(tmp_path):
    stored = decibels(powers(flooded=True))
    stored[1][stored[1] < -28] = 0
    stored[0, 2, 2] = 0  # a bright target, clipped
    result = methods.water(pair(tmp_path / "a.tif", stored))
    assert (result.array[FLOOD] == 2).mean() > 0.9 and (result.array[LAKE] == 2).mean() > 0.9
    assert "VH" in " ".join(result.warnings)


@pytest.mark.parametrize("is_complex", [False, True])
def test_capella_is_calibrated_by_its_tag(tmp_path, is_complex):
    radar = {"transmit_polarization": "H", "receive_polarization": "H"}
    collect = {
        "start_timestamp": "2024-05-13T05:10:00Z",
        "radar": radar,
        "image": {"scale_factor": 1e-4, "radiometry": "sigma_nought"},
    }
    expected = powers()[:1]
    stored = np.round(1e4 * np.sqrt(expected))
    stored = (stored * 1j).astype("c8") if is_complex else stored.astype("i4")
    scene = open_scene(
        pair(tmp_path / "a.tif", stored, (), items={"TIFFTAG_IMAGEDESCRIPTION": json.dumps({"collect": collect})})
    )
    np.testing.assert_allclose(scene.read(), expected, rtol=0.01)
    assert (scene.layout.channels, scene.facts.calibration, scene.facts.wavelength) == (("HH",), "sigma0", "X")
