"""The logarithm of a matrix's determinant. It is NaN where the matrix is not positive definite."""

from __future__ import annotations

import numpy as np

from ..decompositions.eigen import determinant
from ..kernels.formula import evaluate
from ..kernels.jit import inline
from ..kernels.ops import TINY, Value, Values, log, maximum, select

_SINGULAR = 1e-7  # the determinant at unit span that rounding to float32 can leave of a singular matrix


@inline
def _log_above(value: Value, least: Value) -> Values:
    return (select(value > least, log(maximum(value, TINY)), np.nan),)


@inline
def _of_three(t: Values) -> Values:
    power = t[0] + t[5] + t[8]
    return _log_above(determinant(t), _SINGULAR * power * power * power)


@inline
def _of_two(c: Values) -> Values:
    power = c[0] + c[3]
    return _log_above(c[0] * c[3] - c[1] * c[1] - c[2] * c[2], _SINGULAR * power * power)


FORMULAS = {9: _of_three, 4: _of_two}


def log_determinant(planes: np.ndarray) -> np.ndarray:
    """As float32. Intensities count as a diagonal matrix."""
    if len(planes) in FORMULAS:
        return evaluate(FORMULAS[len(planes)], planes)[0]
    return np.log(np.where(planes > 0, planes, np.float32(np.nan))).sum(axis=0)
