"""Data cubes: netCDF, HDF5 and Zarr, and xarray's objects, which take the same way. Each date is one product."""

from __future__ import annotations

import base64
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PolsarError
from ...core.limits import MAX_DATES, MAX_FRAMES
from ..files import names
from ..files.paths import as_path
from ..files.times import times_of
from ..grids.labelled_axes import TIME_NAMES, grid_of, image_dimensions
from ..images import metadata
from ..images.bands import Coding
from ..images.cubes import Group, Slice, Variable, read_groups
from ..images.layers import Layer
from ..scenes.scene import Facts
from .product import CUBE, Image, Product

SUFFIXES = (".nc", ".nc4", ".cdf", ".h5", ".hdf5", ".he5", ".zarr")
_ZARR_MARKS = (".zgroup", ".zmetadata", "zarr.json")
_ONE_VARIABLE = re.compile(r'(?i)(?:NETCDF|HDF5|ZARR):"?(.+?)"?:/*([^:]+)')
# What netCDF leaves where nothing was written, if a variable declares no value of its own.
_DEFAULT_FILLS = {"uint16": 65535, "int16": -32767, "int32": -2147483647, "float32": 9.969209968386869e36}

Coordinates = Mapping[str, Variable]


def find(address: str) -> tuple[Path, str] | None:
    """The file or Zarr folder that an address stands for, and the one variable that it names, if any."""
    variable = _ONE_VARIABLE.fullmatch(address)
    path = as_path(variable[1] if variable else address)
    if path is None:
        return None
    path = path.parent if path.name in _ZARR_MARKS else path
    is_cube = any((path / mark).is_file() for mark in _ZARR_MARKS) if path.is_dir() else path.suffix.lower() in SUFFIXES
    return (path, variable[2] if variable else "") if is_cube else None


def _coding(variable: Variable, layer: Layer) -> Coding:
    """An attribute names the fill before the array's own fill value does, which Zarr 3 requires but may not mean."""
    stated = [variable.attributes.get(key) for key in ("_FillValue", "missing_value", "nodata")]
    if isinstance(stated[0], str) and len(stated[0]) == 12:  # xarray writes a float's bytes to Zarr 3
        stated[0] = np.frombuffer(base64.b64decode(stated[0]), "<f8")[0]
    fills = [float(np.ravel(fill)[0]) for fill in stated if fill is not None]
    fills = fills or [variable.attributes.get("fill_value", _DEFAULT_FILLS.get(variable.dtype.name, math.nan))]
    fill = None if 1 in layer.unmasked else next((fill for fill in fills if not math.isnan(fill)), None)
    scale, offset = (float(variable.attributes.get(*key)) for key in (("scale_factor", 1), ("add_offset", 0)))
    return Coding(fill, scale, offset, excluded=layer.no_data.get(1, ()))


def _times(coordinate: Variable | None) -> list[str]:
    if coordinate is None or any(map(names.parse, map(str, coordinate.values[:1]))):
        return []
    unit, calendar = (str(coordinate.attributes.get(key, "")) for key in ("units", "calendar"))
    return times_of(coordinate.values.tolist(), unit, calendar) or []


def _is_time(name: str, coordinates: Coordinates) -> bool:
    coordinate = coordinates.get(name)
    unit = str(coordinate.attributes.get("units")) if coordinate else ""
    return name.lower() in TIME_NAMES or " since " in unit or bool(_times(coordinate))


def _labels(variable: Variable, axis: int, coordinates: Coordinates) -> list[str]:
    """The names along an axis of bands. rioxarray numbers the bands, and keeps their names in an attribute."""
    size = variable.shape[axis]
    coordinate = coordinates.get(variable.dimensions[axis])
    for labels in (coordinate.values if coordinate else (), variable.attributes.get("long_name", ())):
        if np.size(labels) == size and np.asarray(labels).dtype.kind in "UO":
            return list(map(str, np.ravel(labels)))
    return [str(number) if size > 1 and names.parse(variable.name) else "" for number in range(1, size + 1)]


def _slices(variable: Variable, time: str, coordinates: Coordinates) -> Iterator[tuple[int, str, tuple[int, ...]]]:
    """Each image's step in time or -1, its name, and its start."""
    image = image_dimensions(variable.dimensions)
    labels = [
        [""] if name in image else [""] * size if name == time else _labels(variable, axis, coordinates)
        for axis, (name, size) in enumerate(zip(variable.dimensions, variable.shape))
    ]
    # After sel(band="vv"), the name is left as a coordinate without an axis.
    chosen = [str(each.values[0]) for each in coordinates.values() if not each.shape and each.values.size]
    own = next(filter(names.parse, [variable.name, *(text for text in chosen if len(text) < 12)]), "")
    unit = "db" if str(variable.attributes.get("units")).lower() in ("db", "decibel", "decibels") else ""
    for start in itertools.product(*map(range, map(len, labels))):
        label = "_".join(filter(None, (of_axis[index] for of_axis, index in zip(labels, start))))
        name = label if names.parse(label) else "_".join(filter(None, (own, label))) or variable.name
        step = start[variable.dimensions.index(time)] if time in variable.dimensions else -1
        yield step, f"{name}_{unit}" if unit and names.parse(name) else name, start


def _facts(attributes: Mapping[str, Any], coordinates: Coordinates, time: str, step: int) -> Facts:
    """What the attributes say, and the coordinates at that step in time."""
    items = {key: str(value) for key, value in attributes.items()}
    for name, coordinate in coordinates.items():
        if coordinate.values.size and coordinate.dimensions in ((), (time,) if step >= 0 else ()):
            index = step if coordinate.dimensions else 0
            items[name] = str(coordinate.values[index])
            if name == time or name.lower() in TIME_NAMES:
                one = coordinate._replace(values=coordinate.values[index : index + 1])
                items[metadata.ACQUIRED] = "".join(_times(one))
    orbit = " ".join(value for key, value in items.items() if "orbit" in key.lower())
    acquired = metadata.acquisition_in(items).with_orbit_of(orbit)
    return Facts(CUBE, acquired=acquired, wavelength=metadata.wavelength_in(items))


def _products_on(layer: Layer, group: Group, variables: list[Variable], coordinates: Coordinates) -> list[Product]:
    """The dates of variables that share their rows and columns."""
    first = variables[0]
    image = image_dimensions(first.dimensions)
    others = (name for each in variables for name in each.dimensions if name not in image)
    time = next((name for name in others if _is_time(name, coordinates)), "")
    if any(math.prod(each.shape) > MAX_FRAMES * math.prod(_size(each, image)) for each in variables):
        raise PolsarError(f"{layer} holds far more than {MAX_DATES} dates. Export a shorter period.")
    attributes = {**group.attributes, **first.attributes}
    axes = {name: (each.values, each.attributes) for name, each in coordinates.items()}
    grid, is_upside_down, warnings = grid_of(_size(first, image), image, axes, attributes, str(layer))
    steps: dict[int, list[Image]] = {}
    for variable in variables:
        rows, columns = map(variable.dimensions.index, image)
        coding = _coding(variable, layer)
        for step, name, start in _slices(variable, time, coordinates):
            steps.setdefault(step, []).append(
                (name, variable.band(Slice(start, (rows, columns), is_upside_down), coding))
            )
    if len(steps) == 2 and -1 in steps:  # beside one date, what has no time belongs to it
        steps = {0: steps[0] + steps[-1]}
    facts = {step: replace(_facts(attributes, coordinates, time, step), warnings=warnings) for step in steps}
    tags = {step: re.sub("[-:Z]", "", each.acquired.time) if step >= 0 else "" for step, each in facts.items()}
    counts = Counter(tags.values())
    products = []
    for step, images in sorted(steps.items()):
        is_numbered = step >= 0 and (not tags[step] or counts[tags[step]] > 1)
        tag = f"{tags[step]}_step{step + 1}".strip("_") if is_numbered else tags[step]
        dates = {tag: facts[step].acquired} if tag else {}
        channels = tuple(re.findall(names.CHANNEL, str(attributes.get("channels", ""))))
        products.append(
            Product(layer.address, {}, layer.placed(grid), facts[step], tuple(images), tag, dates, channels)
        )
    return products


def _size(variable: Variable, image: tuple[str, str]) -> tuple[int, int]:
    rows, columns = (variable.shape[variable.dimensions.index(name)] for name in image)
    return rows, columns


def products_of(layer: Layer, group: Group, only: str = "") -> list[Product]:
    """Lists the images of a group, date by date. With `only`, those of the variable with that full name."""
    coordinates = {each.name: each for each in group.variables if len(each.shape) < 2}
    helpers = " ".join(str(each.attributes.get(key)) for each in group.variables for key in ("bounds", "coordinates"))
    by_grid: dict[object, list[Variable]] = {}
    for each in group.variables:
        is_image = len(each.shape) > 1 and all(each.shape) and each.dtype.kind in "biufc"
        if is_image and each.name not in helpers.split() and only in ("", f"{group.name}/{each.name}".lstrip("/")):
            image = image_dimensions(each.dimensions)
            by_grid.setdefault((image, _size(each, image)), []).append(each)
    for variables in by_grid.values():
        variables.sort(key=lambda each: not names.parse(each.name))  # a radar variable's attributes place them all
    return [product for own in by_grid.values() for product in _products_on(layer, group, own, coordinates)]


def read(layer: Layer, path: Path, variable: str) -> list[Product]:
    """Reads a file's dates. Where several groups hold images, each one's name is a part."""
    whole = replace(layer, address=str(path))
    found = {group.name: own for group in read_groups(str(path)) if (own := products_of(whole, group, variable))}
    if not found:
        raise PolsarError(
            f"{layer} holds no image. Check the variable's name. Version 3 of Zarr needs GDAL 3.8 or later."
        )
    return [
        replace(product, part=f"{name.replace('/', '_')}_{product.part}".strip("_")) if len(found) > 1 else product
        for name, products in found.items()
        for product in products
    ]
