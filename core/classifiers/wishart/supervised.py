"""The supervised Wishart classifier. On single-look data it is the complex Gaussian rule."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...errors import PolsarError
from ...matrices import DIAGONAL, span
from ...polarimetry.looks import looks_of_areas
from ...steps import Step
from ...windows import boxcar
from ..documents import number_array
from ..numerics import softmax
from ..training import Samples
from .distance import Distances, regularised


def class_looks(classes: list[np.ndarray]) -> float:
    try:
        return looks_of_areas(classes)
    except PolsarError:  # each class has a single pixel, which shows no speckle
        return 1.0


@dataclass(frozen=True)
class WishartClassifier:
    """Minimises L·d - ln P. With `limits`, a pixel farther than that from the winner gets one label more."""

    method: ClassVar[str] = "wishart"
    version: ClassVar[int] = 1
    takes_extras: ClassVar[bool] = False

    centres: np.ndarray
    priors: np.ndarray
    looks: float  # of the pixels as classified, after the window
    limits: np.ndarray | None = None

    @classmethod
    def fit(
        cls, samples: Samples, *, priors: np.ndarray | None = None, looks: float = 0.0, reject: float = 0.0
    ) -> WishartClassifier:
        """Learns the classes' centres.

        `looks` 0 estimates them from the samples. `reject` is r in d > mean + r σ; 0 rejects nothing.
        """
        classes = samples.by_class()
        centres = np.array([pixels.mean(axis=1, dtype=np.float64) for pixels in classes])
        looks = looks or class_looks(classes)
        limits = None
        if reject:
            own = [Distances.to(centre[None]).of(pixels)[0] for centre, pixels in zip(centres, classes)]
            # The small term keeps rounding from rejecting a class whose pixels are all equal.
            limits = np.array([distances.mean() + reject * distances.std() + 1e-6 for distances in own])
        shares = np.ones(len(centres)) if priors is None else np.asarray(priors, np.float64)
        return cls(centres, shares / shares.sum(), looks, limits)

    @property
    def singular(self) -> np.ndarray:
        return regularised(self.centres)[1]

    @property
    def class_count(self) -> int:
        return len(self.centres)

    def class_powers(self, channels: int) -> np.ndarray:
        return self.centres[:, DIAGONAL[self.centres.shape[1]]]

    @property
    def rejects(self) -> bool:
        return self.limits is not None

    @cached_property
    def _distances(self) -> Distances:
        return Distances.to(self.centres)

    @cached_property
    def costs(self) -> Distances:
        """Minus the log-posterior, but for a term that all classes share."""
        plain = self._distances
        return Distances(self.looks * plain.weights, self.looks * plain.offsets - np.log(self.priors))

    def with_rejects(self, pixels: np.ndarray, labels: np.ndarray) -> np.ndarray:
        if self.limits is None:
            return labels
        winner = labels.astype(np.intp) - 1
        distance = self._distances.offsets[winner]
        for weights, plane in zip(self._distances.weights.T, pixels):
            distance += weights[winner] * plane
        return np.where(distance > self.limits[winner], len(self.centres) + 1, labels)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        return self.with_rejects(pixels, self.costs.nearest(pixels))

    def probabilities(self, pixels: np.ndarray) -> np.ndarray:
        return softmax(-self.costs.relative(pixels))

    def averaging(self, window: int) -> Step:
        return boxcar(window)

    def to_document(self) -> dict[str, Any]:
        return {
            "centres": self.centres.tolist(),
            "priors": self.priors.tolist(),
            "looks": self.looks,
            "reject_limits": None if self.limits is None else self.limits.tolist(),
        }

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, planes: int) -> WishartClassifier:
        centres = number_array(document, "centres", classes, planes)
        priors = number_array(document, "priors", classes)
        looks = float(number_array(document, "looks"))
        if looks <= 0 or (priors <= 0).any() or (span(centres.T) <= 0).any():
            raise ValueError("its looks, priors and class powers must be positive")
        limits = None if document["reject_limits"] is None else number_array(document, "reject_limits", classes)
        return cls(centres, priors, looks, limits)
