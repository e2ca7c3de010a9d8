"""Eigenvalues and eigenvectors of small Hermitian matrices, in closed form and without branches."""

from __future__ import annotations

import math

from ..kernels.jit import inline
from ..kernels.ops import TINY, Value, Values, clip, make_complex, maximum, minimum, power, select, sqrt

# Eigenvalues closer than this share of the span count as equal: float32 data cannot tell them apart.
EQUAL = 1e-6

_ROOT3 = math.sqrt(3.0)


@inline
def normalised(t: Values) -> Values:
    """The 3 x 3 matrix divided by its span."""
    k = 1.0 / (t[0] + t[5] + t[8])
    return k * t[0], k * t[1], k * t[2], k * t[3], k * t[4], k * t[5], k * t[6], k * t[7], k * t[8]


@inline
def determinant(t: Values) -> Value:
    t11, t12r, t12i, t13r, t13i, t22, t23r, t23i, t33 = t
    cycle = (t12r * t23r - t12i * t23i) * t13r + (t12r * t23i + t12i * t23r) * t13i
    return (
        t11 * (t22 * t33 - t23r * t23r - t23i * t23i)
        - t22 * (t13r * t13r + t13i * t13i)
        - t33 * (t12r * t12r + t12i * t12i)
        + 2.0 * cycle
    )


@inline
def eigenvalues(t: Values) -> Values:
    """Descending eigenvalues of a 3 x 3 matrix of unit span. They may be slightly negative."""
    t11, t12r, t12i, t13r, t13i, t22, t23r, t23i, t33 = t
    a, b, c = t11 - 1 / 3, t22 - 1 / 3, t33 - 1 / 3
    off_diagonal = t12r * t12r + t12i * t12i + t13r * t13r + t13i * t13i + t23r * t23r + t23i * t23i
    variance = (a * a + b * b + c * c) * (1 / 6) + off_diagonal * (1 / 3)
    spread = sqrt(variance)
    skew = determinant((a, t12r, t12i, t13r, t13i, b, t23r, t23i, c))
    r = minimum(abs(skew) / (2.0 * variance * spread + TINY), 1.0)
    # x = cos(acos(r) / 3) solves 4x³ - 3x = r. One Newton step from an interpolant reaches rounding error.
    z = r * r
    even = 0.866025416391 - z * (0.0480773503439 + z * (0.0142895648207 + z * 0.002922830504))
    x = even + r * (0.166665043063 + z * (0.024392383828 + z * (0.00766430175285 + z * 0.000542607714124)))
    x = (8.0 * x * x * x + r) / (12.0 * x * x - 3.0)
    half_gap = _ROOT3 * spread * sqrt(maximum(1.0 - x * x, 0.0))
    reach = spread * x
    largest_apart = skew >= 0.0
    first = 1 / 3 + select(largest_apart, 2.0 * reach, reach + half_gap)
    third = 1 / 3 - select(largest_apart, reach + half_gap, 2.0 * reach)
    return first, 1.0 - first - third, third


@inline
def first_components(t: Values, values: Values) -> Values:
    """|u₁|² of each eigenvector, from the eigenvalues and the lower 2 x 2 minor.

    Of eigenvectors with equal eigenvalues, the first takes all of their share, as in a diagonal matrix.
    """
    l1, l2, l3 = values
    cross = t[6] * t[6] + t[7] * t[7]
    upper = l1 - l2
    lower = l2 - l3
    whole = l1 - l3
    w3 = select(lower > EQUAL, clip(((l3 - t[5]) * (l3 - t[8]) - cross) / (whole * lower), 0.0, 1.0), 0.0)
    w1 = select(upper > EQUAL, clip(((l1 - t[5]) * (l1 - t[8]) - cross) / (whole * upper), 0.0, 1.0), 1.0 - w3)
    return w1, maximum(1.0 - w1 - w3, 0.0), w3


@inline
def probabilities(values: Values) -> Values:
    """Eigenvalues clamped at zero and scaled to sum to one."""
    l1, l2, l3 = values[0], maximum(values[1], 0.0), maximum(values[2], 0.0)
    scale = 1.0 / (l1 + l2 + l3)
    return l1 * scale, l2 * scale, l3 * scale


@inline
def pair_spectrum(a: Value, d: Value, cross_power: Value) -> Values:
    """For [[a, b], [b*, d]] with |b|² given: the eigenvalues' gap, and |u₁|² of the dominant eigenvector."""
    gap = sqrt((a - d) * (a - d) + 4.0 * cross_power)
    return gap, select(gap > EQUAL, clip(0.5 + 0.5 * (a - d) / gap, 0.0, 1.0), 1.0)


@inline
def _either(condition: Value, u: Values, v: Values) -> Values:
    return select(condition, u[0], v[0]), select(condition, u[1], v[1]), select(condition, u[2], v[2])


@inline
def _form(t: Values, u: Values, v: Values) -> Value:
    """uᴴ T v."""
    t12, t13, t23 = make_complex(t[1], t[2]), make_complex(t[3], t[4]), make_complex(t[6], t[7])
    return (
        u[0].conjugate() * (t[0] * v[0] + t12 * v[1] + t13 * v[2])
        + u[1].conjugate() * (t12.conjugate() * v[0] + t[5] * v[1] + t23 * v[2])
        + u[2].conjugate() * (t13.conjugate() * v[0] + t23.conjugate() * v[1] + t[8] * v[2])
    )


@inline
def _lone_vector(t: Values, value: Value, degenerate: Value) -> Values:
    """The eigenvector of an eigenvalue that stands apart: the largest column of adj(T - λ)."""
    t12, t13, t23 = make_complex(t[1], t[2]), make_complex(t[3], t[4]), make_complex(t[6], t[7])
    a, b, c = t[0] - value, t[5] - value, t[8] - value
    m11, m22, m33 = b * c - power(t23), a * c - power(t13), a * b - power(t12)
    m12, m13, m23 = t13 * t23.conjugate() - c * t12, t12 * t23 - b * t13, t13 * t12.conjugate() - a * t23
    u = _either(m22 > m11, (m12, m22 + 0j, m23.conjugate()), (m11 + 0j, m12.conjugate(), m13.conjugate()))
    u = _either(m33 > maximum(m11, m22), (m13, m23, m33 + 0j), u)
    u = _either(degenerate, (1.0 + 0j, 0j, 0j), u)
    scale = 1.0 / sqrt(power(u[0]) + power(u[1]) + power(u[2]))
    return scale * u[0], scale * u[1], scale * u[2]


@inline
def eigenvectors(t: Values, values: Values) -> tuple[Values, Values, Values]:
    """Unit eigenvectors of a 3 x 3 matrix of unit span, in the order of `values`, each with any phase."""
    degenerate = values[0] - values[2] <= EQUAL
    first_apart = (values[0] - values[1] >= values[1] - values[2]) | degenerate
    lone = _lone_vector(t, select(first_apart, values[0], values[2]), degenerate)
    # The other two lie in the plane of a and b, where the problem is 2 x 2.
    length = sqrt(power(lone[1]) + power(lone[2]))
    y = select(length > 1e-12, lone[1] * (1.0 / length), -1.0 + 0j)
    z = select(length > 1e-12, lone[2] * (1.0 / length), 0j)
    a = (length + 0j, -y * lone[0].conjugate(), -z * lone[0].conjugate())
    b = (0j * length, -z.conjugate(), y.conjugate())
    cross = _form(t, b, a)
    _, share = pair_spectrum(_form(t, a, a).real, _form(t, b, b).real, power(cross))
    turn = select(power(cross) > TINY, cross * (1.0 / sqrt(power(cross))), 1.0 + 0j)
    cos, sin = sqrt(share), sqrt(1.0 - share) * turn
    major = (cos * a[0], cos * a[1] + sin * b[1], cos * a[2] + sin * b[2])
    back = -sin.conjugate()
    minor = (back * a[0], back * a[1] + cos * b[1], back * a[2] + cos * b[2])
    return (
        _either(first_apart, lone, major),
        _either(first_apart, major, minor),
        _either(first_apart, minor, lone),
    )
