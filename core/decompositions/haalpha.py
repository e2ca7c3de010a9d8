"""Entropy, anisotropy and alpha (Cloude and Pottier 1997)."""

from __future__ import annotations

import math

import numpy as np

from ..kernels.formula import evaluate
from ..kernels.jit import inline
from ..kernels.ops import DEGREES, TINY, Value, Values, acos, atan2, log, minimum, power, select, sqrt
from ..steps import Step, per_pixel, stack
from .eigen import EQUAL, eigenvalues, eigenvectors, first_components, normalised, pair_spectrum, probabilities

BANDS = ("entropy", "anisotropy", "alpha")
QUAD_EXTRAS: tuple[str, ...] = (
    "beta",
    "delta",
    "gamma",
    "lambda1",
    "lambda2",
    "lambda3",
    "alpha1",
    "alpha2",
    "alpha3",
    "span",
)
QUAD_EXTRAS += tuple(f"{name}{index}" for name in ("p", "beta", "delta", "gamma") for index in (1, 2, 3))
DUAL_EXTRAS = ("delta", "lambda1", "lambda2", "alpha1", "alpha2", "span", "p1", "p2", "delta1", "delta2")

_LN2 = math.log(2.0)
_LN3 = math.log(3.0)


@inline
def _information(p: Value) -> Value:
    return -p * log(p + TINY)


@inline
def _alpha(first_component_power: Value) -> Value:
    return DEGREES * acos(sqrt(first_component_power))


@inline
def quad_haalpha(t: Values) -> Values:
    unit = normalised(t)
    values = eigenvalues(unit)
    w1, w2, w3 = first_components(unit, values)
    p1, p2, p3 = probabilities(values)
    entropy = (_information(p1) + _information(p2) + _information(p3)) * (1.0 / _LN3)
    anisotropy = select(p2 + p3 > EQUAL, abs(p2 - p3) / (p2 + p3), 0.0)
    return entropy, anisotropy, p1 * _alpha(w1) + p2 * _alpha(w2) + p3 * _alpha(w3)


@inline
def _phase(z: Value) -> Value:
    """Zero where a component vanishes and the phase is undefined."""
    return select(power(z) > EQUAL * EQUAL, DEGREES * atan2(z.imag, z.real), 0.0)


@inline
def _angles(u: Values) -> Values:
    """α, β, δ and γ of u = [cos α, sin α cos β e^jδ, sin α sin β e^jγ]."""
    second = power(u[1])
    third = power(u[2])
    alpha = DEGREES * atan2(sqrt(second + third), sqrt(power(u[0])))
    beta = select(second + third > EQUAL * EQUAL, DEGREES * atan2(sqrt(third), sqrt(second)), 0.0)
    return alpha, beta, _phase(u[1] * u[0].conjugate()), _phase(u[2] * u[0].conjugate())


@inline
def _quad_extras(t: Values) -> Values:
    span = t[0] + t[5] + t[8]
    unit = normalised(t)
    values = eigenvalues(unit)
    p1, p2, p3 = probabilities(values)
    u1, u2, u3 = eigenvectors(unit, values)
    a, b, c = _angles(u1), _angles(u2), _angles(u3)
    beta = p1 * a[1] + p2 * b[1] + p3 * c[1]
    delta = p1 * a[2] + p2 * b[2] + p3 * c[2]
    gamma = p1 * a[3] + p2 * b[3] + p3 * c[3]
    means = beta, delta, gamma, p1 * span, p2 * span, p3 * span, a[0], b[0], c[0], span
    return means + (p1, p2, p3, a[1], b[1], c[1], a[2], b[2], c[2], a[3], b[3], c[3])  # noqa: RUF005 (for numba)


@inline
def dual_spectrum(c: Values) -> Values:
    """The larger eigenvalue's share of the span, and |u₁|² of its eigenvector."""
    scale = 1.0 / (c[0] + c[3])
    gap, share = pair_spectrum(scale * c[0], scale * c[3], scale * scale * (c[1] * c[1] + c[2] * c[2]))
    return 0.5 + 0.5 * minimum(gap, 1.0), share


@inline
def dual_haalpha(c: Values) -> Values:
    p1, share = dual_spectrum(c)
    p2 = 1.0 - p1
    alpha1 = _alpha(share)
    return (_information(p1) + _information(p2)) * (1.0 / _LN2), p1 - p2, p1 * alpha1 + p2 * (90.0 - alpha1)


@inline
def _dual_extras(c: Values) -> Values:
    span = c[0] + c[3]
    p1, share = dual_spectrum(c)
    p2 = 1.0 - p1
    alpha1 = _alpha(share)
    first = DEGREES * atan2(-c[2], c[1])
    second = DEGREES * atan2(c[2], -c[1])
    return p1 * first + p2 * second, p1 * span, p2 * span, alpha1, 90.0 - alpha1, span, p1, p2, first, second


def haalpha(*, quad: bool = True, extras: bool = False) -> Step:
    """The eigenvalue decomposition of averaged matrices (Cloude and Pottier 1997).

    Parameters
    ----------
    quad : bool
        True for the nine planes of T3, and False for the four of a 2 x 2 matrix.
    extras : bool
        Whether the further bands of the H/A/α algorithm follow, such as the eigenvalues in linear power.

    Returns
    -------
    Step
        Its bands are entropy and anisotropy, from 0 to 1, and mean α in degrees.

    Examples
    --------
    >>> haalpha().apply(to_planes(np.diag([2.0, 1.0, 1.0]))[:, None, None]).ravel().round(2).astype(str).tolist()
    ['0.95', '0.0', '45.0']
    """
    main = per_pixel(quad_haalpha if quad else dual_haalpha)
    takes = ("T3",) if quad else ("C2", "T2")
    if not extras:
        return main.giving(BANDS, takes=takes)
    both = stack(main, per_pixel(_quad_extras if quad else _dual_extras))
    return both.giving(BANDS + (QUAD_EXTRAS if quad else DUAL_EXTRAS), takes=takes)


def haalpha_of(planes: np.ndarray) -> np.ndarray:
    return evaluate(quad_haalpha if len(planes) == 9 else dual_haalpha, planes)


def feasible_boundary(*, quad: bool = True, points: int = 60) -> tuple[np.ndarray, np.ndarray]:
    """Curves I and II of the paper's (21), or their 2 x 2 counterparts, each as rows of (H, α)."""
    m = np.linspace(0.0, 1.0, points) ** 2
    zero = np.zeros(points)
    one = np.ones(points)

    def curve(t11: np.ndarray, t22: np.ndarray, t33: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            if quad:
                entropy, _, alpha = quad_haalpha((t11, zero, zero, zero, zero, t22, zero, zero, t33))
            else:
                entropy, _, alpha = dual_haalpha((t11, zero, zero, t22))
        return np.column_stack([entropy, alpha])

    upper = np.concatenate([curve(zero, one, m), curve(m, one, one)]) if quad else curve(m, one, zero)
    return curve(one, m, m), upper
