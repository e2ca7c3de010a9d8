"""Turns the contextual classifier's probability into a confidence: how often such a class is right.

`scripts/figures confidence` fits the coefficients again, and shows how they hold on a scene that was left out.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import constants


def log_odds(probability: np.ndarray) -> np.ndarray:
    probability = np.clip(probability, np.float32(1e-3), np.float32(1 - 1e-3))
    return np.log(probability / (1 - probability))


def probability_of(labels: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """The probability of each pixel's label from 0. Where its neighbours outvoted it, that is a toss-up."""
    own = np.take_along_axis(probabilities, labels[None], 0)[0]
    return np.maximum(own, np.minimum(probabilities.max(axis=0), np.float32(0.5)))


def training_terms(classes: int, rasters: int, separation: float) -> np.ndarray:
    """What a few areas say of the whole map, as the terms of a regression.

    `separation` is the typical squared distance from a class to the nearest other. Many rasters flatter it.
    """
    return np.array([1, np.log(classes - 1), np.log(rasters), np.log(np.clip(separation, 0.01, 30))])


class ConfidenceCurve(NamedTuple):
    """A logistic function of the log-odds of the chosen class, before the prior (Platt 1999)."""

    offset: float
    slope: float

    @classmethod
    def of(cls, terms: np.ndarray, coefficients: Sequence[float]) -> ConfidenceCurve:
        """The curve for these `training_terms`. The last coefficient is the slope."""
        return cls(float(terms @ coefficients[:-1]), float(coefficients[-1]))

    def through(self, probability: np.ndarray, is_right: np.ndarray, weights: np.ndarray) -> ConfidenceCurve:
        """Shifts the curve until its mean on held-out pixels is the accuracy that the map will have there."""
        errors = (weights @ (1 - is_right) + 1) / (weights.sum() + 2)  # two more pixels count as a toss-up
        accuracy = 1 - errors * (1 - constants.MENDED_BY_PRIOR)
        offsets = np.linspace(-10, 10, 201)
        means = 1 / (1 + np.exp(-offsets[:, None] - self.slope * log_odds(probability))) @ weights / weights.sum()
        return self._replace(offset=float(np.interp(accuracy, means, offsets)))

    def confidence(self, probability: np.ndarray, strangeness: np.ndarray) -> np.ndarray:
        """Ground at the limit of being unlike every area gets half the confidence, and beyond it far less."""
        odds = np.float32(self.offset) + np.float32(self.slope) * log_odds(probability)
        return 1 / ((1 + np.exp(-odds)) * (1 + np.square(np.square(np.square(np.minimum(strangeness, 100))))))
