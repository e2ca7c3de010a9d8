"""From the classes' probabilities to a label for each pixel."""

from __future__ import annotations

import numpy as np

from ...steps import crop
from ...windows import box_sum
from ..potts import LEAST_PROBABILITY, weigh_votes
from . import constants
from .bonds import Bonds
from .score_loops import posterior_loop


def prior_halo(smoothing: float) -> int:
    return sum(constants.PRIOR_STAGES) if smoothing else 0


def _update(votes: np.ndarray, evidence: np.ndarray, strength: float) -> None:
    flat = votes.reshape(len(votes), -1), evidence.reshape(len(votes), -1)
    if not posterior_loop.ran(*flat, LEAST_PROBABILITY, strength):
        weigh_votes(*flat, np.float32(strength))


def labels_of(evidence: np.ndarray, bonds: dict[int, Bonds], smoothing: float) -> np.ndarray:
    """Each pixel's most probable class from 0, under a Potts prior that is weak across edges."""
    posterior = evidence
    if smoothing:
        strength = float(smoothing * constants.PRIOR_STRENGTH)
        posterior = evidence * np.float32(strength)
        for distance in constants.PRIOR_STAGES:
            _update(bonds[distance].average(posterior), evidence, strength)
    labels = np.zeros(evidence.shape[1:], np.uint16)
    best = posterior[0].copy()
    for label, plane in enumerate(posterior[1:], 1):  # much faster than argmax along the first axis
        np.maximum(labels, (plane > best) * np.uint16(label), out=labels)
        np.maximum(best, plane, out=best)
    return labels


def majority(labels: np.ndarray, window: int) -> np.ndarray:
    """The most frequent label around each pixel that has one; its own in a tie. Consumes half the window."""
    own = crop(labels, window // 2)
    kind = np.min_scalar_type(2 * window**2 + 1)
    best = own.copy()
    votes = np.zeros(own.shape, kind)
    for label in np.flatnonzero(np.bincount(labels.ravel())[1:]) + 1:
        count = 2 * box_sum((labels == label).astype(kind), window) + (own == label)
        np.copyto(best, labels.dtype.type(label), where=count > votes)
        np.maximum(votes, count, out=votes)
    return best * (own > 0)
