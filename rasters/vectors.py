"""Writes polygon layers, with their QGIS style."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

from ..core.errors import PolsarError
from .gdal_calls import checked

DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}

TRAINING_FIELDS = {"class_id": int, "class_name": str, "colour": str}
TRAINING_ITEMS = {"POLSAR_TRAINING_VERSION": "1"}

_FIELD_TYPES = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString}
_STYLE_COLUMNS = (
    "id INTEGER PRIMARY KEY AUTOINCREMENT, f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT, "
    "f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, "
    "description TEXT, owner TEXT, ui TEXT, update_time DATETIME"
)


def polygon(rings: Iterable[np.ndarray]) -> bytes:
    """Well-known binary for closed rings of (x, y)."""
    parts = [np.uint32(len(ring)).astype("<u4").tobytes() + ring.astype("<f8").tobytes() for ring in rings]
    return b"\x01" + np.array([3, len(parts)], "<u4").tobytes() + b"".join(parts)


def _store_style(dataset: gdal.Dataset, layer: ogr.Layer, style: str) -> None:
    """In the table that QGIS reads, so that a GeoPackage needs no second file."""
    dataset.ExecuteSQL(f"CREATE TABLE layer_styles ({_STYLE_COLUMNS})")
    dataset.ExecuteSQL(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles')"
    )
    texts = ("", "", layer.GetName(), layer.GetGeometryColumn(), "default", style)
    quoted = ", ".join("'" + text.replace("'", "''") + "'" for text in texts)
    columns = "f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault"
    # GDAL has no bound parameters, so the texts are quoted above.
    dataset.ExecuteSQL(f"INSERT INTO layer_styles ({columns}) VALUES ({quoted}, 1)")  # noqa: S608  # nosec B608


def write_polygons(
    path: Path,
    name: str,
    crs: str,
    fields: Mapping[str, type],
    features: Iterable[tuple[bytes, Sequence[object]]],
    style: str,
    items: Mapping[str, str] | None = None,
) -> None:
    """Each feature is well-known binary and one value for each field."""
    driver = DRIVERS.get(path.suffix.lower())
    if driver is None:
        raise PolsarError(f"Cannot write {path.name}. End its name with one of {', '.join(DRIVERS)}.")
    with checked(f"Cannot write {path.name}", "Check that its disk is not full. Nothing was written."):
        system = osr.SpatialReference(crs) if crs else None
        if system:
            system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        elif driver == "GPKG":  # else GDAL records "undefined geographic", which QGIS takes for degrees
            system = osr.SpatialReference('LOCAL_CS["Undefined Cartesian SRS"]')
        dataset = gdal.GetDriverByName(driver).Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
        try:
            options = ["ENCODING=UTF-8"] if driver == "ESRI Shapefile" else []
            layer = dataset.CreateLayer(name, system, ogr.wkbPolygon, options)
            layer.SetMetadata(dict(items or {}))
            for field, kind in fields.items():
                layer.CreateField(ogr.FieldDefn(field, _FIELD_TYPES[kind]))
            layer.StartTransaction()
            definition = layer.GetLayerDefn()
            for geometry, values in features:
                feature = ogr.Feature(definition)
                feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(geometry))
                for index, value in enumerate(values):
                    feature.SetField(index, value)
                layer.CreateFeature(feature)
            layer.CommitTransaction()
            if driver == "GPKG":
                _store_style(dataset, layer, style)
            else:
                path.with_suffix(".qml").write_text(style, encoding="utf-8")
        finally:
            layer = dataset = None
