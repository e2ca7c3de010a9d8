"""Images in memory: a NumPy array, or an xarray DataArray or Dataset.

They are copied, since a result reads its pixels later, when the caller may have changed them.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import to_planes
from ..grids.grid import Grid
from ..grids.labelled_axes import TIME_NAMES, Axes, image_dimensions
from ..images.bands import ARRAY, ArrayBand, Band, Coding
from ..images.cubes import Group, Slice, Variable
from ..images.layers import Layer
from ..scenes.scene import Facts
from .cubes import products_of
from .product import Product


def is_array(value: object) -> bool:
    return isinstance(value, np.ndarray) or (hasattr(value, "dims") and hasattr(value, "coords"))


def _copied(values: Any) -> np.ndarray:
    """Fractions are kept as float32, which is what they are read as."""
    values = np.asanyarray(values)
    return values.astype({"f": np.float32, "c": np.complex64}.get(values.dtype.kind, values.dtype))


def _as_planes(values: np.ndarray, kind: str) -> np.ndarray:
    """Gives (planes, rows, columns), also of one channel's image or of (rows, columns, q, q) matrices."""
    if values.dtype.kind not in "biufc" or not values.size:
        raise PolsarError(f"The array is empty or holds no numbers ({values.dtype}). Give powers or complex channels.")
    if values.ndim == 4 and values.shape[2:] in ((2, 2), (3, 3)):
        if kind == "S2":
            return np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0)
        return np.where(np.ma.getmaskarray(values).any(axis=(2, 3)), np.nan, to_planes(np.ma.getdata(values)))
    if values.ndim not in (2, 3):
        raise PolsarError(
            f"The array has the shape {values.shape}. Give (planes, rows, columns), (rows, columns) for one channel, "
            "or (rows, columns, q, q) for matrices."
        )
    return values[None] if values.ndim == 2 else values


def _variable(name: object, array: Any) -> Variable:
    pixels = functools.cache(lambda: _copied(array.values))

    def band(place: Slice, coding: Coding) -> Band:
        image = pixels()[tuple(slice(None) if axis in place.axes else at for axis, at in enumerate(place.start))]
        image = image if place.axes[0] < place.axes[1] else image.T
        return ArrayBand(image[::-1] if place.is_upside_down else image, coding)

    values: Any = np.ravel(array.values) if array.ndim < 2 else np.zeros(0)
    values = np.datetime_as_string(values + np.timedelta64(500, "ms"), "s") if values.dtype.kind == "M" else values
    return Variable(
        str(name or ""), tuple(map(str, array.dims)), array.shape, array.dtype, dict(array.attrs), values, band
    )


def _with_axes(product: Product, array: Any, image: tuple[str, str]) -> Product:
    """Keeps the coordinates that a result is to have."""
    own = {str(name): each for name, each in array.coords.items() if set(each.dims) <= set(image)}
    coordinates = {name: (each.dims, np.array(each), dict(each.attrs)) for name, each in own.items()}
    is_turned = bool(product.grid.transform and image[0] in own and own[image[0]][0] < own[image[0]][-1])
    grid = replace(product.grid, was_turned=is_turned)
    return replace(product, grid=grid, axes=Axes(grid, image, coordinates))


def read(array: Any, kind: str) -> list[Product]:
    if isinstance(array, np.ndarray) or getattr(array, "ndim", 2) < 2:
        planes = _copied(_as_planes(np.asanyarray(array), kind))
        images = tuple(("", ArrayBand(plane)) for plane in planes)
        return [Product(ARRAY, {}, Grid(planes.shape[1], planes.shape[2]), Facts("array"), images)]
    arrays = dict(array.data_vars) if hasattr(array, "data_vars") else {array.name: array}
    for name, each in arrays.items():
        others = [axis for axis in each.dims if each.ndim == 4 and axis not in image_dimensions(each.dims)]
        if others and each.dtype.kind == "c" and not any(axis in each.coords or axis in TIME_NAMES for axis in others):
            matrices = each.transpose(*image_dimensions(each.dims), *others)
            arrays[name] = type(each)(
                _as_planes(matrices.values, kind), dims=("plane", *matrices.dims[:2]), attrs=each.attrs
            )
    coordinates = [_variable(name, each) for name, each in array.coords.items() if each.ndim < 2]
    variables = [_variable(name, each) for name, each in arrays.items()]
    products = products_of(Layer(ARRAY), Group("", [*coordinates, *variables], dict(array.attrs)))
    if not products:
        raise PolsarError("The array is empty or holds no numbers. Give powers or complex channels.")
    image = image_dimensions(max(arrays.values(), key=lambda each: each.size).dims)
    return [_with_axes(product, array, image) for product in products]
