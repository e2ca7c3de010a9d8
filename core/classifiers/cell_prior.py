"""The Potts prior between superpixels, solved by mean field, and the way from their classes to those of the pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..steps import crop, shifted
from ..windows import box_sum
from .edges import edge_average, edge_scale
from .potts import softmax
from .superpixels import NEIGHBOURS, as_image, memberships

_TYPICAL = 0.7  # the quantile of the differences between neighbours from which they stop influencing each other
_DOUBT = 1e-3  # the least probability that a cell's own data leaves to the other classes


@dataclass(frozen=True)
class CellPrior:
    """In log-probability, `bond` weighs similar neighbours, and `plain_bond` the nearest, however unlike."""

    scales: tuple[float, ...]
    bond: float
    plain_bond: float

    distances = (1, 2, 4, 8, 4, 2, 1)

    @classmethod
    def scales_of(cls, guides: Sequence[np.ndarray]) -> tuple[float, ...]:
        """Among small fields most distant neighbours lie across an edge, so a scale may only grow as a slope would."""
        scales: dict[int, float] = {}
        for distance in sorted(set(cls.distances)):
            scales[distance] = min(
                edge_scale(guides, distance, typical=_TYPICAL), 4 * scales.get(distance // 2, np.inf)
            )
        return tuple(scales[distance] for distance in cls.distances)

    @property
    def halo(self) -> int:
        return sum(self.distances) if self.bond else 0

    def posterior(self, probabilities: np.ndarray, guide: np.ndarray) -> np.ndarray:
        """Consumes the halo. In empty cells, `probabilities` (classes, rows, columns) are zero and the guide NaN."""
        evidence = np.log(probabilities + np.float32(_DOUBT))
        for distance, scale in zip(self.distances if self.bond else (), self.scales):
            scores = edge_average(probabilities, guide, distance, scale)
            scores *= np.float32(self.bond)
            if self.plain_bond:
                scores += np.float32(self.plain_bond / 9) * box_sum(crop(probabilities, distance - 1), 3)
            guide, evidence = crop(guide, distance), crop(evidence, distance)
            scores += evidence
            probabilities = softmax(scores)
            probabilities[:, np.isnan(guide[0])] = 0
        return probabilities


def pixel_classes(pixels: np.ndarray, means: np.ndarray, looks: float, probabilities: np.ndarray) -> np.ndarray:
    """Each pixel's label from 1, or 0, and its probability: those of the cells around, by its shares in them."""
    labels, best = probabilities.argmax(axis=0), probabilities.max(axis=0)
    around = np.pad(labels, 1, "edge")
    # Inside a field all the cells agree, and there is nothing to decide.
    at_an_edge = np.any([shifted(around, 1, *offset) != labels for offset in NEIGHBOURS], axis=0) | np.isnan(means[0])
    found = np.array(np.broadcast_to(np.array([labels + 1, best], np.float32)[:, None], (2, *pixels.shape[1:])))
    padded = np.pad(probabilities, ((0, 0), (1, 1), (1, 1)))
    for rows, shares in memberships(pixels, means, looks):
        down, across = np.nonzero(at_an_edge[rows])
        nearby = np.array([padded[:, rows.start + down + 1 + row, across + 1 + column] for row, column in NEIGHBOURS])
        mixed = np.einsum(
            "nic,nkc->kic", np.ascontiguousarray(shares[:, :, down, across]), np.ascontiguousarray(nearby)
        )
        found[:, :, rows.start + down, across] = mixed.argmax(axis=0) + 1, mixed.max(axis=0)
    missing = pixels[-1] == 0
    found[0, missing], found[1, missing] = 0, np.nan
    return np.array([as_image(plane) for plane in found])


def majority(labels: np.ndarray, window: int) -> np.ndarray:
    """The most frequent label around each pixel that has one; its own in a tie. Consumes half the window."""
    own = crop(labels, window // 2)
    best, votes = own.copy(), np.zeros(own.shape, np.uint16)
    for label in np.flatnonzero(np.bincount(labels.ravel())[1:]) + 1:
        count = 2 * box_sum((labels == label).astype(np.uint16), window) + (own == label)
        best[(count > votes) & (own > 0)] = label
        np.maximum(votes, count, out=votes)
    return best
