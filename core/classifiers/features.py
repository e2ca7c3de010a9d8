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
def _quad(t: Values) -> Values:
    """The features in the Pauli basis, and then HH, VV and their coherence."""
    span = t[0] + t[5] + t[8]
    a, b, c = _floored(t[0], span), _floored(t[5], span), _floored(t[8], span)
    hh, vv = _floored(0.5 * (a + b) + t[1], span), _floored(0.5 * (a + b) - t[1], span)
    ab, ac, bc, co = _ROOT2 / sqrt(a * b), _ROOT2 / sqrt(a * c), _ROOT2 / sqrt(b * c), _ROOT2 / sqrt(hh * vv)
    return (
        log(a), log(b), log(c), ab * t[1], ab * t[2], ac * t[3], ac * t[4], bc * t[6], bc * t[7],
        log(hh), log(vv), co * 0.5 * (a - b), co * t[2],
    )  # fmt: skip


@inline
def _dual(c: Values) -> Values:
    a, b = _floored(c[0], c[0] + c[3]), _floored(c[3], c[0] + c[3])
    scale = _ROOT2 / sqrt(a * b)
    return log(a), log(b), scale * c[1], scale * c[2]


def features(planes: np.ndarray) -> np.ndarray:
    """Gives the features of a canonical matrix or of intensities.

    The first `len(planes)` features hold all of the information.
    """
    if len(planes) in (4, 9):
        return evaluate(_quad if len(planes) == 9 else _dual, planes)
    return np.log(np.maximum(planes, 0) + np.float32(_FLOOR) * planes.sum(axis=0))
