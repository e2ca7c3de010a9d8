"""A Markov random field prior: a Potts model whose bonds weaken across edges, solved by mean field.

A fixed number of parallel updates has a fixed reach, so tiles with that halo leave no seams.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..steps import crop
from .edges import edge_average, edge_scale, guide_of

_DISTANCES = (1, 2, 4, 8, 4, 2, 1)
# The quantile of the differences between neighbours from which they stop influencing each other.
_TYPICAL = 0.8
# The least probability that a pixel's own data leaves to the other classes, since no model fits real data better.
_DOUBT = 1e-3
# The neighbours' weight in log-probability. At strength 1, unanimous ones just outweigh ln(1 / _DOUBT).
_BOND = 8.0


def softmax(scores: np.ndarray) -> np.ndarray:
    """Along the first axis, in place."""
    scores -= scores.max(axis=0)
    np.exp(np.maximum(scores, np.float32(-40), out=scores), out=scores)
    scores /= scores.sum(axis=0)
    return scores


@dataclass(frozen=True)
class Potts:
    strength: float
    scales: dict[int, float]

    halo = sum(_DISTANCES)

    @classmethod
    def fit(cls, strength: float, images: Sequence[np.ndarray]) -> Potts:
        """`images` are samples of the averaged scene."""
        guides = [guide_of(image) for image in images]
        return cls(strength, {distance: edge_scale(guides, distance, typical=_TYPICAL) for distance in set(_DISTANCES)})

    def posterior(self, probabilities: np.ndarray, planes: np.ndarray) -> np.ndarray:
        """Consumes the halo. `probabilities` (classes, rows, columns) are each pixel's own, and finite."""
        guide, evidence = guide_of(planes), np.log(probabilities + np.float32(_DOUBT))
        for distance in _DISTANCES:
            support = edge_average(probabilities, guide, distance, self.scales[distance])
            guide, evidence = crop(guide, distance), crop(evidence, distance)
            probabilities = softmax(evidence + np.float32(_BOND * self.strength) * support)
        return probabilities
