"""The variables of netCDF, HDF5 and Zarr files, read with GDAL's multidimensional interface.

GDAL's usual interface turns a file without CF's axis attributes upside down, and does not place it.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, gdal_array

from ...core.errors import PolsarError
from ...core.limits import MAX_SIDE
from ...core.tiles import Window
from ..files.checksums import verify_in_time
from ..files.gdal_calls import HDF5_LOCK, checked, kept_open, opened
from .bands import Band, Coding
from .decoded import Decoder, chunk_of

_DAMAGED = "The file may be cut short or damaged. Copy or export it again."


class Slice(NamedTuple):
    """Where one image lies in a variable."""

    start: tuple[int, ...]  # its index on each axis, and 0 on those of the image
    axes: tuple[int, int]  # of the rows and of the columns
    is_upside_down: bool  # stored from south to north


class Variable(NamedTuple):
    """An array with named axes, in a file or in memory."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: dict[str, Any]
    values: np.ndarray  # empty if it has more than one axis
    band: Callable[[Slice, Coding], Band]


class Group(NamedTuple):
    name: str
    variables: list[Variable]  # its own, and the coordinates of the groups above it
    attributes: dict[str, Any]


class _OpenCube:
    def __init__(self, path: str) -> None:
        self.arrays: dict[str, gdal.MDArray] = {}
        self.root: gdal.Group = None
        self.lock: AbstractContextManager[object] = nullcontext() if os.path.isdir(path) else HDF5_LOCK
        with self.lock, opened(path, gdal.OF_MULTIDIM_RASTER) as dataset:
            self.root = dataset.GetRootGroup()

    def __del__(self) -> None:
        with self.lock:
            self.arrays.clear()
            self.root = None


@contextmanager
def _reading(path: str) -> Iterator[_OpenCube]:
    cube = kept_open(_OpenCube, path)
    with cube.lock, checked(f"Cannot read {path}", _DAMAGED):
        yield cube


def _read_images(path: str, array: str, place: Slice, counts: tuple[int, ...], window: Window) -> np.ndarray:
    """Reads (images, rows, columns), with that many steps along each other axis. The window counts stored rows."""
    start, count = list(place.start), list(counts)
    for axis, first, length in zip(place.axes, window[:2], window[2:]):
        start[axis], count[axis] = first, length
    with _reading(path) as cube:
        if array not in cube.arrays:
            cube.arrays[array] = cube.root.OpenMDArrayFromFullname(array)
        values = cube.arrays[array].ReadAsArray(start, count)
    return np.moveaxis(values, place.axes, (-2, -1)).reshape(-1, *window[2:])


@dataclass(frozen=True)
class _ChunkDecoder(Decoder):
    """Inflates each chunk once for all the dates and bands that it holds."""

    read_images: Callable[[Window], np.ndarray] = field(default=np.asarray, compare=False)

    def _slabs_of(self, chunk: Window, slabs: list[Window]) -> Iterator[tuple[int, Window, np.ndarray]]:
        images = self.read_images(chunk)
        for index in sorted(self.wanted.copy()):
            yield from ((index, slab, images[index][slab.within(chunk)].copy()) for slab in slabs)


@dataclass(frozen=True)
class CubeBand:
    """One image of an array."""

    path: str
    array: str
    place: Slice
    shape: tuple[int, int]
    dtype: np.dtype
    coding: Coding
    decoder: Decoder | None
    index: int  # among the images of its chunk

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    def read(self, window: Window, out: np.ndarray) -> None:
        verify_in_time(self.path)
        stored = out
        if self.place.is_upside_down:
            window, stored = window._replace(row=self.shape[0] - window.row - window.rows), out[::-1]
        if self.decoder:
            self.decoder.read(self.index, window, stored)
        else:
            with np.errstate(over="ignore"):
                stored[...] = _read_images(self.path, self.array, self.place, (1,) * len(self.place.start), window)[0]
        self.coding.apply(out)


class _StoredArray:
    """Makes the bands of one array. Those in one chunk share their decoder."""

    def __init__(self, path: str, array: gdal.MDArray, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._path, self._name, self._shape, self._dtype = path, array.GetFullName(), shape, dtype
        self._block = tuple(array.GetBlockSize())
        self._decoders: dict[tuple[int, ...], Decoder] = {}

    def band(self, place: Slice, coding: Coding) -> Band:
        shape = self._shape[place.axes[0]], self._shape[place.axes[1]]
        band = partial(CubeBand, self._path, self._name, place, shape, self._dtype, coding)
        if not all(self._block):
            return band(None, 0)
        first = tuple(index // side * side for index, side in zip(place.start, self._block))
        counts = [min(side, whole - index) for index, side, whole in zip(first, self._block, self._shape)]
        counts[place.axes[0]] = counts[place.axes[1]] = 1
        if first not in self._decoders:
            image = Window(0, 0, *shape)
            chunk = chunk_of(image, (self._block[place.axes[0]], self._block[place.axes[1]]))
            read = partial(_read_images, self._path, self._name, place._replace(start=first), tuple(counts))
            self._decoders[first] = _ChunkDecoder(
                self._path, image, chunk, self._dtype.itemsize, True, read_images=read
            )
        return band(self._decoders[first], int(np.ravel_multi_index(tuple(np.subtract(place.start, first)), counts)))


def _attributes(owner: gdal.MDArray | gdal.Group) -> dict[str, Any]:
    kinds = (gdal.GEDTC_NUMERIC, gdal.GEDTC_STRING)
    return {
        each.GetName(): each.Read() for each in owner.GetAttributes() or () if each.GetDataType().GetClass() in kinds
    }


def _variable(path: str, array: gdal.MDArray) -> Variable:
    dimensions = array.GetDimensions()
    shape = tuple(dimension.GetSize() for dimension in dimensions)
    kind = array.GetDataType()
    is_numeric = kind.GetClass() == gdal.GEDTC_NUMERIC
    dtype = np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(kind.GetNumericDataType()) if is_numeric else str)
    values = np.zeros(0)
    if len(shape) < 2 and 0 < math.prod(shape) <= MAX_SIDE:
        if kind.GetClass() == gdal.GEDTC_STRING:
            values = np.array(array.Read(), str)
        elif is_numeric:
            values = np.frombuffer(array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64)))
    system = array.GetSpatialRef() if len(shape) > 1 else None
    # GDAL takes these out of the attributes.
    known = {
        "units": array.GetUnit(),
        "scale_factor": array.GetScale(),
        "add_offset": array.GetOffset(),
        "fill_value": array.GetNoDataValueAsDouble() if is_numeric else None,
        "crs_wkt": system and system.ExportToWkt(),
    }
    attributes = {**{key: value for key, value in known.items() if value not in (None, "")}, **_attributes(array)}
    names = tuple(dimension.GetName() for dimension in dimensions)
    return Variable(
        array.GetName(), names, shape, dtype, attributes, values, _StoredArray(path, array, shape, dtype).band
    )


def _groups(path: str, group: gdal.Group, above: Group) -> Iterator[Group]:
    names = dict.fromkeys(group.GetMDArrayNames(["SHOW_ALL=YES"]) or ())  # GDAL 3.6 repeats those of a Zarr
    own = [_variable(path, group.OpenMDArray(name)) for name in names]
    coordinates = [variable for variable in above.variables if len(variable.shape) < 2]
    found = Group(group.GetFullName().strip("/"), [*coordinates, *own], {**above.attributes, **_attributes(group)})
    yield found
    for name in group.GetGroupNames() or ():
        yield from _groups(path, group.OpenGroup(name), found)


def _check_whole(path: str) -> None:
    """Refuses a netCDF-3 file that is cut short, since its library gives zeros for what is missing."""
    with open(path, "rb") as file:
        if file.read(4) not in (b"CDF\1", b"CDF\2"):
            return
    from scipy.io import netcdf_file

    with open(path, "rb") as file:
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, LookupError):
            raise PolsarError(
                f"{path} is damaged: it is shorter than its header says. Copy or export it again."
            ) from None


def read_groups(path: str) -> list[Group]:
    """Lists what a file or a Zarr folder holds. Only the coordinates are read."""
    if os.path.isfile(path):
        _check_whole(path)
    with _reading(path) as cube:
        return list(_groups(path, cube.root, Group("", [], {})))
