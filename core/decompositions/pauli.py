"""Pauli powers, and the scale that all power decompositions share."""

from __future__ import annotations

import numpy as np

from ..kernels.jit import inline
from ..kernels.ops import Values, maximum
from ..steps import Step, per_pixel

POWER_BANDS = ("double_bounce", "volume", "surface")

_FLOOR = 1e-6


@inline
def pauli_powers(t: Values) -> Values:
    return maximum(t[5], 0.0), maximum(t[8], 0.0), maximum(t[0], 0.0)


def pauli() -> Step:
    """The Pauli powers, which are T22, T33 and T11."""
    return per_pixel(pauli_powers).giving(POWER_BANDS)


def _decibels(powers: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return 10 * np.log10(np.maximum(powers, np.float32(_FLOOR) * powers.sum(axis=0)))


def decibels() -> Step:
    """Powers in dB. A power of zero is put 60 dB below the pixel's total, so that it stays data."""
    return Step(_decibels)
