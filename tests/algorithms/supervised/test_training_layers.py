"""However training areas are stored, they train the same pixels."""

import json

import numpy as np
import pytest
from products import S2
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
)

from helpers import info, memory_layer, read, write_raster
from made_matrices import planes_of, random_matrices
from polsar_toolbox.algorithms.framework.loading import apply_default_style

PLANES = planes_of(random_matrices(30, 40))
ROWS, COLUMNS = np.indices((30, 40)) + 0.5


def corners_of(row, column, rows, columns):
    return [(row + down, column + right) for down, right in ((0, 0), (0, columns), (rows, columns), (rows, 0), (0, 0))]


def ring(row, column, rows, columns, z=""):
    corners = corners_of(row, column, rows, columns)
    return "(" + ",".join(f"{5e5 + 10 * c} {6e6 - 10 * r}{z}" for r, c in corners) + ")"


def inside(row, column, rows, columns):
    return (row < ROWS) & (row + rows > ROWS) & (column < COLUMNS) & (column + columns > COLUMNS)


FIRST, SECOND = (2, 3, 8, 9), (15, 20, 6, 12)
PLAIN = [(f"POLYGON({ring(*FIRST)})", 1), (f"POLYGON({ring(*SECOND)})", 2)]


@pytest.fixture
def check(run, tmp_path):
    scene = write_raster(tmp_path / "s.tif", PLANES, "T3", transform=(5e5, 10, 0, 6e6, 0, -10), epsg=32631)

    def trains_on(training, first=None, scene=scene):
        run("wishartsupervised", INPUT=scene, TRAINING=training, WINDOW=1, MODEL=tmp_path / "m.json")
        centres = json.loads((tmp_path / "m.json").read_text())["parameters"]["centres"]
        masks = (inside(*FIRST) if first is None else first), inside(*SECOND)
        np.testing.assert_allclose(centres, [PLANES[:, mask].mean(axis=1) for mask in masks], atol=1e-5)
        assert not run.warnings

    return trains_on


@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize(("suffix", "driver"), [("gpkg", "GPKG"), ("shp", "ESRI Shapefile"), ("geojson", "GeoJSON")])
def test_any_format_in_any_crs(check, tmp_path, suffix, driver, crs):
    layer, options = memory_layer(PLAIN, crs="EPSG:32631"), QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    options.ct = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem(crs), QgsProject.instance())
    QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(tmp_path / f"a.{suffix}"), QgsProject.instance().transformContext(), options
    )
    check(tmp_path / f"a.{suffix}")


def test_parts_holes_and_heights(check):
    first = f"MULTIPOLYGON Z(({ring(*FIRST, ' 5')},{ring(4, 5, 2, 3, ' 5')}),({ring(22, 1, 3, 3, ' 5')}))"
    layer = memory_layer(
        [(first, 1), (f"MULTIPOLYGON Z(({ring(*SECOND, ' 0')}))", 2)], "MultiPolygonZ", crs="EPSG:32631"
    )
    check(layer, inside(*FIRST) & ~inside(4, 5, 2, 3) | inside(22, 1, 3, 3))


def test_curves(check):
    circle = "CURVEPOLYGON(CIRCULARSTRING(500050 5999900,500150 5999900,500050 5999900))"
    layer = memory_layer([(circle, 1), (f"CURVEPOLYGON({ring(*SECOND)})", 2)], "CurvePolygon", crs="EPSG:32631")
    check(layer, np.hypot(ROWS - 10, COLUMNS - 10) < 5)


def test_unsaved_edits_and_a_selection(check):
    layer = memory_layer([PLAIN[0], (f"POLYGON({ring(0, 30, 5, 5)})", 1)], crs="EPSG:32631")
    layer.startEditing()
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromWkt(PLAIN[1][0]))
    feature.setAttributes([2])
    layer.addFeature(feature)
    check(layer, inside(*FIRST) | inside(0, 30, 5, 5))
    layer.selectByIds([f.id() for f in layer.getFeatures() if f.id() != 2])
    QgsProject.instance().addMapLayer(layer)
    check(QgsProcessingFeatureSourceDefinition(layer.id(), True))
    layer.rollBack()
    QgsProject.instance().clear()


def bent(row, column):
    return 5 + 1e-3 * column + 4e-4 * row + 1e-6 * column**2, 52 + 1e-3 * row - 3e-4 * column


BENT = [(r, c, *bent(r, c)) for r in range(0, 31, 10) for c in range(0, 41, 10)]


def test_polygons_drawn_over_radar_geometry_train_the_pixels_that_the_canvas_shows(check, run, tmp_path):
    scene = write_raster(tmp_path / "radar.tif", PLANES, "T3", gcps=BENT, epsg=4326)
    features = []
    for value, (row, column, rows, columns) in enumerate((FIRST, SECOND), 1):
        corners = corners_of(row, column, rows, columns)
        features.append(("POLYGON((" + ",".join("{} {}".format(*bent(*corner)) for corner in corners) + "))", value))
    check(memory_layer(features, crs="EPSG:4326"), scene=scene)
    steps = write_raster(tmp_path / "steps.tif", PLANES * np.where(inside(*SECOND), 1e4, 1), "T3", gcps=BENT, epsg=4326)
    output = run("wishartsupervised", INPUT=steps, TRAINING=memory_layer(features, crs="EPSG:4326"), WINDOW=1)["OUTPUT"]
    layer = QgsRasterLayer(output)
    assert [layer.dataProvider().sample(QgsPointXY(*bent(*place)), 1)[0] for place in ((18, 26), (6, 7))] == [2, 1]


def test_a_multilooked_subset_of_radar_geometry_stays_in_place(run, tmp_path):
    scene = write_raster(tmp_path / "radar.tif", PLANES, "T3", gcps=BENT, epsg=4326)
    output = run("import", SOURCE=scene, EXTENT="5.02,5.03,52.005,52.015 [EPSG:4326]", LOOKS_ROWS=2, LOOKS_COLUMNS=3)[
        "OUTPUT"
    ]
    origin, result = info(output)["gcps"]["gcpList"][0], read(output)
    row, column = round(-2 * origin["line"]), round(-3 * origin["pixel"])
    assert (origin["x"], origin["y"]) == (5, 52) and row > 0 and column > 0 and result.shape[2] < 8
    np.testing.assert_allclose(
        result[:, 0, 0], PLANES[:, row : row + 2, column : column + 3].mean(axis=(1, 2)), atol=1e-5
    )


def test_an_s2_scene_in_radar_geometry_shows_in_the_canvas(run, tmp_path):
    layer = QgsRasterLayer(
        run("import", SOURCE=write_raster(tmp_path / "s.tif", np.tile(S2, (1, 3, 4)), "S2", gcps=BENT, epsg=4326))[
            "OUTPUT"
        ]
    )
    apply_default_style(layer)
    assert layer.crs().authid() == "EPSG:4326" and layer.dataProvider().sample(QgsPointXY(*bent(15, 20)), 3)[0] > 0
