"""Training areas as Google Earth and spreadsheets store them, and across the 180th meridian."""

import numpy as np
import pytest
from made_radar import transformed
from osgeo import gdal

from helpers import class_names, memory_layer, read, square, stripes, with_gdal, write_raster

TRUTH = np.repeat([1, 2, 3], 20)
ACROSS = {"transform": (179.9975, 1e-4, 0, -16.8, 0, -1e-4), "epsg": 4326}


def strip(west, east):
    corners = [(west, -16.8005), (east, -16.8005), (east, -16.8025), (west, -16.8025), (west, -16.8005)]
    return "POLYGON((" + ",".join(f"{x} {y}" for x, y in corners) + "))"


STRIPS = [(strip(179.998, 179.999), 1), (strip(179.9997, -179.999), 2), (strip(-179.998, -179.997), 3)]


@pytest.mark.parametrize("grid", ["east of 180", "west of -180", "UTM"])
def test_areas_across_the_antimeridian(run, tmp_path, grid):
    x, y = transformed((179.9975, -16.8), 4326, 32760)
    place = {
        "west of -180": {"transform": (-180.0025, *ACROSS["transform"][1:]), "epsg": 4326},
        "UTM": {"transform": (x, 10.66, 0, y, 0, -11.07), "epsg": 32760},
    }.get(grid, ACROSS)
    scene = write_raster(tmp_path / "s.tif", stripes(), "T3", **place)
    mapped = run("wishartsupervised", INPUT=scene, TRAINING=memory_layer(STRIPS, crs="EPSG:4326"), WINDOW=1)["OUTPUT"]
    assert (read(mapped) == TRUTH).all() and not run.warnings
    turned = write_raster(
        tmp_path / "r.tif", read(mapped), transform=(179.9975 - 720 / 2, *ACROSS["transform"][1:]), epsg=4326
    )
    if grid != "UTM":
        assert run("accuracy", INPUT=mapped, REFERENCE=turned)["OVERALL"] == 1
        assert run.pixels("convert", INPUT=scene, EXTENT="-179.999,-179.998,-16.802,-16.801 [EPSG:4326]").shape == (
            9,
            10,
            10,
        )


def placemark(name, west):
    corners = [(west, -16.8005), (west + 0.001, -16.8005), (west + 0.001, -16.802), (west, -16.802), (west, -16.8005)]
    ring = " ".join(f"{x},{y},0" for x, y in corners)
    outline = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
    return f"<Placemark><name>{name}</name><Polygon>{outline}</Polygon></Placemark>"


def test_a_kml_file_s_folders_are_all_read_and_other_files_layers_are_named(run, tmp_path):
    scene = write_raster(tmp_path / "s.tif", stripes(), "T3", transform=(10, 1e-4, 0, -16.8, 0, -1e-4), epsg=4326)
    natural, built = placemark("water", 10.0005) + placemark("wood", 10.0025), placemark("town", 10.0045)
    (tmp_path / "areas.kml").write_text(
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        f"<Folder><name>natural</name>{natural}</Folder><Folder><name>built</name>{built}</Folder></Document></kml>"
    )
    output = run("wishartsupervised", INPUT=scene, TRAINING=tmp_path / "areas.kml", CLASS_FIELD="Name")["OUTPUT"]
    assert list(class_names(output).values()) == ["town", "water", "wood"] and not run.warnings
    layers = with_gdal(gdal.VectorTranslate, tmp_path / "areas.gpkg", tmp_path / "areas.kml")
    run("wishartsupervised", INPUT=scene, TRAINING=layers, CLASS_FIELD="Name")
    assert "Only the first layer" in run.warnings and "not built" in run.warnings
    run("wishartsupervised", INPUT=scene, TRAINING=f"{layers}|layername=natural", CLASS_FIELD="Name")
    assert not run.warnings


def test_a_table_of_coordinates_is_told_how_to_be_loaded(run, tmp_path):
    scene = write_raster(tmp_path / "s.tif", stripes(), "T3", **ACROSS)
    (tmp_path / "points.csv").write_text("longitude,latitude,class_id\n179.998,-16.801,1\n179.9999,-16.801,2\n")
    assert "Add Delimited Text Layer" in run.error("wishartsupervised", INPUT=scene, TRAINING=tmp_path / "points.csv")


def test_a_field_of_fractions_is_a_mistake(run, tmp_path):
    scene = write_raster(tmp_path / "s.tif", stripes(), "T3", transform=(500_000, 10, 0, 5_800_000, 0, -10), epsg=32631)

    def areas(values):
        features = [(square(5, 5 + 20 * index), value) for index, value in enumerate(values)]
        return memory_layer(features, fields="class_id:double", crs="EPSG:32631")

    assert "holds fractions" in run.error("wishartsupervised", INPUT=scene, TRAINING=areas([0.31274, 0.65811, 0.5]))
    output = run("wishartsupervised", INPUT=scene, TRAINING=areas([1.1, 1.2, 3.5]))["OUTPUT"]
    assert list(class_names(output).values()) == ["1.1", "1.2", "3.5"] and "If that is a mistake" in run.warnings
