"""A Markov random field prior: a Potts model whose bonds weaken across edges, solved by mean field.

A fixed number of parallel updates has a fixed reach, so tiles with that halo leave no seams. The sites are pixels for
the Wishart classifiers, and superpixels for the contextual methods.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..cancelling import stop_if_cancelled
from ..steps import crop
from ..windows import box_sum
from .edges import edge_scale, edge_weights, guide_of, weighted_average
from .numerics import softmax

# How many sites away each update takes its neighbours.
DISTANCES = (1, 2, 4, 8, 4, 2, 1)
# The least probability that a site's own data leaves to the other classes, since no model fits real data better.
_LEAST_PROBABILITY = 1e-3
# The quantile of the differences between pixels from which they stop influencing each other.
_PIXEL_EDGE_QUANTILE = 0.8
# The neighbours' weight in log-probability at a smoothing of 1. Unanimous ones then just outweigh a pixel's own data.
_PIXEL_STRENGTH = 8.0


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
        evidence = np.log(probabilities + np.float32(_LEAST_PROBABILITY))
        has_data = ~np.isnan(guides[0].planes[0])
        bonds: dict[int, list[np.ndarray]] = {}
        for stage, distance in enumerate(DISTANCES if self.strength else ()):
            stop_if_cancelled()
            if distance not in bonds:
                scales = [guide.scales[stage] for guide in guides]
                weights = edge_weights([guide.planes for guide in guides], distance, scales)
                bonds[distance] = [np.pad(each, distance) for each in weights]
            around = np.pad(probabilities, ((0, 0), (distance, distance), (distance, distance)))
            scores = weighted_average(around, bonds[distance], distance)
            scores *= np.float32(self.strength)
            if self.plain_strength:
                scores += np.float32(self.plain_strength / 9) * box_sum(crop(around, distance - 1), 3)
            scores += evidence
            probabilities = softmax(scores)
            probabilities *= has_data
        return probabilities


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
