"""From a classifier to the step that labels averaged pixels."""

from __future__ import annotations

import math
from functools import partial
from typing import Protocol

import numpy as np

from ..kernels.formula import flat
from ..steps import Step, crop, in_pieces, labelling
from .potts import PixelPrior


class PixelClassifier(Protocol):
    @property
    def class_count(self) -> int: ...

    def label(self, pixels: np.ndarray) -> np.ndarray: ...

    def probabilities(self, pixels: np.ndarray) -> np.ndarray:
        """Gives the probabilities (classes, pixels) as float32, for pixels without no-data."""

    def with_rejects(self, pixels: np.ndarray, labels: np.ndarray) -> np.ndarray: ...


def _decide(classifier: PixelClassifier, prior: PixelPrior | None, planes: np.ndarray) -> np.ndarray:
    pixels = flat(planes)
    valid = ~np.isnan(pixels[0])
    if valid.all():
        shares = classifier.probabilities(pixels)
    else:
        shares = np.zeros((classifier.class_count, len(valid)), np.float32)
        shares[:, valid] = classifier.probabilities(flat(pixels[:, valid])) if valid.any() else 0
    shares = shares.reshape(-1, *planes.shape[1:])
    if prior:
        shares = prior.posterior(shares, planes)
        planes = crop(planes, prior.halo)
    missing = np.isnan(planes[0])
    labels = classifier.with_rejects(flat(planes), shares.argmax(axis=0).ravel() + 1).reshape(missing.shape)
    return np.array([np.where(missing, 0, labels), np.where(missing, np.nan, shares.max(axis=0))], np.float32)


def decision(classifier: PixelClassifier, prior: PixelPrior | None = None, *, confidence: bool = False) -> Step:
    """Gives the labels and, with a prior or if asked, the winner's probability."""
    if prior is None and not confidence:
        return labelling(classifier.label)
    side = min(256, math.isqrt(2**22 // classifier.class_count))
    return in_pieces(Step(partial(_decide, classifier, prior), prior.halo if prior else 0), side, side)
