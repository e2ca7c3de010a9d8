"""How dates are found, ordered, aligned and checked."""

import os
import re
import resource

import numpy as np
import products
import pytest
from made_dates import PATCHES, fields, four_dates, ground, speckled, written
from osgeo import gdal
from qgis.core import QgsRasterLayer
from scipy import ndimage

from helpers import UTM, class_names, info, read, with_gdal, write_folder, write_raster
from polsar_toolbox.core.limits import MAX_DATES
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.core.polarimetry.basis import convert
from polsar_toolbox.rasters.files import machine

DATES = four_dates()
both = pytest.mark.parametrize("algorithm", ["changedetection", "timeprofile"])


def listed(run):
    return [found[1] for line in run.log.infos if (found := re.fullmatch(r"Date \d+: (.*)", line))]


def with_items(folder, items, dates=DATES, names="abcd"):
    return [write_raster(folder / f"{n}.tif", d, "T3", items=each, **UTM) for n, d, each in zip(names, dates, items)]


def taken(*times):
    return [{"POLSAR_ACQUIRED": time} if time else {} for time in times]


@both
def test_metadata_comes_before_names_and_both_may_be_mixed(run, tmp_path, algorithm):
    dates = with_items(
        tmp_path, taken("2020-03-01T06:00:00Z", "", "2020-01-01"), names=["x_20190101", "y_01Feb2020", "z"]
    )
    run(algorithm, INPUTS=dates)
    assert listed(run) == [
        "z, 2020-01-01",
        "y_01Feb2020, 2020-02-01 (from the name)",
        "x_20190101, 2020-03-01 06:00:00 UTC",
    ]


@pytest.mark.parametrize(
    ("times", "names", "order", "warning"),
    [
        (("", ""), "ba", "ba", ""),
        (("2020-03-01", ""), "ba", "ba", "a: no date was found"),
        (("2020-03-01T01:02:03Z", "2020-03-01"), "ba", "ba", "the same date"),
        (("2020-03-01", "2020-03-01"), ["a20210101", "b20200101"], "ba", "dates in their names"),
    ],
)
def test_where_the_metadata_gives_no_order(run, tmp_path, times, names, order, warning):
    run("changedetection", INPUTS=with_items(tmp_path, taken(*times), names=names))
    assert (
        "".join(line[0] for line in listed(run)) == order
        and warning in run.warnings
        and bool(warning) == bool(run.warnings)
    )


def test_layers_go_by_their_names_in_the_project(run, tmp_path):
    def order(*names):
        paths = [written(tmp_path, [date], names=["OUTPUT"])[0] for date in DATES[: len(names)]]
        run("changedetection", INPUTS=[QgsRasterLayer(str(path), name) for path, name in zip(paths, names)])
        return [line.rpartition(", ")[0] for line in listed(run)]

    assert order("Flood 2020-03-01", "Dry 2020-01-01") == ["Dry 2020-01-01", "Flood 2020-03-01"] and not run.warnings
    assert order("Scene", "Scene, date 2", "Scene, date 10")[2] == "Scene, date 10" and not run.warnings
    assert order("Scene, date 2", "Scene") == ["Scene, date 2", "Scene"] and "numbered in another" in run.warnings


def test_two_times_on_one_day(run, tmp_path):
    output = run("changedetection", INPUTS=with_items(tmp_path, taken("2020-03-01T06:02:00Z", "2020-03-01T06:00:00Z")))[
        "OUTPUT"
    ]
    assert class_names(output)[2] == "Changed 2020-03-01 06:00:00 to 2020-03-01 06:02:00"


@pytest.mark.parametrize(
    "names",
    [
        ["VV", "VH", "VV_1", "VH_1", "VV_2", "VH_2"],
        [f"{day}_{channel}" for day in ("20200101", "20200113", "20200125") for channel in ("VV", "VH")],
        ["2020-01-01", "2020-01-13", "2020-01-25"],
    ],
)
def test_one_raster_of_several_dates(run, tmp_path, names):
    dates = [date[[0, 5][: len(names) // 3]] for date in DATES[:3]]
    expected = run.pixels("changedetection", INPUTS=written(tmp_path, dates, f"I{len(names) // 3}"))
    assert (
        run.pixels("changedetection", INPUTS=[write_raster(tmp_path / "s.tif", np.concatenate(dates), names)])
        == expected
    ).all()
    assert len(listed(run)) == 3 and len(np.unique(expected)) == 3


def test_a_snap_stack_and_folders(run, tmp_path):
    products.dimap(tmp_path, {f"Sigma0_VV_{tag}": products.C2[0] for tag in ("mst_13Jan2020", "slv1_01Jan2020")})
    output = run("changedetection", INPUTS=[next(tmp_path.rglob("*.dim"))])["OUTPUT"]
    assert class_names(output)[2] == "Changed 2020-01-01 to 2020-01-13"
    files = written(tmp_path, DATES[:2], names=["b_20200101", "a_20200113"])
    expected = run.pixels("changedetection", INPUTS=files)
    folders = [write_folder(tmp_path / "x" / day, date, "T3") for day, date in zip(("20200101", "20200113"), DATES)]
    for inputs in ([files[0].parent], [tmp_path / "x"], [folder / "T11.bin" for folder in folders[::-1]]):
        assert (run.pixels("changedetection", INPUTS=inputs) == expected).all()


def test_swaths_are_no_dates(run, shared):
    assert "holds the parts IW1, IW2" in run.error(
        "changedetection", INPUTS=[shared / "cases/products/snap_two_swaths"]
    )


@pytest.mark.parametrize("method", [0, 1])
def test_other_grids_are_brought_onto_the_first(run, tmp_path, method):
    means = ground(96, 96, "brighter")
    first = write_raster(tmp_path / "b_20200201.tif", speckled(means, 4, 1), "T3", **UTM)
    fine = np.pad(speckled(ground(192, 192), 1, 2)[:, 20:], ((0, 0), (0, 0), (8, 0)), mode="reflect")
    finer = write_raster(
        tmp_path / "a_20200101.tif", fine, "T3", transform=(499_960, 5, 0, 5_799_900, 0, -5), epsg=32631
    )
    same = write_raster(tmp_path / "same.tif", speckled(means, 4, 3), "T3", **UTM)
    warped = with_gdal(gdal.Warp, tmp_path / "c_20200301.tif", same, dstSRS="EPSG:32632", xRes=10, yRes=10)
    output = run("changedetection", INPUTS=[first, finer, warped], METHOD=method)["OUTPUT"]
    mapped = read(output)[0]
    assert info(output)["geoTransform"] == list(UTM["transform"]) and mapped[1:10, 1:-1].all()
    assert (mapped[PATCHES["brighter"]] == 2).mean() > 0.97 and (mapped[40:90, 5:90] == 1).mean() > 0.97
    assert any("a_20200101 was brought onto b_20200201's grid by means of 2 x 2" in line for line in run.log.infos)
    assert "With gaps: a_20200101" in run.warnings and "misregistered" not in run.warnings


def test_a_small_overlap_of_large_scenes_is_found(run, tmp_path):
    large = speckled(ground(700, 700), 1)[:1]
    dates = written(tmp_path, [large], "I1", **UTM) + written(
        tmp_path, [DATES[1][:, :60, :60]], "I1", transform=(506_400, 10, 0, 5_793_600, 0, -10), epsg=32631
    )
    mapped = run.pixels("changedetection", INPUTS=dates)[0]
    assert np.count_nonzero(mapped) == 3600 and (mapped[640:, 640:][PATCHES["brighter"]] == 2).mean() > 0.9


@both
def test_refusals(run, tmp_path, algorithm):
    quad, dual = written(tmp_path, DATES[:2], **UTM), written(tmp_path, DATES[:1], "C2", **UTM)
    elsewhere = written(tmp_path, DATES[:1], names=["far"], transform=(600_000, 10, 0, 5_800_000, 0, -10), epsg=32631)
    pairs = [write_raster(tmp_path / f"{c}.tif", DATES[0][[0, 8]], (c * 2, c + x)) for c, x in ("HV", "VH")]
    halves = [np.where(np.arange(96) // 48 == side, DATES[side], 0) for side in (0, 1)]
    for inputs, words in (
        (quad[:1], "holds one date only"),
        (quad + dual, "different kinds"),
        (pairs, "different kinds"),
        (quad + elsewhere, "no ground in common (far: no valid pixels"),
        (written(tmp_path, halves), "no ground in common (each has other pixels"),
        (written(tmp_path, [DATES[0], DATES[1][:, :90]]), "lacks the georeferencing"),
        (quad[:1] * (MAX_DATES + 1), f"more than {MAX_DATES} dates"),
        ([], "is missing"),
    ):
        assert words in run.error(algorithm, INPUTS=inputs).replace("cannot be []", "is missing")
    assert "odd size" in run.error(algorithm, INPUTS=quad, WINDOW=4)


def test_storage_does_not_make_another_kind(run, tmp_path):
    (covariance,) = written(tmp_path, [convert(DATES[1], Layout("T3"), Layout("C3"))], "C3")
    quad = written(tmp_path, DATES[:2])
    assert (
        run.pixels("changedetection", INPUTS=[quad[0], covariance]) == run.pixels("changedetection", INPUTS=quad)
    ).all()
    named = write_raster(tmp_path / "n.tif", DATES[1][[0, 5]], ("VV", "VH"))
    run("changedetection", INPUTS=[*written(tmp_path, DATES[:1], "I2"), named])
    assert "taken to be VV/VH" in run.warnings


def test_straight_edges_are_no_misregistration_and_another_place_is(run, tmp_path):
    stripes = np.broadcast_to(fields()[:1], (160, 160, 3, 3))
    for seed in range(0, 10, 2):
        run("changedetection", INPUTS=written(tmp_path, [speckled(stripes, 2, seed + each) for each in (0, 1)], "I1"))
        assert not run.warnings
    places = [np.exp(25 * ndimage.gaussian_filter(np.random.default_rng(s).normal(size=(160, 160)), 8)) for s in (0, 1)]
    run(
        "changedetection",
        INPUTS=written(
            tmp_path, [speckled(ground(160, 160) * p[..., None, None], 4, s) for s, p in enumerate(places)], "I1"
        ),
    )
    assert "share no edges" in run.warnings


@both
def test_a_common_gain_is_said(run, tmp_path, algorithm):
    run(algorithm, INPUTS=written(tmp_path, [DATES[0], DATES[1] / 4]))
    assert "scene_b is 6.0 dB darker than scene_a nearly everywhere" in run.warnings


def test_strong_changes_are_measured_from_a_common_gain_unless_both_are_calibrated(run, tmp_path):
    dates = [DATES[0], 4 * DATES[1]]
    levelled = run.pixels("changedetection", INPUTS=written(tmp_path, dates))
    assert "measured from that level" in run.warnings
    assert (levelled == run.pixels("changedetection", INPUTS=written(tmp_path, DATES[:2]))).mean() > 0.999
    assert (
        run.pixels("changedetection", INPUTS=with_items(tmp_path, [{"POLSAR_CALIBRATION": "sigma0"}] * 2, dates)) == 2
    ).mean() > 0.97
    assert "taken as real" in run.warnings


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("CALIBRATION", ("sigma0", "gamma0, terrain corrected"), "calibrated differently (sigma0: a; gamma0: b)"),
        ("DIRECTION", ("ascending", "descending"), "different orbits (ascending: a; descending: b)"),
        ("TRACK", ("37", "110"), "different orbits (track 37: a; track 110: b)"),
        ("ACQUIRED", ("2020-01-01T05:50:00Z", "2020-01-06T05:58:10Z"), "different orbits (at 05:50 UTC: a; at 05:58"),
    ],
)
def test_two_dates_that_cannot_be_compared_are_refused(run, tmp_path, key, values, words):
    dates = with_items(tmp_path, [{f"POLSAR_{key}": value} for value in values])
    assert words in run.error("changedetection", INPUTS=dates) and words in run.error("temporalfilter", INPUTS=dates)


@pytest.mark.parametrize(
    ("key", "values"), [("ACQUIRED", ("2020-01-01T23:59:50Z", "2020-01-14T00:00:10Z")), ("TRACK", ("37", "037"))]
)
def test_one_track_in_two_spellings(run, tmp_path, key, values):
    run("changedetection", INPUTS=with_items(tmp_path, [{f"POLSAR_{key}": value} for value in values]))
    assert not run.warnings


@pytest.mark.parametrize("method", [0, 1])
def test_the_longest_series_needs_few_open_files(run, tmp_path, method):
    random, limits = np.random.default_rng(0), resource.getrlimit(resource.RLIMIT_NOFILE)
    powers = random.gamma(8, 1 / 8, (MAX_DATES, 1, 24, 24)).astype(np.float32)
    powers[-1, :, :12] *= 30
    dates = written(tmp_path, powers, "I1")
    resource.setrlimit(resource.RLIMIT_NOFILE, (len(os.listdir("/dev/fd")) + 60 * (machine.cores() + 1), limits[1]))
    try:
        mapped = run.pixels(
            "changedetection", INPUTS=dates, METHOD=method, SIGNIFICANCE=1e-7, CHANGES=tmp_path / "c.tif"
        )[0]
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert (mapped[:9] == MAX_DATES).mean() > 0.95 and (mapped[15:] == 1).mean() > 0.95
