"""Features in which speckle is about the same everywhere: logarithms of powers, and complex coherences.

Near a diagonal matrix they are the matrix logarithm, and they need no eigenvectors.
"""

from __future__ import annotations

import math

import numpy as np

from ..kernels.formula import evaluate
from ..kernels.jit import inline
from ..kernels.ops import Value, Values, log, maximum, sqrt

_FLOOR = 1e-3  # of the span, added to each power: below it lie noise and negative values
_ROOT2 = math.sqrt(2.0)


@inline
def _floored(power: Value, span: Value) -> Value:
    return maximum(power, 0.0) + _FLOOR * span


@inline
def _pauli(t: Values) -> Values:
    span = t[0] + t[5] + t[8]
    a, b, c = _floored(t[0], span), _floored(t[5], span), _floored(t[8], span)
    root_a, root_b, root_c = sqrt(a), sqrt(b), sqrt(c)
    ab, ac, bc = _ROOT2 / (root_a * root_b), _ROOT2 / (root_a * root_c), _ROOT2 / (root_b * root_c)
    return log(a), log(b), log(c), ab * t[1], ab * t[2], ac * t[3], ac * t[4], bc * t[6], bc * t[7]


@inline
def _copolar(t: Values) -> Values:
    """HH, VV and their coherence."""
    span = t[0] + t[5] + t[8]
    a, b = _floored(t[0], span), _floored(t[5], span)
    hh, vv = _floored(0.5 * (a + b) + t[1], span), _floored(0.5 * (a + b) - t[1], span)
    scale = _ROOT2 / (sqrt(hh) * sqrt(vv))
    return log(hh), log(vv), scale * 0.5 * (a - b), scale * t[2]


@inline
def _dual(c: Values) -> Values:
    a, b = _floored(c[0], c[0] + c[3]), _floored(c[3], c[0] + c[3])
    scale = _ROOT2 / (sqrt(a) * sqrt(b))
    return log(a), log(b), scale * c[1], scale * c[2]


def feature_count(planes: int) -> int:
    return 13 if planes == 9 else planes


def features(planes: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Gives the features of a canonical matrix or of intensities.

    The first `len(planes)` features hold all of the information, and `out` may have room for only those.
    """
    count = len(planes)
    out = np.empty((feature_count(count), *planes.shape[1:]), np.float32) if out is None else out
    if count in (4, 9):
        evaluate(_pauli if count == 9 else _dual, planes, out=out[:count], is_robust=True)
    else:
        np.maximum(planes, 0, out=out)
        out += np.float32(_FLOOR) * planes.sum(axis=0)
        np.log(out, out=out)
    if len(out) > count:
        evaluate(_copolar, planes, out=out[count:], is_robust=True)
    return out
