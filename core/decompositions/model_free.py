"""Model-free powers from the degree of polarisation (Dey et al. 2020 and 2021)."""

from __future__ import annotations

from ..kernels.jit import inline
from ..kernels.ops import Value, Values, clip, minimum, ratio, sqrt
from ..matrices import Layout
from ..steps import Step, per_pixel
from .eigen import determinant, normalised
from .pauli import POWER_BANDS


@inline
def barakat_degree(unit: Values) -> Value:
    """The degree of polarisation of a 3 x 3 matrix of unit span."""
    return sqrt(clip(1.0 - 27.0 * determinant(unit), 0.0, 1.0))


@inline
def _sine_of_twice(opposite: Value, adjacent: Value) -> Value:
    return ratio(2.0 * opposite * adjacent, opposite * opposite + adjacent * adjacent)


@inline
def _four(t: Values, with_helix: float) -> Values:
    span = t[0] + t[5] + t[8]
    unit = normalised(t)
    m, odd = barakat_degree(unit), clip(unit[0], 0.0, 1.0)
    helix = with_helix * m * span * _sine_of_twice(minimum(2.0 * abs(unit[7]), 1.0), 1.0)
    rest = clip(m * span - helix, 0.0, span)
    lean = _sine_of_twice(m * (2.0 * odd - 1.0), odd * (1.0 - odd) + m * m)
    lean = clip(lean, -1.0, 1.0)
    return 0.5 * rest * (1.0 - lean), span * (1.0 - m), 0.5 * rest * (1.0 + lean), helix


@inline
def _three(t: Values) -> Values:
    double, volume, surface, _ = _four(t, 0.0)
    return double, volume, surface


def model_free(*, helix: bool = False) -> Step:
    """Double-bounce, volume and surface power, and with `helix` the fourth."""
    return per_pixel(_four, 1.0).giving([*POWER_BANDS, "helix"]) if helix else per_pixel(_three).giving(POWER_BANDS)


@inline
def _of_pair(c: Values, by_difference: float, by_phase: float) -> Values:
    """The odd-bounce power less the even-bounce power is `by_difference` (C11 - C22) + `by_phase` Im C12."""
    span = c[0] + c[3]
    m = minimum(sqrt((c[0] - c[3]) * (c[0] - c[3]) + 4.0 * (c[1] * c[1] + c[2] * c[2])) / span, 1.0)
    excess = clip((by_difference * (c[0] - c[3]) + by_phase * c[2]) / span, -1.0, 1.0)
    lean = clip(_sine_of_twice(m * excess, 0.25 * (1.0 - excess * excess) + m * m), -1.0, 1.0)
    return 0.5 * m * span * (1.0 - lean), span * (1.0 - m), 0.5 * m * span * (1.0 + lean)


def model_free_of_pair(layout: Layout) -> Step:
    """The three powers of T2 (MF3CD) or of a compact-pol C2 (MF3CC)."""
    if layout.compact:
        return per_pixel(_of_pair, 0.0, 2.0 if layout.channels[0][0] == "R" else -2.0).giving(POWER_BANDS, takes=["C2"])
    return per_pixel(_of_pair, 1.0, 0.0).giving(POWER_BANDS, takes=["T2"])
