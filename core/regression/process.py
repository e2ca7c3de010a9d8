"""A Gaussian process on landmarks, whose groups of features are weighted by the marginal likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..classifiers.numerics import blas_product, clamp_below, worker_product

MOST_LANDMARKS = 120

_DIMENSIONS = 24
_SHARPNESSES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)  # over a group's variance
_NOISES = 10 ** np.arange(-3, 2.1, 0.25)  # over the signal's variance
_LEAST_GAIN = 1.0  # in twice the log-likelihood, so that chance does not choose
_RUN = 4096


def _squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    squares = np.square(first).sum(axis=0)[:, None] + np.square(second).sum(axis=0)
    return np.maximum(squares - 2 * blas_product(first.T, second), 0)


def spread_out(points: np.ndarray, count: int) -> list[int]:
    """The indices of up to that many of (features, points), each as far as can be from those before."""
    chosen = [0]
    distances = np.square(points - points[:, :1]).sum(axis=0)
    while len(chosen) < count and distances.max() > 0:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.square(points - points[:, chosen[-1:]]).sum(axis=0))
    return chosen


def _solved(squares: np.ndarray, landmarks: np.ndarray, targets: np.ndarray) -> tuple[float, np.ndarray]:
    """From (landmarks, plots) squared distances: -2 ln of the marginal likelihood, and the landmarks' coefficients.

    The noise is the likeliest. Nyström's method turns the kernel into features (Williams and Seeger 2001).
    """
    from scipy.linalg import cholesky, eigh, solve_triangular

    kernel = np.exp(-squares)
    root = cholesky(kernel[:, landmarks] + 1e-6 * np.eye(len(landmarks)), lower=True, check_finite=False)
    features = solve_triangular(root, kernel, lower=True, check_finite=False)
    variances, axes = eigh(blas_product(features, features.T), check_finite=False)
    along = axes.T @ (features @ targets)
    totals = np.maximum(variances, 0) + _NOISES[:, None]
    misfits = np.maximum(targets @ targets - (along**2 / totals).sum(axis=1), 1e-300) / _NOISES
    costs = len(targets) * np.log(misfits * _NOISES) + np.log(totals / _NOISES[:, None]).sum(axis=1)
    weights = axes @ (along / totals[costs.argmin()])
    return float(costs.min()), solve_triangular(root.T, weights, check_finite=False)


@dataclass(frozen=True)
class Process:
    """Estimates `mean` + Σ coefficient · exp(−‖`projection` x − landmark‖²) for centred features x."""

    projection: np.ndarray
    landmarks: np.ndarray  # (dimensions, landmarks)
    coefficients: np.ndarray
    mean: float

    def __call__(self, centred: np.ndarray) -> np.ndarray:
        rows = np.column_stack(
            [2 * self.landmarks.T, -np.square(self.landmarks).sum(axis=0), -np.ones_like(self.coefficients)]
        )
        projection, rows, coefficients = (
            each.astype(np.float32) for each in (self.projection, rows, self.coefficients)
        )
        found = np.empty(centred.shape[1], np.float32)
        for run in (slice(start, start + _RUN) for start in range(0, len(found), _RUN)):
            points = worker_product(projection, np.ascontiguousarray(centred[:, run], np.float32))
            exponents = worker_product(
                rows, np.vstack([points, np.ones_like(points[0]), np.square(points).sum(axis=0)])
            )
            kernel = np.exp(clamp_below(exponents, -30), out=exponents)
            found[run] = np.einsum("l,ln->n", coefficients, kernel)
        return found + np.float32(self.mean)

    @classmethod
    def fit(cls, groups: Sequence[np.ndarray], centred: np.ndarray, targets: np.ndarray) -> Process:
        """Each of the `groups` is a matrix that gives some features from the `centred` ones, (features, plots)."""
        from scipy.linalg import svd

        mean = float(targets.mean())
        targets = targets - mean
        landmarks = np.random.default_rng(0).permutation(len(targets))[:MOST_LANDMARKS]
        spreads = [np.sqrt(blas_product(group, centred).var(axis=1).sum()) for group in groups]
        groups = [group / max(spread, 1e-6) for group, spread in zip(groups, spreads)]
        squares = np.array(
            [_squared_distances(own[:, landmarks], own) for own in (blas_product(g, centred) for g in groups)]
        )

        def cost_of(sharpnesses: np.ndarray) -> float:
            return _solved(np.einsum("g,gln->ln", sharpnesses, squares), landmarks, targets)[0]

        sharpnesses = min((np.full(len(groups), each / len(groups)) for each in _SHARPNESSES), key=cost_of)
        least = cost_of(sharpnesses)
        for index in range(len(groups)):
            now = sharpnesses[index]
            for factor in (0, 0.25, 4, 16):
                tried = np.where(np.arange(len(groups)) == index, factor * now, sharpnesses)
                if tried.any() and (cost := cost_of(tried)) < least - _LEAST_GAIN * (factor > 0):
                    sharpnesses, least = tried, cost
        weighted = np.vstack([np.sqrt(sharpness) * group for sharpness, group in zip(sharpnesses, groups)])
        axes = svd(blas_product(weighted, centred), full_matrices=False)[0][:, :_DIMENSIONS]
        projection = blas_product(axes.T, weighted)
        points = blas_product(projection, centred)
        _, coefficients = _solved(_squared_distances(points[:, landmarks], points), landmarks, targets)
        return cls(projection, points[:, landmarks], coefficients, mean)
