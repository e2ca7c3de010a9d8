"""The numerics that the classifiers share."""

from __future__ import annotations

import ctypes
import functools
import sys

import numpy as np

from ..cancelling import stop_if_cancelled
from ..kernels.formula import product


def blas_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Multiplies two matrices with SciPy's BLAS.

    In the QGIS desktop on Linux, NumPy's product binds to GSL's BLAS, which is ten times slower. All long fits consist
    of such products, so this is also where they notice that they were cancelled.
    """
    from scipy.linalg.blas import dgemm, sgemm

    stop_if_cancelled()
    return (sgemm if second.dtype == np.float32 else dgemm)(1.0, second.T, first.T).T


@functools.cache
def _numpy_binds_to_gsl() -> bool:
    return sys.platform == "linux" and hasattr(ctypes.CDLL(None), "gsl_version")


def worker_product(weights: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Multiplies while other threads do so too. SciPy's BLAS would hold the GIL, and its threads would fight ours.

    Only large weights gain more from those threads than they lose.
    """
    if _numpy_binds_to_gsl() or weights.size > 2**13:
        return blas_product(weights, pixels)
    stop_if_cancelled()
    return product(weights, pixels)


def whitening_of(covariance: np.ndarray) -> np.ndarray:
    """The matrix that gives vectors of this covariance the identity as theirs."""
    from scipy.linalg import cholesky, solve_triangular

    return solve_triangular(cholesky(covariance, lower=True), np.eye(len(covariance)), lower=True)


def scatter_of_nearest(residuals: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The covariance of (features, cells) about zero, without the farthest tenth, which may be of no class at all."""
    kept = residuals[:, distances <= np.quantile(distances, 0.9)].astype(np.float64)
    return blas_product(kept, kept.T) / kept.shape[1]


def clamp_below(values: np.ndarray, least: float) -> np.ndarray:
    """Replaces each value below `least` by it, in place."""
    # NumPy 1 compares with a row four times as fast as with a number.
    return np.maximum(values, np.full(values.shape[-1], least, values.dtype), out=values)


def softmax(scores: np.ndarray) -> np.ndarray:
    """Turns log-probabilities along the first axis into probabilities, in place."""
    scores -= scores.max(axis=0)
    np.exp(clamp_below(scores, -40), out=scores)
    scores /= scores.sum(axis=0)
    return scores


def rounded(values: np.ndarray) -> np.ndarray:
    """Rounds to the digits that a model file keeps, so that a saved model gives the very same map."""
    return np.array([float(f"{value:.6g}") for value in np.ravel(values).tolist()]).reshape(np.shape(values))
