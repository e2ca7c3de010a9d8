"""From what the contextual classifier believes to how often such a belief is right."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


def log_odds(probability: np.ndarray) -> np.ndarray:
    probability = np.clip(probability, np.float32(1e-3), np.float32(1 - 1e-3))
    return np.log(probability / (1 - probability))


class Calibration(NamedTuple):
    """The coefficients of a logistic regression (Platt 1999)."""

    offset: float
    own: float
    smoothed: float
    inside: float

    def confidence(self, own: np.ndarray, smoothed: np.ndarray, alike: np.ndarray) -> np.ndarray:
        """From a class's probability before and after the prior, and the share of the cells around that have it."""
        odds = self.offset + self.own * log_odds(own) + self.smoothed * log_odds(smoothed) + self.inside * alike
        return 1 / (1 + np.exp(-odds))
