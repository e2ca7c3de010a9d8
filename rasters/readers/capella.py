"""Capella's GEO, GEC and SLC products: one GeoTIFF, whose description holds the metadata as JSON."""

from __future__ import annotations

import json
from dataclasses import replace

from ...core.polarimetry.scales import AMPLITUDE
from ..files.acquisition import Acquisition
from ..images.bands import Coding
from ..images.contents import Contents
from ..scenes.scene import Facts
from .product import Product

_QUANTITIES = {"sigma_nought": "sigma0", "beta_nought": "beta0", "gamma_nought": "gamma0"}


def calibrated(product: Product, contents: Contents) -> Product:
    """Gives a Capella image its channel and its factor. Any other raster stays as it is.

    GDAL's tools copy the description, so a raster of fractions is taken to have been calibrated already.
    """
    try:
        collect = json.loads(contents.items["TIFFTAG_IMAGEDESCRIPTION"])["collect"]
        factor = float(collect["image"]["scale_factor"])
        channel = "".join(collect["radar"][f"{way}_polarization"][0].upper() for way in ("transmit", "receive"))
        (band,) = contents.bands
    except (ValueError, TypeError, LookupError, AttributeError):
        return product
    acquired = Acquisition.read(str(collect.get("start_timestamp")), str(collect.get("state", {}).get("direction")))
    quantity = _QUANTITIES.get(str(collect["image"].get("radiometry")), "")
    product = replace(product, facts=Facts("Capella product", "Capella", quantity, acquired=acquired, wavelength="X"))
    if not (band.is_integer or band.is_complex):
        return replace(product, images=((channel, band),))
    band = replace(band, coding=Coding(band.coding.no_data, factor))
    return replace(product, images=(), bands={channel: band}, scales={channel: AMPLITUDE})
