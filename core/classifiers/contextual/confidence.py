"""Turns the contextual classifier's probability into a confidence: how often such a class is right.

The coefficients were fitted to the held-out pixels of three real scenes and a simulated one; docs/supervised.md says
how well they hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# The offset; its growth with ln(classes - 1), and with 1 / (areas a class); then as `ConfidenceCurve`.
_FOR_FEW_AREAS = (-1.31, 0.69, -1.39, 0.5, 0.09, 2.02)
_FOR_MANY_AREAS = (-2.37, 0.82, 0.0, 0.54, 0.47, 2.43)
_SURE = 0.85
_ASSUMED_RIGHT = 20  # areas, so that a single odd one lowers the ceiling little


def log_odds(probability: np.ndarray) -> np.ndarray:
    probability = np.clip(probability, np.float32(1e-3), np.float32(1 - 1e-3))
    return np.log(probability / (1 - probability))


class ConfidenceCurve(NamedTuple):
    """The coefficients of a logistic regression (Platt 1999)."""

    offset: float
    own: float
    smoothed: float
    inside: float
    ceiling: float = 1.0  # below 1 where the labels hold what the rasters do not show

    @classmethod
    def of(cls, areas: np.ndarray, label_scarcity: float, ceiling: float) -> ConfidenceCurve:
        """`areas` has the number of each class's training areas."""
        few = np.interp(label_scarcity, (0.15, 0.6), (0, 1))
        offset, by_classes, by_areas, *others = few * np.array(_FOR_FEW_AREAS) + (1 - few) * np.array(_FOR_MANY_AREAS)
        offset += by_classes * np.log(len(areas) - 1) + by_areas * np.mean(1 / areas)
        return cls(*(round(float(value), 3) for value in (offset, *others, ceiling)))

    def confidence(self, own: np.ndarray, smoothed: np.ndarray, alike: np.ndarray) -> np.ndarray:
        """From a class's probability before and after the prior, and the share of the cells around that have it."""
        odds = self.offset + self.own * log_odds(own) + self.smoothed * log_odds(smoothed) + self.inside * alike
        return self.ceiling / (1 + np.exp(-odds))


def ceiling_of(probabilities: np.ndarray, labels: np.ndarray, areas: np.ndarray) -> float:
    """How often a confident prediction on held-out samples is right. Each area counts once."""
    worth = (probabilities.max(axis=0) > _SURE) / np.bincount(areas)[areas]
    return float(1 - worth[probabilities.argmax(axis=0) != labels].sum() / (worth.sum() + _ASSUMED_RIGHT))
