"""Zeros in 8-bit images. Scaling to bytes clips calm water to zero, and a flood must not vanish as no-data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.tiles import Window
from ..images.bands import Band, DerivedBand, GdalBand, read_band
from ..scenes.sources import probe_windows
from .product import Product

HALF_A_STEP = np.float32(0.5)


class _Lifted(DerivedBand):
    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        self.band.read(window, out)
        out[out == 0] = HALF_A_STEP


def _may_be_clipped(band: Band) -> bool:
    return isinstance(band, GdalBand) and band.is_byte and band.coding.no_data is None and not band.coding.offset


def with_dark_zeros(product: Product) -> Product:
    """Takes an 8-bit image's zeros for very dark ground, unless the file or the layer says that zero is no-data."""
    clipped = {name: product.bands[name] for name in product.powers if _may_be_clipped(product.bands[name])}
    if not clipped:
        return product
    first = next(iter(clipped.values()))
    zeros = np.mean([np.mean(read_band(first, window) == 0) for window in probe_windows(product.grid, 32, 12)])
    lifted = replace(product, bands={**product.bands, **{name: _Lifted(band) for name, band in clipped.items()}})
    said = (
        f"{product.path} has 8 bits and no no-data value, so its zeros ({zeros:.1%} of a sample) count as very dark "
        "ground. If they are fill, set 0 as the layer's no-data value."
    )
    return lifted.warning(said) if zeros >= 0.01 else lifted.noting(said)
