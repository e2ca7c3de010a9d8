"""Parcels as registers give them: with ids that repeat, a key of their own, or text in an unstated encoding."""

import json

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer

from helpers import UTM, class_names, memory_layer, square, stripes, with_gdal, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.rasters.labels.tables import read_file

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")


def parcels(path, attributes):
    """One in each stripe."""
    shapes = (json.loads(ogr.CreateGeometryFromWkt(square(5, 20 * i + 5, 4 + i)).ExportToJson()) for i in range(3))
    features = [{"type": "Feature", "properties": own, "geometry": shape} for own, shape in zip(attributes, shapes)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def rows(path, *fields):
    return [tuple(feature.attributes[name] for name in fields) for feature in read_file(str(path)).features]


@pytest.fixture
def classes(tmp_path):
    return write_raster(tmp_path / "map.tif", np.tile(np.uint8(1 + np.arange(60) // 20), (1, 30, 1)), **UTM)


@pytest.mark.parametrize("ids", [(1, None, None), (7, 7, 7), (2, 1, 2)])
@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_features_whose_ids_repeat_keep_their_own_results(run, classes, tmp_path, ids, suffix):
    path = parcels(tmp_path / "p.geojson", [{"id": own, "farm": farm} for own, farm in zip(ids, "ABC")])
    methods.classpolygons(classes, fields=path).save(tmp_path / f"library{suffix}")
    run("classpolygons", INPUT=classes, FIELDS=path, OUTPUT=tmp_path / f"qgis{suffix}")
    for name in ("library", "qgis"):
        assert rows(tmp_path / f"{name}{suffix}", "id", "farm", "class_id") == list(zip(ids, "ABC", (1, 2, 3)))


def test_a_table_s_key_is_kept(run, classes, tmp_path):
    source = parcels(tmp_path / "p.geojson", [{"number": number} for number in (188054, 188105, 188200)])
    path = with_gdal(gdal.VectorTranslate, tmp_path / "p.gpkg", source, layerCreationOptions=["FID=number"])
    methods.classpolygons(classes, fields=path).save(tmp_path / "out.gpkg")
    for output in (tmp_path / "out.gpkg", run("classpolygons", INPUT=classes, FIELDS=path)["OUTPUT"]):
        assert rows(output, "number", "class_id") == [(188054, 1), (188105, 2), (188200, 3)]


def test_names_that_do_not_decode_are_refused_by_their_encoding(run, classes, tmp_path):
    names = ["лес", "луг", "вода"]
    source = parcels(tmp_path / "p.geojson", [{"crop": name, "class_id": i} for i, name in enumerate(names, 1)])
    path = with_gdal(gdal.VectorTranslate, tmp_path / "p.shp", source, layerCreationOptions=["ENCODING=UTF-8"])
    (tmp_path / "p.cpg").unlink(missing_ok=True)
    table = (tmp_path / "p.dbf").read_bytes()
    for name in names:
        table = table.replace(name.encode(), name.encode("cp1251").ljust(2 * len(name)))
    (tmp_path / "p.dbf").write_bytes(table)
    scene = write_raster(tmp_path / "scene.tif", stripes(), "T3", **UTM)
    with pytest.raises(PolsarError, match="encoding"):
        methods.classpolygons(classes, fields=path).save(tmp_path / "out.gpkg")
    with pytest.raises(PolsarError, match="encoding"):
        methods.wishartsupervised(scene, path, class_field="crop")
    assert len(methods.wishartsupervised(scene, path).legend) == 3
    layer = QgsVectorLayer(str(path))
    layer.setProviderEncoding("UTF-8")
    assert "encoding" in run.error("wishartsupervised", INPUT=scene, TRAINING=layer, CLASS_FIELD="crop")
    layer.setProviderEncoding("windows-1251")
    output = run("wishartsupervised", INPUT=scene, TRAINING=layer, CLASS_FIELD="crop")["OUTPUT"]
    assert sorted(class_names(output).values()) == sorted(names)


def test_a_mixed_parcel_has_its_majority_s_own_hectares(run, classes):
    district = memory_layer([(square(0, 5, 25), 1)], crs="EPSG:32631")
    output = run("classpolygons", INPUT=classes, FIELDS=district)["OUTPUT"]
    assert rows(output, "class_id", "hectares", "class_ha") == [pytest.approx((1, 6.25, 3.75))]
    assert "Statistics by zone" in " ".join(run.log.infos)


def test_outlined_fields_get_no_second_columns(run, classes, tmp_path):
    fields = run("outlinefields", INPUT=write_raster(tmp_path / "s.tif", stripes(), "T3", **UTM))["OUTPUT"]
    output = run("classpolygons", INPUT=classes, FIELDS=fields)["OUTPUT"]
    assert not run.warnings
    assert read_file(output).fields[-7:] == [
        "field_id",
        "class_id",
        "class_name",
        "hectares",
        "pixels",
        "share",
        "class_ha",
    ]
