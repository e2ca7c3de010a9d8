"""Writes polygon and point layers, with their QGIS style."""

from __future__ import annotations

import datetime
import struct
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

from ...core.errors import PolsarError
from ..files.gdal_calls import checked, opened
from ..grids.crs import wgs84
from .side_files import write_style

DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}

TRAINING_LAYER = "training"
TRAINING_FIELDS = {"class_id": int, "class_name": str, "colour": str}
TRAINING_ITEMS = {"POLSAR_TRAINING_VERSION": "1"}

SAMPLE_LAYER = "sample"
SAMPLE_FIELDS = {"point": int, **TRAINING_FIELDS, "stratum": int}
SAMPLE_ITEMS = {"POLSAR_SAMPLE_VERSION": "2"}

# Dates and times are given as text.
_FIELD_TYPES: dict[type, int] = {
    int: ogr.OFTInteger,
    bool: ogr.OFTInteger,
    np.int64: ogr.OFTInteger64,
    float: ogr.OFTReal,
    str: ogr.OFTString,
    datetime.date: ogr.OFTDate,
    datetime.datetime: ogr.OFTDateTime,
}
_STYLE_COLUMNS = (
    "id INTEGER PRIMARY KEY AUTOINCREMENT, f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT, "
    "f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, "
    "description TEXT, owner TEXT, ui TEXT, update_time DATETIME"
)


def polygon(rings: Iterable[np.ndarray]) -> bytes:
    """Well-known binary for closed rings of (x, y)."""
    parts = [struct.pack("<I", len(ring)) + ring.astype("<f8", copy=False).tobytes() for ring in rings]
    return struct.pack("<BII", 1, ogr.wkbPolygon, len(parts)) + b"".join(parts)


def point(x: float, y: float) -> bytes:
    return struct.pack("<BIdd", 1, ogr.wkbPoint, x, y)


def kind_of(field: ogr.FieldDefn) -> type:
    if field.GetSubType() == ogr.OFSTBoolean:
        return bool
    return next((kind for kind, code in _FIELD_TYPES.items() if code == field.GetType()), str)


def common_shape(geometries: Iterable[bytes]) -> int:
    """The type of a layer that holds all these polygons, or points."""
    with checked("A polygon is damaged", "Repair the layer with Fix geometries."):
        kinds = {ogr.CreateGeometryFromWkb(each).GetGeometryType() for each in geometries if each}
    flats = set(map(ogr.GT_Flatten, kinds))
    if flats and flats <= {ogr.wkbPoint, ogr.wkbMultiPoint}:
        flat = max(flats)
    elif flats & {ogr.wkbPoint, ogr.wkbMultiPoint}:
        flat = ogr.wkbGeometryCollection
    else:
        flat = ogr.wkbPolygon if flats <= {ogr.wkbPolygon} else ogr.wkbMultiPolygon
    return ogr.GT_SetModifier(flat, any(map(ogr.GT_HasZ, kinds)), any(map(ogr.GT_HasM, kinds)))


def feature_count(path: Path) -> int:
    """Counts the features in an existing file's spatial layers; 0 if there is no such file."""
    try:
        with opened(path, gdal.OF_VECTOR) as dataset:
            layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
            return sum(layer.GetFeatureCount() for layer in layers if layer.GetGeomType() != ogr.wkbNone)
    except PolsarError:
        return 0


def _store_style(dataset: gdal.Dataset, layer: ogr.Layer, style: str) -> None:
    """Stores a style in the table that QGIS reads, so that a GeoPackage needs no second file."""
    dataset.ExecuteSQL(f"CREATE TABLE IF NOT EXISTS layer_styles ({_STYLE_COLUMNS})")
    dataset.ExecuteSQL(
        "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles')"
    )
    # GDAL has no bound parameters, so the texts are quoted here.
    table, column, qml = ("'" + t.replace("'", "''") + "'" for t in (layer.GetName(), layer.GetGeometryColumn(), style))
    columns = "f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault"
    for statement in (
        f"DELETE FROM layer_styles WHERE f_table_name = {table} AND styleName = 'PolSAR'",  # noqa: S608  # nosec B608
        f"UPDATE layer_styles SET useAsDefault = 0 WHERE f_table_name = {table}",  # noqa: S608  # nosec B608
        f"INSERT INTO layer_styles ({columns}) VALUES ('', '', {table}, {column}, 'PolSAR', {qml}, 1)",  # noqa: S608  # nosec B608
    ):
        dataset.ExecuteSQL(statement)


def replace_style(path: str, layer_name: str, style: str) -> None:
    """Replaces the style of a GeoPackage's layer, or of its first one."""
    with checked(f"Cannot store the classes in {path}", "They stay in the project; check the file's permissions."):
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)
        dataset.StartTransaction()
        _store_style(dataset, dataset.GetLayer(layer_name or 0), style)
        dataset.CommitTransaction()
        del dataset


def _to_degrees(system: osr.SpatialReference, path: Path) -> tuple[osr.CoordinateTransformation, osr.SpatialReference]:
    if system.IsLocal():
        raise PolsarError(f"{path.name} cannot hold a CRS that is not tied to the Earth. End its name with .gpkg.")
    degrees = osr.SpatialReference(wgs84())
    degrees.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return osr.CreateCoordinateTransformation(system, degrees), degrees


def _check_whole(path: Path, count: int) -> None:
    """Reads a layer's end again. GDAL reports no error where the last block of a GeoJSON or shapefile is lost."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    layer = dataset and dataset.GetLayer(0)
    try:
        if layer is None or layer.GetFeatureCount() != count:
            raise RuntimeError("it is cut short")
        # A shapefile's table that is cut short has no fields, or gives an error.
        if count and path.suffix.lower() == ".shp" and not layer.GetFeature(count - 1).GetFieldCount():
            raise RuntimeError("its table is cut short")
    finally:
        layer = dataset = None


def write_features(
    path: Path,
    name: str,
    crs: str,
    fields: Mapping[str, type],
    features: Iterable[tuple[bytes, Sequence[object]]],
    style: str,
    items: Mapping[str, str] | None = None,
    *,
    points: bool = False,
    shape: int = 0,
    aliases: Mapping[str, str] | None = None,
) -> None:
    """Each feature is well-known binary and one value for each field. The `style` may be empty.

    The features are polygons or `points`, or else are all brought to a `common_shape`. GeoJSON can name a CRS only
    by its EPSG code, so any other becomes longitudes and latitudes.
    """
    driver = DRIVERS.get(path.suffix.lower())
    if driver is None:
        raise PolsarError(f"Cannot write {path.name}. End its name with one of {', '.join(DRIVERS)}.")
    with checked(f"Cannot write {path.name}", "Check that its disk is not full. Nothing was written."):
        system = osr.SpatialReference(crs) if crs else None
        if system:
            system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        elif driver == "GPKG" and int(gdal.VersionInfo()) < 3_090_000:
            # An older GDAL would record "undefined geographic", which QGIS takes for degrees.
            system = osr.SpatialReference('LOCAL_CS["Undefined Cartesian SRS"]')
        to_degrees = None
        if system and driver == "GeoJSON" and system.GetAuthorityName(None) != "EPSG":
            to_degrees, system = _to_degrees(system, path)
        count = 0
        dataset = gdal.GetDriverByName(driver).Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
        try:
            options = ["ENCODING=UTF-8"] if driver == "ESRI Shapefile" else []
            for option, column in (("FID", "fid"), ("GEOMETRY_NAME", "geom")):
                if driver == "GPKG" and column in map(str.lower, fields):
                    options.append(f"{option}=polsar_{column}")
            layer = dataset.CreateLayer(name, system, shape or (ogr.wkbPoint if points else ogr.wkbPolygon), options)
            layer.SetMetadata(dict(items or {}))
            for field, kind in fields.items():
                column = ogr.FieldDefn(field, _FIELD_TYPES[kind])
                column.SetSubType(ogr.OFSTBoolean if kind is bool else ogr.OFSTNone)
                column.SetAlternativeName((aliases or {}).get(field, ""))
                layer.CreateField(column)
            layer.StartTransaction()
            definition = layer.GetLayerDefn()
            for geometry, values in features:
                feature = ogr.Feature(definition)
                if geometry:
                    made = ogr.CreateGeometryFromWkb(geometry)
                    if to_degrees:
                        made.Transform(to_degrees)
                    feature.SetGeometryDirectly(ogr.ForceTo(made, shape) if shape else made)
                for index, value in enumerate(values):
                    if value is not None:
                        feature.SetField(index, value)
                layer.CreateFeature(feature)
                count += 1
            layer.CommitTransaction()
            if style and driver == "GPKG":
                _store_style(dataset, layer, style)
            elif style:
                write_style(path, style)
        finally:
            layer = dataset = None
        if driver != "GPKG":
            _check_whole(path, count)
