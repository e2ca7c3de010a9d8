"""What names decide, and what they may not."""

import numpy as np
import pytest
from made_inputs import decibels, loose, pair, powers, tiles, zipped
from osgeo import gdal

from helpers import with_gdal
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.rasters import open_scene

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

DATES = [powers(0), powers(1, flooded=True)]


def check(inputs, days=None):
    """The two dates must come in their order."""
    found = methods.describe(inputs)
    for date, expected in zip(found.series.dates, DATES):
        np.testing.assert_allclose(date.scene.read(), expected[: date.scene.layout.size], rtol=1e-5)
    assert found.figures["dates"] == 2 and (days is None or [date.label for date in found.series.dates] == days)
    return found


@pytest.mark.parametrize(
    "names",
    [("s1_20200101", "s1_20200113_mask_applied"), ("s1_20200101", "Acme_Inc_20200113"), ("Var_before", "x_20200113")],
)
@pytest.mark.parametrize("bands", [("VV", "VH"), ("VV",), ("",)])
def test_a_listed_layer_is_never_dropped_for_its_name(tmp_path, names, bands):
    assert not check(
        [pair(tmp_path / f"{name}.tif", date[: len(bands)], bands) for name, date in zip(names, DATES)]
    ).left_out


def test_a_listed_layer_without_speckle_is_what_its_name_says(tmp_path):
    dates = [pair(tmp_path / f"2020010{day}.tif", date[:1], ()) for day, date in enumerate(DATES, 1)]
    dem = pair(tmp_path / "dem.tif", [300 + np.add.outer(np.arange(64), np.arange(64) / 3)], ())
    assert [each.name for each in check([dem, *dates]).left_out] == ["dem"]


@pytest.mark.parametrize(
    "pattern",
    [
        "S1_{day}T051000/measurement/iw-{channel}.rtc.tiff",
        "{day}/{channel}.tif",
        "{day}/s1_{channel}.tif",
        "{channel}/{day}.tif",
    ],
)
def test_folders_tell_the_date_or_the_channel(tmp_path, pattern):
    files = [
        pair(tmp_path / pattern.format(day=day, channel=channel), [plane], ())
        for day, date in zip(("20250507", "20250513"), DATES)
        for channel, plane in zip(("vv", "vh"), date)
    ]
    for inputs in (files[::-1], tmp_path):
        assert check(inputs, ["2025-05-07", "2025-05-13"]).series.layout.channels == ("VV", "VH")


def test_a_chosen_folder_gives_its_date_to_the_one_scene_in_it(tmp_path):
    for day, name, date in zip(("2025-05-07", "2025-05-13"), "ba", DATES):
        loose(tmp_path / "all 2019-01-01" / day, date, name + "_{}.tif")
    assert open_scene(tmp_path / "all 2019-01-01/2025-05-13").facts.acquired.time == "2025-05-13"
    check(tmp_path / "all 2019-01-01", ["2025-05-07", "2025-05-13"])
    scene = open_scene(pair(tmp_path / "2020-01-13/s1_VH.tif", DATES[0][1:], ()).parent)
    assert (scene.layout.channels, scene.facts.acquired.time) == (("VH",), "2020-01-13")


def test_tiles_under_one_name_are_one_date(tmp_path):
    files = [file for name, date in zip(("s1_march", "s1_april"), DATES) for file in tiles(tmp_path, date, name)]
    assert not check(files).warnings and "order was guessed" in check(tmp_path).warnings[0]


def test_a_folder_of_archives_with_one_unpacked_and_an_output_beside_them(tmp_path):
    (tmp_path / "zips").mkdir()
    for day, letter, date in zip(("20240501", "20240513"), "gs", DATES):
        name = f"S1A_IW_{day}T051000_DVP_RTC10_G_{letter}puned_A1B2"
        zipped(tmp_path / f"zips/{name}.zip", loose(tmp_path / name, date, name + "_{}.tif"), name)
    (tmp_path / name).rename(tmp_path / "zips" / name)
    methods.composite(tmp_path / "zips", end="2024-05-01").save(tmp_path / "zips/mean.tif")
    found = check(tmp_path / "zips", ["2024-05-01", "2024-05-13"])
    assert [date.scene.facts.calibration for date in found.series.dates] == ["gamma0", "sigma0"]
    assert [each.name for each in found.left_out] == ["mean"] and "calibrated differently" in " ".join(found.warnings)
    np.testing.assert_allclose(open_scene(tmp_path / "zips", part="2024-05-13").read(), DATES[1])
    with pytest.raises(PolsarError, match="holds the parts"):
        open_scene(tmp_path / "zips")


def test_a_mosaic_of_one_day_s_frames_has_that_day(run, tmp_path):
    frames = [
        run("import", SOURCE=tile.rename(tile.with_name(f"S1_20240513T0510{second}.tif")))["OUTPUT"]
        for second, tile in zip(("00", "25"), tiles(tmp_path, DATES[0]))
    ]
    assert (
        open_scene(with_gdal(gdal.BuildVRT, tmp_path / "day.vrt", frames)).facts.acquired.time == "2024-05-13T05:10:00Z"
    )


def test_values_win_over_a_name(tmp_path):
    np.testing.assert_allclose(
        open_scene(pair(tmp_path / "from_amplitude.tif", decibels(DATES[0]))).read(), DATES[0], rtol=1e-5
    )


@pytest.mark.parametrize(
    ("items", "letter"),
    [({"RADAR_BAND": "L"}, "L"), ({"POLSAR_SENSOR": "ALOS-2"}, "L"), ({"POLSAR_SENSOR": "S1A"}, "C"), ({}, "")],
)
def test_the_wavelength_stays_with_a_scene_and_is_not_read_from_a_file_s_name(run, tmp_path, items, letter):
    imported = run("import", SOURCE=pair(tmp_path / "biomass_alos.tif", DATES[0], items=items))["OUTPUT"]
    assert open_scene(run("boxcar", INPUT=imported)["OUTPUT"]).facts.wavelength == letter
