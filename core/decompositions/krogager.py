"""Sphere, diplane and helix (Krogager 1990)."""

from __future__ import annotations

from ..kernels.jit import inline
from ..kernels.ops import Values, maximum, sqrt
from ..steps import Step, per_pixel

BANDS = ("sphere", "diplane", "helix")


@inline
def _krogager(t: Values) -> Values:
    # |RR|² and |LL|² are (T22 + T33) / 2 ± Im T23, and |RL|² is T11 / 2.
    mean = 0.5 * (t[5] + t[8])
    weaker = maximum(mean - abs(t[7]), 0.0)
    stronger = maximum(mean + abs(t[7]), 0.0)
    helix = sqrt(stronger) - sqrt(weaker)
    return maximum(0.5 * t[0], 0.0), weaker, helix * helix


def krogager() -> Step:
    """The squares of the three coefficients."""
    return per_pixel(_krogager).giving(BANDS)
