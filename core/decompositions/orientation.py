"""Rotation about the line of sight that minimises T33 (An, Cui and Yang 2010)."""

from __future__ import annotations

from dataclasses import replace

from ..kernels.jit import inline
from ..kernels.ops import DEGREES, Values, atan2, maximum, select, sqrt
from ..steps import Step, per_pixel
from .eigen import EQUAL


@inline
def _quadruple_angle(t: Values) -> Values:
    """cos 4θ and sin 4θ. θ is 0 where no rotation changes T33."""
    difference = t[5] - t[8]
    cross = 2.0 * t[6]
    length = sqrt(difference * difference + cross * cross)
    defined = length > EQUAL * (t[0] + t[5] + t[8])
    return select(defined, difference / length, 1.0), select(defined, cross / length, 0.0)


@inline
def deoriented(t: Values) -> Values:
    t11, t12r, t12i, t13r, t13i, t22, t23r, t23i, t33 = t
    cos4, sin4 = _quadruple_angle(t)
    cos = sqrt(maximum(0.5 + 0.5 * cos4, 0.0))
    sin = select(sin4 < 0.0, -1.0, 1.0) * sqrt(maximum(0.5 - 0.5 * cos4, 0.0))
    mean = 0.5 * (t22 + t33)
    swing = 0.5 * (t22 - t33) * cos4 + t23r * sin4
    return (
        t11, cos * t12r + sin * t13r, cos * t12i + sin * t13i, cos * t13r - sin * t12r, cos * t13i - sin * t12i,
        mean + swing, 0.0 * t23r, t23i,
        mean - swing,
    )  # fmt: skip


@inline
def _orientation(t: Values) -> Values:
    cos4, sin4 = _quadruple_angle(t)
    return (0.25 * DEGREES * atan2(sin4, cos4),)


def deorient() -> Step:
    return replace(per_pixel(deoriented), takes=("T3",))


def orientation_angle() -> Step:
    """θ in degrees, from -45 to 45."""
    return per_pixel(_orientation).giving(["orientation"])
