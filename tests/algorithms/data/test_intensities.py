"""Channels without phase: their scales and names, and a single channel."""

import numpy as np
import products
import pytest

from helpers import UTM, band_names, info, memory_layer, read, square, stripes, write_raster
from made_matrices import speckle
from polsar_toolbox.rasters import open_scene

POWERS = np.float32([0.15, 0.03])[:, None, None] * np.random.default_rng(0).gamma(4, 1 / 4, (2, 30, 40)).astype("f4")
STORED = {1: POWERS, 2: np.sqrt(POWERS), 3: 10 * np.log10(POWERS)}


def channels(folder, images, descriptions=("", ""), names=("a", "b"), **options):
    files = (write_raster(folder / f"{n}.tif", [i], [d], **options) for n, i, d in zip(names, images, descriptions))
    return dict(zip(("VV", "VH"), files))


@pytest.mark.parametrize("scale", STORED)
def test_scale_turns_what_is_stored_into_power(run, tmp_path, scale):
    stored = STORED[scale].copy()
    stored[:, :2] = 0  # a border, also in decibels
    expected = np.where(stored.any(axis=0), POWERS, np.nan)
    both = write_raster(tmp_path / "p.tif", stored, ("VV", "VH"))
    np.testing.assert_allclose(run.pixels("import", SOURCE=both, SCALE=scale), expected, rtol=1e-5)
    np.testing.assert_allclose(
        run.pixels("importchannels", SCALE=scale, **channels(tmp_path, stored)), expected, rtol=1e-5
    )
    assert not run.warnings


@pytest.mark.parametrize(
    ("scale", "descriptions", "names"),
    [
        (2, ("Amplitude_VV", "Amplitude_VH"), ("a_VV", "a_VH")),
        (3, ("Sigma0_VV_db", "Sigma0_VH_db"), ("a_VV", "a_VH")),
        (3, ("", ""), ("s1-vv-dB", "s1-vh-dB")),
        (2, ("", ""), ("S1A_IW_RTC30_G_gauned_1A2B_VV", "S1A_IW_RTC30_G_gauned_1A2B_VH")),
        (1, ("", ""), ("OPERA_L2_RTC-S1_T069_v1.0_VV", "OPERA_L2_RTC-S1_T069_v1.0_VH")),
    ],
)
def test_names_say_the_scale_of_layers_and_of_a_folder(run, tmp_path, scale, descriptions, names):
    files = channels(tmp_path, STORED[scale], descriptions, names)
    write_raster(tmp_path / "S1A_IW_RTC30_G_gauned_1A2B_dem.tif", [POWERS[0]])
    np.testing.assert_allclose(run.pixels("importchannels", **files), POWERS, rtol=1e-5)
    for _ in range(2):  # the second time, the first output lies among the channels
        output = run("import", SOURCE=tmp_path, OUTPUT=tmp_path / "scene.tif")["OUTPUT"]
        np.testing.assert_allclose(read(output), POWERS, rtol=1e-5)
    assert "Channels: VV, VH" in run.log.infos


def test_a_wrong_or_unknown_scale_is_never_silent(run, tmp_path):
    found = run.pixels("importchannels", **channels(tmp_path, STORED[3]))
    assert np.allclose(found, POWERS, rtol=1e-5) and "taken as decibels" in run.warnings
    for scale in (1, 2):
        assert "Set Scale (SCALE) to decibels" in run.error(
            "importchannels", SCALE=scale, **channels(tmp_path, STORED[3])
        )
    assert "as linear powers do" in run.error("importchannels", SCALE=3, **channels(tmp_path, POWERS))
    counts = channels(tmp_path, (1000 * STORED[2]).astype(int))
    output = run("importchannels", **counts)["OUTPUT"]
    assert "(SCALE) set to amplitude" in run.warnings
    for algorithm, parameters in (("boxcar", {"INPUT": output}), ("importchannels", {"SCALE": 1, **counts})):
        run(algorithm, **parameters)
        assert not run.warnings
    run("import", SOURCE=write_raster(tmp_path / "s2.tif", products.S2, "S2"), SCALE=3)
    assert "does not apply" in run.warnings


def test_a_matrix_whose_powers_are_in_decibels(run, tmp_path):
    planes = speckle(np.diag([0.15, 0.03]), 20, 20)
    stored = np.array([10 * np.log10(planes[0]), *planes[1:3], 10 * np.log10(planes[3])])
    result = run.pixels("import", SOURCE=write_raster(tmp_path / "p.tif", stored, "C2"), SCALE=3)
    np.testing.assert_allclose(result, planes, rtol=1e-5)
    everything = write_raster(tmp_path / "all.tif", 10 * np.log10(abs(planes)), "C2")
    assert "no valid matrix" in run.error("import", SOURCE=everything, SCALE=3)


def test_a_channel_s_no_data_value_of_zero_is_no_data(run, tmp_path):
    stored = POWERS.copy()
    stored[0, :, :3] = 0
    result = run.pixels("importchannels", **channels(tmp_path, stored, no_data=0))
    np.testing.assert_array_equal(result, np.where(stored[0] > 0, POWERS, np.nan))


@pytest.mark.parametrize("extra", ["VVVH", "VV/VH", "angle", "CV", ""])
def test_other_bands_are_left_out_and_named(run, tmp_path, extra):
    path = write_raster(tmp_path / "p.tif", [*POWERS, POWERS[0] / POWERS[1]], ("VV", "VH", extra))
    assert (run.pixels("import", SOURCE=path) == POWERS).all()
    assert f"These bands are no radar data, or repeat others, and were left out: {extra or 'band 3'}." in run.log.infos
    assert (run.pixels("importchannels", VV=path, VH=path) == POWERS).all()


def test_unnamed_bands_stated_as_a_pair(run, tmp_path):
    path = write_raster(tmp_path / "p.tif", [*POWERS[::-1], 39 + 0 * POWERS[0]])
    assert (run.pixels("import", SOURCE=path, KIND=6, CHANNELS=4) == POWERS).all()
    assert "in this order: VH, VV. Left out: band 3." in run.warnings
    run("import", SOURCE=path, KIND=6)
    assert "state the pair (CHANNELS)" in run.warnings


def test_either_of_two_dates_can_be_chosen(run, tmp_path):
    path = write_raster(tmp_path / "p.tif", [*POWERS, *2 * POWERS], ("VV", "VH", "VV_1", "VH_1"))
    assert "holds the parts 0, 1." in run.error("import", SOURCE=path)
    for part in (0, 1):
        assert (run.pixels("import", SOURCE=path, PART=str(part)) == (part + 1) * POWERS).all()
    (tmp_path / "dates").mkdir()
    for day in (1, 2):
        channels(tmp_path / "dates", day * POWERS, names=(f"2020-05-0{day}_VV", f"2020-05-0{day}_VH"))
    assert "2020_05_01, 2020_05_02" in run.error("import", SOURCE=tmp_path / "dates")
    assert (run.pixels("import", SOURCE=tmp_path / "dates", PART="2020-05-02") == 2 * POWERS).all()


def test_doubtful_layers_for_channels_get_a_warning(run, tmp_path):
    files = channels(tmp_path, POWERS, names=("a_VV", "a_VH"))
    run("importchannels", VV=files["VH"], VH=files["VV"])
    assert "is named VH, but was given as VV" in run.warnings
    run("importchannels", VV=write_raster(tmp_path / "two.tif", POWERS))
    assert "do not scatter around zero" in run.warnings
    assert "same layer" in run.error("importchannels", VV=files["VV"], VH=files["VV"])


def test_a_single_channel_is_imported_as_its_power(run, tmp_path):
    output = run("importchannels", VH=write_raster(tmp_path / "p.tif", [products.VH]))["OUTPUT"]
    np.testing.assert_allclose(read(output)[0], abs(products.VH) ** 2, rtol=1e-6)
    assert band_names(output) == ["C11"] and info(output)["metadata"][""]["POLSAR_LOOKS"] == "1"
    assert str(open_scene(output).layout) == "a single channel (VH)"
    message = run.error("indices", INPUT=output)
    assert "a single channel (VH)" in message and "use Import channels" in message and "(refinedlee)" in message
    amplitude = write_raster(tmp_path / "a.tif", STORED[2][:1])
    np.testing.assert_allclose(run.pixels("import", SOURCE=amplitude, SCALE=2), POWERS[:1], rtol=1e-6)
    assert "a result of polsar:" in run.error(
        "boxcar", INPUT=run("halphazones", INPUT=write_raster(tmp_path / "t.tif", stripes(), "T3"))["OUTPUT"]
    )


@pytest.mark.parametrize("method", ["boxcar", "lee", "refinedlee", "leesigma", "idan", "nonlocal"])
@pytest.mark.parametrize("names", [("VV",), ("VV", "VH")])
def test_every_filter_smooths_intensities_and_keeps_their_mean(run, executor, tmp_path, method, names):
    powers = np.random.default_rng(1).gamma(4, 1 / 4, (2, 80, 80)) * np.array([1, 0.2])[:, None, None]
    powers = powers[: len(names)].astype("f4")
    result = run.pixels(method, INPUT=write_raster(tmp_path / "p.tif", powers, names))
    np.testing.assert_allclose(result.mean(axis=(1, 2)), powers.mean(axis=(1, 2)), rtol=0.04)
    assert result[0].std() < 0.5 * powers[0].std()


def test_a_single_channel_has_looks_and_can_be_classified(run, tmp_path):
    flat = write_raster(tmp_path / "p.tif", np.random.default_rng(1).gamma(6, 1 / 6, (1, 120, 120)))
    assert run("estimatelooks", INPUT=flat)["LOOKS"] == pytest.approx(6, rel=0.1)
    assert run.pixels("convert", INPUT=flat, LOOKS_ROWS=2, LOOKS_COLUMNS=3).shape == (1, 60, 40)
    areas = memory_layer([(square(5, 20 * i + 7), i + 1) for i in range(3)], crs="EPSG:32631")
    classes = run.pixels("contextual", INPUT=write_raster(tmp_path / "s.tif", stripes()[5:6], **UTM), TRAINING=areas)
    assert (classes[0] == np.repeat([1, 2, 3], 20)).mean() > 0.97
