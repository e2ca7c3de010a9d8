"""The Stokes vector of compact-pol data, and the m-χ and m-δ decompositions (Raney 2007; Raney et al. 2012)."""

from __future__ import annotations

from ..kernels.jit import inline
from ..kernels.ops import DEGREES, Values, atan2, clip, minimum, ratio, select, sqrt
from ..steps import Step, per_pixel
from .pauli import POWER_BANDS

BANDS = (*POWER_BANDS, "s0", "s1", "s2", "s3", "m", "chi", "delta")


@inline
def _compact(c: Values, handedness: float, by_delta: float) -> Values:
    s0, s1, s2, s3 = c[0] + c[3], c[0] - c[3], 2.0 * c[1], -2.0 * c[2]
    odd = -handedness * s3  # positive for the sense that a single bounce returns
    length = sqrt(s1 * s1 + s2 * s2 + s3 * s3)
    polarised = minimum(length, s0)
    lean = clip(ratio(odd, select(by_delta > 0.0, sqrt(s2 * s2 + s3 * s3), length)), -1.0, 1.0)
    chi = 0.5 * DEGREES * atan2(odd, sqrt(s1 * s1 + s2 * s2))
    delta = DEGREES * atan2(odd, s2)
    return (
        0.5 * polarised * (1.0 - lean),
        s0 - polarised,
        0.5 * polarised * (1.0 + lean),
        s0,
        s1,
        s2,
        s3,
        polarised / s0,
        chi,
        delta,
    )


def compact(*, right: bool = True, by_delta: bool = False) -> Step:
    """The compact-pol decomposition of the C2 of H and V reception, after right or left circular transmission."""
    return per_pixel(_compact, 1.0 if right else -1.0, float(by_delta)).giving(BANDS, takes=["C2"])
