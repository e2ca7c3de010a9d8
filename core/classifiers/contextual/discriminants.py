"""The two classifiers whose probabilities the contextual classifier mixes.

A linear discriminant extrapolates to fields that are unlike the training ones. Kernel ridge regression on landmarks
(Williams and Seeger 2001) follows classes of any shape.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..documents import number_array
from ..numerics import blas_product, softmax, whitening_of
from . import constants
from .score_loops import in_blocks, scores_loop

MOST_LANDMARKS = 2000

_RUN = 512


def _rounded(values: np.ndarray) -> np.ndarray:
    """Rounds to the digits that the model file keeps, so that a saved model gives the very same map."""
    return np.array([float(f"{value:.6g}") for value in np.ravel(values).tolist()]).reshape(np.shape(values))


def _exponent_rows(landmarks: np.ndarray) -> np.ndarray:
    """Rows whose product with (point, 1, squared length of the point) is minus its squared distance from each."""
    return np.column_stack(
        [2 * landmarks, -np.square(landmarks).sum(axis=1), -np.ones(len(landmarks), landmarks.dtype)]
    )


def _similarities(landmarks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The Gaussian kernel exp(-squared distance), as (landmarks, points)."""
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
    relevance: np.ndarray | None = None  # the weight of each raster in a squared distance

    @property
    def members(self) -> np.ndarray:
        """Each sample's weight in each class, (classes, samples)."""
        return (self.labels == np.arange(self.labels.max() + 1)[:, None]) * self.weights

    @property
    def means(self) -> np.ndarray:
        """The classes' weighted means, as (features, classes)."""
        members = self.members
        return blas_product(self.vectors.astype(np.float64), members.T) / members.sum(axis=1)


class RidgeSettings(NamedTuple):
    """The settings of the kernel ridge regression, which `constants` describes."""

    landmarks: int
    sharpness: float
    penalty: float
    log_odds: float

    @classmethod
    def at(cls, label_scarcity: float) -> RidgeSettings:
        return cls(
            landmarks=round(constants.LANDMARKS.at(label_scarcity)),
            sharpness=constants.KERNEL_SHARPNESS.at(label_scarcity),
            penalty=constants.RIDGE_PENALTY.at(label_scarcity),
            log_odds=constants.REGRESSION_LOG_ODDS.at(label_scarcity),
        )

    def landmarks_for(self, classes: int) -> int:
        return min(max(self.landmarks, 4 * classes), MOST_LANDMARKS)


def _ridge_coefficients(landmarks: np.ndarray, points: np.ndarray, cells: TrainingSet, penalty: float) -> np.ndarray:
    """Regresses each class's indicator on the similarities to the landmarks. Gives (classes, landmarks)."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.linalg.blas import dsyrk

    members = cells.members
    gram = penalty * _similarities(landmarks, landmarks.T) + 1e-4 * np.eye(len(landmarks))
    targets = np.zeros((len(members), len(landmarks)))
    for part in (slice(start, start + 2048) for start in range(0, points.shape[1], 2048)):
        similarities = _similarities(landmarks, points[:, part])
        targets += blas_product(members[:, part], similarities.T)
        similarities *= np.sqrt(cells.weights[part])
        gram += dsyrk(1.0, similarities.T, trans=1)  # the upper triangle, which is all that is read
    return cho_solve(cho_factor(gram, check_finite=False), targets.T).T


@dataclass(frozen=True)
class Discriminants:
    """Both classifiers. They give log-probabilities, and work on `projection` @ (features - `origin`)."""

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
            scores[1, :, run] = blas_product(coefficients, _similarities(landmarks, points))
        return softmax(scores[0]), softmax(scores[1])

    @classmethod
    def fit(cls, cells: TrainingSet, extra_covariance: np.ndarray, settings: RidgeSettings, seed: int) -> Discriminants:
        """Fits both in a space that is whitened by the covariance within the classes, plus the extra one."""
        vectors = cells.vectors.astype(np.float64)
        means = cells.means
        members = cells.members
        class_balanced = (members / members.sum(axis=1, keepdims=True)).mean(axis=0)
        residuals = vectors - means[:, cells.labels]
        within = blas_product(residuals * class_balanced, residuals.T) + extra_covariance
        if cells.sources is not None and cells.relevance is not None:
            within /= np.where(cells.sources[:, None] == cells.sources, cells.relevance[cells.sources], 1)
        whitening = whitening_of(within)
        # The least value of 1 serves classes of a single sample.
        typical_distance = max(np.median(np.square(blas_product(whitening, residuals)).sum(axis=0)), 1.0)
        bandwidth = np.sqrt(typical_distance / settings.sharpness)

        origin = means.mean(axis=1)
        centres = blas_product(whitening, means - origin[:, None])
        linear = np.column_stack([bandwidth * centres.T, -0.5 * np.square(centres).sum(axis=0)])
        linear /= constants.LINEAR_TEMPERATURE

        points = blas_product(whitening, vectors - origin[:, None]) / bandwidth
        # Half of the landmarks are shared equally between the classes, and half by their sizes.
        chances = class_balanced + cells.weights / cells.weights.sum()
        order = np.argsort(np.random.default_rng(seed).exponential(size=len(chances)) / chances)
        landmarks = points.T[order[: settings.landmarks_for(len(members))]]
        coefficients = settings.log_odds * _ridge_coefficients(landmarks, points, cells, settings.penalty)
        return cls(origin, whitening / bandwidth, linear, landmarks, coefficients)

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
