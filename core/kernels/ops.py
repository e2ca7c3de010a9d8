"""The helpers that per-pixel formulas are written with.

Each has an array form for NumPy and a scalar form for numba. The scalar forms are series without calls or
branches, good to about 1e-9, because one call to the C library stops a loop from vectorising.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .jit import inline, scalar_form_of

Value = Any  # one float under numba, a run of them under NumPy
Values = tuple[Value, ...]

DEGREES = 180.0 / math.pi
TINY = 1e-300  # keeps 0/0 and log(0) finite; far below any float32, so no result depends on scale

_LN2 = math.log(2.0)
_ROOT2 = math.sqrt(2.0)
_SINGLE_ROOT_HALF = 0x3F3504F3  # the bits of √½ as a float32


def select(condition: Value, if_true: Value, if_false: Value) -> Value:
    return np.where(condition, if_true, if_false)


def minimum(a: Value, b: Value) -> Value:
    return np.minimum(a, b)


def maximum(a: Value, b: Value) -> Value:
    return np.maximum(a, b)


def log(x: Value) -> Value:
    """Natural logarithm of a positive, finite number."""
    return np.log(x)


def single_log(x: Value) -> Value:
    """As `log`, of a float32 and good to about 1e-6."""
    return np.log(x)


def exp(x: Value) -> Value:
    return np.exp(np.maximum(x, -700.0))


def acos(x: Value) -> Value:
    return np.arccos(x)


def atan2(y: Value, x: Value) -> Value:
    return np.arctan2(y + 0.0, x + 0.0)  # adding zero turns -0.0 into 0.0, as in the scalar form


@inline
def sqrt(x: Value) -> Value:
    return np.sqrt(x)


@inline
def clip(x: Value, low: Value, high: Value) -> Value:
    return minimum(maximum(x, low), high)


@inline
def ratio(numerator: Value, denominator: Value) -> Value:
    """The quotient, or zero where the denominator is not positive."""
    return select(denominator > 0.0, numerator / denominator, 0.0)


@inline
def power(z: Value) -> Value:
    """The squared modulus of a complex value."""
    return z.real * z.real + z.imag * z.imag


def make_complex(real: Value, imag: Value) -> Value:
    return real + 1j * imag


@scalar_form_of(make_complex)
def _make_complex(real: Value, imag: Value) -> Value:
    return complex(real, imag)


@scalar_form_of(select)
def _select(condition: Value, if_true: Value, if_false: Value) -> Value:
    return if_true if condition else if_false


@scalar_form_of(minimum)
def _minimum(a: Value, b: Value) -> Value:
    return b if b < a else a


@scalar_form_of(maximum)
def _maximum(a: Value, b: Value) -> Value:
    return b if b > a else a


@scalar_form_of(log)
def _log(x: Value) -> Value:
    bits = np.float64(x).view(np.int64)
    mantissa = np.int64((bits & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000).view(np.float64)
    exponent = np.float64(np.int32(bits >> 52)) - 1023.0
    high = mantissa > _ROOT2
    mantissa = select(high, 0.5 * mantissa, mantissa)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11)))))
    return select(high, exponent + 1.0, exponent) * _LN2 + 2.0 * s * series


@scalar_form_of(single_log)
def _single_log(x: Value) -> Value:
    one = np.float32(1)
    bits = np.int32(np.float32(x).view(np.int32) - _SINGLE_ROOT_HALF)  # so that the mantissa lies around 1
    mantissa = np.int32((bits & 0x7FFFFF) + _SINGLE_ROOT_HALF).view(np.float32)
    s = (mantissa - one) / (mantissa + one)
    z = s * s
    series = np.float32(2) + z * (np.float32(2 / 3) + z * (np.float32(2 / 5) + z * np.float32(2 / 7)))
    return np.float32(np.int32(bits >> 23)) * np.float32(_LN2) + s * series


@scalar_form_of(exp)
def _exp(x: Value) -> Value:
    x = clip(x, -700.0, 700.0)
    whole = np.floor(x * (1.0 / _LN2) + 0.5)
    r = x - whole * _LN2
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * tail))))
    return series * np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)


@scalar_form_of(atan2)
def _atan2(y: Value, x: Value) -> Value:
    low, high = minimum(abs(x), abs(y)), maximum(abs(x), abs(y))
    shifted = low > (_ROOT2 - 1.0) * high  # measure from 45°, so that the series converges fast
    t = select(shifted, low - high, low) / maximum(select(shifted, low + high, high), TINY)
    z = t * t
    tail = 1 / 13 - z * (1 / 15 - z * (1 / 17 - z * (1 / 19 - z * (1 / 21 - z * (1 / 23)))))
    angle = t * (1 - z * (1 / 3 - z * (1 / 5 - z * (1 / 7 - z * (1 / 9 - z * (1 / 11 - z * tail))))))
    angle = select(shifted, angle + math.pi / 4, angle)
    angle = select(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = select(x < 0.0, math.pi - angle, angle)
    return select(y < 0.0, -angle, angle)


@scalar_form_of(acos)
def _acos(x: Value) -> Value:
    """√(1 - x) times the Chebyshev interpolant of degree 9 to the rest, which is smooth from 0 to 1."""
    a = abs(x)
    z = a * a
    even = 1.57079632618 + z * (0.0890444735807 + z * (0.0332985704296 + z * (0.0144980172426 + z * 0.00247837324205)))
    odd = 0.214601713472 + z * (
        0.0507375643228 + z * (0.0227980710788 + z * (0.00736944710443 + z * 0.000395402661525))
    )
    angle = sqrt(1.0 - a) * (even - a * odd)
    return select(x < 0.0, math.pi - angle, angle)
