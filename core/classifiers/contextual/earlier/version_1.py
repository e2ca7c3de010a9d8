"""Applies the contextual models of format version 1, which judge every pixel. None is trained any more."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from ....steps import Step
from ...documents import number_array
from ...edges import DISTANCES, smoothing
from ...features import features
from .gaussian_kernel import GaussianDiscriminants


@dataclass(frozen=True)
class PixelwiseClassifier:
    """Points are `projection` @ (features - `origin`). Two classifiers are mixed: a linear discriminant,
    which extrapolates to fields unlike the training ones, and kernel ridge regression, which follows curved classes.
    """

    method: ClassVar[str] = "contextual"
    version: ClassVar[int] = 1
    rejects: ClassVar[bool] = False
    takes_extras: ClassVar[bool] = False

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
        weights = self.linear[:, :-1]
        offsets = self.linear[:, -1:]
        points = weights * -2 * offsets / np.maximum(np.square(weights).sum(axis=1, keepdims=True), 1e-300)
        means = self.origin + np.linalg.lstsq(self.projection, points.T, rcond=None)[0].T
        return np.exp(means[:, :channels].clip(-80, 80))

    def averaging(self, window: int) -> Step:
        return smoothing(window, self.scales.tolist())

    def probabilities(self, pixels: np.ndarray) -> np.ndarray:
        both = GaussianDiscriminants(self.origin, self.projection, self.linear, self.landmarks, self.coefficients)
        linear, kernel = both.probabilities(features(pixels))
        return kernel + np.float32(self.linear_share) * (linear - kernel)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            runs = (self.probabilities(pixels[:, i : i + 8192]).argmax(axis=0) for i in range(0, pixels.shape[1], 8192))
            return np.where(np.isnan(pixels[0]), 0, np.concatenate(list(runs)) + 1)

    def with_rejects(self, pixels: np.ndarray, labels: np.ndarray) -> np.ndarray:
        return labels

    def to_document(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, planes: int) -> PixelwiseClassifier:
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
