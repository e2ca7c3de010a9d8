"""Simulated quad-pol forest, whose volume scattering saturates as in the water cloud model."""

import json

import numpy as np
import pytest
from qgis.core import QgsRasterLayer
from scipy import ndimage

from helpers import ROOT, UTM, band_names, memory_layer, read, square, write_raster
from made_matrices import speckle
from polsar_toolbox.rasters.labels.tables import read_file
from polsar_toolbox.rasters.running import runner

SIDE = 200
_FIELD = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(SIDE, SIDE)), 7, mode="wrap")
BIOMASS = 400 * _FIELD.ravel().argsort().argsort().reshape(SIDE, SIDE) / SIDE**2
_CANOPY = 1 - np.exp(-BIOMASS / 70)[..., None, None]
_MEANS = _CANOPY * np.diag([0.1, 0.05, 0.05]) + (1 - _CANOPY) * np.diag([0.05, 0.008, 0.002])
_MEANS[:25, :25], _MEANS[:25, -25:] = np.diag([3e-3, 1e-4, 5e-5]), np.diag([0.5, 1.5, 0.1])  # a lake and a town
FOREST = speckle(_MEANS, SIDE, SIDE)


def plots(count, values=BIOMASS, seed=0, kind="double", more=()):
    places = np.random.default_rng(seed).integers((32, 2), SIDE - 2, (count, 2))
    rows = [(square(row - 1, column - 1, 3), float(values[row, column])) for row, column in places]
    rows = [(shape, str(value) if kind == "string" else value) for shape, value in rows]
    return memory_layer([*rows, *more], fields=f"agb:{kind}", crs="EPSG:32631")


@pytest.fixture
def given(tmp_path):
    return {"INPUT": write_raster(tmp_path / "forest.tif", FOREST, "T3", **UTM), "VALUE_FIELD": "agb"}


def test_the_interval_covers_nine_tenths_of_the_truth(run, given):
    """One draw of 200 plots is off by two points either way."""
    maps = np.array([run.pixels("regression", **given, TRAINING=plots(200, seed=seed)) for seed in range(3)])
    lower, upper, truth = maps[:, 1, 30:], maps[:, 2, 30:], BIOMASS[30:]
    assert 0.85 < np.mean((lower <= truth) & (truth <= upper)) < 0.95


def test_the_interval_widens_where_the_radar_saturates(run, given, tmp_path):
    outputs = {"REPORT": tmp_path / "r.html", "UNLIKE": tmp_path / "u.tif"}
    results = run(
        "regression", **{**given, "INPUT": QgsRasterLayer(str(given["INPUT"]))}, TRAINING=plots(200), **outputs
    )
    bands = read(results["OUTPUT"])
    (estimate, lower, upper), truth = bands[:, 30:], BIOMASS[30:]
    r2 = 1 - np.nanmean((estimate - truth) ** 2) / truth.var()
    assert r2 > 0.6 and abs(results["R2"] - r2) < 0.12 and np.isnan(estimate).mean() < 0.005
    assert np.nanmin(bands) >= 0
    assert np.nanmean((upper - lower)[truth > 250]) > 3 * np.nanmean((upper - lower)[truth < 40])
    for place in (np.s_[:22, :22], np.s_[:22, -22:]):
        assert np.isnan(bands[(..., *place)]).all() and (read(outputs["UNLIKE"])[0][place] == 2).all()
    assert band_names(results["OUTPUT"]) == ["estimate", "lower", "upper"] and "unlike every plot" in run.warnings
    page = outputs["REPORT"].read_text("utf-8")
    assert page.index("RMSE of") < page.index("<img") < page.index("A line on the cross-pol power")


def test_a_saved_model_gives_the_map_on_any_tiles_and_executor(run, given, tmp_path, monkeypatch):
    monkeypatch.setenv("POLSAR_BACKEND", "numba")
    expected = run.pixels("regression", **given, TRAINING=plots(40), MODEL=tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text())["version"] == 5
    monkeypatch.setattr(runner, "TILE", (20, 128))
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")
    applied = run.pixels("applymodel", INPUT=given["INPUT"], MODEL=tmp_path / "m.json")
    assert np.isclose(applied, expected, atol=0.2, equal_nan=True).mean() > 0.999 and "calibration" not in run.warnings
    assert "Skip Confidence" in run.error(
        "applymodel", INPUT=given["INPUT"], MODEL=tmp_path / "m.json", CONFIDENCE=run.folder / "c.tif"
    )
    brighter = write_raster(tmp_path / "b.tif", 10 * FOREST, "T3", **UTM)
    assert "10 dB brighter" in run.error("applymodel", INPUT=brighter, MODEL=tmp_path / "m.json")


def test_points_with_a_radius_are_circles_and_come_back_with_their_residuals(run, given, tmp_path):
    places = np.random.default_rng(0).integers((32, 4), SIDE - 4, (40, 2))
    points = [(f"POINT({500_005 + 10 * c} {5_799_995 - 10 * r})", float(BIOMASS[r, c])) for r, c in places]
    layer = memory_layer(points, "Point", "agb:double", crs="EPSG:32631")
    squares = [(square(r - 1, c - 1, 3), value) for (r, c), (_, value) in zip(places, points)]
    expected = run.pixels("regression", **given, TRAINING=memory_layer(squares, fields="agb:double", crs="EPSG:32631"))
    results = run("regression", **given, TRAINING=layer, PLOT_RADIUS=17, PLOTS=tmp_path / "p.gpkg")
    np.testing.assert_array_equal(read(results["OUTPUT"]), expected)  # such a circle holds 3 x 3 centres
    table = read_file(results["PLOTS"])
    value, estimate, residual = np.array([list(each.attributes.values()) for each in table.features]).T
    assert table.fields == ["agb", "estimate", "residual"] and table.features[0].geometry[1] == 1
    assert residual == pytest.approx(estimate - value) and np.mean(residual**2) ** 0.5 == pytest.approx(results["RMSE"])


def test_the_report_has_the_total(run, given, tmp_path):
    results = run("regression", **given, TRAINING=plots(40), REPORT=tmp_path / "r.html")
    total = np.nansum(read(results["OUTPUT"])[0], dtype=float) / 100
    assert results["PLOTS"] == 40 and f"hectares is {total:,.0f} (" in (tmp_path / "r.html").read_text("utf-8")


def test_units_and_signs_follow_the_field(run, given):
    plain = run.pixels("regression", **given, TRAINING=plots(60))
    np.testing.assert_allclose(
        run.pixels("regression", **given, TRAINING=plots(60, 1e-4 * BIOMASS)) * 1e4, plain, atol=0.1
    )
    assert np.nanmin(run.pixels("regression", **given, TRAINING=plots(60, BIOMASS - 200))[0]) < -120


def test_it_says_first_where_the_radar_explains_nothing(run, given, tmp_path):
    noise = np.random.default_rng(5).uniform(0, 400, BIOMASS.shape)
    assert run("regression", **given, TRAINING=plots(80, noise), REPORT=tmp_path / "r.html")["R2"] < 0.1
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.index("next to nothing") < page.index("RMSE of") and "next to nothing" in run.warnings


def test_the_report_says_which_rasters_mattered_and_a_gap_is_bridged(run, given, tmp_path):
    generator = np.random.default_rng(1)
    height = (BIOMASS + generator.normal(0, 20, BIOMASS.shape))[None]
    height[:, 100:110] = np.nan
    extra = [
        write_raster(tmp_path / "height.tif", height, **UTM),
        write_raster(tmp_path / "noise.tif", generator.normal(size=height.shape), **UTM),
    ]
    results = run("regression", **given, TRAINING=plots(100), EXTRA=list(map(str, extra)), REPORT=tmp_path / "r.html")
    table = (tmp_path / "r.html").read_text("utf-8").split("Which rasters mattered")[1]
    assert results["R2"] > 0.8 and table.index("height") < table.index("noise")
    assert np.isfinite(read(results["OUTPUT"])[:, 100:110]).mean() > 0.98


def test_plots_that_cannot_be_used_are_counted_and_named(run, given):
    dark = np.unravel_index(BIOMASS[40:190, 10:190].argmin(), (150, 180))
    odd = [
        (square(50, 50, 3), None),
        (square(60, 60, 3), "tall"),
        (square(70, 70, 0.4), f"{BIOMASS[70, 70]:.1f}".replace(".", ",")),
    ]
    odd += [(square(500, 0, 3), "5"), (square(dark[0] + 40, dark[1] + 10, 3), "9999")]
    assert run("regression", **given, TRAINING=plots(60, kind="string", more=odd))["PLOTS"] == 61
    for words in (
        "blank in 'agb', left out: id 61",
        "no number in 'agb', left out: id 62",
        "read as a point: id 63",
        "left out: id 64",
        "gross error in 'agb', left out: id 65",
    ):
        assert words in run.warnings
    assert "at least 15" in run.error("regression", **given, TRAINING=plots(14))
    assert "Every plot has the value 7" in run.error("regression", **given, TRAINING=plots(20, 0 * BIOMASS + 7))


def test_a_code_for_no_value_and_rounding_below_zero_make_nothing_negative(run, given):
    darkest = np.add(np.unravel_index(BIOMASS[40:190, 10:190].argmin(), (150, 180)), (40, 10))
    results = run(
        "regression", **given, TRAINING=plots(60, more=[(square(50, 50, 3), -9999), (square(*darkest, 3), -1e-13)])
    )
    assert "-9999, in 'agb', left out: id 61" in run.warnings and results["PLOTS"] == 61
    assert np.nanmin(read(results["OUTPUT"])) >= 0 and results["R2"] > 0.5
    assert run("regression", **given, TRAINING=plots(60, BIOMASS - 200, more=[(square(50, 50, 3), -99)]))["PLOTS"] == 61


@pytest.mark.parametrize("wrong", [[-3.4e38], [9999], [-500], [2500], [9999] * 4])
@pytest.mark.parametrize("count", [25, 60])
def test_a_gross_error_does_no_harm_and_is_named(run, given, wrong, count):
    clean = run.pixels("regression", **given, TRAINING=plots(count))
    more = [(square(50 + 30 * index, 50, 3), value) for index, value in enumerate(wrong)]
    np.testing.assert_allclose(run.pixels("regression", **given, TRAINING=plots(count, more=more)), clean, rtol=1e-4)
    assert f"left out: id {count + 1}" in run.warnings or f"left out: ids {count + 1}" in run.warnings


def test_plots_of_a_quantity_with_a_long_tail_are_all_kept(run, given):
    assert run("regression", **given, TRAINING=plots(100, np.exp(BIOMASS / 80)))["PLOTS"] == 100


def as_text(write):
    places = np.random.default_rng(0).integers((32, 2), SIDE - 2, (40, 2))
    rows = [(square(row - 1, column - 1, 3), write(9 * BIOMASS[row, column])) for row, column in places]
    return memory_layer(rows, fields="agb:string", crs="EPSG:32631")


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'.", "\u00a0,"])
def test_marks_of_thousands_lose_no_plot(run, given, marks):
    plain = run("regression", **given, TRAINING=as_text("{:.1f}".format))
    marked = run("regression", **given, TRAINING=as_text(lambda v: f"{v:,.1f}".translate(str.maketrans(",.", marks))))
    assert (marked["PLOTS"], marked["RMSE"]) == (40, pytest.approx(plain["RMSE"]))


def test_a_comma_that_may_mean_either_is_refused(run, given):
    assert "may mark decimals or thousands" in run.error("regression", **given, TRAINING=as_text("{:,.0f}".format))


def test_model_version_4(run):
    folder = ROOT / "tests/formats"
    found = run.pixels("applymodel", INPUT=folder / "matrix_v1.tif", MODEL=folder / "regression_model_v4.json")
    np.testing.assert_allclose(found, read(folder / "regression_v4.tif"), rtol=1e-3, atol=1e-3)


def test_lidar_biomass(run, shared):
    first, *others = map(str, sorted((shared / "data/biomass").glob("*/*.tif")))
    truth = np.maximum(ndimage.uniform_filter(read(shared / "data/biomass/biomass.tif")[0].astype(float), 3), 0)
    extent = QgsRasterLayer(first).extent()
    step = extent.width() / 256
    points = [
        (f"POINT({extent.xMinimum() + (c + 0.5) * step} {extent.yMaximum() - (r + 0.5) * step})", float(truth[r, c]))
        for r, c in np.random.default_rng(0).integers(2, 254, (200, 2))
    ]
    layer = memory_layer(points, "Point", "agb:double")
    estimate = run.pixels("regression", INPUT=first, EXTRA=others, TRAINING=layer, VALUE_FIELD="agb")[0]
    assert 1 - np.nanmean((estimate - truth) ** 2) / truth.var() > 0.53
