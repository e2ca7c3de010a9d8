"""Roll-invariant parameters of each eigenvector (Touzi 2007)."""

from __future__ import annotations

from ..kernels.jit import inline
from ..kernels.ops import DEGREES, TINY, Values, atan2, make_complex, maximum, power, select, sqrt
from ..steps import Step, per_pixel, stack
from .eigen import EQUAL, eigenvalues, eigenvectors, normalised, probabilities

BANDS = ("alpha_s", "phi_s", "tau_m", "psi")
EXTRAS = tuple(f"{name}{index}" for index in (1, 2, 3) for name in BANDS)

_NOTHING = EQUAL * EQUAL


@inline
def _parameters(u: Values) -> Values:
    """αs, Φs, τm and ψ of u = R(2ψ) [cos αs cos 2τm, sin αs e^jΦs, -j cos αs sin 2τm], times any phase."""
    # Without a first component, the phase is the one that makes the rest as real as it can be.
    squares = u[1] * u[1] + u[2] * u[2]
    size = sqrt(power(squares))
    root = make_complex(
        sqrt(maximum(size + squares.real, 0.0)),
        select(squares.imag < 0.0, -1.0, 1.0) * sqrt(maximum(size - squares.real, 0.0)),
    )
    reference = select(power(u[0]) > _NOTHING, u[0], select(size > EQUAL, root, u[1]))
    turn = reference.conjugate() * (1.0 / sqrt(power(reference) + TINY))
    first = sqrt(power(u[0]))
    b = u[1] * turn
    c = u[2] * turn
    length = sqrt(b.real * b.real + c.real * c.real)
    # If b and c are both imaginary, any orientation fits. That of their imaginary parts leaves no helicity.
    x, y = select(length > EQUAL, b.real, b.imag), select(length > EQUAL, c.real, c.imag)
    norm = sqrt(x * x + y * y)
    cos, sin = select(norm > EQUAL, x / norm, 1.0), select(norm > EQUAL, y / norm, 0.0)
    second = cos * b + sin * c
    third = sin * b.imag - cos * c.imag
    symmetric = first * first + third * third
    return (
        DEGREES * atan2(sqrt(power(second)), sqrt(symmetric)),
        select(power(second) > _NOTHING, DEGREES * atan2(second.imag, maximum(second.real, 0.0)), 0.0),
        select(symmetric > _NOTHING, 0.5 * DEGREES * atan2(third, first), 0.0),
        0.5 * DEGREES * atan2(sin, cos),
    )


@inline
def _each(t: Values) -> tuple[Values, Values, Values, Values]:
    unit = normalised(t)
    values = eigenvalues(unit)
    u1, u2, u3 = eigenvectors(unit, values)
    return probabilities(values), _parameters(u1), _parameters(u2), _parameters(u3)


@inline
def _means(t: Values) -> Values:
    (p1, p2, p3), a, b, c = _each(t)
    return (
        p1 * a[0] + p2 * b[0] + p3 * c[0],
        p1 * a[1] + p2 * b[1] + p3 * c[1],
        p1 * a[2] + p2 * b[2] + p3 * c[2],
        p1 * a[3] + p2 * b[3] + p3 * c[3],
    )


@inline
def _extras(t: Values) -> Values:
    _, a, b, c = _each(t)
    return a + b + c


def touzi(*, extras: bool = False) -> Step:
    """Touzi's parameters, in degrees: the means weighted by the eigenvalues, and then each eigenvector's own."""
    if extras:
        return stack(per_pixel(_means), per_pixel(_extras)).giving(BANDS + EXTRAS)
    return per_pixel(_means).giving(BANDS)
