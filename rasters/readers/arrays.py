"""A scene that is in memory: a NumPy array, or an xarray DataArray."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from osgeo import osr

from ...core.errors import PolsarError
from ...core.polarimetry.matrices import BANDS, to_planes
from ..files import band_names
from ..files.bands import ArrayBand, Band, ComplexBand
from ..grid import Grid
from ..labelled_axes import Axes
from ..scene import Facts, Scene
from .assembly import assemble
from .candidates import Hints
from .multiband import names_by_position
from .product import Product
from .selection import Selection, select
from .stated import with_stated_channels

_NAME = "the array"
_ROW_NAMES = ("y", "lat", "latitude", "row", "rows", "line", "azimuth")
_COLUMN_NAMES = ("x", "lon", "longitude", "column", "columns", "col", "sample", "range")


def is_array(value: object) -> bool:
    return isinstance(value, np.ndarray) or (hasattr(value, "dims") and hasattr(value, "values"))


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
    rows, columns = ([d for d in array.dims if str(d).lower() in names] for names in (_ROW_NAMES, _COLUMN_NAMES))
    return (rows[0], columns[0]) if rows and columns else (array.dims[-2], array.dims[-1])


def _start_and_step(array: Any, dimension: str) -> tuple[float, float] | None:
    """The first pixel's edge and the pixels' size, if the coordinates are evenly spaced numbers."""
    centres = np.asarray(array.coords[dimension]) if dimension in array.coords else np.zeros(0)
    if centres.dtype.kind not in "iuf" or len(centres) < 2:
        return None
    step = (float(centres[-1]) - float(centres[0])) / (len(centres) - 1)
    is_even = step and abs(centres - float(centres[0]) - step * np.arange(len(centres))).max() < 0.1 * abs(step)
    return (float(centres[0]) - step / 2, step) if is_even else None


def _crs(array: Any) -> str:
    """As WKT, from rioxarray's and odc's coordinate or from the attribute crs."""
    stated = [each.attrs.get("crs_wkt") or each.attrs.get("spatial_ref") for each in array.coords.values()]
    text = str(next(filter(None, [*stated, array.attrs.get("crs")]), ""))
    if not text:
        return ""
    system = osr.SpatialReference()
    try:
        if text.upper().removeprefix("EPSG:").isdigit():
            failed = system.ImportFromEPSG(int(text.upper().removeprefix("EPSG:")))
        else:
            failed = system.ImportFromProj4(text) if text.startswith("+") else system.ImportFromWkt(text)
    except RuntimeError:
        failed = True
    if failed:
        raise PolsarError(f"The array's CRS, {text[:60]!r}, is not known. State it as an EPSG code or as WKT.")
    return system.ExportToWkt()


def _axes_of(array: Any, dimensions: tuple[str, str]) -> Axes:
    down, across = (_start_and_step(array, dimension) for dimension in dimensions)
    transform = (across[0], across[1], 0.0, down[0], 0.0, down[1]) if down and across else None
    grid = Grid(array.sizes[dimensions[0]], array.sizes[dimensions[1]], transform, _crs(array) if transform else "")
    coordinates = {
        str(name): (each.dims, np.array(each), dict(each.attrs))
        for name, each in array.coords.items()
        if set(each.dims) <= set(dimensions)
    }
    return Axes(grid, dimensions, coordinates)


def open_array(array: Any, hints: Hints, scale: str) -> Scene:
    """The whole array is copied as float32."""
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
        Facts("array", calibration=selection.quantity, notes=selection.notes),
        channels=tuple(array.attrs.get("channels", "").split()) if axes and len(planes) in (2, 4) else (),
        size=1 if len(planes) == 1 else 0,
        scales=selection.scales,
    )
    product = with_stated_channels(product, hints.channels)
    return replace(assemble(product, scale, hints.phase), files=(), axes=axes)
