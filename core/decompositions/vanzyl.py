"""The eigenvalues of a reflection-symmetric matrix as scattering powers (van Zyl 1992)."""

from __future__ import annotations

from ..kernels.jit import inline
from ..kernels.ops import Values, select, sqrt
from ..steps import Step, per_pixel
from .freeman import balanced
from .pauli import POWER_BANDS


@inline
def _vanzyl(t: Values) -> Values:
    mean = 0.5 * (t[0] + t[5])
    half_gap = sqrt(0.25 * (t[0] - t[5]) * (t[0] - t[5]) + t[1] * t[1] + t[2] * t[2])
    odd_excess = select(t[0] >= t[5], half_gap, -half_gap)  # Re⟨HH VV*⟩ is (T11 - T22) / 2
    return balanced(mean - odd_excess, t[8], mean + odd_excess, t[0] + t[5] + t[8])


def vanzyl() -> Step:
    return per_pixel(_vanzyl).giving(POWER_BANDS)
