"""The contextual classifier: edge-aware features, a discriminant and a kernel machine, and self-training."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from ..kernels.formula import product
from ..steps import Step
from .edges import DISTANCES, smoothing
from .features import features
from .potts import softmax
from .supervised import number_array
from .training import Samples

PIXELS_A_CLASS = 400

_SHRINKAGE = 2e-3  # added to each feature's variance: no class is taken to be purer than about 0.2 dB
_LANDMARKS = 600
# How fast the kernel falls with squared distance, in units of the typical one within a class.
_SHARPNESS = 0.2
_RIDGE = 0.05
_SURE = 0.6  # the probability from which an unlabelled pixel is adopted
_ROUNDS = 2
_FEW_AREAS = 4  # a class with more areas than this needs less help from unlabelled pixels and from the discriminant
_RUN = 512


def _rounded(values: np.ndarray) -> np.ndarray:
    """To the digits that the model file keeps, so that a saved model gives the very same map."""
    return np.array([float(f"{value:.6g}") for value in np.ravel(values)]).reshape(np.shape(values))


def _kernel(landmarks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """exp(-squared distance), as (landmarks, points)."""
    exponents = product(2 * landmarks, points)
    exponents -= np.square(landmarks).sum(axis=1)[:, None]
    exponents -= np.square(points).sum(axis=0)
    return np.exp(np.clip(exponents, -30, 0, out=exponents), out=exponents)


@dataclass(frozen=True)
class ContextualClassifier:
    """Points are `projection` @ (features - `origin`). Two opinions on a point are mixed: a linear discriminant,
    which extrapolates to fields unlike the training ones, and kernel ridge regression, which follows curved classes.
    """

    method: ClassVar[str] = "contextual"
    rejects: ClassVar[bool] = False

    scales: np.ndarray  # of each averaging stage
    origin: np.ndarray
    projection: np.ndarray
    linear: np.ndarray  # a row a class: weights, then the offset
    landmarks: np.ndarray
    coefficients: np.ndarray
    linear_share: np.ndarray

    @property
    def class_count(self) -> int:
        return len(self.linear)

    def class_powers(self, channels: int) -> np.ndarray:
        """Each class's typical powers. The discriminant holds its mean features, which begin with their logarithms."""
        weights, offsets = self.linear[:, :-1], self.linear[:, -1:]
        points = weights * -2 * offsets / np.maximum(np.square(weights).sum(axis=1, keepdims=True), 1e-300)
        means = self.origin + np.linalg.lstsq(self.projection, points.T, rcond=None)[0].T
        return np.exp(means[:, :channels].clip(-80, 80))

    def averaging(self, window: int) -> Step:
        return smoothing(window, self.scales.tolist())

    def _opinions(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = product(self.projection, vectors - self.origin[:, None]).astype(np.float32)
        linear, landmarks, coefficients = (
            a.astype(np.float32) for a in (self.linear, self.landmarks, self.coefficients)
        )
        scores = np.empty((self.class_count, points.shape[1]), np.float32)
        for start in range(0, points.shape[1], _RUN):
            scores[:, start : start + _RUN] = product(coefficients, _kernel(landmarks, points[:, start : start + _RUN]))
        return softmax(product(linear[:, :-1], points) + linear[:, -1:]), softmax(scores)

    def probabilities(self, pixels: np.ndarray) -> np.ndarray:
        linear, kernel = self._opinions(features(pixels))
        return kernel + np.float32(self.linear_share) * (linear - kernel)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            runs = (self.probabilities(pixels[:, i : i + 8192]).argmax(axis=0) for i in range(0, pixels.shape[1], 8192))
            return np.where(np.isnan(pixels[0]), 0, np.concatenate(list(runs)) + 1)

    def with_rejects(self, pixels: np.ndarray, labels: np.ndarray) -> np.ndarray:
        return labels

    @classmethod
    def _solve(
        cls, scales: np.ndarray, vectors: np.ndarray, labels: np.ndarray, weights: np.ndarray, share: float, seed: int
    ) -> ContextualClassifier:
        # Not NumPy's product: in the QGIS desktop on Linux that binds to GSL's BLAS, which is ten times slower.
        from scipy.linalg.blas import dsyrk

        members = (labels == np.arange(labels.max() + 1)[:, None]) * weights
        balanced = members / members.sum(axis=1, keepdims=True)
        means = vectors @ balanced.T
        origin, residuals = means.mean(axis=1), vectors - means[:, labels]
        within = (residuals * balanced.mean(axis=0)) @ residuals.T + _SHRINKAGE * np.eye(len(vectors))
        whitening = np.linalg.inv(np.linalg.cholesky(within))
        # One unit of the kernel, in whitened units. The floor serves classes of a single pixel.
        unit = np.sqrt(max(np.median(np.square(whitening @ residuals).sum(axis=0)), 1.0) / _SHARPNESS)
        points, centres = (whitening @ (x - origin[:, None]) for x in (vectors, means))
        # A third of the log-likelihood, since neighbouring fields differ more than the training pixels do.
        linear = np.column_stack([unit * centres.T, -0.5 * np.square(centres).sum(axis=0)]) / 3
        points /= unit
        random = np.random.default_rng(seed)
        chances = balanced.mean(axis=0) + weights / weights.sum()
        count = min(max(_LANDMARKS, 4 * len(members)), len(labels), 2000)
        landmarks = _rounded(points.T[np.argsort(random.exponential(size=len(labels)) / chances)[:count]])
        gram, targets = _RIDGE * _kernel(landmarks, landmarks.T) + 1e-4 * np.eye(count), np.zeros((count, len(members)))
        for start in range(0, len(labels), 4096):
            part = slice(start, start + 4096)
            kernel = _kernel(landmarks, points[:, part])
            targets += kernel @ members[:, part].T
            kernel *= np.sqrt(weights[part])
            upper = dsyrk(1.0, kernel.T, trans=1)
            gram += upper + np.triu(upper, 1).T
        # The factor turns scores into log-probabilities: a score of 1 is e⁶, or 400, times as likely as one of 0.
        coefficients = 6 * np.linalg.solve(gram, targets).T
        return cls(
            scales,
            origin,
            _rounded(whitening / unit),
            _rounded(linear),
            landmarks,
            _rounded(coefficients),
            np.array(share),
        )

    @classmethod
    def fit(
        cls, samples: Samples, unlabelled: np.ndarray, scales: Sequence[float], seed: int = 0
    ) -> ContextualClassifier:
        """`samples` and `unlabelled` (planes, pixels) are averaged already, with these `scales`."""
        vectors, labels = features(samples.features).astype(np.float64), samples.labels - 1
        others, sizes = features(unlabelled).astype(np.float64), np.bincount(labels)
        need = np.minimum(_FEW_AREAS / np.bincount(labels[np.unique(samples.areas, return_index=True)[1]]), 1)
        share, ones = 0.02 + 0.25 * float(need.mean()), np.ones(len(labels))
        classifier = cls._solve(np.array(scales), vectors, labels, ones, share, seed)
        for _ in range(_ROUNDS if others.size else 0):
            linear, kernel = classifier._opinions(others)
            guesses = kernel.argmax(axis=0)
            sure = (guesses == linear.argmax(axis=0)) & (kernel.max(axis=0) > _SURE)
            adopted = np.concatenate(
                [np.flatnonzero(sure & (guesses == k))[:PIXELS_A_CLASS] for k in range(len(sizes))]
            )
            # Together, a class's adopted pixels never outweigh its labelled ones.
            trust = np.minimum(need * sizes / np.maximum(np.bincount(guesses[adopted], minlength=len(sizes)), 1), 1)
            everything = np.hstack([vectors, others[:, adopted]]), np.append(labels, guesses[adopted])
            classifier = cls._solve(
                classifier.scales, *everything, np.append(ones, trust[guesses[adopted]]), share, seed
            )
        return classifier

    def to_document(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, planes: int) -> ContextualClassifier:
        size = len(features(np.ones((planes, 1), np.float32)))
        count = len(number_array(document, "landmarks", -1, size))
        shapes = {
            "scales": (len(DISTANCES),), "origin": (size,), "projection": (size, size), "linear": (classes, size + 1),
            "landmarks": (count, size), "coefficients": (classes, count), "linear_share": (),
        }  # fmt: skip
        classifier = cls(**{key: number_array(document, key, *shape) for key, shape in shapes.items()})
        if (classifier.scales <= 0).any() or not 0 <= classifier.linear_share <= 1 or count > 2000:
            raise ValueError("its scales, share or number of landmarks is out of range")
        return classifier
