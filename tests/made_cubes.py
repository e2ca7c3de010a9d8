"""netCDF and Zarr cubes, laid out as xarray and openEO write them."""

import json

import numpy as np
from osgeo import gdal

from polsar_toolbox.rasters.files.gdal_calls import checked

_TYPES = {"float32": gdal.GDT_Float32, "float64": gdal.GDT_Float64, "int32": gdal.GDT_Int32, "uint16": gdal.GDT_UInt16}


def _write_attributes(owner, attributes):
    for key, value in attributes.items():
        kind = (
            gdal.ExtendedDataType.CreateString()
            if isinstance(value, str)
            else gdal.ExtendedDataType.Create(gdal.GDT_Float64)
        )
        owner.CreateAttribute(key, [], kind).Write(value)


def _write_zarr(path, arrays):
    """Version 2 of the format, with one chunk an array and xarray's attribute for the axes."""
    path.mkdir()
    (path / ".zgroup").write_text('{"zarr_format": 2}')
    for name, axes, values, attributes in arrays:
        (path / name).mkdir()
        layout = {"shape": values.shape, "chunks": values.shape, "dtype": values.dtype.str, "order": "C"}
        plain = {"zarr_format": 2, "compressor": None, "filters": None, "fill_value": attributes.get("_FillValue")}
        (path / name / ".zarray").write_text(json.dumps({**layout, **plain}))
        (path / name / ".zattrs").write_text(json.dumps({"_ARRAY_DIMENSIONS": axes, **attributes}))
        (path / name / ".".join("0" * values.ndim)).write_bytes(values.tobytes())


def _write_netcdf(path, arrays, coordinates):
    with checked("", ""):
        dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
        root = dataset.GetRootGroup()
        dimensions = {name: root.CreateDimension(name, None, None, len(values)) for name, values in coordinates.items()}
        for name, axes, values, attributes in arrays:
            array = root.CreateMDArray(
                name, [dimensions[axis] for axis in axes], gdal.ExtendedDataType.Create(_TYPES[values.dtype.name])
            )
            _write_attributes(array, attributes)
            array.Write(values.tobytes())
        array = root = dimensions = dataset = None


def write_cube(path, variables, coordinates, unit="days since 2020-01-01", attributes=None, time_attributes=None):
    """`coordinates` has each axis's values, in the variables' order. The time axis is the one that is not x or y."""
    of_time = {"units": unit, **(time_attributes or {})}
    arrays = [
        (name, [name], np.array(values, float), {} if name in ("x", "y", "lat", "lon") else of_time)
        for name, values in coordinates.items()
    ]
    arrays += [(name, list(coordinates), values, attributes or {}) for name, values in variables.items()]
    if path.suffix == ".zarr":
        _write_zarr(path, arrays)
    else:
        _write_netcdf(path, arrays, coordinates)
    return path
