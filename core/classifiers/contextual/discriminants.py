"""The two classifiers whose probabilities the contextual classifier mixes.

A linear discriminant extrapolates to fields that are unlike the training ones. Kernel ridge regression on landmarks
(Williams and Seeger 2001) follows classes of any shape.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..documents import number_array
from ..numerics import blas_product, rounded, softmax, whitening_of, worker_product
from . import constants
from .gaps import log_likelihoods
from .score_loops import in_blocks, scores_loop

MOST_LANDMARKS = 2000

_MOST_DIMENSIONS = round(constants.DIMENSIONS.with_many_areas)
_VALUES_AT_ONCE = 2**20
_LEAST_RELEVANCE = 1e-4
_ARRAYS = ("origin", "projection", "linear", "landmarks", "coefficients")


def _distance_rows(landmarks: np.ndarray) -> np.ndarray:
    """Rows whose product with an `_extended` point is 1 + half its squared distance from each landmark."""
    halves = np.full(len(landmarks), 0.5, landmarks.dtype)
    return np.column_stack([-landmarks, 1 + halves * np.square(landmarks).sum(axis=1), halves])


def _extended(points: np.ndarray) -> np.ndarray:
    """Each point, followed by a one and by its squared length."""
    return np.vstack([points, np.ones_like(points[0]), np.einsum("fn,fn->n", points, points)])


def _similarities(
    rows: np.ndarray, extended: np.ndarray, multiply: Callable[..., np.ndarray] = blas_product
) -> np.ndarray:
    """The rational quadratic kernel (1 + squared distance / 2)⁻², as (landmarks, points), from `_distance_rows`.

    It is as accurate as a Gaussian, whose exponential takes NumPy eight times as long.
    """
    found = multiply(rows, extended)
    return np.square(np.divide(1, found, out=found), out=found)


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
    def shrinkage(self) -> float:
        """How far the covariance is drawn towards a sphere: the fewer the samples for each feature, the farther."""
        return 1 / (1 + len(self.labels) / (constants.SHRINKAGE_PIXELS * len(self.vectors)))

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
    shrinkage: float = 0.0  # of the covariance, towards a sphere
    dimensions: int = _MOST_DIMENSIONS

    @classmethod
    def at(cls, label_scarcity: float, shrinkage: float = 0.0) -> RidgeSettings:
        return cls(
            landmarks=round(constants.LANDMARKS.at(label_scarcity)),
            sharpness=constants.KERNEL_SHARPNESS,
            penalty=constants.RIDGE_PENALTY.at(label_scarcity),
            log_odds=constants.REGRESSION_LOG_ODDS.at(label_scarcity),
            shrinkage=shrinkage,
            dimensions=round(constants.DIMENSIONS.at(label_scarcity)),
        )

    def landmarks_for(self, classes: int) -> int:
        return min(max(self.landmarks, 4 * classes), MOST_LANDMARKS)


def _ridge_coefficients(landmarks: np.ndarray, points: np.ndarray, pixels: TrainingSet, penalty: float) -> np.ndarray:
    """Regresses each class's indicator on the similarities to the landmarks. Gives (classes, landmarks)."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.linalg.blas import dsyrk

    members = pixels.members
    rows = _distance_rows(landmarks)
    gram = penalty * _similarities(rows, _extended(landmarks.T)) + 1e-4 * np.eye(len(landmarks))
    targets = np.zeros((len(members), len(landmarks)))
    for part in (slice(start, start + 2048) for start in range(0, points.shape[1], 2048)):
        similarities = _similarities(rows, _extended(points[:, part]))
        targets += blas_product(members[:, part], similarities.T)
        similarities *= np.sqrt(pixels.weights[part])
        gram += dsyrk(1.0, similarities.T, trans=1)  # the upper triangle, which is all that is read
    return cho_solve(cho_factor(gram, check_finite=False), targets.T).T


def _centred_on(points: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    """Moves each landmark to the mean of its nearest points, so that less depends on which were drawn."""
    extended = _extended(points).T.astype(np.float32)
    for _ in range(constants.LANDMARK_ROUNDS):
        nearest = blas_product(extended, _distance_rows(landmarks).T.astype(np.float32)).argmin(axis=1)
        *sums, counts = (np.bincount(nearest, column, len(landmarks)) for column in (*points, None))
        landmarks = np.where(counts[:, None] > 0, np.transpose(sums) / np.maximum(counts, 1)[:, None], landmarks)
    return landmarks


def _whitening(pixels: TrainingSet, within: np.ndarray, shrinkage: float) -> np.ndarray:
    within = (1 - shrinkage) * within + shrinkage * np.trace(within) / len(within) * np.eye(len(within))
    if pixels.sources is not None and pixels.relevance is not None:
        of_one_raster = pixels.sources[:, None] == pixels.sources
        within /= np.where(of_one_raster, np.maximum(pixels.relevance[pixels.sources], _LEAST_RELEVANCE), 1)
    return whitening_of(within)


def principal_first(whitening: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """Turns a whitening so that the features of this scatter vary most along its first rows."""
    from scipy.linalg import eigh

    axes = eigh(blas_product(blas_product(whitening, scatter), whitening.T))[1][:, ::-1]
    return blas_product(axes.T, whitening)


@dataclass(frozen=True)
class Discriminants:
    """Both classifiers. They work on the first rows of `projection` @ (features - `origin`); gaps need all rows."""

    origin: np.ndarray
    projection: np.ndarray
    linear: np.ndarray  # a row a class: weights, then the offset
    landmarks: np.ndarray
    coefficients: np.ndarray
    precision: float = 1.0  # by which half a squared distance becomes a log-likelihood

    @property
    def kept(self) -> np.ndarray:
        return self.projection[: self.landmarks.shape[1]]

    @property
    def separation(self) -> float:
        """The median squared distance from a class's centre to the nearest other."""
        centres = self.linear[:, :-1] / np.sqrt(self.precision)
        squares = np.square(centres).sum(axis=1)
        distances = squares[:, None] + squares - 2 * blas_product(centres, centres.T)
        np.fill_diagonal(distances, np.inf)
        return float(np.median(distances.min(axis=1)))

    def probabilities(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The discriminant's and the regression's probabilities, each (classes, vectors)."""
        parts = self.origin, self.kept, self.linear, self.landmarks, self.coefficients
        origin, projection, linear, landmarks, coefficients = (part.astype(np.float32) for part in parts)
        scores = np.empty((2, len(linear), vectors.shape[1]), np.float32)
        rows = _distance_rows(landmarks)
        matrices = map(in_blocks, (projection, linear, rows, coefficients))
        vectors = np.ascontiguousarray(vectors, np.float32)
        if scores_loop.ran(vectors, origin, len(projection), *matrices, scores):
            return scores[0], scores[1]
        step = max(_VALUES_AT_ONCE // len(rows) // 1024, 1) * 1024
        for run in (slice(start, start + step) for start in range(0, vectors.shape[1], step)):
            points = _extended(worker_product(projection, vectors[:, run] - origin[:, None]))
            scores[0, :, run] = worker_product(linear, points[:-1])
            scores[1, :, run] = worker_product(coefficients, _similarities(rows, points, worker_product))
        return softmax(scores[0]), softmax(scores[1])

    @cached_property
    def _at_landmarks(self) -> np.ndarray:
        similarities = _similarities(_distance_rows(self.landmarks), _extended(self.landmarks.T))
        return softmax(blas_product(self.coefficients, similarities)).astype(np.float32)

    def in_gap(self, vectors: np.ndarray, is_missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `probabilities`, without some features. The regression is averaged over the landmarks that fit."""
        classes = len(self.linear)
        centres = np.vstack([self.linear[:, :-1] / self.precision, self.landmarks])
        scores = log_likelihoods(self.projection, vectors - self.origin.astype("f4")[:, None], is_missing, centres)
        scores *= np.float32(self.precision)
        return softmax(scores[:classes]), blas_product(self._at_landmarks, softmax(scores[classes:]))

    @classmethod
    def fit(
        cls,
        pixels: TrainingSet,
        extra_covariance: np.ndarray,
        settings: RidgeSettings,
        seed: int,
        scene: np.ndarray | None = None,
    ) -> Discriminants:
        """Fits both in a space that is whitened by the covariance within the classes, plus the extra one.

        Of many features, it keeps the directions along which the training pixels and those of the `scene` vary most.
        """
        means = pixels.means
        members = pixels.members
        class_balanced = (members / members.sum(axis=1, keepdims=True)).mean(axis=0)
        origin = means.mean(axis=1)
        centred = pixels.vectors - origin[:, None]
        residuals = pixels.vectors - means[:, pixels.labels]
        within = blas_product(residuals * class_balanced, residuals.T) + extra_covariance
        whitening = _whitening(pixels, within, settings.shrinkage)
        dimensions = max(settings.dimensions, min(len(members) - 1, _MOST_DIMENSIONS))
        if len(whitening) > dimensions:
            others = centred if scene is None else scene - origin[:, None]
            scatter = (
                blas_product(centred * class_balanced, centred.T) + blas_product(others, others.T) / others.shape[1]
            )
            whitening = principal_first(whitening, scatter)
        kept = whitening[:dimensions]
        typical_distance = np.median(np.square(blas_product(kept, residuals)).sum(axis=0))
        bandwidth = np.sqrt(max(typical_distance, constants.LEAST_TYPICAL_DISTANCE) / settings.sharpness)

        precision = float(bandwidth**2 / constants.LINEAR_TEMPERATURE)
        centres = blas_product(kept, means - origin[:, None]) / bandwidth
        linear = precision * np.column_stack([centres.T, -0.5 * np.square(centres).sum(axis=0)])

        points = blas_product(kept, centred) / bandwidth
        # Half of the landmarks are shared equally between the classes, and half by their sizes.
        chances = class_balanced + pixels.weights / pixels.weights.sum()
        order = np.argsort(np.random.default_rng(seed).exponential(size=len(chances)) / chances)
        landmarks = _centred_on(points, points.T[order[: settings.landmarks_for(len(members))]])
        weighted = replace(pixels, weights=class_balanced * pixels.weights.sum())
        coefficients = settings.log_odds * _ridge_coefficients(landmarks, points, weighted, settings.penalty)
        return cls(origin, whitening / bandwidth, linear, landmarks, coefficients, precision)

    def rounded(self) -> Discriminants:
        arrays: dict[str, Any] = {name: rounded(getattr(self, name)) for name in _ARRAYS[1:]}
        return replace(self, **arrays)

    def to_document(self) -> dict[str, Any]:
        return {**{name: getattr(self, name).tolist() for name in _ARRAYS}, "precision": self.precision}

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, size: int) -> Discriminants:
        count, kept = number_array(document, "landmarks", -1, -1).shape
        precision = float(number_array(document, "precision")) if "precision" in document else 1.0
        if count > MOST_LANDMARKS or kept > size or precision <= 0:
            raise ValueError("its landmarks or its precision are out of range")
        shapes = ((size,), (size, size), (classes, kept + 1), (count, kept), (classes, count))
        origin, projection, linear, landmarks, coefficients = (
            number_array(document, name, *shape) for name, shape in zip(_ARRAYS, shapes)
        )
        return cls(origin, projection, linear, landmarks, coefficients, precision)
