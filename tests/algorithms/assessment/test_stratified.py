"""Stratified samples, and the areas that they give."""

import csv
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsPalettedRasterRenderer, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from helpers import ROOT, UTM, memory_layer, read, square, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.classes.stratified import StratifiedSample, allocation
from polsar_toolbox.rasters.running import runner

OLOFSSON = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])


def labelled(path, truth):
    """The sample with the true classes filled in, as a user would."""
    layer, dataset = QgsVectorLayer(path), gdal.Open(str(truth))
    inverse, values = gdal.InvGeoTransform(dataset.GetGeoTransform()), dataset.ReadAsArray()
    layer.startEditing()
    for feature in layer.getFeatures():
        column, row = gdal.ApplyGeoTransform(inverse, *feature.geometry().asPoint())
        feature["class_id"] = int(values[int(row), int(column)])
        layer.updateFeature(feature)
    return layer


def test_the_example_of_olofsson_et_al(run, tmp_path):
    rows = np.repeat(np.arange(1, 5, dtype="u1"), (100, 75, 1600, 3225))
    place = {"transform": (470_000, 30, 0, 5_800_000, 0, -30), "epsg": 32631}
    classes = write_raster(tmp_path / "map.tif", np.tile(rows[:, None], (1, 1, 2000)), **place)
    points = [
        (f"POINT({470_015 + 30 * column} {5_799_985 - 30 * np.argmax(rows == value)})", truth)
        for value, counts in enumerate(OLOFSSON, 1)
        for column, truth in enumerate(np.repeat([1, 2, 3, 4], counts).tolist())
    ]
    outputs = {"TABLE": tmp_path / "t.csv", "REPORT": tmp_path / "r.html"}
    result = run(
        "accuracy",
        INPUT=classes,
        VALIDATION=memory_layer(points, "Point", crs="EPSG:32631"),
        STRATIFIED=True,
        **outputs,
    )
    with open(result["TABLE"], encoding="utf-8-sig") as file:
        table = list(csv.DictReader(file))

    def column(name):
        return [float(row[name]) for row in table]

    assert (result["OVERALL"], result["OVERALL_MARGIN"]) == pytest.approx((0.9465, 0.0185), abs=5e-5)
    assert column("area_hectares") == pytest.approx([21_158, 11_686, 285_770, 581_386], abs=0.51)
    assert column("area_margin_hectares") == pytest.approx([6_158, 3_756, 15_510, 16_282], abs=0.51)
    assert column("users") == pytest.approx(np.diag(OLOFSSON) / OLOFSSON.sum(axis=1), abs=1e-6)
    assert column("users_margin")[0] == pytest.approx(1.96 * (0.88 * 0.12 / 74) ** 0.5, abs=1e-6)
    assert "21,158 ± 6,158" in (tmp_path / "r.html").read_text("utf-8")


def test_the_intervals_cover_the_truth_95_times_in_100():
    random, sizes = np.random.default_rng(0), np.array([1.0, 3, 6])
    shares = np.array([[0.7, 0.2, 0.1], [0.15, 0.7, 0.15], [0.1, 0.1, 0.8]])
    areas, hits = sizes @ shares, []
    for _ in range(1500):
        sample = StratifiedSample(np.array([random.multinomial(200, row) for row in shares]), np.arange(3), sizes)
        estimates = sample.overall, sample.users(0), sample.producers(0), sample.area(0)
        truths = (np.diag(shares) @ sizes / 10, 0.7, 0.7 / areas[0], areas[0])
        hits.append([abs(estimate.value - truth) < estimate.margin for estimate, truth in zip(estimates, truths)])
    assert np.mean(hits, axis=0) == pytest.approx([0.95] * 4, abs=0.02)


def zone_hectares(south, north, degrees):
    """Between two parallels of WGS 84, in closed form."""
    e, sines = 0.0818191908426, np.sin(np.radians([south, north]))
    return (
        np.diff(sines / (1 - (e * sines) ** 2) + np.arctanh(e * sines) / e)[0]
        * 6_356_752.314**2
        * np.radians(degrees)
        / 2e4
    )


@pytest.mark.parametrize("epsg", [4326, 3857])
def test_areas_and_draws_follow_the_ground_and_not_the_pixels(run, tmp_path, epsg):
    top = 6_378_137 * np.arcsinh(np.tan(np.radians(80)))
    transform = (0, 0.1, 0, 80, 0, -0.1) if epsg == 4326 else (0, 11_131.949, 0, top, 0, -top / 800)
    middle = 40 if epsg == 4326 else np.degrees(np.arctan(np.sinh(top / 2 / 6_378_137)))
    north = (np.arange(800) < 400)[None, :, None] * np.ones(50, "u1")
    halves = write_raster(tmp_path / "halves.tif", 1 + north, transform=transform, epsg=epsg)
    whole = write_raster(tmp_path / "whole.tif", 1 + 0 * north, transform=transform, epsg=epsg)
    expected = zone_hectares(0, middle, 5), zone_hectares(middle, 80, 5)
    for classes, tolerance in ((halves, 1e-4), (whole, 0.12)):
        sample = labelled(
            run("samplepoints", INPUT=classes, COUNT=2000, OUTPUT=classes.with_suffix(".gpkg"))["OUTPUT"], halves
        )
        assert sample.commitChanges()
        areas = methods.accuracy(classes, validation=sample.source(), stratified=True).figures["areas"]
        assert [areas[1].value, areas[2].value] == pytest.approx(expected, rel=tolerance)


def test_a_report_has_the_hectares_of_a_geographic_map(run, tmp_path):
    powers = np.where(np.arange(80) < 40, 10, 1)[None, :, None] * np.ones((1, 1, 20), "f4")
    scene = write_raster(tmp_path / "vv.tif", powers, ["VV"], transform=(0, 0.25, 0, 80, 0, -1), epsg=4326)
    run("wishartkmeans", INPUT=scene, CLASSES=2, WINDOW=1, REPORT=tmp_path / "report.html")
    found = re.findall(r">([\d,]{9,}\.\d)<", (tmp_path / "report.html").read_text("utf-8"))
    expected = zone_hectares(0, 40, 5), zone_hectares(40, 80, 5)
    assert [float(text.replace(",", "")) for text in found] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_allocation_adds_up_and_keeps_its_limits(seed):
    random = np.random.default_rng(seed)
    pixels = (10 ** random.uniform(0, 6, random.integers(1, 12))).astype(int)
    total = int(random.integers(24, 3000))
    counts = allocation(pixels / pixels.sum(), pixels, total, 30)
    assert counts.sum() == min(total, pixels.sum()) and (counts <= pixels).all()
    assert (counts >= np.minimum(min(30, total // len(pixels)), pixels)).all()


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_a_sample_is_ready_to_label_and_gives_the_true_figures(run, landscape, tmp_path, suffix):
    truth = landscape["TRUTH"]
    classes = run("wishartsupervised", INPUT=landscape["OUTPUT"], TRAINING=landscape["TRAINING"], WINDOW=1)["OUTPUT"]
    made = run("samplepoints", INPUT=classes, STANDARD_ERROR=0.015, OUTPUT=tmp_path / f"sample{suffix}")
    assert 0.0148 < made["EXPECTED_ERROR"] <= 0.015 and made["POINTS"] == QgsVectorLayer(made["OUTPUT"]).featureCount()
    assert "would be lost" in run.error("samplepoints", INPUT=classes, OUTPUT=made["OUTPUT"])
    layer = labelled(made["OUTPUT"], truth)
    assert [c.label() for c in layer.renderer().categories()][7:] == [
        "Rotated buildings",
        "Other",
        "Cannot tell",
        "Not labelled yet",
    ]
    assert layer.editorWidgetSetup(layer.fields().indexOf("stratum")).type() == "Hidden"
    result = run("accuracy", INPUT=classes, VALIDATION=layer, STRATIFIED=True)
    assert abs(result["OVERALL"] - (read(classes) == read(truth)).mean()) < 1.5 * result["OVERALL_MARGIN"] < 0.06
    assert run("accuracy", INPUT=classes, VALIDATION=layer)["OVERALL"] == result["OVERALL"]
    assert "taken as a stratified sample" in run.warnings
    assert "drawn from another map" in run.error("accuracy", INPUT=truth, VALIDATION=layer, STRATIFIED=True)
    assert run("accuracy", INPUT=truth, VALIDATION=layer)["OVERALL"] == 1 and "not of the map" in run.warnings
    layer.rollBack()


def test_tiles_change_no_point_and_the_seed_does(landscape, monkeypatch):
    first = methods.samplepoints(landscape["TRUTH"], count=400).array
    assert (read(landscape["TRUTH"])[0][first[:, 1], first[:, 2]] == first[:, 0]).all()
    assert len(np.unique(first, axis=0)) == 400 and len(set(first[:30, 0])) > 4
    monkeypatch.setattr(runner, "TILE", (33, 50))
    assert (methods.samplepoints(landscape["TRUTH"], count=400).array == first).all()
    assert (methods.samplepoints(landscape["TRUTH"], count=400, seed=1).array != first).mean() > 0.8


def test_what_is_no_stratified_sample_is_refused(run, tmp_path):
    classes = write_raster(tmp_path / "map.tif", np.repeat(np.uint8([1, 2]), 200).reshape(1, 20, 20), **UTM)
    polygons = memory_layer([(square(1, 1), 1), (square(12, 1), 2)], crs="EPSG:32631")
    assert "are polygons" in run.error("accuracy", INPUT=classes, VALIDATION=polygons, STRATIFIED=True)
    points = memory_layer([("POINT(500015 5799985)", 1)], "Point", crs="EPSG:32631")
    assert "no labelled point" in run.error("accuracy", INPUT=classes, VALIDATION=points, STRATIFIED=True)
    assert "too few for 2 classes" in run.error("samplepoints", INPUT=classes, COUNT=3)


def test_sample_version_1(run):
    folder = ROOT / "tests/formats"
    result = run("accuracy", INPUT=folder / "classes_v1.tif", VALIDATION=folder / "sample_v1.gpkg", STRATIFIED=True)
    assert result["OVERALL"] == pytest.approx(1) and "another map" not in run.warnings


def test_sample_version_2(run):
    folder = ROOT / "tests/formats"
    result = run("accuracy", INPUT=folder / "classes_v1.tif", VALIDATION=folder / "sample_v2.gpkg", STRATIFIED=True)
    assert (result["OTHER"], result["CANNOT_TELL"]) == (1, 1) and 0.5 < result["OVERALL"] < 1


def named(path, names):
    layer = QgsRasterLayer(str(path))
    classes = [QgsPalettedRasterRenderer.Class(value, QColor("red"), name) for value, name in enumerate(names, 1)]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    return layer


@pytest.mark.parametrize("named_first", [True, False])
@pytest.mark.parametrize("match", [True, False])
def test_clusters_of_one_name_are_one_class(run, tmp_path, named_first, match):
    """Cluster 3 is small and all wrong, so its share of the points must not be taken for its share of the area."""
    clusters = np.broadcast_to(np.repeat(np.uint8([1, 2, 3, 4]), (45, 30, 5, 20)), (1, 50, 100))
    path = write_raster(tmp_path / "map.tif", clusters, **UTM)
    truth = write_raster(tmp_path / "truth.tif", np.uint8([0, 1, 2, 2, 2])[clusters], **UTM)
    layer = named(path, ["Water", "Land", "water", "Land"])
    sample = run(
        "samplepoints", INPUT=layer if named_first else path, COUNT=1000, MINIMUM=250, OUTPUT=tmp_path / "s.gpkg"
    )
    points = labelled(sample["OUTPUT"], truth)
    assert len(points.uniqueValues(points.fields().indexOf("stratum"))) == (2 if named_first else 4)
    result = run("accuracy", INPUT=layer, VALIDATION=points, STRATIFIED=True, MATCH=match)
    assert result["OVERALL"] == pytest.approx(0.95, abs=0.02 if named_first else 1e-9)
    assert "classes 1, 3 are all named Water" in run.warnings and "moved" not in run.warnings
    assert run("accuracy", INPUT=layer, REFERENCE=truth, MATCH=match)["OVERALL"] == pytest.approx(0.95)


@pytest.mark.parametrize("errors", [(0.02, 0.002), (0.1, 0.02), (0.0, 0.01), (0.3, 0.2)])
def test_the_cautious_intervals_keep_their_coverage(errors):
    sizes, random, covered = np.array([500.0, 9500.0]), np.random.default_rng(0), []
    area, overall = sizes[0] * (1 - errors[0]) + sizes[1] * errors[1], 1 - sizes @ errors / sizes.sum()
    for first, second in random.binomial(50, errors, (2000, 2)):
        sample = StratifiedSample(np.array([[50 - first, first], [second, 50 - second]]), np.arange(2), sizes)
        (low, high), (least, most), usual = sample.area_bounds(0), sample.overall_bounds, sample.area(0)
        is_told = sample.is_too_narrow(0) or abs(usual.value - area) <= usual.margin
        covered.append((low <= area <= high, least <= overall <= most, is_told))
    assert (np.mean(covered, axis=0) > 0.9).all()


def test_a_sample_without_errors_says_that_its_intervals_are_too_narrow(run, tmp_path):
    path = write_raster(tmp_path / "map.tif", np.broadcast_to(np.repeat(np.uint8([1, 2]), 50), (1, 100, 100)), **UTM)
    points = labelled(run("samplepoints", INPUT=path, COUNT=60, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"], path)
    run("accuracy", INPUT=path, VALIDATION=points, STRATIFIED=True, TABLE=tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8-sig") as file:
        row = next(csv.DictReader(file))
    missed = 50 * 1.96**2 / (30 + 1.96**2)  # Wilson's bound for none of 30, in hectares
    assert (float(row["area_lower_hectares"]), float(row["area_upper_hectares"])) == pytest.approx(
        (50 - missed, 50 + missed)
    )
    assert "too narrow" in run.warnings and "Class 1 44.32 to 55.68" in run.warnings


def test_zero_can_be_a_class_of_the_sample(run, tmp_path):
    flood = np.broadcast_to(np.repeat(np.uint8([0, 1, 255]), (70, 20, 10)), (1, 50, 100))
    path = write_raster(tmp_path / "map.tif", flood, no_data=255, **UTM)
    run("samplepoints", INPUT=path, COUNT=100, OUTPUT=tmp_path / "a.gpkg")
    assert "3,500 pixels of the map are 0" in run.warnings and "ZERO_IS_CLASS" in run.warnings
    sample = run("samplepoints", INPUT=path, COUNT=100, ZERO_IS_CLASS=True, OUTPUT=tmp_path / "b.gpkg")["OUTPUT"]
    assert not run.warnings
    points = labelled(sample, path)
    assert [category.value() for category in points.renderer().categories()][:2] in ([0, 1], ["0", "1"])
    assert points.commitChanges()
    with pytest.warns(match="too narrow"):
        result = methods.accuracy(path, validation=sample, stratified=True, zero_is_class=True)
    assert result.figures["areas"][0].value == pytest.approx(35)
