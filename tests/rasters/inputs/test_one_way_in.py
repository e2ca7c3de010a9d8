"""A file means one thing, however it is stored and whatever it is given as."""

import numpy as np
import pytest
from made_inputs import FLOOD, LAKE, STORED, pair, powers

from helpers import UTM, read
from polsar_toolbox import methods
from polsar_toolbox.methods.common.extras import open_rasters
from polsar_toolbox.methods.common.session import session_for
from polsar_toolbox.rasters import open_scene

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

EARLIER, TODAY = powers(1), powers(2, flooded=True)


def as_extra(scene, given):
    with session_for("test", {"threads": 1, "executor": None, "progress": None}) as session:
        return open_rasters(session, scene, [given]).extras


def eight_bits(planes):
    """Three quarters of the water's cross-pol channel are clipped to zero."""
    return np.clip(np.round(400 * np.sqrt(planes) - [[[40]], [[19]]]), 0, 255).astype(np.uint8)


def same_everywhere(given, expected, tmp_path):
    today = pair(tmp_path / "today.tif", TODAY)
    scene = open_scene(given)
    extra = as_extra(today, given)[0]
    assert scene.grid.transform == UTM["transform"] and "32631" in scene.grid.crs
    assert scene.layout.channels == extra.record.layout.channels == ("VV", "VH")
    for pixels in (
        scene.read(),
        methods.convert(given).array,
        methods.composite([given]).array,
        extra.source.read(scene.grid.whole),
    ):
        np.testing.assert_allclose(pixels, expected, rtol=1e-4)
    plain = pair(tmp_path / "plain.tif", expected)
    assert (methods.water(given).array == methods.water([given]).array).all()
    assert (methods.water(today, before=given).array == methods.water(today, before=plain).array).all()


@pytest.mark.parametrize("kind", STORED)
def test_every_kind_gives_the_same_pixels_as_a_path_in_a_list_as_before_and_as_extra(tmp_path, kind):
    (tmp_path / "in").mkdir()
    given = STORED[kind](tmp_path / "in", EARLIER)
    same_everywhere(given, EARLIER, tmp_path)
    classes = methods.water(pair(tmp_path / "today.tif", TODAY), before=given).array
    assert (classes[FLOOD] == 2).mean() > 0.9 and (classes[LAKE] == 3).mean() > 0.9


def test_the_zeros_of_an_8_bit_file_are_dark_everywhere(tmp_path):
    stored = eight_bits(EARLIER)
    assert (stored[(..., *LAKE)] == 0).all(axis=0).mean() > 0.4
    same_everywhere(pair(tmp_path / "a.tif", stored), np.where(stored, stored, 0.5), tmp_path)
    assert (open_scene(stored, channels=("VV", "VH")).read() == np.where(stored, stored, 0.5)).all()


@pytest.mark.parametrize("kind", ["decibels", "folder", "netCDF", "folder of a HyP3 ZIP"])
def test_processing_takes_the_same_way(run, tmp_path, kind):
    given = STORED[kind](tmp_path, EARLIER)
    for algorithm, parameter in (
        ("import", {"SOURCE": given}),
        ("convert", {"INPUT": given}),
        ("composite", {"INPUTS": [given]}),
    ):
        np.testing.assert_allclose(run.pixels(algorithm, **parameter), EARLIER, rtol=1e-4)


def test_one_unnamed_band_is_a_plain_extra_as_a_file_and_as_an_array(tmp_path):
    scene = pair(tmp_path / "scene.tif", TODAY)
    ndvi = np.random.default_rng(0).uniform(-0.4, 0.9, (64, 64)).astype("f4")
    for given in (pair(tmp_path / "ndvi.tif", [ndvi], ()), ndvi):
        (extra,) = as_extra(scene, given)
        assert extra.record.layout is None and (extra.source.read(extra.source.grid.whole) == ndvi).all()


def test_the_scale_holds_for_the_files_that_state_none(run, tmp_path):
    imported = run("import", SOURCE=pair(tmp_path / "today.tif", TODAY))["OUTPUT"]
    amplitudes = pair(tmp_path / "earlier.tif", np.sqrt(EARLIER))
    expected = run.pixels("water", INPUT=imported, BEFORE=[str(pair(tmp_path / "plain.tif", EARLIER))])
    assert (run.pixels("water", INPUT=imported, BEFORE=[str(amplitudes)], SCALE=2) == expected).all()
    mistaken = run("import", SOURCE=amplitudes)["OUTPUT"]
    np.testing.assert_allclose(read(run("convert", INPUT=mistaken, SCALE=2)["OUTPUT"]), EARLIER, rtol=1e-5)


def test_a_model_reads_single_bands_as_it_was_trained_on_them(tmp_path):
    """The last release took an array for a radar channel, and one channel in decibels for a plain band."""
    scene = pair(tmp_path / "scene.tif", TODAY)
    labels = np.zeros((64, 64), int)
    labels[46:56, 8:24], labels[14:28, 22:42], labels[34:40, 30:60] = 1, 2, 3
    in_decibels = 10 * np.log10(EARLIER[:1])
    for trained_on, given in (
        (open_scene(EARLIER[0]), EARLIER[0]),
        (pair(tmp_path / "before.tif", in_decibels, ()), pair(tmp_path / "before_VV.tif", in_decibels, ())),
    ):
        trained = methods.contextual(scene, labels, extra=trained_on)
        assert (methods.applymodel(scene, trained.model, extra=given).array == trained.array).all()
