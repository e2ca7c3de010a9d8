import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate
from scipy import ndimage, sparse

from helpers import UTM, memory_layer, read, square, write_raster
from made_matrices import speckle
from polsar_toolbox import methods
from polsar_toolbox.core.simulation.landscape import MEANS
from polsar_toolbox.methods.finishing import fields
from polsar_toolbox.rasters import open_scene

NOISE = np.random.default_rng(0).choice(4, (1, 40, 50), p=(0.05, 0.65, 0.2, 0.1)).astype("u1")


def loaded(results, name="OUTPUT"):
    layer = QgsVectorLayer(results[name])
    return layer, list(layer.getFeatures())


def assert_they_tile(features):
    shapes = [each.geometry() for each in features]
    assert all(shape.isGeosValid() for shape in shapes)
    union = QgsGeometry.unaryUnion(shapes)
    assert union.area() == pytest.approx(sum(shape.area() for shape in shapes))
    return union


def test_patches_become_valid_styled_polygons_with_their_figures(run, tmp_path):
    named = run("editclasses", INPUT=write_raster(tmp_path / "m.tif", NOISE, **UTM), CLASSES=[1, "It's <x>", "#010203"])
    sure = np.where(NOISE == 1, np.linspace(0, 1, 50), 0.25).astype("f4")
    results = run("classpolygons", INPUT=named["OUTPUT"], CONFIDENCE=write_raster(tmp_path / "c.tif", sure, **UTM))
    layer, features = loaded(results)
    assert len(features) == results["POLYGONS"] == sum(ndimage.label(NOISE[0] == v)[1] for v in (1, 2, 3))
    assert assert_they_tile(features).area() == 100 * np.count_nonzero(NOISE) and layer.crs().authid() == "EPSG:32631"
    assert all(each["hectares"] == pytest.approx(each.geometry().area() / 1e4) for each in features)
    first = [each for each in features if each["class_name"] == "It's <x>"]
    assert sum(each["confidence"] * each["pixels"] for each in first) == pytest.approx(sure[NOISE == 1].sum())
    category = layer.renderer().categories()[0]
    assert (category.label(), category.symbol().color().name()) == ("It's <x>", "#010203")
    shifted = write_raster(tmp_path / "s.tif", sure[:, 1:], **UTM)
    assert "another grid" in run.error("classpolygons", INPUT=named["OUTPUT"], CONFIDENCE=shifted)


def test_hectares_are_those_on_the_ellipsoid(run, tmp_path):
    path = write_raster(tmp_path / "m.tif", NOISE, transform=(10, 0.02, 0, 70, 0, -0.02), epsg=4326, no_data=0)
    measure = QgsDistanceArea()
    measure.setSourceCrs(QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance().transformContext())
    measure.setEllipsoid("WGS84")
    for feature in loaded(run("classpolygons", INPUT=path))[1]:
        assert feature["hectares"] == pytest.approx(measure.measureArea(feature.geometry()) / 1e4, rel=2e-3)


def test_a_map_without_georeferencing_is_outlined_where_qgis_draws_it(run, tmp_path):
    path = write_raster(tmp_path / "m.tif", np.array([[[1, 1], [2, 2], [2, 2]]], "u1"))
    layer, features = loaded(run("classpolygons", INPUT=path))
    assert layer.extent() == QgsRasterLayer(str(path)).extent() and "hectares are left empty" in run.warnings
    assert [(f["class_id"], f.geometry().boundingBox().yMaximum()) for f in features] == [(1, 0), (2, -1)]


def test_polygons_by_control_points_leave_no_gaps(run, tmp_path):
    gcps = [(r, c, 5 + c / 1e3 + r * c / 1e5, 52 - r / 1e3 + c * c / 1e5) for r in (0, 20, 40) for c in (0, 25, 50)]
    path = write_raster(tmp_path / "m.tif", NOISE + 1, gcps=gcps, epsg=4326)
    assert len(assert_they_tile(loaded(run("classpolygons", INPUT=path))[1]).asPolygon()) == 1


def test_a_parcel_s_holes_are_no_part_of_its_hectares(run, tmp_path):
    path = write_raster(tmp_path / "m.tif", np.ones((1, 20, 20), "u1"), **UTM)
    with_hole = QgsGeometry.fromWkt(square(2, 2, 10)).difference(QgsGeometry.fromWkt(square(4, 4, 4))).asWkt()
    _, (parcel,) = loaded(run("classpolygons", INPUT=path, FIELDS=memory_layer([(with_hole, 1)], crs="EPSG:32631")))
    assert (parcel["hectares"], parcel["pixels"]) == (pytest.approx(0.84), 84)


def test_parcels_keep_their_attributes_and_gain_the_majority(run, tmp_path):
    path = write_raster(tmp_path / "m.tif", np.tile(np.repeat([4, 9], 10), (1, 20, 1)).astype("u1"), **UTM)
    rows = [(square(0, 8, 8), "a", 2**40, QDate(2020, 3, 1), 5, "x"), (square(16, 0, 8), "a", None, None, 6, "y")]
    rows += [(square(90, 0), "b", 1, None, 7, "z"), (None, "c", 2, None, 8, "")]
    parcels = memory_layer(rows, fields="fid:string big:long sown:date class_id:integer geom:string", crs="EPSG:32631")
    other = run.folder / "wgs.gpkg"
    _, (first, second, third, fourth) = loaded(run("classpolygons", INPUT=path, FIELDS=parcels, OUTPUT=other))
    assert first.attributes()[1:-1] == [
        "a",
        2**40,
        QDate(2020, 3, 1),
        5,
        "x",
        9,
        "Class 9",
        pytest.approx(0.64),
        64,
        0.75,
    ]
    assert (second["class_id"], second["hectares"], second["pixels"], second["share"]) == (
        4,
        pytest.approx(0.64),
        32,
        1,
    )
    assert not third["class_id"] and fourth["old_class_id"] == 8 and "kept as old_class_id" in run.warnings
    assert "off the image" in run.warnings and first.geometry().equals(QgsGeometry.fromWkt(square(0, 8, 8)))
    with pytest.warns(UserWarning, match="kept as old_old_class_id"):
        again = methods.classpolygons(path, fields=other)
        cells = again.as_table().features[0].attributes
    assert again.array[:2, 0].tolist() == [9, 4]
    assert [cells[f"{prefix}class_id"] for prefix in ("", "old_", "old_old_")] == [9, 5, 9]
    assert "GeoPackage" in run.error("classpolygons", INPUT=path, FIELDS=parcels, OUTPUT=run.folder / "p.shp")


def share_in_majority(groups, labels):
    return sparse.coo_matrix((np.ones(groups.size), (groups.ravel(), labels.ravel()))).max(axis=1).sum() / groups.size


def countryside(rows=150, columns=180):
    """Fields of 50 x 60 pixels. The first two in the top row have one crop, and a track between them."""
    truth = np.add.outer(np.arange(rows) // 50 * 3, np.arange(columns) // 60)
    covers = np.array([3, 3, 5, 0, 6, 1, 5, 3, 6])[truth]
    covers[:50, 59:61] = 0
    return truth, speckle(MEANS[covers], rows, columns)


@pytest.mark.parametrize("tile", [1024, 37])
def test_fields_are_found_and_two_of_one_crop_stay_two(run, executor, tmp_path, monkeypatch, tile):
    monkeypatch.setattr(fields, "_LARGEST_TILE", tile)
    truth, planes = countryside()
    found = methods.outlinefields(open_scene(planes, kind="T3")).array
    assert share_in_majority(found, truth) > 0.98 and share_in_majority(truth, found) > 0.97 and found.max() <= 11
    planes[:, 100:, :20] = np.nan
    _, features = loaded(run("outlinefields", INPUT=write_raster(tmp_path / "s.tif", planes, "T3", **UTM)))
    assert assert_they_tile(features).area() / 1e4 == pytest.approx(260) == sum(each["hectares"] for each in features)


def test_fields_do_not_depend_on_the_scale_and_follow_the_detail():
    planes = methods.simulate(rows=120, columns=150, realistic=True).scene.read()
    counts = [methods.outlinefields(open_scene(planes, kind="T3"), detail=d).array.max() for d in (0.3, 1, 3)]
    assert counts[0] < counts[1] < counts[2]
    assert abs(methods.outlinefields(open_scene(planes * 1e-8, kind="T3")).array.max() - counts[1]) <= 1


def test_a_series_shows_borders_that_one_date_lacks_and_a_gap_makes_none(run, tmp_path):
    generator = np.random.default_rng(0)
    dates = generator.gamma(4, 0.025, (3, 2, 80, 80)).astype("f4")
    dates[1, :, :, 40:] *= 4
    dates[2, :, 25:55] = np.nan
    paths = [str(write_raster(tmp_path / f"{i}.tif", each, ("VV", "VH"), **UTM)) for i, each in enumerate(dates)]
    assert run("outlinefields", INPUT=paths[0])["POLYGONS"] == 1
    outlined = run("outlinefields", INPUT=paths[0], EXTRA=paths[1:])
    assert outlined["POLYGONS"] == 2
    results = run("timeprofile", INPUTS=paths[:2], TRAINING=outlined["OUTPUT"], AREAS=tmp_path / "areas.gpkg")
    layer, features = loaded(results, "AREAS")
    first, second = (name for name in layer.fields().names() if name.startswith("VV_db_"))
    assert sorted(round(f[second] - f[first]) for f in features) == [0, 6] and {f["field_id"] for f in features} == {
        1,
        2,
    }
    assert "no polygons" in run.error("timeprofile", INPUTS=paths[:2], AREAS=tmp_path / "none.gpkg")


def test_flevoland(shared):
    folder = shared / "data/flevoland"
    (labels,) = read(folder / "labels.tif")
    found = methods.outlinefields(folder / "T3").array[labels > 0]
    true_fields = sum((ndimage.label(labels == v)[0] + 100 * v) * (labels == v) for v in range(1, 16))[labels > 0]
    assert share_in_majority(found, labels[labels > 0]) >= 0.985 and share_in_majority(true_fields, found) >= 0.88


def test_manitoba_s_many_looks_show_faint_borders(shared):
    """These three fields differ by about 1 dB, and no hedge parts them."""
    found = methods.outlinefields(shared / "data/dates/manitoba/2016-07-03.tif").array
    assert len({found[110, 100], found[145, 100], found[168, 82]}) == 3 and found.max() < 70
