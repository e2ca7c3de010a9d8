"""Turns the contextual classifier's probability into a confidence: how often such a class is right.

The coefficients were fitted to the held-out pixels of three real scenes and a simulated one; docs/supervised.md says
how well they hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import constants


def log_odds(probability: np.ndarray) -> np.ndarray:
    probability = np.clip(probability, np.float32(1e-3), np.float32(1 - 1e-3))
    return np.log(probability / (1 - probability))


class ConfidenceCurve(NamedTuple):
    """The coefficients of a logistic regression (Platt 1999)."""

    offset: float
    before_prior: float
    after_prior: float
    agreement: float
    ceiling: float = 1.0  # the highest confidence; below 1 where the labels hold what the rasters do not show

    @classmethod
    def of(cls, areas: np.ndarray, label_scarcity: float, ceiling: float) -> ConfidenceCurve:
        """The curve for classes with these numbers of training areas."""
        share = np.interp(label_scarcity, constants.CONFIDENCE_SCARCITIES, (0, 1))
        with_few = share * np.array(constants.CONFIDENCE_WITH_FEW_AREAS)
        with_many = (1 - share) * np.array(constants.CONFIDENCE_WITH_MANY_AREAS)
        mixed = constants.ConfidenceCoefficients(*(with_few + with_many))
        by_training = mixed.per_log_classes * np.log(len(areas) - 1) + mixed.per_inverse_areas * np.mean(1 / areas)
        values = mixed.offset + by_training, mixed.before_prior, mixed.after_prior, mixed.agreement, ceiling
        return cls(*(round(float(value), 3) for value in values))

    def confidence(self, before: np.ndarray, after: np.ndarray, agreement: np.ndarray) -> np.ndarray:
        """Gives the confidence of a class.

        It takes the class's probability before and after the prior, and the share of the cells around that have it.
        """
        odds = self.offset + self.before_prior * log_odds(before) + self.after_prior * log_odds(after)
        return self.ceiling / (1 + np.exp(-(odds + self.agreement * agreement)))


def ceiling_of(probabilities: np.ndarray, labels: np.ndarray, areas: np.ndarray) -> float:
    """How often a confident prediction on held-out samples is right. Each area counts once."""
    weights = (probabilities.max(axis=0) > constants.CONFIDENT) / np.bincount(areas)[areas]
    return float(
        1 - weights[probabilities.argmax(axis=0) != labels].sum() / (weights.sum() + constants.AREAS_ASSUMED_RIGHT)
    )
