"""A date is compared with earlier ones of its own track."""

import csv

import numpy as np
import pytest
from scipy import ndimage

from helpers import UTM, class_names, info, read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.rasters.files.acquisition import Acquisition
from polsar_toolbox.rasters.inputs.tracks import track_names

FLOOD = np.s_[30:60, 20:70]
CLOCKS = ("T055012", "T172540")


def hills(date, flooded=False):
    """Even dates are seen from one side, and odd dates from the other."""
    slopes = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(128, 128)), 3)
    decibels = 2.5 * slopes / slopes.std() * (-1) ** date
    if flooded:
        decibels[FLOOD] = -15
    speckle = np.random.default_rng(date).gamma(5, 1 / 5, (2, 128, 128))
    return np.array([0.15, 0.03])[:, None, None] * 10 ** (decibels / 10) * speckle


def written(folder, dates, clocks=CLOCKS):
    return [
        write_raster(folder / f"s1_202001{1 + 5 * day:02}{clocks[day % 2]}.tif", planes, ("VV", "VH"), **UTM)
        for day, planes in enumerate(dates)
    ]


@pytest.fixture
def dates(tmp_path):
    """The flood comes on the fourth date."""
    return written(tmp_path, [hills(date, date >= 3) for date in range(6)])


@pytest.mark.parametrize(
    ("dates", "names"),
    [
        ([("2020-01-01T05:50:00Z",), ("2020-01-13",), ("2020-01-25T05:51:00Z", "descending")], ["", "", ""]),
        ([("", "ascending"), ("", "descending"), ("",)], ["ascending", "descending", "unknown track"]),
        ([("2020-01-01T05:50:00Z", "", "37"), ("2020-01-13T06:50:00Z", "", "37")], ["", ""]),
        (
            [("2020-01-01T05:50:00Z", "descending"), ("2020-01-06T05:58:00Z", "descending"), ("2020-01-13T05:50:02Z",)],
            ["descending, at 05:50 UTC", "descending, at 05:58 UTC", "descending, at 05:50 UTC"],
        ),
    ],
)
def test_tracks_are_told_by_all_that_is_known(dates, names):
    assert track_names([Acquisition(*date) for date in dates]) == names


@pytest.mark.parametrize("method", [0, 1])
def test_slopes_are_no_change_and_a_flood_has_its_first_date(run, tmp_path, dates, method):
    outputs = {name: tmp_path / f"{name}.tif" for name in ("CHANGES", "P_VALUE", "MAGNITUDE")}
    output = run("changedetection", INPUTS=dates, METHOD=method, REPORT=tmp_path / "r.html", **outputs)["OUTPUT"]
    mapped = read(output)[0]
    assert (mapped[FLOOD] == 4).mean() > 0.97 and (mapped[70:] == 1).mean() > 0.985 and not run.warnings
    assert class_names(output)[4] == "Changed 2020-01-06 to 2020-01-16"
    assert info(outputs["CHANGES"])["bands"][0]["description"] == "2020-01-01 to 2020-01-11"
    darker = (read(outputs["CHANGES"])[(..., *FLOOD)] == 3).mean(axis=(1, 2))
    assert darker == pytest.approx([0, 1, 1, 0], abs=0.05)
    assert np.median(read(outputs["MAGNITUDE"])[(..., *FLOOD)], axis=(1, 2)) == pytest.approx([0, 15, 15, 0], abs=1.5)
    p_values = read(outputs["P_VALUE"])[:, 70:]
    assert (p_values < 0.2).mean(axis=(1, 2)) == pytest.approx([0.2] * 5, abs=0.05)


def test_a_date_that_is_alone_on_its_track_is_named(run, dates):
    assert (run.pixels("changedetection", INPUTS=dates[:3]) == 1).all()
    assert "compared with none: s1_20200106T172540" in run.warnings


def test_each_track_is_filtered_as_if_alone(dates):
    together = methods.temporalfilter(dates).array.reshape(6, 2, 128, 128)
    for track in (0, 1):
        np.testing.assert_array_equal(
            together[track::2].reshape(6, 128, 128), methods.temporalfilter(dates[track::2]).array
        )


def test_water_takes_the_earlier_dates_of_its_own_track(run, dates):
    own = run.pixels("water", INPUT=dates[3], BEFORE=[dates[1]])
    assert (run.pixels("water", INPUT=dates[3], BEFORE=dates[:3]) == own).all() and "were left out" in run.warnings
    assert "earlier dates of its own track" in run.error("water", INPUT=dates[3], BEFORE=[dates[2]])


def test_slopes_neither_vary_nor_get_a_colour(tmp_path):
    dates = written(tmp_path, [hills(date) for date in range(6)])
    decibels = 10 * np.log10([read(date).sum(axis=0) for date in dates])
    pooled = np.sqrt((decibels[::2].var(axis=0, ddof=1) + decibels[1::2].var(axis=0, ddof=1)) / 2)
    np.testing.assert_allclose(methods.composite(dates, statistic="variability").array[0], pooled, atol=1e-3)
    more = [*dates, write_raster(tmp_path / f"s1_20200102{CLOCKS[0]}.tif", hills(6), ("VV", "VH"), **UTM)]
    red, green, _ = 10 * np.log10(ndimage.uniform_filter(methods.composite(more, statistic="periods").array, (1, 5, 5)))
    assert (red - green).std() < 0.45


def test_profiles_are_plotted_apart(run, tmp_path, dates):
    run("timeprofile", INPUTS=dates, TABLE=tmp_path / "t.csv", REPORT=tmp_path / "r.html")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["track"] for row in rows[:2]] == ["at 05:50 UTC", "at 17:25 UTC"]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "VV (dB), at 05:50 UTC" in page and "VV (dB), at 17:25 UTC" in page


def test_two_real_tracks_by_their_folders(shared):
    tracks = [sorted((shared / "data/biomass" / name).glob("*.tif"))[8:] for name in ("ascending", "descending")]
    mixed = methods.changedetection([date for pair in zip(*tracks) for date in pair]).array > 1
    apart = [methods.changedetection(track).array > 1 for track in tracks]
    assert (mixed == (apart[0] | apart[1])).all()
