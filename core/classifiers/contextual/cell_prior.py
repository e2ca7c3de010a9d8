"""The Potts prior between superpixels, solved by mean field, and the way from their classes to those of the pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...cancelling import stop_if_cancelled
from ...steps import crop, shifted
from ...windows import box_sum
from ..edges import edge_scale, edge_weights, weighted_average
from ..potts import softmax
from .confidence import ConfidenceCurve
from .superpixels import NEIGHBOURS, as_image, shares_in

_TYPICAL = 0.7  # the quantile of the differences between neighbours from which they stop influencing each other
_DOUBT = 1e-3  # the least probability that a cell's own data leaves to the other classes


class Guide(NamedTuple):
    """Features whose differences are edges, NaN in empty cells; and their scale at each of the prior's distances."""

    planes: np.ndarray
    scales: np.ndarray


@dataclass(frozen=True)
class CellPrior:
    """In log-probability, `bond` weighs similar neighbours, and `plain_bond` the nearest, however unlike."""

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

    def posterior(self, probabilities: np.ndarray, guides: Sequence[Guide]) -> np.ndarray:
        """`probabilities` (classes, rows, columns) are zero in empty cells. Within the halo of the edge, it is as if
        the scene ended there.
        """
        evidence, filled = np.log(probabilities + np.float32(_DOUBT)), ~np.isnan(guides[0].planes[0])
        bonds: dict[int, list[np.ndarray]] = {}
        for stage, distance in enumerate(self.distances if self.bond else ()):
            stop_if_cancelled()
            margins = (distance, distance)
            if distance not in bonds:
                found = edge_weights(
                    [each.planes for each in guides], distance, [each.scales[stage] for each in guides]
                )
                bonds[distance] = [np.pad(each, distance) for each in found]
            around = np.pad(probabilities, ((0, 0), margins, margins))
            scores = weighted_average(around, bonds[distance], distance)
            scores *= np.float32(self.bond)
            if self.plain_bond:
                scores += np.float32(self.plain_bond / 9) * box_sum(crop(around, distance - 1), 3)
            scores += evidence
            probabilities = softmax(scores)
            probabilities *= filled
        return probabilities


def pixel_classes(
    pixels: np.ndarray,
    terms: np.ndarray,
    posterior: np.ndarray,
    evidence: np.ndarray,
    confidence_curve: ConfidenceCurve,
) -> np.ndarray:
    """Each pixel's label from 1, or 0, and its confidence: from the cells around, by its shares in them."""
    labels, width = posterior.argmax(axis=0), posterior.shape[2] + 2
    around = np.pad(labels, 1, "edge")
    alike = np.sum([shifted(around, 1, *offset) == labels for offset in NEIGHBOURS], axis=0, dtype=np.float32) / 9
    after, before = (np.take_along_axis(each, labels[None], 0)[0] for each in (posterior, evidence))
    found = np.empty((2, *pixels.shape[1:]), np.float32)
    found[0], found[1] = labels + 1, confidence_curve.confidence(before, after, alike)
    # Inside a field all the cells agree, and there is nothing to decide.
    rows, columns = np.nonzero((alike < 1) | np.isnan(terms[-1]))
    posterior, evidence = (np.pad(p, ((0, 0), (1, 1), (1, 1))).reshape(len(p), -1) for p in (posterior, evidence))
    shares = shares_in(pixels, terms, rows, columns)
    for run in (slice(start, start + 1024) for start in range(0, len(rows), 1024)):
        down, across, share = rows[run], columns[run], np.ascontiguousarray(shares[:, :, run])
        nearby = np.array([(down + 1 + row) * width + across + 1 + column for row, column in NEIGHBOURS])
        mixed = np.einsum("nic,knc->kic", share, posterior.take(nearby, axis=1))
        chosen = mixed.argmax(axis=0)
        before = (share * evidence.take(chosen * evidence.shape[1] + nearby[:, None])).sum(axis=0)
        found[:, :, down, across] = (
            chosen + 1,
            confidence_curve.confidence(before, mixed.max(axis=0), alike[down, across]),
        )
    missing = pixels[-1] == 0
    found[0, missing], found[1, missing] = 0, np.nan
    return np.array([as_image(plane) for plane in found])


def majority(labels: np.ndarray, window: int) -> np.ndarray:
    """The most frequent label around each pixel that has one; its own in a tie. Consumes half the window."""
    own, kind = crop(labels, window // 2), np.min_scalar_type(2 * window**2 + 1)
    best, votes = own.copy(), np.zeros(own.shape, kind)
    for label in np.flatnonzero(np.bincount(labels.ravel())[1:]) + 1:
        count = 2 * box_sum((labels == label).astype(kind), window) + (own == label)
        np.copyto(best, labels.dtype.type(label), where=count > votes)
        np.maximum(votes, count, out=votes)
    return best * (own > 0)
