"""Cameron's classification of scattering matrices (Cameron, Youssef and Leung 1996)."""

from __future__ import annotations

import math

import numpy as np

from ..classes.legend import MapClass
from ..kernels.formula import evaluate
from ..kernels.jit import inline
from ..kernels.ops import Value, Values, make_complex, maximum, power, select, sqrt
from ..polarimetry.basis import pauli_vector

LEGEND = (
    MapClass(1, "Trihedral", "#2b6fd1"),
    MapClass(2, "Dihedral", "#d7301f"),
    MapClass(3, "Dipole", "#2e9e4f"),
    MapClass(4, "Cylinder", "#6cc9e0"),
    MapClass(5, "Narrow dihedral", "#fc8d3c"),
    MapClass(6, "Quarter-wave device", "#f2d14b"),
    MapClass(7, "Left helix", "#8e44ad"),
    MapClass(8, "Right helix", "#f08fd0"),
    MapClass(9, "Asymmetric", "#aaaaaa"),
    MapClass(10, "Non-reciprocal", "#444444"),
)

_WITHIN_22_5_DEGREES = math.cos(math.radians(22.5)) ** 2


@inline
def _match(first: Value, second: Value, z: Value) -> Value:
    """The power of diag(first, second) that diag(1, z) explains, in the better of its two orientations."""
    return maximum(power(first + z * second), power(second + z * first)) / (1.0 + power(z))


@inline
def _better(label: Value, best: Value, other_label: float, other: Value) -> Values:
    return select(other > best, other_label, label), maximum(best, other)


@inline
def _symmetric_class(first: Value, second: Value) -> Value:
    label, best = _better(1.0, _match(first, second, 1.0 + 0j), 2.0, _match(first, second, -1.0 + 0j))
    label, best = _better(label, best, 3.0, _match(first, second, 0j))
    label, best = _better(label, best, 4.0, _match(first, second, 0.5 + 0j))
    label, best = _better(label, best, 5.0, _match(first, second, -0.5 + 0j))
    return _better(label, best, 6.0, _match(first, second, 1j))[0]  # the other orientation is z = -j


@inline
def _cameron(s: Values) -> Values:
    k = pauli_vector(s)
    a, b, c = make_complex(k[0], k[1]), make_complex(k[2], k[3]), make_complex(k[4], k[5])
    reciprocal = power(a) + power(b) + power(c)
    non_reciprocal = 0.5 * power(make_complex(s[2] - s[4], s[3] - s[5]))
    # The largest symmetric component keeps a, and b cos χ + c sin χ of the rest.
    difference = power(b) - power(c)
    cross = 2.0 * (b * c.conjugate()).real
    length = sqrt(difference * difference + cross * cross)
    cos2 = select(length > 0.0, difference / length, 1.0)
    sin = select(cross < 0.0, -1.0, 1.0) * sqrt(maximum(0.5 - 0.5 * cos2, 0.0))
    even = sqrt(maximum(0.5 + 0.5 * cos2, 0.0)) * b + sin * c
    enough = _WITHIN_22_5_DEGREES * reciprocal
    helix = select(0.5 * power(b - 1j * c) >= enough, 7.0, select(0.5 * power(b + 1j * c) >= enough, 8.0, 9.0))
    label = select(power(a) + power(even) >= enough, _symmetric_class(a + even, a - even), helix)
    return (select(non_reciprocal > reciprocal, 10.0, label),)


def cameron(planes: np.ndarray) -> np.ndarray:
    """The value in LEGEND of each S2 pixel."""
    return np.fmax(evaluate(_cameron, planes)[0], 0).astype(np.uint8)
