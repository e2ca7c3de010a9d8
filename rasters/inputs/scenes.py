"""Opens inputs as one scene, which is a series of one date."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import SCALES
from ..files import names
from ..images.bands import ComplexBand
from ..images.layers import Layer, LayerLike
from ..readers import nisar, palsar_mosaic
from ..readers.candidates import Hints
from ..readers.product import Product
from ..readers.selection import richest, with_bands
from ..scenes.scene import Scene
from .catalogue import Catalogue, catalogues, opening, several_parts
from .channels import merged
from .items import Item, Remarks
from .listing import read_file
from .passes import passes_of
from .sample import Sample
from .series import Series, series_of


def series_of_one(catalogue: Catalogue) -> Series:
    """The one date that a catalogue holds. Of several, it lists the choices."""
    frames = catalogue.frames
    if frames[1:] and (not all(frame.grid.transform for frame in frames) or len(passes_of(frames)) > 1):
        raise several_parts(frames)
    return series_of(catalogue, fewest_dates=1)


def open_scene(
    path: LayerLike | Any,
    *,
    kind: str = "",
    matrix: str = "",
    channels: tuple[str, ...] = (),
    part: str = "",
    scale: str = "",
    denoise: bool = True,
    phase: float | None = None,
) -> Scene:
    """Opens a product, and reads no pixels beyond a few samples. The options say what its files do not.

    Parameters
    ----------
    path : path, ndarray, or xarray DataArray or Dataset
        The product's folder, its archive, one of its files, or any address that GDAL opens. An array is
        (planes, rows, columns), one channel's (rows, columns), or matrices (rows, columns, q, q). It is copied.
    kind, matrix : {"", "T3", "C3", "S2", "C2", "T2", "intensities"}
        The kind of bands that have no names. The two keywords mean the same.
    channels : tuple of str
        A dual-pol pair in its stored order, such as ("VH", "VV").
    part : str
        The swath, date or frequency of a product that holds several, such as "IW2".
    scale : {"", "power", "amplitude", "decibels"}
        What the values of channels without phase are.
    denoise : bool
        Whether Sentinel-1's thermal noise is removed. Other products are not affected.
    phase : float
        Degrees, from -180 to 180, by which the channels that were received in V are turned. None is what the
        product's release is known to need.

    Returns
    -------
    Scene
        Its values are linear power.

    Examples
    --------
    >>> open_scene("scene.tif").layout.kind
    'T3'
    """
    if scale and scale not in SCALES:
        raise PolsarError(f"'{scale}' is no scale. Use one of {', '.join(SCALES)}.")
    if phase is not None and not -180 <= phase <= 180:
        raise PolsarError(f"The phase is {phase}. Give degrees from -180 to 180, or None.")
    if kind and matrix and kind != matrix:
        raise PolsarError(f"kind is {kind!r}, but matrix is {matrix!r}. Give only one of them.")
    pair = tuple(re.findall(r"\w+", channels) if isinstance(channels, str) else channels)
    hints = Hints(kind or matrix, pair, part.strip(), scale, denoise=denoise, phase=phase)
    with opening():
        (catalogue,) = catalogues(([path], hints))
        (date,) = series_of_one(catalogue).dates
    notes, warnings = (tuple(dict.fromkeys(told)) for told in (catalogue.remarks.notes, catalogue.remarks.warnings))
    return replace(date.scene, facts=replace(date.scene.facts, notes=notes, warnings=warnings))


def _as_channel(channel: str, layer: Layer, hints: Hints, remarks: Remarks) -> Item:
    """One layer as that channel alone. A mosaic's tile and NISAR's file give it their mask and calibration."""
    ((_, product), *others) = read_file(layer, hints, (palsar_mosaic, nisar))
    if others or not isinstance(product, Product) or product.is_class_map or (product.made_by and not product.channels):
        raise PolsarError(f"{layer} is a result, a class map or a container. Choose the layer of {channel} itself.")
    stem = names.stem_of(layer.address)
    images = [(text if names.parse(text) or product.images[1:] else stem, band) for text, band in product.images]
    bands = {
        n: band
        for n, band in product.bands.items()
        if len(product.bands) == 1 or band.path == layer.address or n == stem
    }
    images += [(f"{name}_{product.scales.get(name, '')}", band) for name, band in (bands or product.bands).items()]
    labels = [names.words_of(text).name.split("_")[0] for text, _ in images]
    own = [image for image, label in zip(images, labels) if label in (channel, 2 * channel)]
    unused = [each[0] or "unnamed" for each in images if own and each not in own]
    remarks.leave_out(unused, f"These bands are not {channel}.", warn=False)
    if own:
        if len({entry.name.part for entry in richest(own)}) > 1:
            raise PolsarError(f"{layer} holds several dates of {channel}. Choose one as the part in Import a scene.")
        (band,) = with_bands(product, richest(own)).bands.values()
    elif len(images) == 1:
        band = images[0][1]
        if re.fullmatch(f"({names.CHANNEL})+", labels[0]) and labels[0][:2] != channel[::-1]:
            remarks.warnings.append(
                f"{layer} is named {labels[0]}, but was given as {channel}. Check the layers' order."
            )
    elif len(images) == 2 and not any(labels):
        band = ComplexBand(images[0][1], images[1][1])
        values = Sample.of(replace(product, bands={channel: band})).data_in(channel)
        if values.size and abs(np.sign([values.real, values.imag]).mean(axis=1)).max() > 0.8:
            remarks.warnings.append(
                f"The two bands of {layer} were taken as the real and imaginary parts of {channel}, but they do not "
                "scatter around zero. If they are two channels, use Import a scene."
            )
    else:
        raise PolsarError(
            f"{layer} has {len(images)} bands, and none is named {channel}. Choose a raster of one channel, or use "
            "Import a scene."
        )
    words = names.words_of(richest(own)[0].images[0][0] if own else images[0][0])
    scale = words.scale or ("power" if product.made_by else "")
    facts = replace(product.facts, calibration=product.facts.calibration or words.quantity)
    product = replace(product, images=((channel, band),), scales={channel: scale} if scale else {}, facts=facts)
    name = names.raster_name(layer.address)
    return Item(name, product, layer, hints, 0, True, acquired=facts.acquired.or_named(name))


@opening()
def open_channels(layers: Mapping[str, LayerLike], hints: Hints) -> tuple[Catalogue, Series]:
    """Joins rasters that the user names as channels. Each is one band, or a real and an imaginary one."""
    if not layers:
        raise PolsarError("No channel is chosen. Choose a layer for one to four of HH, HV, VH and VV.")
    remarks = Remarks()
    items = [_as_channel(channel, Layer.of(layer), hints, remarks) for channel, layer in layers.items()]
    frame = merged(items)
    bands = dict(frame.product.images)
    for first, band in bands.items():
        for second in [other for other in bands if other > first and other != first[::-1] and bands[other] == band]:
            raise PolsarError(f"{first} and {second} are the same layer. Choose a different layer for each.")
    scales = {channel: scale for item in items for channel, scale in item.product.scales.items()}
    product = replace(frame.product, bands=bands, scales=scales, size=0, cross_pol_is_mean=False)
    catalogue = Catalogue([replace(frame, found=product)], [], remarks)
    return catalogue, series_of_one(catalogue)
