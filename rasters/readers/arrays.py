"""A scene that is in memory: a NumPy array, or an xarray DataArray."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import BANDS, to_planes
from ..files import band_names
from ..files.acquisition import Acquisition
from ..files.times import time_in
from ..grids.crs import stated_crs
from ..grids.grid import Grid
from ..grids.labelled_axes import COLUMN_NAMES, ROW_NAMES, TIME_NAMES, Axes, start_and_step
from ..images.bands import ArrayBand, Band, ComplexBand
from ..scenes.scene import Facts, Scene
from .assembly import assemble
from .candidates import Hints
from .decibels import with_scale_of_its_values
from .multiband import names_by_position
from .product import Product
from .selection import Selection, select
from .stated import with_stated_channels

_NAME = "the array"


def is_array(value: object) -> bool:
    return isinstance(value, np.ndarray) or (hasattr(value, "dims") and hasattr(value, "coords"))


def _band(values: np.ndarray) -> Band:
    """A copy, since a result reads its pixels later, when the caller may have changed the array."""
    if np.iscomplexobj(values):
        return ComplexBand(_band(values.real), _band(values.imag))
    return ArrayBand(np.ma.filled(values.astype(np.float32), np.nan))


def _as_planes(values: np.ndarray, kind: str) -> np.ndarray:
    """Gives (planes, rows, columns), also of one channel's image or of (rows, columns, q, q) matrices."""
    if values.dtype.kind not in "iufc" or not values.size:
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


def _selection(bands: list[Band], labels: list[str], hints: Hints) -> Selection:
    """Names the bands: by their own labels, or else by the kind or the channels that were stated."""
    if any(map(band_names.parse, labels)):
        selection = select(_NAME, list(zip(labels, bands)), hints.part)
        letter = next(iter(selection.bands), "")[:1]
        if hints.matrix[:1] in ("T", "C") and letter != hints.matrix[0]:
            raise PolsarError(f"The array's bands are named {', '.join(labels)}, not as {hints.matrix}. Give no kind.")
        return selection
    kind = hints.matrix or ("C2" if len(hints.channels) == 2 and len(bands) == 4 else "")
    if kind and not (kind == "intensities" and len(bands) == 1):
        names = names_by_position(_NAME, bands, replace(hints, matrix=kind))
    elif hints.channels:
        names = list(hints.channels)
    elif len(bands) == 1 and not bands[0].is_complex:
        names = ["C11"]
    else:
        kinds = [kind for kind, names in BANDS.items() if len(names) == len(bands) and kind[0] != "I"]
        raise PolsarError(
            f"Nothing says what the array's {len(bands)} planes are. Open it with "
            f"open_scene(array, kind={(kinds or ['T3'])[0]!r}), or with channels=('VV', 'VH'), as fits."
        )
    if len(names) != len(bands):
        raise PolsarError(
            f"The array has {len(bands)} planes, and {len(names)} were expected ({', '.join(names)}). Put the planes "
            "on the first axis, and check the kind and the channels."
        )
    return Selection(dict(zip(names, bands)))


def _image_dimensions(array: Any) -> tuple[str, str]:
    """The dimensions of rows and columns: those that are named so, or else the last two."""
    rows, columns = ([d for d in array.dims if str(d).lower() in names] for names in (ROW_NAMES, COLUMN_NAMES))
    return (rows[0], columns[0]) if rows and columns else (array.dims[-2], array.dims[-1])


def _crs(array: Any) -> str:
    """As WKT, from rioxarray's and odc's coordinate or from the attribute crs."""
    stated = [each.attrs.get("crs_wkt") or each.attrs.get("spatial_ref") for each in array.coords.values()]
    return stated_crs(str(next(filter(None, [*stated, array.attrs.get("crs")]), "")), _NAME)


def _axes_of(array: Any, dimensions: tuple[str, str]) -> Axes:
    down, across = (
        start_and_step(np.asarray(array.coords[each] if each in set(array.coords) else [])) for each in dimensions
    )
    transform = (across[0], across[1], 0.0, down[0], 0.0, down[1]) if down and across else None
    grid = Grid(array.sizes[dimensions[0]], array.sizes[dimensions[1]], transform, _crs(array) if transform else "")
    coordinates = {
        str(name): (each.dims, np.array(each), dict(each.attrs))
        for name, each in array.coords.items()
        if set(each.dims) <= set(dimensions)
    }
    return Axes(grid, dimensions, coordinates)


def _acquisition(array: Any) -> Acquisition:
    moments = [each for each in getattr(array, "coords", {}).values() if not each.ndim and each.dtype.kind == "M"]
    time = time_in(str(np.datetime_as_string(moments[0].values, "s"))) if moments else ""
    return Acquisition(time.removesuffix("T00:00:00Z"))


def time_steps(array: Any) -> list[Any]:
    """The images along a DataArray's time axis; empty if it has none. A Dataset's variables become its bands."""
    if hasattr(array, "data_vars"):
        names = [name for name in array.data_vars if band_names.parse(str(name))]
        stack = getattr(array[names], "to_dataarray", None) or array[names].to_array  # its name before 2023
        array = stack("band").assign_attrs(array.attrs) if names else None
    axes = [
        dimension
        for dimension in getattr(array, "dims", ())
        if array[dimension].dtype.kind == "M" or str(dimension).lower() in TIME_NAMES
    ]
    return [array.isel({axes[0]: step}) for step in range(array.sizes[axes[0]])] if axes else []


def open_array(array: Any, hints: Hints, scale: str) -> Scene:
    """Opens an array as a scene. The whole array is copied as float32."""
    if hasattr(array, "data_vars") or len(time_steps(array)) > 1:
        raise PolsarError("The array holds several dates or variables. Choose one with isel, or make a composite.")
    axes = None
    labels = []
    if not isinstance(array, np.ndarray) and array.ndim >= 2:
        dimensions = _image_dimensions(array)
        others = [each for each in array.dims if each not in dimensions]
        array = array.transpose(*dimensions, *others) if len(others) == 2 else array.transpose(*others, *dimensions)
        axes = _axes_of(array, dimensions)
        if len(others) == 1 and others[0] in array.coords:
            labels = [str(label) for label in array.coords[others[0]].values]
        elif not others and array.name:
            labels = [str(array.name)]
    planes = _as_planes(array if isinstance(array, np.ndarray) else np.asarray(array), hints.matrix)
    selection = _selection([_band(plane) for plane in planes], labels, hints)
    product = Product(
        _NAME,
        selection.bands,
        axes.grid if axes else Grid(planes.shape[1], planes.shape[2]),
        Facts("array", calibration=selection.quantity, notes=selection.notes, acquired=_acquisition(array)),
        channels=tuple(array.attrs.get("channels", "").split()) if axes and len(planes) in (2, 4) else (),
        size=1 if len(planes) == 1 else 0,
        scales=selection.scales,
    )
    product = with_stated_channels(product, hints.channels)
    product = with_scale_of_its_values(product) if hints.in_series and not scale else product
    return replace(assemble(product, scale, hints.phase), files=(), axes=axes)
