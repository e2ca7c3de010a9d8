import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsVectorLayer

from helpers import band_names, class_names, info, read, write_folder, write_raster
from made_matrices import complex_noise, planes_of, random_matrices
from polsar_toolbox.algorithms.framework.loading import apply_default_style
from polsar_toolbox.core.matrices import BANDS

PLACE = {"transform": (5e5, 10, 0, 6e6, 0, -10), "epsg": 32631}


@pytest.mark.parametrize(
    ("kind", "polar_type", "channels"),
    [("T3", "full", "HH,HV,VH,VV"), ("C3", "full", "HH,HV,VH,VV"), ("C2", "pp2", "VV,VH"), ("T2", "pp3", "HH,VV")],
)
@pytest.mark.parametrize("headers", [True, False])
def test_import_keeps_every_value(run, tmp_path, kind, polar_type, channels, headers):
    planes = planes_of(random_matrices(9, 11, size=int(kind[1])))
    output = run("import", SOURCE=write_folder(tmp_path / kind, planes, kind, polar_type, headers))["OUTPUT"]
    items = info(output)["metadata"][""]
    assert (read(output) == planes).all() and band_names(output) == list(BANDS[kind])
    assert (items["POLSAR_MATRIX"], items["POLSAR_CHANNELS"], items["POLSAR_FORMAT_VERSION"]) == (kind, channels, "1")


def test_s2_is_kept_complex_and_drawn_as_pauli(run, tmp_path):
    hh, hv, vh, vv = channels = complex_noise(4, 9, 11).astype(np.complex64)
    output = run("import", SOURCE=write_folder(tmp_path / "S2", channels, "S2", headers=False))["OUTPUT"]
    assert (read(output) == channels).all() and band_names(output) == ["HH", "HV", "VH", "VV"]
    layer = QgsRasterLayer(output)
    apply_default_style(layer)
    np.testing.assert_allclose(read(layer.source()), abs(np.array([hh - vv, hv + vh, hh + vv])), rtol=1e-5)
    assert layer.renderer().usesBands() == [1, 2, 3]
    np.testing.assert_allclose(run.pixels("pauli", INPUT=layer), read(layer.source()) ** 2 / 2, rtol=1e-4)
    run("haalpha", INPUT=output, WINDOW=1)
    assert "zero by construction" in run.warnings
    run("haalpha", INPUT=output)
    assert not run.warnings


def test_convert_clips_and_multilooks_in_place(run, tmp_path):
    planes = planes_of(random_matrices(20, 30))
    scene = write_raster(tmp_path / "t.tif", planes, "T3", items={"POLSAR_LOOKS": "4"}, **PLACE)
    extent = "500030,500160,5999890,5999980 [EPSG:32631]"
    output = run("convert", INPUT=scene, LOOKS_ROWS=2, LOOKS_COLUMNS=3, EXTENT=extent)["OUTPUT"]
    np.testing.assert_allclose(read(output), planes[:, 2:10, 3:15].reshape(9, 4, 2, 4, 3).mean(axis=(2, 4)), atol=1e-5)
    assert info(output)["geoTransform"] == [500030, 30, 0, 5999980, 0, -20]
    assert info(output)["metadata"][""]["POLSAR_LOOKS"] == "24"
    assert "outside the image" in run.error("convert", INPUT=scene, EXTENT="0,1,0,1 [EPSG:32631]")
    assert "fewer looks" in run.error("convert", INPUT=scene, LOOKS_ROWS=21)


def test_convert_to_covariance_and_to_a_pair(run, tmp_path):
    scene = write_raster(tmp_path / "t.tif", planes_of(random_matrices(5, 5)), "T3")
    covariance = run.pixels("convert", INPUT=scene, MATRIX=1)
    pair = run("convert", INPUT=scene, CHANNELS=2)["OUTPUT"]
    np.testing.assert_allclose(read(pair)[[0, 3]], [covariance[8], covariance[5] / 2], rtol=1e-5)
    assert "cannot be computed" in run.error("convert", INPUT=pair, CHANNELS=1)


def test_simulate_gives_a_truth_and_pure_styled_training_areas(run, landscape):
    assert set(np.unique(read(landscape["TRUTH"]))) == set(range(1, 9))
    assert class_names(landscape["TRUTH"])[6] == "Forest"
    areas = QgsVectorLayer(landscape["TRAINING"])
    assert [category.label() for category in areas.renderer().categories()][:2] == ["Water", "Bare soil"]
    assert {feature["class_id"] for feature in areas.getFeatures()} == set(range(1, 9))
    assert run("accuracy", INPUT=landscape["TRUTH"], VALIDATION=areas)["OVERALL"] == 1


def test_simulate_is_seeded(run):
    first, again, other = (run.pixels("simulate", ROWS=20, COLUMNS=30, SEED=seed) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).mean() > 0.99


@pytest.mark.parametrize("looks", [1, 3, 9])
def test_looks_are_estimated_unaided_and_from_polygons(run, tmp_path, looks):
    scene = run("simulate", ROWS=300, COLUMNS=300, LOOKS=looks, TRAINING=tmp_path / "areas.gpkg")
    assert run("estimatelooks", INPUT=scene["OUTPUT"])["LOOKS"] == pytest.approx(looks, rel=0.05)
    assert run("estimatelooks", INPUT=scene["OUTPUT"], TRAINING=scene["TRAINING"])["LOOKS"] == pytest.approx(
        looks, rel=0.05
    )


def test_passes_repeat_the_filter(run, landscape):
    once = run("lee", INPUT=landscape["OUTPUT"], LOOKS=4)["OUTPUT"]
    np.testing.assert_array_equal(
        run.pixels("lee", INPUT=landscape["OUTPUT"], LOOKS=4, PASSES=2), run.pixels("lee", INPUT=once, LOOKS=4)
    )


def test_deorient_finds_the_rotation_of_the_simulated_buildings(run, landscape, tmp_path):
    result = run("deorient", INPUT=landscape["OUTPUT"], WINDOW=5, ANGLE=tmp_path / "angle.tif")
    assert np.median(read(result["ANGLE"])[read(landscape["TRUTH"]) == 8]) == pytest.approx(-22, abs=1)
    assert not read(result["OUTPUT"])[6].any()


def test_the_realistic_landscape_has_every_class_correlated_speckle_and_no_seams(run, tmp_path, monkeypatch):
    values = {"ROWS": 300, "COLUMNS": 400, "LOOKS": 1, "REALISTIC": True}
    made = run("simulate", TRUTH=tmp_path / "t.tif", TRAINING=tmp_path / "a.gpkg", **values)
    planes, truth = read(made["OUTPUT"]), read(made["TRUTH"])[0]
    lake = planes[0, -50:, -60:]
    assert set(np.unique(truth)) == set(range(1, 9)) and (truth[-50:, -60:] == 1).all()
    assert 0.15 < np.corrcoef(lake[1:].ravel(), lake[:-1].ravel())[0, 1] < 0.45 and 0.9 < lake.std() / lake.mean() < 1.3
    assert lake.mean() == pytest.approx(0.0056, rel=0.25)
    assert (run.pixels("contextual", INPUT=made["OUTPUT"], TRAINING=made["TRAINING"]) == truth).mean() > 0.8
    monkeypatch.setattr("polsar_toolbox.rasters.running.runner.TILE", (70, 90))
    assert (run.pixels("simulate", **values) == planes).all()


@pytest.mark.parametrize("kind", [{"TEXTURE": 1}, {"REALISTIC": True}], ids=["parcels", "realistic"])
def test_a_later_date_keeps_its_texture_and_changes_where_it_says(run, tmp_path, kind):
    def made(date, **more):
        maps = {name: tmp_path / f"{name}{date}.tif" for name in ("TRUTH", "CHANGES")}
        planes = run.pixels("simulate", ROWS=140, COLUMNS=150, LOOKS=16, DATE=date, **maps, **kind, **more)
        return np.log(planes[[0, 5, 8]]), *(read(path)[0] for path in maps.values())

    (powers, first, none), (later, second, _), (_, third, when) = made(1), made(2), made(3)
    assert (none == 1).all() and (when == np.where(second != first, 2, np.where(third != second, 3, 1))).all()
    assert 0.03 < (when == 2).mean() < 0.25 and (when == 3).any()
    # The variance of the logarithm of 16 looks is trigamma(16) on each date.
    assert (later - powers)[:, second == first].var() == pytest.approx(2 * 0.0645, rel=0.05)
    assert (later - powers)[:, second != first].var() > 1
    assert (made(3, CHANGE=0)[1] == first).all()
