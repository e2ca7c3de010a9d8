"""A model finds its dates among those that it is given, by the time of year and the track."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from helpers import UTM, read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.model import Model
from polsar_toolbox.core.errors import PolsarError

SIDE = 12
TRUTH = np.kron(np.random.default_rng(0).permutation(np.arange(36) % 4).reshape(6, 6), np.ones((SIDE, SIDE), int)) + 1
TRAINING = np.where((np.indices(TRUTH.shape) % SIDE // 4 == 1).all(axis=0) & (np.arange(72) < 48), TRUTH, 0)
MONTHS = [date(2020, month, 10) for month in range(1, 13)]


def crops(day, is_descending=False):
    """Each crop is brightest in its own season, and half a year later from the other direction."""
    phase = 2 * np.pi * (day.timetuple().tm_yday / 365 + TRUTH / 4 + is_descending / 2)
    speckle = np.random.default_rng(2 * day.toordinal() + is_descending).gamma(5, 1 / 5, (2, *TRUTH.shape))
    return np.array([0.1, 0.02])[:, None, None] * 10 ** (0.25 * np.cos(phase)) * speckle


def written(folder, days, direction="", items=None):
    items = {"ORBIT_DIRECTION": direction, **(items or {})}
    return [
        write_raster(
            folder / f"s1{direction[:1]}_{day}.tif",
            crops(day, direction == "descending"),
            ("VV", "VH"),
            items=items,
            **UTM,
        )
        for day in days
    ]


def later(days, by):
    return [day + timedelta(by) for day in days]


def trained(files):
    return methods.contextual(files[0], TRAINING, extra=files[1:]).model


def applied(model, files):
    result = methods.applymodel(files[0], model, extra=files[1:])
    return (result.array == TRUTH).mean(), " ".join(result.warnings)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return Model.from_json(trained(written(tmp_path_factory.mktemp("trained"), MONTHS)).to_json())


@pytest.fixture(scope="module")
def older_model(model):
    """Version 3 knows only the names of its extra rasters."""
    document = json.loads(model.to_json())
    origin = {key: value for key, value in document["trained_on"].items() if key not in ("dates", "extra", "band")}
    return Model.from_json(json.dumps({**document, "version": 3, "trained_on": origin}))


@pytest.mark.parametrize("which", ["model", "older_model"])
@pytest.mark.parametrize(
    "days",
    [later(MONTHS, 360)[::-1], later(MONTHS[4:], 371) + later(MONTHS[:4], 736)],
    ids=["newest first", "May to April"],
)
def test_dates_are_paired_by_the_time_of_year(request, tmp_path, which, days):
    share, warnings = applied(request.getfixturevalue(which), written(tmp_path, days))
    assert share > 0.97 and not warnings


def test_a_folder_serves_a_model_of_single_dates_and_the_other_way_round(run, tmp_path, model):
    files = written(tmp_path, later(MONTHS, 360))
    assert (methods.applymodel(files, model).array == TRUTH).mean() > 0.97
    (folder := tmp_path / "trained").mkdir()
    written(folder, MONTHS)
    result = methods.contextual(folder, TRAINING)
    result.save(tmp_path / "map.tif", model=tmp_path / "m.json")
    assert (methods.applymodel(folder, result.model).array == result.array).all()
    classes = run.pixels("applymodel", INPUT=files[5], EXTRA=files[:5] + files[6:], MODEL=tmp_path / "m.json")
    assert (classes == TRUTH).mean() > 0.97 and not run.warnings


@pytest.mark.parametrize("month", [0, 3])
def test_a_missing_date_is_a_gap(tmp_path, model, month):
    share, warnings = applied(model, written(tmp_path, later(MONTHS[:month] + MONTHS[month + 1 :], 360)))
    assert share > 0.97 and f"No given date matches the model's {MONTHS[month]}." in warnings


def test_of_two_years_that_of_the_scene_is_taken_and_its_gap_is_not_filled_from_the_other(tmp_path, model):
    days = later(MONTHS[:3] + MONTHS[4:], 366) + later(MONTHS, 731)
    share, warnings = applied(model, written(tmp_path, days))
    assert share > 0.97 and "left out: s1_2022-01-10" in warnings and "the model's 2020-04-10" in warnings


def test_another_season_is_refused(tmp_path):
    summer = trained(written(tmp_path, MONTHS[4:8]))
    with pytest.raises(PolsarError, match="4 dates from 2020-05-10 to 2020-08-10, but got 4 dates from 2021-01-10"):
        applied(summer, written(tmp_path, later(MONTHS[:4], 366)))


def test_two_close_dates_are_a_before_and_an_after(tmp_path):
    after, before = written(tmp_path, [date(2020, 5, 22), date(2020, 5, 10)])
    result = methods.contextual(after, TRAINING, extra=before)
    expected = result.array
    before, after = before.rename(tmp_path / "2021-11-01.tif"), after.rename(tmp_path / "2021-11-13.tif")
    assert (methods.applymodel(before, result.model, extra=after).array == expected).all()


def test_dates_are_paired_within_their_direction(tmp_path):
    days = MONTHS[::3]
    both = trained(written(tmp_path, days, "ascending") + written(tmp_path, later(days, 5), "descending"))
    # Each date is now nearest to one of the other direction, and the tracks have other numbers.
    ascending = written(tmp_path, later(days, 371), "ascending", {"TRACK_NUMBER": "88"})
    descending = written(tmp_path, later(days, 366), "descending", {"TRACK_NUMBER": "37"})
    assert applied(both, descending + ascending) > (0.97, "")
    with pytest.raises(PolsarError, match=r"\(ascending, track 88\), but got 4 dates .* \(descending, track 37\)"):
        applied(trained(ascending), descending)


def test_a_long_series_is_averaged_over_the_same_periods(tmp_path):
    days = [date(2020, 1, 3) + timedelta(9 * step) for step in range(40)]
    long = trained(written(tmp_path, days))
    assert len(long.extras) < 39
    assert applied(long, written(tmp_path, later(days[12:], 369) + later(days[:11], 734)))[0] > 0.97


def test_undated_rasters_are_taken_in_order_and_that_is_said(tmp_path, model):
    files = [file.rename(tmp_path / f"{name}.tif") for file, name in zip(written(tmp_path, MONTHS), "abcdefghijkl")]
    share, warnings = applied(model, files)
    assert share > 0.97 and "do not tell theirs" in warnings
    with pytest.raises(PolsarError, match="also needs"):
        applied(model, files[:-1])


@pytest.mark.parametrize(
    ("gain", "items", "words"),
    [
        (1000, {}, "2021-04-10 is about 30 dB brighter"),
        (0.1, {}, "2021-04-10 is about 10 dB darker"),
        (1, {"POLSAR_CALIBRATION": "gamma0"}, "has the calibration gamma0, but the model was trained on sigma0"),
    ],
)
def test_a_date_in_another_unit_is_refused(tmp_path, gain, items, words):
    known = trained(written(tmp_path, MONTHS[::3], items={"POLSAR_CALIBRATION": "sigma0"}))
    files = written(tmp_path, later(MONTHS[::3], 365))
    write_raster(files[1], gain * read(files[1]), ("VV", "VH"), items=items, **UTM)
    with pytest.raises(PolsarError, match=words):
        applied(known, files)


def test_amplitudes_are_refused_until_they_are_declared(tmp_path):
    (file,) = written(tmp_path, MONTHS[:1])
    known, amplitudes = trained([file]), write_raster(tmp_path / "a.tif", np.sqrt(read(file)), ("VV", "VH"), **UTM)
    with pytest.raises(PolsarError, match="amplitudes"):
        methods.applymodel(amplitudes, known)
    assert (
        methods.applymodel(amplitudes, known, scale="amplitude").array == methods.applymodel(file, known).array
    ).all()


def test_another_wavelength_is_refused(tmp_path):
    known = trained(written(tmp_path, MONTHS[:1], items={"POLSAR_BAND": "C"}))
    with pytest.raises(PolsarError, match="is L-band, but the model was trained on C-band"):
        applied(known, written(tmp_path, MONTHS[1:2], items={"POLSAR_BAND": "L"}))


@pytest.mark.parametrize("site", ["flanders_a", "flanders_b"])
def test_flanders_raises_no_alarm_on_its_own_files(shared, site):
    files = sorted((shared / "data/series" / site / "dates").glob("*.tif"))
    labels = read(shared / "data/series" / site / "labels.tif")[0].astype(int)
    result = methods.contextual(files[0], labels * (np.arange(32) % 8 < 3), extra=files[1:])
    again = methods.applymodel(files[-1], result.model, extra=files[-2::-1])
    assert (again.array == result.array).all() and set(again.warnings) <= set(result.warnings)


def test_real_months_pair_by_their_numbers_and_directions(shared, tmp_path):
    files = sorted((shared / "data/biomass").glob("*/month0[0-3].tif"))
    labels = 1 + (read(shared / "data/biomass/biomass.tif")[0] > 60)
    result = methods.contextual(files[0], labels * (np.indices(labels.shape) % 16 == 0).all(axis=0), extra=files[1:])
    assert (methods.applymodel(files[-1], result.model, extra=files[-2::-1]).array == result.array).all()
