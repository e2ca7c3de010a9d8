"""Takes a known phase error between H and V reception out of a product.

The correction multiplies each channel that was received in V (HV, VV, RV) by exp(jθ).
"""

from __future__ import annotations

import cmath
import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import Layout
from ...core.polarimetry.basis import mix, plane_map, target_vector
from ...core.steps import Step
from ..files.names import ELEMENT
from ..images.bands import WeightedSum
from ..readers.product import Product, stated_phase_note
from ..scenes.sources import Processed, Source

# Degrees. Beyond this, HV and VH have mostly cancelled in their mean, and restoring it would amplify only noise.
_MOST_AFTER_AVERAGING = 120


def _factor(channel: str, degrees: float, *, is_mean: bool = False) -> complex:
    """What corrects one channel. Of the mean of HV and VH, only one half had the error."""
    angle = math.radians(degrees)
    if is_mean and channel in ("HV", "VH"):
        return cmath.rect(1 / math.cos(angle / 2), angle / 2)
    return cmath.rect(1, angle) if channel[1] == "V" else 1


def _with_averaging_told(product: Product) -> Product:
    if abs(product.phase_error) > _MOST_AFTER_AVERAGING:
        raise PolsarError(
            f"HV and VH of {product.path} were averaged already, and with a phase of {product.phase_error:g}° between "
            "them they have cancelled. Import the product that holds all four channels."
        )
    lost = -20 * math.log10(math.cos(math.radians(product.phase_error / 2)))
    return product.warning(
        f"HV and VH were averaged before their phase was corrected, which took {lost:.1f} dB off their mean. That was "
        "given back, on the assumption that they are equal. A product with all four channels is more exact."
    )


def has_elements(product: Product) -> bool:
    return bool(re.fullmatch(ELEMENT, next(iter(product.bands))))


def with_stated_phase(product: Product, degrees: float | None) -> Product:
    """Sets the phase error to what the user stated, or else tells what the reader knows of it."""
    has_phase = len(product.bands) > max(len(product.powers), 1)
    if not has_phase:
        unused = "The scene has no phase between channels, so Phase (PHASE) was not used."
        return replace(product.warning(unused) if degrees else product, phase_error=0.0)
    if degrees is None:
        return product.noting(*product.phase_notes).warning(*product.phase_warnings)
    return replace(product, phase_error=degrees).noting(stated_phase_note(degrees))


def with_corrected_bands(product: Product) -> Product:
    """Corrects bands that are channels (HV) or covariance terms (HHHV), before HV and VH are averaged."""
    if not product.phase_error or has_elements(product):
        return product
    product = _with_averaging_told(product) if product.cross_pol_is_mean else product
    factor = partial(_factor, degrees=product.phase_error, is_mean=product.cross_pol_is_mean)
    bands = {}
    for name, band in product.bands.items():
        weight = factor(name[:2]) * (factor(name[2:]).conjugate() if name[2:] else 1)
        bands[name] = WeightedSum.of((weight if band.is_complex else abs(weight), band))
    return replace(product, bands=bands)


def with_corrected_matrix(product: Product, layout: Layout, source: Source) -> tuple[Product, Source]:
    """Corrects a product that was stored as matrix elements (T11)."""
    if not product.phase_error or not has_elements(product):
        return product, source
    if not layout.channels:
        raise PolsarError(
            f"{product.path} does not say which channels it holds, so Phase (PHASE) cannot be applied. State them as "
            "the stored pair of channels (CHANNELS)."
        )
    if layout.quad:
        product = _with_averaging_told(product)
    if layout.kind[0] == "T":
        factors = np.diag([_factor(channel, product.phase_error, is_mean=True) for channel in ("HH", "HV", "VV")])
        transform = target_vector(layout) @ factors @ np.linalg.pinv(target_vector(layout))
    else:
        channels = ("HH", "HV", "VV") if layout.quad else layout.channels
        transform = np.diag([_factor(channel, product.phase_error, is_mean=layout.quad) for channel in channels])
    return product, Processed(source, Step(partial(mix, plane_map(transform))))
