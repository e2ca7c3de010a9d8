"""Applies what the user stated, in a dialog or on a layer, to a product that any reader found."""

from __future__ import annotations

import re
from dataclasses import replace

from ..files.names import CHANNEL, ELEMENT
from ..images.bands import Presence, keeping_zeros
from ..images.contents import read_contents
from ..images.layers import Layer
from ..readers.candidates import Found, Hints
from ..readers.product import Product
from ..scenes.scene import Scene


def as_shown(product: Found, layer: Layer) -> Found:
    """Applies what was set in QGIS, for a layer that is one file of a product, whose reader knows nothing of layers."""
    if isinstance(product, Scene) or (layer.crs is None and not layer.no_data and not layer.alpha_band):
        return product
    shown = read_contents(layer)
    own = read_contents(Layer(layer.address))
    if shown.grid.whole != product.grid.whole:
        return product.warning(f"{layer} is not on its product's grid, so the layer's CRS and no-data were not used.")
    masked = [band for band in shown.bands if band.coding.excluded]
    masks = [Presence(band if index == 0 else keeping_zeros(band)) for index, band in enumerate(masked)]
    product = replace(product, masks=(*product.masks, *shown.masks, *masks))
    if layer.crs is not None and product.grid.referenced and not own.grid.referenced:
        return product.warning(
            "The product has georeferencing that QGIS does not show. It was used, not the layer's CRS."
        )
    return replace(product, grid=layer.placed(product.grid))


def with_stated_channels(product: Product, channels: tuple[str, ...]) -> Product:
    names = tuple(product.bands)
    if not channels or names == channels:
        return product
    if len(names) == 2 and all(re.fullmatch(CHANNEL, name) for name in names):
        if set(names) == set(channels):
            return product.noting(f"The bands are named {' and '.join(names)}, and those names give their order.")
        renamed = dict(zip(names, channels))
        bands = {renamed[name]: band for name, band in product.bands.items()}
        scales = {renamed[name]: scale for name, scale in product.scales.items()}
        return replace(product, bands=bands, scales=scales, order_known=True).warning(
            f"The bands named {' and '.join(names)} were taken as {' and '.join(channels)}, as stated."
        )
    if "C22" in names and all(re.fullmatch(ELEMENT, name) and name[2] < "3" for name in names):
        return replace(product, channels=channels, order_known=True)
    return product.warning("The stated channels (CHANNELS) were not used: they apply to a pair of channels only.")


def without_statements(scene: Scene, layer: Layer, hints: Hints) -> Scene:
    """For a product that leaves nothing to be stated: says what was stated in vain."""
    stated = {
        "the kind (KIND)": hints.matrix,
        "the channels (CHANNELS)": hints.channels,
        "the scale (SCALE)": hints.scale and hints.scale_overrides,
        "the phase (PHASE)": hints.phase and not scene.layout.has_phase,
        "the layer's CRS and no-data": layer.crs is not None or layer.no_data,
    }
    unused = ", ".join(name for name, value in stated.items() if value)
    warnings = (f"The product describes itself, so this was not used: {unused}.",) if unused else ()
    return replace(scene, facts=replace(scene.facts, warnings=(*scene.facts.warnings, *warnings)))
