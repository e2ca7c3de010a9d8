"""Both methods, through Processing."""

import json
import re

import numpy as np
import pytest
from made_dates import PATCHES, PLANES, fields, four_dates, ground, kappa, speckled, written
from qgis.core import QgsRasterLayer
from scipy import ndimage

from helpers import UTM, Log, band_names, class_names, info, read
from made_matrices import PAULI_FROM_LEXICOGRAPHIC, planes_of, rotated
from polsar_toolbox import methods
from polsar_toolbox.core.matrices import to_matrices
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files import machine
from polsar_toolbox.rasters.running import runner

DATES = four_dates()
each_method = pytest.mark.parametrize("method", [0, 1], ids=["strong", "test"])


def inside(image, patch):
    return image[(..., *PATCHES[patch])][..., 3:-3, 3:-3]


@each_method
def test_it_tells_when_and_how(run, tmp_path, method):
    paths = written(tmp_path, DATES, names=["a_20200101", "b_20200113", "c_20200125", "d_20200206"], **UTM)
    outputs = {name: tmp_path / f"{name}.tif" for name in ("CHANGES", "P_VALUE")}
    layers = [QgsRasterLayer(str(paths[index])) for index in (2, 0, 3, 1)]
    result = run("changedetection", INPUTS=layers, METHOD=method, REPORT=tmp_path / "r.html", **outputs)
    first, kinds, p_values = read(result["OUTPUT"])[0], *map(read, outputs.values())
    for patch, date, expected in (("brighter", 2, [2, 1, 3]), ("darker", 3, [1, 3, 1]), ("kind", 4, [1, 1, 4])):
        assert (inside(first, patch) == date).mean() > 0.95 and (inside(p_values[0], patch) < 1e-6).all()
        assert (inside(kinds, patch) == np.reshape(expected, (3, 1, 1))).mean() > 0.97
    assert (first[45:, 50:] == 1).mean() > 0.98 and np.median(p_values[:, 45:, 50:]) == pytest.approx(0.5, abs=0.08)
    assert class_names(result["OUTPUT"]) == {
        1: "Unchanged",
        2: "Changed 2020-01-01 to 2020-01-13",
        3: "Changed 2020-01-13 to 2020-01-25",
        4: "Changed 2020-01-25 to 2020-02-06",
    }
    assert list(class_names(outputs["CHANGES"]).values()) == ["Unchanged", "Brighter", "Darker", "Changed in kind"]
    assert (
        band_names(outputs["CHANGES"])[1] == "2020-01-13 to 2020-01-25"
        and band_names(outputs["P_VALUE"])[0] == "omnibus"
    )
    assert (result["CHANGED"], result["DATES"]) == (pytest.approx(100 * (first > 1).mean()), 4)
    row = re.search("<td>2020-01-13 to 2020-01-25</td>(.*?)</tr>", (tmp_path / "r.html").read_text())[1]
    hectares = [float(each) for each in re.findall(r">([\d.]+)<", row)[:3]]
    assert hectares == pytest.approx([(kinds[1] == kind).sum() / 100 for kind in (2, 3, 4)], abs=0.06)
    for path in (result["OUTPUT"], *outputs.values()):
        layer = QgsRasterLayer(str(path))
        assert layer.loadDefaultStyle()[1] and layer.renderer().type() in ("paletted", "singlebandpseudocolor")
    assert not run.warnings and run.log.steps == sorted(run.log.steps) and run.log.steps[-1] == 100
    assert json.loads(info(result["OUTPUT"])["metadata"][""]["POLSAR_PARAMETERS"])["METHOD"] == method


@pytest.mark.parametrize(("series", "count", "looks"), [("manitoba", 5, 16), ("california", 6, 8)])
def test_canty_s_program_agrees(run, shared, tmp_path, series, count, looks):
    dates = sorted((shared / "data/dates" / series).glob("*.tif"))[-count:]
    outputs = {name: tmp_path / f"{name}.tif" for name in ("CHANGES", "P_VALUE")}
    first = run.pixels("changedetection", INPUTS=dates, METHOD=1, WINDOW=1, LOOKS=looks, **outputs)
    p_values, changes = (read(shared / f"reference/omnibus/{series}_{name}.tif") for name in ("pvalues", "changes"))
    np.testing.assert_allclose(read(outputs["P_VALUE"]), np.roll(p_values[:count], 1, axis=0), atol=2e-4)
    assert (first[0] - 1 != changes[0]).sum() <= 2 and ((read(outputs["CHANGES"]) > 1) != (changes[3:] > 0)).sum() <= 4


@pytest.mark.parametrize("kind", PLANES)
@pytest.mark.parametrize(
    ("looks", "response", "count"),
    [(1, (1,), 2), (4, (1,), 5), (1, (0.4, 1, 0.4), 3), (4, (1, 1), 2), (4, (1, 2, 1), 5)],
)
def test_unchanged_ground_has_the_stated_false_alarms_and_no_strong_change(run, tmp_path, kind, looks, response, count):
    dates = written(tmp_path, [speckled(fields(200, 200), looks, seed, response) for seed in range(count)], kind)
    first = run.pixels("changedetection", INPUTS=dates, METHOD=1, P_VALUE=tmp_path / "p.tif")
    assert 0.005 < (first > 1).mean() <= (read(tmp_path / "p.tif")[0] <= 0.01).mean() < 0.02
    assert (run.pixels("changedetection", INPUTS=dates) > 1).mean() < 0.002
    assert "misregistered" not in run.warnings and "calibration" not in run.warnings


def test_each_date_s_own_test_keeps_its_level_on_correlated_single_looks(run, tmp_path):
    dates = written(tmp_path, [speckled(fields(240, 240), 1, seed, (1, 2, 1)) for seed in range(5)])
    run("changedetection", INPUTS=dates, METHOD=1, P_VALUE=tmp_path / "p.tif")
    assert 0.008 < (read(tmp_path / "p.tif")[1:] <= 0.01).mean() < 0.013


@pytest.mark.parametrize("kind", PLANES)
def test_changes_elsewhere_leave_the_false_alarms_as_stated(run, tmp_path, kind):
    gains = np.where(np.arange(240) < 60, 3, 1)[:, None, None, None]
    dates = [speckled(fields(240, 240) * gain, 4, seed, (1, 1)) for seed, gain in enumerate((1, gains))]
    first = run.pixels("changedetection", INPUTS=written(tmp_path, dates, kind), METHOD=1)[0]
    assert 0.005 < (first[64:] > 1).mean() < 0.02 and (first[:56] == 2).mean() > 0.97


@each_method
def test_a_change_of_phase_alone_is_one_in_kind(run, tmp_path, method):
    before, after = ground(), ground()
    before[..., 0, 1] = before[..., 1, 0] = after[..., 0, 1] = after[..., 1, 0] = 0.03
    after[(*PATCHES["kind"], 0, 1)] = after[(*PATCHES["kind"], 1, 0)] = -0.03
    dates = written(tmp_path, [speckled(before, 4, 0), speckled(after, 4, 1)])
    run("changedetection", INPUTS=dates, METHOD=method, CHANGES=tmp_path / "c.tif")
    assert (inside(read(tmp_path / "c.tif"), "kind") == 4).mean() > 0.98


@pytest.mark.parametrize(("looks", "given"), [((1, 6), 0), ((8, 1, 8), 0), ((4, 4), 4)])
def test_unequal_or_given_looks_with_correlated_speckle(run, tmp_path, looks, given):
    dates = written(tmp_path, [speckled(ground(200, 200), n, seed, (1, 1)) for seed, n in enumerate(looks)], "C2")
    assert 0.005 < (run.pixels("changedetection", INPUTS=dates, METHOD=1, LOOKS=given) > 1).mean() < 0.02
    # A 5 x 5 window of that speckle holds (25 / 7)² independent pixels.
    (said,) = (line for line in run.log.infos if line.startswith("Looks after"))
    assert [float(each) for each in re.findall(r"[\d.]+", said)][:2] == pytest.approx(
        [n * (25 / 7) ** 2 for n in dict.fromkeys(looks)], rel=0.15
    )
    assert (run.pixels("changedetection", INPUTS=dates) > 1).mean() < 0.002 and "calibration" not in run.warnings


def test_the_looks_are_found_where_everything_changed(run, tmp_path):
    gains = 10 ** np.linspace(0.2, 0.6, 120)[:, None, None]
    run(
        "changedetection",
        INPUTS=written(tmp_path, [speckled(ground(120, 120) * g, 4, s) for s, g in enumerate((1, gains))]),
        METHOD=1,
    )
    (said,) = (line for line in run.log.infos if line.startswith("Looks after"))
    assert float(said.split()[-1]) == pytest.approx(100, rel=0.1)


def log_ratio_with_otsu(earlier, later):
    ratio = abs(np.log(ndimage.uniform_filter(later, 5) / ndimage.uniform_filter(earlier, 5)))
    levels = np.linspace(ratio.min(), ratio.max(), 60)[1:-1]
    return ratio > min(
        levels, key=lambda level: sum(p.var() * p.size for p in (ratio[ratio > level], ratio[ratio <= level]))
    )


@pytest.mark.parametrize(("share", "decibels", "looks"), [(0.003, -9, 4), (0.05, 7, 4), (0.2, -10, 1), (0.7, -12, 3)])
def test_strong_changes_rare_or_common_beat_a_log_ratio(run, tmp_path, share, decibels, looks):
    blobs = ndimage.gaussian_filter(np.random.default_rng(2).standard_normal((200, 200)), 6, mode="wrap")
    truth, means = blobs > np.quantile(blobs, 1 - share), fields(200, 200)
    dates = (
        speckled(means, looks, 0),
        speckled(means * np.where(truth, 10 ** (decibels / 10), 1)[..., None, None], looks, 1),
    )
    found = kappa(run.pixels("changedetection", INPUTS=written(tmp_path, dates, "I1"))[0] == 2, truth)
    assert found > max(0.85, kappa(log_ratio_with_otsu(dates[0][0], dates[1][0]), truth))


def test_edges_corners_lines_and_the_seam_between_two_changes_are_kept(run, tmp_path):
    gains = np.ones((96, 96))
    gains[10:40, 10:40], gains[10:40, 40:70], gains[60:62, 10:80], gains[70:90, 10:30] = 0.02, 6, 0.05, 4
    dates = written(tmp_path, [speckled(ground(), 8, 0), speckled(ground() * gains[..., None, None], 8, 1)])
    run("changedetection", INPUTS=dates, CHANGES=tmp_path / "c.tif")
    kinds, expected = read(tmp_path / "c.tif")[0], np.select([gains > 1, gains < 1], [2, 3], 1)
    assert (kinds != expected).sum() < 100 and (kinds[60:62, 12:78] == 3).all()


def test_a_large_change_is_found_where_speckle_hides_it_in_each_window(run, tmp_path):
    truth = np.zeros((200, 200), bool)
    truth[30:100, 40:140] = True
    means = [ground(200, 200) * np.where(truth, gain, 1)[..., None, None] for gain in (1, 0.22)]
    dates = [speckled(each, 1, seed, (0.4, 1, 0.4)) for seed, each in enumerate(means)]
    found = kappa(run.pixels("changedetection", INPUTS=written(tmp_path, dates, "I1"))[0] == 2, truth)
    assert found > max(0.8, kappa(log_ratio_with_otsu(dates[0][0], dates[1][0]), truth))


def test_on_steady_ground_a_very_strong_change_does_not_hide_a_moderate_one(run, tmp_path):
    gains = np.ones((96, 96, 1, 1))
    gains[PATCHES["darker"]], gains[PATCHES["brighter"]] = 0.02, 2.2
    dates = written(tmp_path, [speckled(ground(), 4, 0), speckled(ground() * gains, 4, 1)])
    assert (inside(run.pixels("changedetection", INPUTS=dates), "brighter") == 2).mean() > 0.98


@pytest.mark.parametrize("kept", [-np.inf, 0, 0.01], ids=["negative", "clipped", "a hundredth kept"])
def test_water_without_its_thermal_noise_is_no_change_and_a_flood_is(run, tmp_path, kept):
    def date(water, seed):
        powers = np.random.default_rng(seed).gamma(4, 1 / 4, (2, 200, 200)).astype(np.float32)
        powers *= np.where(np.arange(200)[:, None] < water, [[[0.006]], [[0.003]]], [[[0.06]], [[0.02]]])
        return np.maximum(powers - 0.0025, kept * powers)

    dates = written(tmp_path, [date(60, 0), date(90, 1)], "I2")
    for method, most in ((0, 0.002), (1, 0.04)):
        first = run.pixels("changedetection", INPUTS=dates, METHOD=method, REPORT=tmp_path / "r.html")[0]
        assert (first[:57] == 2).mean() < most and (first[62:88] != 1).mean() > 0.99
        floors = re.search(r"of every date: (\S+) dB, (\S+) dB", (tmp_path / "r.html").read_text())
        assert all(-31 < float(floor) < -24 for floor in floors.groups())  # -26 dB was taken off


@pytest.mark.parametrize("looks", [1, 4, 16])
def test_the_edges_of_small_ponds_are_no_sign_of_noise(run, tmp_path, looks):
    ponds = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((200, 200)), 3)
    means = ground(200, 200) * np.where(ponds > np.quantile(ponds, 0.95), 0.03, 1)[..., None, None]
    run("changedetection", INPUTS=written(tmp_path, [speckled(means, looks, seed) for seed in (0, 1)]))
    assert not any("floor" in line for line in run.log.infos)


def dual_pol_pair(decibels, looks=4):
    """Two dates of VV and VH, whose means differ by these decibels."""
    random = np.random.default_rng(0)
    means = np.array([0.1, 0.02])[:, None, None]
    dates = (gain * means * random.gamma(looks, 1 / looks, (2, *decibels.shape)) for gain in (1, 10 ** (decibels / 10)))
    return [open_scene(date, channels=("VV", "VH")) for date in dates]


def test_a_flood_among_growing_crops_is_marked_without_them():
    """Otsu's threshold does this. Without it, a fifth of the crops are marked."""
    random = np.random.default_rng(2)
    growth = np.where(random.random((12, 12)) < 0.5, random.normal(0, 0.7, (12, 12)), random.uniform(-5, 5, (12, 12)))
    decibels = np.kron(growth, np.ones((16, 16)))
    decibels[:40] = -14
    changed = methods.changedetection(dual_pol_pair(decibels)).array > 1
    assert changed[:38].mean() > 0.99 and changed[44:].mean() < 0.03


def test_houses_that_brighten_inside_a_flood_are_marked_as_brighter(tmp_path):
    decibels = np.zeros((160, 160))
    decibels[:64] = -12
    houses = np.zeros(decibels.shape, bool)
    houses[8:56, 8:152] = (np.arange(48)[:, None] % 20 < 6) & (np.arange(144) % 20 < 6)
    decibels[houses] = 8
    methods.changedetection(dual_pol_pair(decibels)).save(tmp_path / "map.tif", changes=tmp_path / "kinds.tif")
    assert (read(tmp_path / "kinds.tif")[0][ndimage.binary_erosion(houses)] == 2).mean() > 0.8


def test_a_large_faint_change_is_found_in_single_looks():
    """The wide mean does this."""
    decibels = np.zeros((200, 200))
    decibels[20:80, 20:120] = -3
    assert kappa(methods.changedetection(dual_pol_pair(decibels, looks=1)).array > 1, decibels < 0) > 0.7


def test_yellow_river(run, shared):
    kappas = []
    for pair in sorted((shared / "data/dates/yellow_river").iterdir()):
        found = run.pixels("changedetection", INPUTS=[pair / "date1.tif", pair / "date2.tif"])
        assert found.all() and "usually amplitudes" in run.warnings
        kappas.append(kappa(found == 2, read(pair / "labels.tif") == 2))
    assert len(kappas) == 4 and np.mean(kappas) >= 0.78


@each_method
def test_executor_tiles_and_threads_change_nothing(run, tmp_path, method, monkeypatch):
    def results():
        first = run.pixels("changedetection", INPUTS=paths, METHOD=method, CHANGES=tmp_path / "c.tif")
        return np.concatenate([first, read(tmp_path / "c.tif")])

    paths = written(tmp_path, DATES + DATES[::-1])  # more than are kept between the sweeps
    expected = results()
    monkeypatch.setattr(runner, "TILE", (32, 48))
    monkeypatch.setattr(machine, "cores", lambda: 3)
    assert (results() != expected).sum() <= 2
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")
    assert (results() != expected).sum() <= 10
    assert (run.pixels("changedetection", INPUTS=paths, METHOD=method) != expected[:1]).sum() <= 3


@each_method
def test_scale_basis_and_flips_change_nothing(run, tmp_path, method):
    def mapped(change, kind="T3"):
        return run.pixels("changedetection", INPUTS=written(tmp_path, list(map(change, DATES)), kind), METHOD=method)

    def as_covariance(planes):
        return planes_of(PAULI_FROM_LEXICOGRAPHIC.T @ to_matrices(planes) @ PAULI_FROM_LEXICOGRAPHIC)

    expected = mapped(lambda planes: planes)
    for same in (
        mapped(lambda p: p * np.float32(1e-7)),
        mapped(lambda p: p * np.float32(1e9)),
        mapped(as_covariance, "C3"),
    ):
        assert (same == expected).mean() > 0.999
    assert (mapped(lambda planes: planes[:, ::-1].swapaxes(1, 2)).swapaxes(1, 2)[:, ::-1] == expected).mean() > 0.995
    assert (mapped(lambda planes: planes_of(rotated(to_matrices(planes), 20))) == expected).mean() > 0.99


@each_method
def test_no_data_on_any_date_neither_spreads_nor_passes_for_change(run, executor, tmp_path, method):
    dates = [speckled(ground(), 4, seed) for seed in range(3)]
    dates[0][:, :20] = dates[2][:, :, 90:] = 0
    dates[1][:, 40:60:3] = np.nan
    missing = np.zeros((96, 96), bool)  # where one date alone has data
    missing[:20, 90:] = missing[40:60:3, 90:] = True
    first = run.pixels("changedetection", INPUTS=written(tmp_path, dates), METHOD=method, P_VALUE=tmp_path / "p.tif")[0]
    assert ((first == 0) == missing).all() and (np.isnan(read(tmp_path / "p.tif")[0]) == missing).all()
    assert (first[38:62] > 1).mean() < 0.02 and (first[:24] > 1).mean() < 0.02 and "With gaps" in run.warnings


@each_method
def test_copies_and_scenes_without_speckle(run, executor, tmp_path, method):
    edited = DATES[0].copy()
    edited[(..., *PATCHES["brighter"])] *= 6
    for dates, looks in (([DATES[0], edited], 0), ([planes_of(ground()), planes_of(ground(96, 96, "brighter"))], 4)):
        first = run.pixels("changedetection", INPUTS=written(tmp_path, [dates[0], *dates]), METHOD=method, LOOKS=looks)[
            0
        ]
        assert (inside(first, "brighter") == 3).all() and (first[40:] == 1).all() and not run.warnings
    result = run("changedetection", INPUTS=written(tmp_path, [DATES[0]] * 2), METHOD=method, REPORT=tmp_path / "r.html")
    assert result["CHANGED"] == 0 and "No change was found" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("rows", [30, 66])
@pytest.mark.parametrize("seed", [0, 1], ids=["scaled", "replaced"])
def test_the_edited_part_of_a_copy_is_no_common_gain(run, tmp_path, rows, seed):
    edited = DATES[0].copy()
    edited[:, :rows] = 5 * speckled(ground(), 4, seed)[:, :rows]
    first = run.pixels("changedetection", INPUTS=written(tmp_path, [DATES[0], edited], "I1"))[0]
    assert (first[: rows - 1] == 2).mean() > 0.97 and (first[rows + 1 :] == 1).all() and not run.warnings


def test_the_looks_of_a_scene_without_speckle_must_be_given(run, tmp_path):
    dates = written(tmp_path, [planes_of(ground()), planes_of(ground(96, 96, "brighter"))])
    assert "give the looks" in run.error("changedetection", INPUTS=dates, METHOD=1)


def test_scenes_narrower_than_the_window(run, tmp_path):
    tiny = written(tmp_path, [date[:, :3, :4] for date in DATES])
    assert "give the looks" in run.error("changedetection", INPUTS=tiny, METHOD=1)
    assert (run.pixels("changedetection", INPUTS=tiny, METHOD=1, LOOKS=4) == 1).all()
    first = run.pixels("changedetection", INPUTS=written(tmp_path, [date[:, 20:21] for date in DATES]))[0, 0]
    assert (first[12:38] == 2).mean() > 0.9 and (first[58:84] == 3).mean() > 0.9 and (first[43:53] == 1).all()


def test_too_few_looks_and_singular_matrices(run, tmp_path):
    single = written(tmp_path, [speckled(ground(), 1, seed) for seed in range(2)])
    for looks in (0, 1, 4):
        assert "larger window" in run.error("changedetection", INPUTS=single, METHOD=1, WINDOW=1, LOOKS=looks)
    run("changedetection", INPUTS=written(tmp_path, DATES), METHOD=1, WINDOW=1)
    assert "misses changes" in run.warnings
    dates = [date[[0, 5]] for date in DATES]
    dates[1][1, 50:70, 50:70] = 0
    first = run.pixels("changedetection", INPUTS=written(tmp_path, dates, "I2"), METHOD=1)
    assert (first == 0).sum() == 16**2 and "256 pixels could not be tested" in run.warnings
    run("changedetection", INPUTS=written(tmp_path, [date[[0, 5, 8]] for date in DATES], "I3"), METHOD=1)
    assert "HH and VV are taken as independent" in run.warnings


def test_hectares_in_a_geographic_crs_and_names_as_text(run, tmp_path):
    place = {"transform": (5, 0.001, 0, 60.05, 0, -0.001), "epsg": 4326}
    dates = written(tmp_path, DATES[:2], names=["<b>a&", "b"], **place)
    changed = (run.pixels("changedetection", INPUTS=dates, REPORT=tmp_path / "r.html") == 2).sum()
    page = (tmp_path / "r.html").read_text()
    assert float(re.search(r"changed: ([\d.]+) hectares", page)[1]) == pytest.approx(
        changed * 1.114 * 0.5575, rel=0.003
    )
    assert "&lt;b&gt;a&amp;" in page and "<b>a" not in page


def test_zeros_of_an_8_bit_image_are_dark_unless_they_are_no_data(run, tmp_path):
    dates = [np.clip(300 * np.sqrt(date[:1]), 1, 255).astype(np.uint8) for date in (DATES[0], speckled(ground(), 4, 9))]
    dates[1][(..., *PATCHES["darker"])] = 0
    assert (inside(run.pixels("changedetection", INPUTS=written(tmp_path, dates, "I1")), "darker") == 2).all()
    assert "count as very dark" in run.warnings
    framed = [np.pad(date, ((0, 0), (0, 0), (0, 150))) for date in dates]
    first = run.pixels("changedetection", INPUTS=written(tmp_path, framed, "I1"))
    assert (inside(first, "darker") == 2).all() and (first[0, 40:, :-150] == 1).mean() > 0.998
    assert not first[0, :, -150:].any()  # a margin of zeros is no ground
    assert not inside(run.pixels("changedetection", INPUTS=written(tmp_path, dates, "I1", no_data=0)), "darker").any()


@each_method
def test_cancelling_and_inputs_as_outputs_lose_nothing(run, tmp_path, method):
    dates, log = written(tmp_path, DATES), Log()
    log.progressChanged.connect(lambda percent: percent > 30 and log.cancel())
    assert "Cancelled" in run.error(
        "changedetection", log=log, INPUTS=dates, METHOD=method, CHANGES=run.folder / "c.tif"
    )
    assert "also an input" in run.error("changedetection", INPUTS=dates, METHOD=method, P_VALUE=dates[2])
    assert (read(dates[2]) == DATES[2]).all()


def test_in_python(tmp_path):
    made = [methods.simulate(rows=150, columns=150, date=date, realistic=True) for date in (1, 2, 3)]
    result = methods.changedetection([each.scene for each in made])
    truth, found = made[2].changes.array, result.array
    assert kappa(found > 1, truth > 1) > 0.75 and (found == truth)[found > 1].mean() > 0.95
    result.save(tmp_path / "map.tif", changes=tmp_path / "kinds.tif")
    assert result.figures["pixels"][3] == (read(tmp_path / "map.tif") == 3).sum() > 0
    assert result.by_interval.pixels.sum() == (read(tmp_path / "kinds.tif") > 1).sum()
    assert result.dates == ["date 1", "date 2", "date 3"] and not result.warnings
