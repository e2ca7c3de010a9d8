"""A Markov random field prior: a Potts model whose bonds weaken across edges, solved by mean field.

A fixed number of parallel updates has a fixed reach, so tiles with that halo leave no seams.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..cancelling import stop_if_cancelled
from ..steps import crop
from ..windows import box_sum
from .edges import edge_scale, edge_weights, guide_of, weighted_average

# How many sites away each update takes its neighbours.
DISTANCES = (1, 2, 4, 8, 4, 2, 1)
# The least probability that a site's own data leaves to the other classes, since no model fits real data better.
LEAST_PROBABILITY = 1e-3
# The quantile of the differences between pixels from which they stop influencing each other.
_PIXEL_EDGE_QUANTILE = 0.8
# The neighbours' weight in log-probability at a smoothing of 1. Unanimous ones then just outweigh a pixel's own data.
_PIXEL_STRENGTH = 8.0
_VALUES_AT_ONCE = 2**18  # which stay in the processor's cache


def _weigh_votes(votes: np.ndarray, evidence: np.ndarray) -> None:
    """One mean-field update: turns the neighbours' (classes, pixels) votes into the posterior.

    A vote is a log-probability. It must lie within ±85, or its exponential overflows.
    """
    step = max(_VALUES_AT_ONCE // len(evidence), 256)
    for run in (slice(start, start + step) for start in range(0, votes.shape[1], step)):
        odds = np.exp(votes[:, run], out=votes[:, run])
        odds *= evidence[:, run] + np.float32(LEAST_PROBABILITY)
        odds *= 1 / odds.sum(axis=0)


class Guide(NamedTuple):
    """Features whose differences are edges, with NaN for no-data, and their edge scale at each of the DISTANCES."""

    planes: np.ndarray
    scales: Sequence[float] | np.ndarray


@dataclass(frozen=True)
class Potts:
    """The prior's weights.

    In log-probability, `strength` weighs similar neighbours, and `plain_strength` the nearest, however unlike.
    """

    strength: float
    plain_strength: float = 0.0

    @property
    def halo(self) -> int:
        return sum(DISTANCES) if self.strength else 0

    def posterior(self, probabilities: np.ndarray, guides: Sequence[Guide]) -> np.ndarray:
        """Joins each site's own probabilities, (classes, rows, columns), with those of its neighbours.

        They must be zero where there is no data. Within the halo of the edge, it is as if the scene ended there.
        """
        if not self.strength:
            return probabilities
        has_data = ~np.isnan(guides[0].planes[0])
        stages = {}
        for distance in set(DISTANCES):
            scales = [guide.scales[DISTANCES.index(distance)] for guide in guides]
            weights = edge_weights([guide.planes for guide in guides], distance, scales)
            stages[distance] = partial(self._votes, [np.pad(each, distance) for each in weights], distance, has_data)
        current = probabilities
        for distance in DISTANCES:
            stop_if_cancelled()
            current = stages[distance](current)
            _weigh_votes(current.reshape(len(current), -1), probabilities.reshape(len(current), -1))
        return current * has_data

    def _votes(self, bonds: list[np.ndarray], distance: int, has_data: np.ndarray, current: np.ndarray) -> np.ndarray:
        around = np.pad(current * has_data, ((0, 0), (distance, distance), (distance, distance)))
        votes = weighted_average(around, bonds, distance)
        votes *= np.float32(self.strength)
        if self.plain_strength:
            votes += np.float32(self.plain_strength / 9) * box_sum(crop(around, distance - 1), 3)
        votes -= np.float32((self.strength + self.plain_strength) / 2)
        return votes


@dataclass(frozen=True)
class PixelPrior:
    """The prior between the pixels of one scene, whose edge scales it holds."""

    potts: Potts
    scales: tuple[float, ...]

    halo = sum(DISTANCES)

    @classmethod
    def fit(cls, smoothing: float, images: Sequence[np.ndarray]) -> PixelPrior:
        """Measures the edge scales on samples of the averaged scene."""
        guides = [guide_of(image) for image in images]
        scales = {distance: edge_scale(guides, distance, typical=_PIXEL_EDGE_QUANTILE) for distance in set(DISTANCES)}
        return cls(Potts(_PIXEL_STRENGTH * smoothing), tuple(scales[distance] for distance in DISTANCES))

    def posterior(self, probabilities: np.ndarray, planes: np.ndarray) -> np.ndarray:
        """As `Potts.posterior`, with these matrices as the guide. It consumes the halo."""
        return crop(self.potts.posterior(probabilities, [Guide(guide_of(planes), self.scales)]), self.halo)
