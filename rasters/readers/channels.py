"""Loose rasters, one a channel: layers that the user names, a folder of files, or the variables of a netCDF file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import PolsarError
from ..files import band_names
from ..files.band_names import CHANNEL
from ..files.gdal_calls import datasets_kept_open
from ..files.paths import as_path
from ..images import metadata
from ..images.bands import Band, ComplexBand, GdalBand, keeping_zeros
from ..images.contents import Contents, name_of, read_contents, stem_of
from ..images.layers import Layer, LayerLike
from ..scenes.scene import Facts, Scene
from ..scenes.sources import Stack
from . import nisar, palsar_mosaic
from .assembly import assemble
from .candidates import RASTER_SUFFIXES, Candidate, Hints, files_at
from .loose_files import common_grid
from .plausibility import sampled
from .product import Product
from .selection import Selection, are_several, choose_part, left_out_note, select


def _joined(path: str, parts: Mapping[str, Contents], bands: Mapping[str, Band], facts: Facts) -> Product:
    first, contents = next(iter(parts.items()))
    return Product(
        path,
        bands,
        common_grid({address: contents.grid for address, contents in parts.items()}),
        replace(facts, acquired=metadata.acquisition_in(contents.items).or_named(stem_of(first))),
        masks=tuple(mask for contents in parts.values() for mask in contents.masks),
        metadata_files=tuple(file for contents in parts.values() for file in contents.files),
    )


def from_rasters(path: str, addresses: Sequence[str], hints: Hints) -> Product:
    """Makes a product of rasters that are named after their channels or elements. Only those of one part are opened."""
    names = {address: name for address in addresses if (name := band_names.parse(stem_of(address)))}
    part = choose_part(path, (name.part for name in names.values()), hints.part)
    parts = {address: read_contents(Layer(address)) for address, name in names.items() if name.part == part}
    named = []
    for address, contents in parts.items():
        if len(contents.named) != 1:
            raise PolsarError(
                f"{address} has {len(contents.named)} bands. Give it to Import channels, or import it alone."
            )
        own = band_names.parse(contents.named[0][0])  # which may say what the file's name does not
        more = [word for word in ((own.quantity, own.scale) if own else ()) if word]
        named.append(("_".join([stem_of(address), *more]), contents.bands[0]))
    selection = select(path, named)
    facts = Facts("loose channels", calibration=selection.quantity, notes=selection.notes)
    is_one_of_several = are_several(name.part for name in names.values())
    product = _joined(path, parts, selection.bands, facts)
    return replace(product, scales=selection.scales, is_one_of_several=is_one_of_several)


def find(folder: Path) -> list[Candidate]:
    """Such as the x_VV.tif and x_VH.tif that HyP3 and OPERA deliver."""
    files = [
        str(file)
        for file in files_at(folder)
        if file.suffix.lower() in RASTER_SUFFIXES and band_names.parse(file.stem) and _has_one_band(file)
    ]
    return [Candidate(folder, partial(_read_folder, files))] if files else []


def _has_one_band(file: Path) -> bool:
    """A file that cannot be read counts, so that its fault is told."""
    try:
        contents = read_contents(Layer(str(file)))
    except PolsarError:
        return True
    return len(contents.named) == 1 and metadata.ALGORITHM not in contents.items


def _read_folder(files: Sequence[str], folder: Path, hints: Hints) -> Product:
    return from_rasters(str(folder), files, hints)


def _from_parts(channel: str, layer: Layer, contents: Contents) -> tuple[Band, list[str]]:
    """Makes a complex band from two unnamed bands, with a warning unless both are as often negative as positive."""
    values = sampled(Stack(contents.grid, tuple(map(keeping_zeros, contents.bands))))
    warning = (
        f"The two bands of {layer} were taken as the real and imaginary parts of {channel}, but they do not scatter "
        "around zero. If they are two channels, use Import a scene."
    )
    band = ComplexBand(contents.bands[0], contents.bands[1])
    return band, [warning] if values.size and abs(np.sign(values).mean(axis=1)).max() > 0.8 else []


def _channel(channel: str, layer: Layer, contents: Contents) -> Product:
    """One layer as a product of that channel alone."""
    if metadata.SHOWS in contents.items or contents.has_palette or not contents.named:
        raise PolsarError(f"{layer} is a picture, a class map or a container. Choose the layer of {channel} itself.")
    named = [(name_of(layer.address, contents, band.index), band) for band in contents.bands]
    labels = {name: parsed.name.split("_")[0] for name, _ in named if (parsed := band_names.parse(name))}
    own = [(name, band) for name, band in named if labels.get(name) in (channel, 2 * channel)]
    selection = Selection()
    warnings = []
    if own or len(named) == 1:
        selection = select(layer, own or named)
        band = next(iter(selection.bands.values()), named[0][1])
        others = [label for label in labels.values() if re.fullmatch(f"({CHANNEL})+", label)]
        if others and not own and others[0][:2] != channel[::-1]:
            warnings.append(f"{layer} is named {others[0]}, but was given as {channel}. Check the layers' order.")
    elif len(named) == 2 and not labels:
        band, warnings = _from_parts(channel, layer, contents)
    else:
        raise PolsarError(
            f"{layer} has {len(named)} bands, and none is named {channel}. Choose a raster of one channel, or use "
            "Import a scene."
        )
    notes = left_out_note([name or "unnamed" for name, band in named if own and (name, band) not in own])
    facts = Facts(calibration=selection.quantity, notes=notes, warnings=tuple(warnings))
    scales = dict(zip([channel], selection.scales.values()))
    return Product(layer.address, {channel: band}, contents.grid, facts, scales=scales)


def _product_around(layer: Layer) -> Product | None:
    """The product of which the layer is one image, where the image does not describe itself."""
    path = as_path(layer.address)
    found = (palsar_mosaic.find(path) if path.is_file() else []) if path else nisar.find_subdataset(layer.address)
    return found[0].read(Hints()) if found else None


def _as_part_of(product: Product | None, layer: Layer) -> Contents:
    """The layer's contents, with the mask, calibration and georeferencing that only its product knows."""
    contents = read_contents(layer)
    if product is None:
        return contents
    own = [(c, band) for c, band in product.bands.items() if band.path == layer.address and isinstance(band, GdalBand)]
    for channel, band in own:
        shown = replace(contents.bands[0], coding=replace(contents.bands[0].coding, scale=band.coding.scale))
        contents = replace(contents, named=[(f"{channel}_{product.scales[channel]}", shown)])
    is_unplaced = not contents.grid.transform or layer.address.startswith("HDF5:")
    return replace(
        contents, grid=product.grid if is_unplaced else contents.grid, masks=(*contents.masks, *product.masks)
    )


def open_channels(sources: Mapping[str, LayerLike], *, scale: str = "", phase: float | None = None) -> Scene:
    """Each raster is one complex band, a real and an imaginary band, or one real band in that scale."""
    if not sources:
        raise PolsarError("No channel is chosen. Choose a layer for one to four of HH, HV, VH and VV.")
    layers = {channel: Layer.of(source) for channel, source in sources.items()}
    with datasets_kept_open():
        wholes = {layer.address: whole for layer in layers.values() if (whole := _product_around(layer))}
        parts = {layer.address: _as_part_of(wholes.get(layer.address), layer) for layer in layers.values()}
        singles = [_channel(channel, layer, parts[layer.address]) for channel, layer in layers.items()]
        bands = {channel: band for single in singles for channel, band in single.bands.items()}
        for first, band in bands.items():
            for second in [other for other in bands if other > first and other != first[::-1] and bands[other] == band]:
                raise PolsarError(f"{first} and {second} are the same layer. Choose a different layer for each.")
        quantities = dict.fromkeys(single.facts.calibration for single in singles if single.facts.calibration)
        product = _joined(singles[0].path, parts, bands, Facts("loose channels", calibration=", ".join(quantities)))
        for single in singles:
            product = replace(product, scales={**product.scales, **single.scales})
            product = product.noting(*single.facts.notes).warning(*single.facts.warnings)
        for whole in list(wholes.values())[:1]:
            product = replace(
                product.noting(*whole.facts.notes).warning(*whole.facts.warnings),
                phase_error=whole.phase_error,
                phase_notes=whole.phase_notes,
                phase_warnings=whole.phase_warnings,
            )
        return assemble(product, scale, phase)
