"""One date of a netCDF or Zarr cube."""

from __future__ import annotations

import os
from functools import partial

from ...core.errors import PolsarError
from ..files import band_names
from ..files.acquisition import Acquisition
from ..files.times import time_in
from ..images.contents import once
from ..images.cubes import Cube, Image, cube_file, read_cube
from ..images.layers import Layer
from ..scenes.scene import Facts
from .candidates import Hints
from .product import CUBE, Product
from .selection import choose_part, left_out_note, select


def _cube_at(path: str, variable: str) -> Cube | None:
    is_zarr = os.path.isdir(path)
    try:
        cube = read_cube(path, variable)
    except PolsarError as error:
        if str(error).startswith("Cannot read") and not is_zarr:
            return None  # the other readers know more kinds of file, and say what is wrong
        raise
    if cube is None and is_zarr and not variable:
        raise PolsarError(
            f"GDAL finds no radar data with a time axis in {path}. Store each channel as a variable of its own, named "
            "as VV or VH are, or save the cube as netCDF. Version 3 of Zarr needs GDAL 3.8 or later."
        )
    return cube


def _name(image: Image) -> str:
    return image.variable + "_db" * image.is_in_decibels


def read(layer: Layer, hints: Hints) -> Product | None:
    """Reads the date that the hints name. None if the layer is no cube."""
    place = cube_file(layer.address)
    cube = once(place, partial(_cube_at, *place)) if place else None
    if cube is None:
        return None
    radar = [(image, name) for image in cube.images if (name := band_names.parse(image.variable))]
    # Variables such as VV_ascending and VV_descending are parts of their own.
    several = len({name.part for _, name in radar}) > 1
    parts = [f"{image.tag}_{name.part}".strip("_") if several else image.tag for image, name in radar]
    part = choose_part(layer, parts, hints.part)
    selection = select(layer, [(_name(image), image.band) for (image, _), own in zip(radar, parts) if own == part])
    acquired = Acquisition().or_named(part).or_named(cube.orbit)
    acquired = Acquisition(time_in(part), acquired.direction, acquired.track)
    product = Product(
        cube.path,
        selection.bands,
        layer.placed(cube.grid),
        Facts(CUBE, calibration=selection.quantity, notes=left_out_note(cube.others), acquired=acquired),
        scales=selection.scales,
        is_one_of_several=True,
    )
    unused = f"The no-data values that were set on the layer {layer} were not used. Declare them in the file."
    return product.warning(unused) if layer.no_data else product
