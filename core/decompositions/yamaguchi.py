"""Yamaguchi's four components, in the coherency form of Yamaguchi, Sato, Boerner, Sato and Yamada 2011."""

from __future__ import annotations

from ..kernels.jit import inline
from ..kernels.ops import Values, clip, maximum, minimum, select
from ..steps import Step, per_pixel
from .freeman import balanced, shared_out
from .orientation import deoriented
from .pauli import POWER_BANDS

_TWO_DECIBELS = 10**0.2


@inline
def _powers(t: Values, with_t13: float) -> Values:
    span = t[0] + t[5] + t[8]
    cross_pol = maximum(t[8], 0.0)
    hh, vv = 0.5 * (t[0] + t[5]) + t[1], 0.5 * (t[0] + t[5]) - t[1]
    # The cloud leans towards the stronger co-pol channel where they differ by more than 2 dB.
    lean = select(hh > _TWO_DECIBELS * vv, 1.0, select(vv > _TWO_DECIBELS * hh, -1.0, 0.0))
    helix = minimum(2.0 * abs(t[7]), span)
    possible = helix <= 2.0 * cross_pol * (1.0 + 1e-6)  # or the volume would be negative
    helix = select(possible, helix, 0.0)
    volume = clip(select(lean == 0.0, 4.0, 3.75) * (cross_pol - 0.5 * helix), 0.0, span - helix)
    rest = span - volume - helix
    odd = t[0] - 0.5 * volume
    with_t13 = select(possible, with_t13, 0.0)
    real = t[1] + with_t13 * t[3] - lean * volume / 6.0
    imag = t[2] + with_t13 * t[4]
    surface, double = shared_out(odd, rest - odd, real * real + imag * imag, 2.0 * t[0] + helix > span)
    double, _, surface = balanced(double, 0.0, surface, rest)
    return double, volume, surface, helix


@inline
def _rotated(t: Values) -> Values:
    return _powers(deoriented(t), 1.0)


def yamaguchi(*, rotated: bool = False, of_2005: bool = False) -> Step:
    """Double-bounce, volume, surface and helix power. The form of 2005 leaves T13 out, and is never rotated."""
    step = per_pixel(_rotated) if rotated else per_pixel(_powers, float(not of_2005))
    return step.giving([*POWER_BANDS, "helix"])
