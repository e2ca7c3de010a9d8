"""The two classifiers whose probabilities the contextual classifier mixes.

A linear discriminant extrapolates to fields that are unlike the training ones. Kernel ridge regression on landmarks
(Williams and Seeger 2001) follows classes of any shape.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..documents import number_array
from ..numerics import blas_product, whitening_of
from ..potts import softmax
from .score_loops import in_blocks, scores_loop

MOST_LANDMARKS = 2000

_RUN = 512


def _rounded(values: np.ndarray) -> np.ndarray:
    """To the digits that the model file keeps, so that a saved model gives the very same map."""
    return np.array([float(f"{value:.6g}") for value in np.ravel(values).tolist()]).reshape(np.shape(values))


def _exponent_rows(landmarks: np.ndarray) -> np.ndarray:
    """Their product with a point, a one and its squared length is minus the squared distance."""
    return np.column_stack(
        [2 * landmarks, -np.square(landmarks).sum(axis=1), -np.ones(len(landmarks), landmarks.dtype)]
    )


def _kernel(landmarks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """exp(-squared distance), as (landmarks, points)."""
    right = np.vstack([points, np.ones_like(points[0]), np.square(points).sum(axis=0)])
    exponents = blas_product(_exponent_rows(landmarks), right)
    return np.exp(np.maximum(exponents, -30, out=exponents), out=exponents)


@dataclass(frozen=True)
class TrainingSet:
    """Features (features, samples), labels from 0, and each sample's weight."""

    vectors: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    sources: np.ndarray | None = None  # for each feature, the raster that it is from
    relevance: np.ndarray | None = None  # of each of those: a squared distance in it counts this much

    @property
    def members(self) -> np.ndarray:
        """Each sample's weight in each class, (classes, samples)."""
        return (self.labels == np.arange(self.labels.max() + 1)[:, None]) * self.weights

    @property
    def means(self) -> np.ndarray:
        """(features, classes)."""
        members = self.members
        return blas_product(self.vectors.astype(np.float64), members.T) / members.sum(axis=1)


class RidgeSettings(NamedTuple):
    landmarks: int
    sharpness: float  # how fast the kernel falls with squared distance, in units of the typical one within a class
    ridge: float
    certainty: float  # a regressed 1 is exp(certainty) times as likely as a 0


def landmark_count(regression: RidgeSettings, classes: int) -> int:
    return min(max(regression.landmarks, 4 * classes), MOST_LANDMARKS)


@dataclass(frozen=True)
class Discriminants:
    """Points are `projection` @ (features - `origin`). Scores are log-probabilities."""

    origin: np.ndarray
    projection: np.ndarray
    linear: np.ndarray  # a row a class: weights, then the offset
    landmarks: np.ndarray
    coefficients: np.ndarray

    def probabilities(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The discriminant's and the regression's probabilities, each (classes, vectors)."""
        origin, projection, linear, landmarks, coefficients = (getattr(self, f.name).astype("f4") for f in fields(self))
        scores = np.empty((2, len(linear), vectors.shape[1]), np.float32)
        matrices = map(in_blocks, (projection, linear, _exponent_rows(landmarks), coefficients))
        done = scores_loop.ran(np.ascontiguousarray(vectors, np.float32), origin, *matrices, scores)
        for run in (slice(start, start + _RUN) for start in range(0, 0 if done else vectors.shape[1], _RUN)):
            points = blas_product(projection, vectors[:, run].astype(np.float32) - origin[:, None])
            scores[0, :, run] = blas_product(linear[:, :-1], points) + linear[:, -1:]
            scores[1, :, run] = blas_product(coefficients, _kernel(landmarks, points))
        return softmax(scores[0]), softmax(scores[1])

    @classmethod
    def fit(cls, training_set: TrainingSet, spread: np.ndarray, regression: RidgeSettings, seed: int) -> Discriminants:
        """`spread` is added to the classes' covariance."""
        from scipy.linalg import cho_factor, cho_solve
        from scipy.linalg.blas import dsyrk

        vectors, labels, weights = training_set.vectors.astype(np.float64), training_set.labels, training_set.weights
        members, means = training_set.members, training_set.means
        balanced = members / members.sum(axis=1, keepdims=True)
        origin, residuals = means.mean(axis=1), vectors - means[:, labels]
        within = blas_product(residuals * balanced.mean(axis=0), residuals.T) + spread
        if training_set.sources is not None and training_set.relevance is not None:
            within /= np.where(
                training_set.sources[:, None] == training_set.sources, training_set.relevance[training_set.sources], 1
            )
        whitening = whitening_of(within)
        # One unit of the kernel, in whitened units. The floor serves classes of a single sample.
        unit = np.sqrt(
            max(np.median(np.square(blas_product(whitening, residuals)).sum(axis=0)), 1.0) / regression.sharpness
        )
        points, centres = (blas_product(whitening, x - origin[:, None]) for x in (vectors, means))
        # A third of the log-likelihood, since neighbouring fields differ more than the training areas do.
        linear = np.column_stack([unit * centres.T, -0.5 * np.square(centres).sum(axis=0)]) / 3
        points /= unit
        chances = balanced.mean(axis=0) + weights / weights.sum()
        order = np.argsort(np.random.default_rng(seed).exponential(size=len(labels)) / chances)
        chosen = points.T[order[: landmark_count(regression, len(members))]]
        gram, targets = regression.ridge * _kernel(chosen, chosen.T) + 1e-4 * np.eye(len(chosen)), 0.0
        for part in (slice(start, start + 2048) for start in range(0, len(labels), 2048)):
            kernel = _kernel(chosen, points[:, part])
            targets = targets + blas_product(members[:, part], kernel.T)
            kernel *= np.sqrt(weights[part])
            gram += dsyrk(1.0, kernel.T, trans=1)  # the upper triangle, which is all that is read
        coefficients = regression.certainty * cho_solve(cho_factor(gram, check_finite=False), np.transpose(targets)).T
        return cls(origin, whitening / unit, linear, chosen, coefficients)

    def rounded(self) -> Discriminants:
        return Discriminants(self.origin, *(_rounded(getattr(self, field.name)) for field in fields(self)[1:]))

    def to_document(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, size: int) -> Discriminants:
        count = len(number_array(document, "landmarks", -1, size))
        if count > MOST_LANDMARKS:
            raise ValueError("it has too many landmarks")
        shapes = ((size,), (size, size), (classes, size + 1), (count, size), (classes, count))
        return cls(*(number_array(document, field.name, *shape) for field, shape in zip(fields(cls), shapes)))
