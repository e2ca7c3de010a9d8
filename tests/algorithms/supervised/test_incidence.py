"""Where the incidence angle is known, a class is the same across the swath."""

import numpy as np
import pytest
from osgeo import gdal

from helpers import ROOT, UTM, read, with_gdal, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.fall_off import slopes_of
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.grids.incidence import Incidence

SIDE = 16
TRUTH = np.kron(np.random.default_rng(0).integers(1, 5, (12, 30)), np.ones((SIDE, SIDE), int))
ROWS, COLUMNS = np.indices(TRUTH.shape) + 0.5
ANGLES = 30 + 15 * COLUMNS / 480 + ROWS / 192
TRAINING = np.where((np.indices(TRUTH.shape) % SIDE // 4 % 3 > 0).all(axis=0) & (COLUMNS < 64), TRUTH, 0)
FAR = np.s_[:, 320:]


def powers(angles=ANGLES, slopes=(-0.35, -0.25), seed=0):
    decibels = np.array([-17, -24])[:, None, None] + 3 * TRUTH + np.multiply.outer(slopes, angles - 38)
    return 10 ** (decibels / 10) * np.random.default_rng(seed).gamma(5, 1 / 5, decibels.shape)


def exported(path, angles=ANGLES, name="angle", **options):
    return write_raster(path, [*powers(angles, **options), angles], ("VV", "VH", name), **UTM)


def far_share(result):
    return (result.array == TRUTH)[FAR].mean()


@pytest.mark.parametrize("method", [methods.contextual, methods.wishartsupervised])
def test_areas_at_near_range_serve_the_far_third(tmp_path, method):
    result = method(exported(tmp_path / "s1.tif"), TRAINING)
    assert far_share(result) > 0.85 and not any("third" in text for text in result.warnings)
    assert result.model.origin.fall_off.slopes == pytest.approx((-0.35, -0.25), abs=0.04)
    assert far_share(method(exported(tmp_path / "unknown.tif", name="other"), TRAINING)) < 0.4


def test_clusters_do_not_follow_the_range(tmp_path):
    clusters = methods.contextualclusters(exported(tmp_path / "s1.tif"), classes=4)
    assert (clusters.array == TRUTH).mean() > 0.9


def test_a_model_serves_a_scene_of_other_angles(run, tmp_path):
    made = methods.contextual(exported(tmp_path / "s1.tif"), TRAINING)
    made.save(tmp_path / "map.tif", model=tmp_path / "m.json")
    assert (run.pixels("applymodel", INPUT=tmp_path / "s1.tif", MODEL=tmp_path / "m.json") == made.array).all()
    for angles in (ANGLES[:, ::-1], 45 + 0 * ANGLES):
        other = exported(tmp_path / "other.tif", angles, seed=1)
        assert (run.pixels("applymodel", INPUT=other, MODEL=tmp_path / "m.json") == TRUTH).mean() > 0.95
    run("applymodel", INPUT=exported(tmp_path / "unknown.tif", name="other"), MODEL=tmp_path / "m.json")
    assert "does not tell its own" in run.warnings


def test_each_date_has_its_own_angles_and_they_are_no_feature(tmp_path):
    both = [ANGLES, ANGLES[:, ::-1]]
    files = [exported(tmp_path / f"{seed}.tif", angles, seed=seed) for seed, angles in enumerate(both)]
    result = methods.contextual(files[0], TRAINING, extra=files[1])
    assert far_share(result) > 0.95 and len(result.model.extras) == 1
    planes = np.concatenate([read(file) for file in files])
    stack = write_raster(
        tmp_path / "stack.tif", planes, [f"{i}_{n}" for i in "01" for n in ("VV", "VH", "angle")], **UTM
    )
    assert far_share(methods.contextual(stack, TRAINING)) > 0.95


def test_the_angles_may_be_a_file_of_their_own(tmp_path):
    for name, plane in zip(("VV", "VH", "angle"), [*powers(), ANGLES]):
        write_raster(tmp_path / f"download.{name}.tif", plane[None], **UTM)
    assert far_share(methods.contextual(tmp_path, TRAINING)) > 0.95


def test_the_angles_outlast_a_filter_and_another_program_s_warp(run, tmp_path):
    filtered = run("boxcar", INPUT=exported(tmp_path / "s1.tif"), WINDOW=3)["OUTPUT"]
    assert far_share(methods.contextual(filtered, TRAINING)) > 0.85
    warped = open_scene(with_gdal(gdal.Warp, tmp_path / "w.tif", filtered, dstSRS="EPSG:4326", width=99, height=77))
    place = warped.grid.pixels_on(open_scene(filtered).grid, np.array([[20.0, 80.0]]))[0]
    expected = 30 + 15 * place[1] / 480 + place[0] / 192
    assert warped.facts.incidence.on(warped.grid).at(20, 80) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["angle", "local_incidence_angle"])
def test_angles_that_follow_the_terrain_are_not_taken(tmp_path, name):
    scene = open_scene(exported(tmp_path / "s1.tif", ANGLES + 8 * np.sin(ROWS / 9) * (name == "angle"), name))
    assert not (scene.facts.incidence and scene.facts.incidence.on(scene.grid))


@pytest.mark.parametrize("step", [-12, -3, 3])
def test_a_coast_or_a_forest_s_edge_is_no_fall_off(step):
    random = np.random.default_rng(0)
    angles = random.uniform(30, 46, 20_000)
    levels = random.normal(-10, 1.5, 20_000) + step * (angles > 37)
    for slope in (0, -0.2):
        assert slopes_of([(angles, (levels + slope * angles)[None])]) == pytest.approx((slope,), abs=0.08)


def test_the_orbit_gives_the_angles_also_on_the_map(run, tmp_path):
    path = ROOT / "tests/formats/geometry_v1.tif"
    grid = open_scene(path).grid
    corrected = run("terraincorrection", INPUT=path, FLATTEN=False, INCIDENCE=tmp_path / "local.tif")["OUTPUT"]
    level = np.nanmean(read(tmp_path / "local.tif"))  # without a DEM, the local angle is that of level ground
    for incidence in (Incidence.of_orbit(grid.radar, grid), open_scene(corrected).facts.incidence):
        assert np.mean(incidence.span) == pytest.approx(level, abs=0.05)
