"""Data cubes: netCDF and Zarr arrays of images through time, read with GDAL's multidimensional interface.

GDAL's usual interface turns a cube without CF's axis attributes upside down, and does not place it.
"""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.errors import PolsarError
from ...core.limits import MAX_DATES
from ...core.tiles import Window
from ..files import band_names
from ..files.gdal_calls import HDF5_LOCK, checked, kept_open, opened
from ..files.times import times_of
from ..grids.crs import stated_crs, wgs84
from ..grids.grid import Grid
from ..grids.labelled_axes import COLUMN_NAMES, ROW_NAMES, TIME_NAMES, start_and_step
from .bands import Coding

_SUFFIXES = (".nc", ".nc4", ".cdf", ".zarr")
_ZARR_MARKS = (".zgroup", ".zmetadata", "zarr.json")
_VARIABLE = re.compile(r'(?i)(?:NETCDF|ZARR):"([^"]+)":/*([^:]+)')
# What an array holds where nothing was written, if it declares no value of its own.
_DEFAULT_FILLS = {gdal.GDT_UInt16: 65535, gdal.GDT_Int16: -32767, gdal.GDT_Int32: -2147483647}
_FLOAT_FILL = 9.969209968386869e36
_MOST_IMAGES = 40 * MAX_DATES


class _OpenCube:
    def __init__(self, path: str) -> None:
        self.arrays: dict[str, gdal.MDArray] = {}
        self.root: gdal.Group = None
        with HDF5_LOCK, opened(path, gdal.OF_MULTIDIM_RASTER) as dataset:
            self.root = dataset.GetRootGroup()

    def __del__(self) -> None:
        with HDF5_LOCK:
            self.arrays.clear()
            self.root = None


@contextmanager
def _reading(path: str) -> Iterator[_OpenCube]:
    cube = kept_open(_OpenCube, path)
    with HDF5_LOCK, checked(f"Cannot read {path}", "The file may be cut short or damaged. Copy or export it again."):
        yield cube


@dataclass(frozen=True)
class CubeBand:
    """One image of an array."""

    path: str
    array: str
    start: tuple[int, ...]  # its index on each axis, and 0 on those of the image
    axes: tuple[int, int]  # of the rows and of the columns
    shape: tuple[int, int]
    coding: Coding
    is_upside_down: bool  # stored from south to north
    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        start = list(self.start)
        count = [1] * len(start)
        top = self.shape[0] - window.row - window.rows if self.is_upside_down else window.row
        for axis, first, length in zip(self.axes, (top, window.column), window[2:]):
            start[axis] = first
            count[axis] = length
        with _reading(self.path) as cube:
            if self.array not in cube.arrays:
                cube.arrays[self.array] = cube.root.OpenMDArray(self.array)
            values = np.moveaxis(cube.arrays[self.array].ReadAsArray(start, count), self.axes, (-2, -1))
        with np.errstate(over="ignore"):
            out[...] = values.reshape(window[2:])[:: -1 if self.is_upside_down else 1]
        self.coding.apply(out)


class Image(NamedTuple):
    variable: str  # its name, or its label on an axis of bands
    tag: str  # tells the dates apart: the time as in a file's name, or the position on the axis
    band: CubeBand
    is_in_decibels: bool


class Cube(NamedTuple):
    path: str
    images: list[Image]
    grid: Grid
    others: list[str]  # the variables that are no radar data
    orbit: str  # the words of its name and attributes that may tell the orbit


def _attributes(owner: gdal.MDArray | gdal.Group) -> dict[str, str]:
    return {each.GetName(): str(each.Read()) for each in owner.GetAttributes() or ()}


def _coordinate(root: gdal.Group, dimension: gdal.Dimension) -> gdal.MDArray | None:
    name = dimension.GetName()
    return dimension.GetIndexingVariable() or (root.OpenMDArray(name) if name in root.GetMDArrayNames() else None)


def _values(array: gdal.MDArray | None) -> list[object]:
    if array is None or array.GetDimensionCount() != 1:
        return []
    if array.GetDataType().GetClass() == gdal.GEDTC_STRING:
        return list(array.Read())
    return np.frombuffer(array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))).tolist()


def _time_tags(root: gdal.Group, dimension: gdal.Dimension) -> list[str] | None:
    """A tag for each step of a time axis. None for any other axis."""
    coordinate = _coordinate(root, dimension)
    attributes = _attributes(coordinate) if coordinate else {}
    unit = (coordinate and coordinate.GetUnit()) or attributes.get("units", "")
    times = times_of(_values(coordinate), unit, attributes.get("calendar", ""))
    if not times:
        is_time = dimension.GetName().lower() in TIME_NAMES or " since " in unit
        return [f"step{index + 1}" for index in range(dimension.GetSize())] if is_time else None
    tags = [re.sub("[-:Z]", "", time) for time in times]
    return [tag + f"_step{index + 1}" * (tags.count(tag) > 1) for index, tag in enumerate(tags)]


def _image_axes(dimensions: list[gdal.Dimension]) -> tuple[int, int]:
    names = [dimension.GetName().lower() for dimension in dimensions]
    rows, columns = ([axis for axis, name in enumerate(names) if name in known] for known in (ROW_NAMES, COLUMN_NAMES))
    return (rows[0], columns[0]) if rows and columns else (len(names) - 2, len(names) - 1)


def _crs(root: gdal.Group, array: gdal.MDArray, path: str) -> str:
    if system := array.GetSpatialRef():
        return str(system.ExportToWkt())
    attributes = {**_attributes(root), **_attributes(array)}
    for name in filter(None, (attributes.get("grid_mapping"), "spatial_ref", "crs")):
        with suppress(PolsarError), checked("", ""):  # GDAL does not list an array without axes, but opens it
            attributes.update(_attributes(mapping) if (mapping := root.OpenMDArray(name)) else {})
    keys = ("crs_wkt", "spatial_ref", "crs", "proj:code", "proj:epsg", "epsg")
    return stated_crs(next(filter(None, map(attributes.get, keys)), ""), path)


def _grid(root: gdal.Group, array: gdal.MDArray, axes: tuple[int, int], path: str) -> tuple[Grid, bool]:
    """The grid with north at the top, from the coordinates; and whether the rows are stored the other way round."""
    dimensions = [array.GetDimensions()[axis] for axis in axes]
    grid = Grid(dimensions[0].GetSize(), dimensions[1].GetSize())
    down, across = (start_and_step(np.array(_values(_coordinate(root, each)))) for each in dimensions)
    if not down or not across:
        return grid, False
    crs = _crs(root, array, path) or (wgs84() if dimensions[0].GetName().lower().startswith("lat") else "")
    top, height = down
    if height > 0 and not crs:  # such as row numbers
        return grid, False
    transform = (across[0], across[1], 0.0, top + grid.rows * max(height, 0), 0.0, -abs(height))
    return replace(grid, transform=transform, crs=crs), height > 0


def _coding(array: gdal.MDArray) -> Coding:
    attributes = _attributes(array)
    no_data = array.GetNoDataValueAsDouble()
    if no_data is None:
        no_data = _DEFAULT_FILLS.get(array.GetDataType().GetNumericDataType(), _FLOAT_FILL)
    scale = array.GetScale() or float(attributes.get("scale_factor", 1))
    return Coding(no_data, scale, array.GetOffset() or float(attributes.get("add_offset", 0)))


def _images_of(root: gdal.Group, name: str, path: str) -> tuple[list[Image], Grid] | None:
    """The radar images in an array that has a time axis, and may have an axis of bands too."""
    array = root.OpenMDArray(name)
    dimensions = array.GetDimensions()
    if len(dimensions) < 3 or array.GetDataType().GetClass() != gdal.GEDTC_NUMERIC:
        return None
    axes = _image_axes(dimensions)
    others = [axis for axis in range(len(dimensions)) if axis not in axes]
    if np.prod([float(dimensions[axis].GetSize()) for axis in others]) > _MOST_IMAGES:
        raise PolsarError(f"{name} in {path} holds far more than {MAX_DATES} dates. Export a shorter period.")
    time, tags = next(((axis, tags) for axis in others if (tags := _time_tags(root, dimensions[axis]))), (-1, []))
    band_axes = [axis for axis in others if axis != time and dimensions[axis].GetSize() > 1]
    labels = list(map(str, _values(_coordinate(root, dimensions[band_axes[0]])))) if band_axes else [name]
    if not tags or len(band_axes) > 1 or not any(map(band_names.parse, labels)):
        return None
    if gdal.DataTypeIsComplex(array.GetDataType().GetNumericDataType()):
        raise PolsarError(f"{name} in {path} is complex. Store it as two arrays, such as C12_real and C12_imag.")
    grid, is_upside_down = _grid(root, array, axes, path)
    coding = _coding(array)
    is_in_decibels = (array.GetUnit() or "").lower() in ("db", "decibel", "decibels")
    images = []
    for (step, tag), (index, label) in itertools.product(enumerate(tags), enumerate(labels)):
        start = tuple(step if axis == time else index if axis in band_axes else 0 for axis in range(len(dimensions)))
        band = CubeBand(path, name, start, axes, (grid.rows, grid.columns), coding, is_upside_down)
        images.append(Image(label, tag, band, is_in_decibels))
    return images, grid


def cube_file(address: str) -> tuple[str, str] | None:
    """The netCDF file or Zarr folder that an address may stand for, and the one variable that it names, if any."""
    variable = _VARIABLE.fullmatch(address)
    path = Path(variable[1] if variable else address)
    path = path.parent if path.name in _ZARR_MARKS else path
    is_cube = path.suffix.lower() in _SUFFIXES or any(os.path.isfile(path / mark) for mark in _ZARR_MARKS)
    return (os.path.abspath(path), variable[2] if variable else "") if is_cube and os.path.exists(path) else None


def read_cube(path: str, variable: str = "") -> Cube | None:
    """Lists the radar images of a cube. None if it has no such variable with a time axis."""
    with _reading(path) as cube:
        root: gdal.Group = cube.root
        names = [name for name in root.GetMDArrayNames() or () if variable in ("", name)]
        found = {name: own for name in names if (own := _images_of(root, name, path))}
        if not found:
            return None
        others = [name for name in names if name not in found and root.OpenMDArray(name).GetDimensionCount() > 1]
        orbit = " ".join(value for key, value in _attributes(root).items() if "orbit" in key.lower())
    grids = [grid for _, grid in found.values()]
    if not all(grid.aligned_with(grids[0]) for grid in grids):
        raise PolsarError(f"The variables {', '.join(found)} in {path} lie on different grids. Export them on one.")
    images = [image for of_array, _ in found.values() for image in of_array]
    return Cube(path, images, grids[0], others, f"{Path(path).stem} {orbit}")
