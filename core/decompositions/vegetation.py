"""Vegetation indices from eigenvalues, and from geodesic distances between Kennaugh matrices."""

from __future__ import annotations

import math

from ..kernels.jit import inline
from ..kernels.ops import TINY, Value, Values, acos, clip, exp, log, maximum, minimum, sqrt
from .eigen import EQUAL, eigenvalues, normalised, probabilities


@inline
def _geodesic(cosine: Value) -> Value:
    return (2.0 / math.pi) * acos(clip(cosine, 0.0, 1.0))


@inline
def _index(distance: Value, least: Value, most: Value) -> Value:
    """The vegetation index, (1 - distance) (least / most)^(2 distance)."""
    return maximum(1.0 - distance, 0.0) * exp(maximum(2.0 * distance * log(least / most + TINY), -200.0))


@inline
def quad_vegetation(t: Values) -> Values:
    """The eigenvalue RVI, and the GRVI. The angle between two Kennaugh matrices is that between their T."""
    u = normalised(t)
    across = u[1] * u[1] + u[2] * u[2] + u[3] * u[3] + u[4] * u[4] + u[6] * u[6] + u[7] * u[7]
    norm = sqrt(u[0] * u[0] + u[5] * u[5] + u[8] * u[8] + 2.0 * across)
    hh, vv = maximum(0.5 * (u[0] + u[5]) + u[1], EQUAL), maximum(0.5 * (u[0] + u[5]) - u[1], EQUAL)
    # Antropov's volume has the pixel's own HH and VV, a correlation of 1/3 between them, and this much 2 HV.
    product = sqrt(hh * vv) / 3.0
    cross = 0.5 * (hh + vv) - product
    shared = hh * hh + vv * vv
    to_volume = (shared + cross * u[8] + product * (u[0] - u[5])) / sqrt(
        shared + cross * cross + 2.0 * product * product
    )
    cylinder = 0.9 * u[0] + 0.1 * u[5] + 0.6 * u[1]
    narrow_dihedral = 0.1 * u[0] + 0.9 * u[5] + 0.6 * u[1]
    nearest = _geodesic(maximum(maximum(u[0], u[5]), maximum(cylinder, narrow_dihedral)) / norm)
    farthest = _geodesic(minimum(minimum(u[0], u[5]), minimum(cylinder, narrow_dihedral)) / norm)
    return 4.0 * probabilities(eigenvalues(u))[2], _index(_geodesic(to_volume / norm), nearest, farthest)


@inline
def compact_vegetation(c: Values) -> Values:
    """The CpRVI, which is the same for both hands."""
    scale = 1.0 / (c[0] + c[3])
    s1, s2, s3 = scale * (c[0] - c[3]), 2.0 * scale * c[1], minimum(2.0 * scale * abs(c[2]), 1.0)
    to_depolariser = _geodesic(1.0 / sqrt(1.0 + 2.0 * (s1 * s1 + s2 * s2) + s3 * s3))
    return (_index(1.5 * to_depolariser, 1.0 - s3, 1.0 + s3),)
