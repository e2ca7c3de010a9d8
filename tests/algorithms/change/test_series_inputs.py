"""The kinds of series that people have. In each, a flood darkens one patch between the second and the third date."""

import numpy as np
import pytest
import xarray
from made_cubes import write_cube
from osgeo import gdal
from qgis.core import QgsRasterLayer

from helpers import UTM, class_names, info, memory_layer, read, square, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files.times import times_of

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

FLOOD = np.s_[8:24, 16:48]
DAYS = ["20200101", "20200113", "20200125"]
FLOOD_NAME = "Changed 2020-01-13 to 2020-01-25"
NORTHINGS = 5_799_995 - 10 * np.arange(64)
EASTINGS = 500_005 + 10 * np.arange(64)


def made(count=3, first_flooded=2, side=64):
    powers = np.random.default_rng(0).gamma(5, 1 / 5, (count, 2, side, side)) * [[[0.1]], [[0.02]]]
    powers[(np.s_[first_flooded:], ..., *FLOOD)] /= 20
    return powers.astype(np.float32)


POWERS = made()
DECIBELS = 10 * np.log10(POWERS)


def finds_the_flood(run, inputs, name=FLOOD_NAME, dates=3, **options):
    result = run("changedetection", INPUTS=inputs, **options)
    expected = np.ones((64, 64))
    expected[FLOOD] = 3
    assert result["DATES"] == dates and class_names(result["OUTPUT"])[3] == name
    assert (read(result["OUTPUT"])[0] == expected).mean() > 0.98
    assert tuple(info(result["OUTPUT"])["geoTransform"]) == UTM["transform"]
    return True


def stack(path, tags, powers=POWERS, more=()):
    names = [tag.format(channel) for tag in tags for channel in ("VV", "VH")]
    planes = np.concatenate([*powers, np.full((len(more), 64, 64), 38, np.float32)])
    return write_raster(path, planes, [*names, *more], **UTM)


def files(folder, names, powers=POWERS):
    return [stack(folder / f"{name}.tif", ["{}"], [date]) for name, date in zip(names, powers)]


def test_decibels_are_noticed_and_said_once_or_are_stated(run, tmp_path):
    path = stack(
        tmp_path / "s.tif", [f"S1A_{day}T172430_{{}}" for day in DAYS], DECIBELS, ["S1A_20200101T172430_angle"]
    )
    assert finds_the_flood(run, [path]) and run.warnings.count("taken as decibels") == 1
    assert finds_the_flood(run, [path], SCALE=3) and not run.warnings
    assert "look like decibels" in run.error("changedetection", INPUTS=[path], SCALE=1)
    assert finds_the_flood(run, files(tmp_path, DAYS, POWERS**0.5), SCALE=2)


def test_a_frame_in_decibels_that_only_touches_a_corner_is_not_taken_for_power(tmp_path):
    corner = np.full((2, 700, 700), np.nan, np.float32)
    corner[:, :3, :3] = -10
    mean = methods.composite([write_raster(tmp_path / "c.tif", corner, ["VV", "VH"])]).array
    np.testing.assert_allclose(mean[:, :3, :3], 0.1, rtol=1e-5)


def test_a_stack_s_parts_do_not_get_the_date_in_its_name(run, tmp_path):
    path = stack(tmp_path / "togo_2019-02-06.tif", ["{}", "{}_1", "{}_2"])
    assert finds_the_flood(run, [path], "Changed date 2 to date 3") and "order was guessed" in run.warnings
    assert not open_scene(path, part="1").facts.acquired.time


@pytest.mark.parametrize("separator", ["-", "_", "."])
@pytest.mark.parametrize(
    "days", [["01-01-2020", "13-01-2020", "25-01-2020"], ["01-01-2020", "01-13-2020", "01-25-2020"]]
)
def test_names_with_the_year_last_are_read_where_only_one_way_fits(run, tmp_path, days, separator):
    assert finds_the_flood(run, files(tmp_path, [f"S1 {day.replace('-', separator)}" for day in days])[::-1])


def test_where_both_ways_fit_no_date_is_given_and_two_orders_are_refused(run, tmp_path):
    paths = sorted(files(tmp_path, ["S1_01-01-2020", "S1_05-02-2020", "S1_06-03-2020"]))
    assert finds_the_flood(run, paths, "Changed date 2 to date 3") and "only numbered" in run.warnings
    paths = sorted(files(tmp_path, ["S1_12-01-2020", "S1_05-02-2020", "S1_01-03-2020"]))
    assert "the order of the dates depends on that" in run.error("changedetection", INPUTS=paths)


def test_channels_in_layers_of_their_own_are_joined_and_masks_are_left_out(run, tmp_path):
    layers = []
    for day, date in zip(DAYS, POWERS):
        for channel, plane in zip(
            ("VV", "VH", "mask", "local_incidence_angle"), [*date, date[0] > 0, date[0] * 0 + 38]
        ):
            name = f"OPERA_L2_RTC-S1_T078-165486-IW2_{day}T004829Z_20240101T091416Z_{channel}"
            layers.append(
                QgsRasterLayer(str(write_raster(tmp_path / f"{name}.tif", [plane.astype("f4")], **UTM)), name)
            )
    assert finds_the_flood(run, layers[::-1]) and "masks, angles" in run.warnings
    assert any("(VV/VH)" in line for line in run.log.infos) and any("track 78" in line for line in run.log.infos)


def test_a_stack_for_each_channel(run, tmp_path):
    paths = [write_raster(tmp_path / f"s1_{c}.tif", POWERS[:, i], DAYS, **UTM) for i, c in enumerate(("VV", "VH"))]
    assert finds_the_flood(run, paths) and any("(VV/VH)" in line for line in run.log.infos)


def test_statistics_and_orbits_are_no_dates(run, tmp_path):
    with_mean = stack(tmp_path / "a.tif", [*(f"{day}_{{}}" for day in DAYS), "{}_mean"], [*POWERS, POWERS.mean(axis=0)])
    assert finds_the_flood(run, [with_mean]) and "statistics" in run.warnings
    assert finds_the_flood(run, [stack(tmp_path / "b.tif", [f"{day}_{{}}_median" for day in DAYS])])
    for tags, words in ((["{}_mean", "{}_stdDev"], "statistics"), (["{}_asc", "{}_desc"], "two orbits")):
        assert words in run.error("changedetection", INPUTS=[stack(tmp_path / f"{words}.tif", tags, POWERS[:2])])


@pytest.mark.parametrize("clocks", [("T172410", "T172435"), ("T172410", "T172900"), ("_north", "_south")])
def test_frames_of_one_pass_are_one_date_over_all_their_ground(run, tmp_path, clocks):
    paths = []
    for day, date in zip(DAYS, POWERS):
        for clock, top, bottom in zip(clocks, (0, 20), (24, 64)):
            place = {"transform": (500_000, 10, 0, 5_800_000 - 10 * top, 0, -10), "epsg": 32631}
            paths.append(write_raster(tmp_path / f"S1_{day}{clock}.tif", date[:, top:bottom], ["VV", "VH"], **place))
    assert finds_the_flood(run, paths[::-1]) and not run.warnings
    assert "Composite joins" in run.error("changedetection", INPUTS=paths[:2])


def test_an_extent_clips_the_series_and_leaves_out_dates_beside_it(run, tmp_path):
    beside = write_raster(
        tmp_path / "20200206.tif", POWERS[0], ["VV", "VH"], transform=(500_600, 10, 0, 5_800_000, 0, -10), epsg=32631
    )
    extent = "500100,500500,5799700,5800000 [EPSG:32631]"
    for algorithm in ("changedetection", "temporalfilter", "composite"):
        output = run(algorithm, INPUTS=[*files(tmp_path, DAYS), beside], EXTENT=extent)["OUTPUT"]
        assert read(output).shape[1:] == (30, 40) and "outside the extent, and were left out: 20200206" in run.warnings
    np.testing.assert_allclose(read(output), POWERS.mean(axis=0)[:, :30, 10:50], rtol=1e-6)


@pytest.mark.parametrize("method", [0, 1])
@pytest.mark.parametrize("partial", [0, 1, 2, 4])
def test_a_date_that_covers_little_blanks_nothing(run, tmp_path, method, partial):
    powers = made(5, 2, 120)
    paths = []
    for number, date in enumerate(powers):
        date = date[:, 109:] if number == partial else date
        place = {"transform": (500_000, 10, 0, 5_798_800 + 10 * date.shape[1], 0, -10), "epsg": 32631}
        paths.append(write_raster(tmp_path / f"2020010{number + 1}.tif", date, ["VV", "VH"], **place))
    outputs = {"CHANGES": tmp_path / "kinds.tif", "P_VALUE": tmp_path / "p.tif"}
    first = run.pixels("changedetection", INPUTS=paths, METHOD=method, **outputs)[0]
    assert first.shape == (120, 120) and first.all() and f"With gaps: 2020010{partial + 1}" in run.warnings
    assert (first[10:22, 18:46] == (4 if partial == 2 else 3)).mean() > 0.93 and (first[30:] == 1).mean() > 0.98
    assert (run.pixels("changedetection", INPUTS=paths, METHOD=method)[0] == first).all()
    kinds, p_values = map(read, outputs.values())
    assert not kinds[max(partial - 1, 0), :109].any() and kinds[:, 109:].all()
    assert 0.004 < (p_values[0, 30:] <= 0.01).mean() < 0.02


def test_an_uncalibrated_date_with_a_gap_is_no_change_on_either_side_of_it():
    powers = made(4, 9, 120)
    powers[1] *= 5
    powers[1, :, 40:] = np.nan
    assert (methods.changedetection([open_scene(date, channels=("VV", "VH")) for date in powers]).array == 1).all()


def test_an_empty_date_is_left_out_and_a_profile_counts_what_each_date_has(run, tmp_path):
    powers = np.concatenate([POWERS, POWERS[:1] * np.nan])
    assert finds_the_flood(run, files(tmp_path, [*DAYS, "20200106"], powers)) and "no valid pixels" in run.warnings
    powers[0, :, 6:] = np.nan
    areas = np.zeros((64, 64), int)
    areas[30:40, 30:40] = 1
    profile = methods.timeprofile([open_scene(date, channels=("VV", "VH")) for date in powers[:3]], training=areas)
    assert profile.columns["pixels"].tolist() == [[6 * 64, 4096, 4096], [0, 100, 100]]
    expected = [np.nan, *10 * np.log10(powers[1:3, 0, 30:40, 30:40].mean(axis=(1, 2)))]
    np.testing.assert_allclose(profile.columns["VV_db"][1], expected, atol=1e-3)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("layout", ["usual", "south up", "time last", "packed decibels"])
def test_cubes(run, tmp_path, suffix, layout):
    if suffix == ".zarr" and not gdal.GetDriverByName("Zarr"):
        pytest.skip("GDAL reads Zarr from version 3.4")
    values = POWERS.swapaxes(0, 1)
    coordinates = {"time": [0, 12, 24], "y": NORTHINGS, "x": EASTINGS}
    attributes = {"crs": "EPSG:32631"}
    if layout == "south up":
        values = values[:, :, ::-1]
        coordinates["y"] = NORTHINGS[::-1]
    elif layout == "time last":
        values = values.transpose(0, 3, 2, 1)
        coordinates = dict(reversed(coordinates.items()))
    elif layout == "packed decibels":
        values = np.round(1e4 * DECIBELS.swapaxes(0, 1)).astype(np.int32)
        attributes["scale_factor"] = 1e-4
    path = write_cube(
        tmp_path / f"cube{suffix}",
        dict(zip(("VV", "VH", "B04"), [*values, values[0]])),
        coordinates,
        attributes=attributes,
    )
    assert finds_the_flood(run, [path])
    driver = "NETCDF" if suffix == ".nc" else "ZARR"
    assert finds_the_flood(run, [f'{driver}:"{path}":{"/" * (suffix == ".zarr")}{name}' for name in ("VH", "VV")])
    scene = open_scene(path, part="2020-01-13")
    np.testing.assert_allclose(scene.read(), POWERS[1], rtol=1e-4)
    assert scene.facts.acquired.time == "2020-01-13" and "32631" in scene.grid.crs


def test_a_cube_s_unsigned_numbers_are_amplitudes_and_a_model_calendar_gives_no_dates(run, tmp_path):
    amplitudes = np.round(1e4 * POWERS.swapaxes(0, 1) ** 0.5).astype(np.uint16)
    path = write_cube(
        tmp_path / "cube.nc",
        dict(zip(("S1-SIGMA0-VV", "S1-SIGMA0-VH"), amplitudes)),
        {"t": [0, 12, 24], "y": NORTHINGS, "x": EASTINGS},
        attributes={"crs": "EPSG:32631"},
        time_attributes={"calendar": "360_day"},
    )
    assert finds_the_flood(run, [path], "Changed date 2 to date 3") and "uncalibrated" in run.warnings
    np.testing.assert_allclose(run.pixels("composite", INPUTS=[path]), 1e8 * POWERS.mean(axis=0), rtol=0.01)


@pytest.mark.parametrize(
    ("values", "unit", "expected"),
    [
        ([11262.0], "days since 1990-01-01", ["2020-11-01"]),
        ([0.0, 432487.0], "seconds since 2017-08-01 17:32:36", ["2017-08-01T17:32:36Z", "2017-08-06T17:40:43Z"]),
        ([1.5778368e18], "nanoseconds since 1970-01-01T00:00:00Z", ["2020-01-01"]),
        ([1.0], "hours since 2020-1-1 06:00:00 +02:00", ["2020-01-01T05:00:00Z"]),
        ([1.5], "d since 2020-01-01", ["2020-01-02T12:00:00Z"]),
        ([86400], "s since 2020-01-01", ["2020-01-02"]),
        ([86_400_000], "ms since 2020-01-01", ["2020-01-02"]),
        (["2020-01-13"], "", ["2020-01-13"]),
        ([1.0], "months since 2020-01-01", None),
        ([np.nan], "days since 2020-01-01", None),
        ([1.0, 2.0], "", None),
    ],
)
def test_time_axes(values, unit, expected):
    assert times_of(values, unit) == expected


def test_a_data_array_or_dataset_with_a_time_axis():
    times = np.array(["2020-01-25", "2020-01-13", "2020-01-01"], "M8[ns]")
    coordinates = {"time": times, "band": ["VV", "VH"], "y": NORTHINGS, "x": EASTINGS}
    cube = xarray.DataArray(DECIBELS[::-1], coordinates, ("time", "band", "y", "x"))
    for inputs in (cube, cube.to_dataset("band")):
        result = methods.changedetection(inputs)
        assert result.legend[-1].name == FLOOD_NAME and (result.array[FLOOD] == 3).mean() > 0.95
        assert np.array_equal(result.to_xarray().x, EASTINGS)
    with pytest.raises(PolsarError, match="several dates"):
        methods.boxcar(cube)


def two_crops(count):
    """The halves differ on the last two dates alone."""
    powers = made(count, count, 48)
    powers[-2:, :, :, 24:] *= 5
    return powers, [f"{np.datetime64('2019-01-01') + 3 * day}_{{}}" for day in range(count)]


@pytest.mark.parametrize("count", [6, 70])
@pytest.mark.parametrize("role", ["scene", "extra"])
def test_a_classifier_takes_a_whole_series_and_so_does_its_model(run, tmp_path, role, count):
    powers, tags = two_crops(count)
    names = [tag.format(channel) for tag in tags for channel in ("VV", "VH")]
    series = write_raster(tmp_path / "series.tif", 10 * np.log10(np.concatenate(powers)), names, **UTM)
    first = write_raster(tmp_path / "first.tif", made(1, 1, 48)[0, :, ::-1], ["VV", "VH"], **UTM)
    inputs = {"INPUT": series} if role == "scene" else {"INPUT": first, "EXTRA": [str(series)]}
    areas = memory_layer(
        [(square(row, column, 9), 1 + column // 24) for row in (4, 30) for column in (6, 32)], crs="EPSG:32631"
    )
    classes = run.pixels("contextual", **inputs, TRAINING=areas, MODEL=tmp_path / "model.json")
    assert (classes == 1 + np.arange(48) // 24).mean() > 0.95
    assert (run.pixels("applymodel", **inputs, MODEL=tmp_path / "model.json") == classes).all()
    assert run.pixels("contextualclusters", **inputs, CLASSES=2).all()


def test_the_training_tools_take_the_mean_of_a_stack_and_other_methods_point_to_composite(run, tmp_path):
    path = stack(tmp_path / "s.tif", [f"{day}_{{}}" for day in DAYS])
    areas = memory_layer([(square(10, 20), 1), (square(40, 20), 2)], crs="EPSG:32631")
    mean = run("composite", INPUTS=[path])["OUTPUT"]
    expected = run.pixels("wishartsupervised", INPUT=mean, TRAINING=areas)
    assert (run.pixels("wishartsupervised", INPUT=path, TRAINING=areas) == expected).all()
    assert "mean of its 3 dates" in run.warnings and "Composite" in run.error("boxcar", INPUT=path)


@pytest.mark.parametrize(
    ("case", "dates", "flooded", "warning"),
    [
        ("reported/earth_engine_stack_in_decibels/stack.tif", 4, FLOOD_NAME, "decibels"),
        ("reported/frames_of_one_day/files/*.tif", 3, FLOOD_NAME, ""),
        ("reported/frames_of_one_day/stack.tif", 3, FLOOD_NAME, ""),
        ("reported/vv_and_vh_layers/*.tif", 3, FLOOD_NAME, ""),
        ("reported/netcdf_cube/cube.nc", 4, FLOOD_NAME, ""),
        ("reported/day_first_dates/*.tif", 4, "Changed 2020-02-18 to 2020-03-01", ""),
        ("reported/s1tiling_folder_with_masks", 3, FLOOD_NAME, "masks"),
        ("reported/s1tiling_mixed_orbits", 3, "", "different orbits"),
        ("real/98-togo*.tif", 12, "", "order was guessed"),
        ("real/S1_GRD*.nc", 159, "", "decibels"),
        ("real/worldcereal*.nc", 12, "", "uncalibrated"),
    ],
)
def test_the_reported_and_real_series(shared, case, dates, flooded, warning):
    result = methods.changedetection(sorted((shared / "cases").glob(case)))
    assert len(result.dates) == dates and result.array.all() and result.grid.crs
    assert warning in " ".join(result.warnings) and bool(warning) == bool(result.warnings)
    if flooded:
        value = next(entry.value for entry in result.legend if entry.name == flooded)
        assert (result.array[16:32, 16:48] == value).mean() > 0.95 and (result.array > 1).mean() < 0.13


def test_a_zarr_cube_without_radar_data_names_the_cure(run, tmp_path):
    axes = {"time": [0, 12], "y": [15, 5], "x": [5, 15]}
    path = write_cube(tmp_path / "cube.zarr", dict.fromkeys(("B04", "B08"), np.ones((2, 2, 2), np.float32)), axes)
    assert "each channel as a variable of its own" in run.error("composite", INPUTS=[path])


def test_a_cube_without_a_grid_mapping_opens_where_gdal_raises_exceptions(tmp_path):
    """Notebooks and other plugins switch them on."""
    coordinates = {"time": [0, 12, 24], "lat": 50 - np.arange(64) / 1e4, "lon": 4 + np.arange(64) / 1e4}
    path = write_cube(tmp_path / "cube.nc", dict(zip(("VV", "VH"), POWERS.swapaxes(0, 1))), coordinates)
    was_on = gdal.GetUseExceptions()
    gdal.UseExceptions()
    try:
        scene = open_scene(path, part="2020-01-13")
        np.testing.assert_allclose(scene.read(), POWERS[1])
    finally:
        (gdal.UseExceptions if was_on else gdal.DontUseExceptions)()
    assert "WGS 84" in scene.grid.crs


@pytest.mark.parametrize(
    ("pattern", "others"),
    [
        ("{0}-00_00_{0}-23_59_Sentinel-1_AWS-IW-VVVH_{1}_-_linear_gamma0", ()),
        ("S1A_IW_{0}T172410_DVP_RTC30_G_gpuned_A1B2_{1}", ("area", "inc_map", "ls_map", "dem")),
    ],
    ids=["Sentinel Hub", "HyP3"],
)
def test_every_file_of_a_download_may_be_ticked(run, tmp_path, pattern, others):
    paths = [
        write_raster(tmp_path / f"{pattern.format(day, name)}.tif", [plane], **UTM)
        for day, date in zip(DAYS, POWERS)
        for name, plane in zip(("VV", "VH", *others), [*date, *np.ones((4, 64, 64), "f4")])
    ]
    assert finds_the_flood(run, paths) and any("(VV/VH)" in line for line in run.log.infos)


def test_months_out_of_order_are_said(run, tmp_path):
    paths = files(tmp_path, ["S1_January", "S1_February", "S1_Apr"])
    assert finds_the_flood(run, paths, "Changed date 2 to date 3") and not run.warnings
    run("changedetection", INPUTS=sorted(paths))
    assert "drag them into order" in run.warnings
