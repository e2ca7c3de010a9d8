"""Features in which speckle is about the same everywhere: logarithms of powers, and complex coherences.

Near a diagonal matrix they are the matrix logarithm, and they need no eigenvectors.
"""

from __future__ import annotations

import numpy as np

from ..kernels.formula import evaluate
from ..kernels.jit import inline
from ..kernels.ops import Value, Values, maximum, single_log, sqrt

_FLOOR = np.float32(1e-3)  # of the span, added to each power: below it lie noise and negative values
_HALF = np.float32(0.5)
_FOURTH_ROOT_OF_2 = np.float32(2**0.25)


@inline
def _floored(power: Value, floor: Value) -> Value:
    return maximum(power + floor, floor)


@inline
def _scale(power: Value) -> Value:
    """A channel's factor in a coherence. A cross product times both channels' factors is √2 times the coherence."""
    return _FOURTH_ROOT_OF_2 / sqrt(power)


@inline
def _pauli(t: Values) -> Values:
    floor = _FLOOR * (t[0] + t[5] + t[8])
    a, b, c = _floored(t[0], floor), _floored(t[5], floor), _floored(t[8], floor)
    of_a, of_b, of_c = _scale(a), _scale(b), _scale(c)
    ab, ac, bc = of_a * of_b, of_a * of_c, of_b * of_c
    log_a, log_b, log_c = single_log(a), single_log(b), single_log(c)
    return log_a, log_b, log_c, ab * t[1], ab * t[2], ac * t[3], ac * t[4], bc * t[6], bc * t[7]


@inline
def _copolar(t: Values) -> Values:
    """HH, VV and their coherence."""
    floor = _FLOOR * (t[0] + t[5] + t[8])
    a, b = _floored(t[0], floor), _floored(t[5], floor)
    mean = _HALF * (a + b)
    hh, vv = _floored(mean + t[1], floor), _floored(mean - t[1], floor)
    scale = _scale(hh) * _scale(vv)
    return single_log(hh), single_log(vv), scale * _HALF * (a - b), scale * t[2]


@inline
def _dual(c: Values) -> Values:
    floor = _FLOOR * (c[0] + c[3])
    a, b = _floored(c[0], floor), _floored(c[3], floor)
    scale = _scale(a) * _scale(b)
    return single_log(a), single_log(b), scale * c[1], scale * c[2]


@inline
def _two_powers(p: Values) -> Values:
    floor = _FLOOR * (p[0] + p[1])
    return single_log(_floored(p[0], floor)), single_log(_floored(p[1], floor))


_FORMULAS = {2: _two_powers, 4: _dual, 9: _pauli}


def feature_count(planes: int) -> int:
    return 13 if planes == 9 else planes


def features(planes: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Gives the features of a canonical matrix or of intensities.

    The first `len(planes)` features hold all of the information, and `out` may have room for only those.
    """
    count = len(planes)
    out = np.empty((feature_count(count), *planes.shape[1:]), np.float32) if out is None else out
    if count in _FORMULAS:
        evaluate(_FORMULAS[count], planes, out=out[:count], is_single=True)
    else:
        np.maximum(planes, 0, out=out)
        out += _FLOOR * planes.sum(axis=0)
        np.log(out, out=out)
    if len(out) > count:
        evaluate(_copolar, planes, out=out[count:], is_single=True)
    return out
