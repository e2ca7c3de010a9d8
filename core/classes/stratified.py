"""Stratified random samples of a map: their size, and the accuracies and areas that they give (Olofsson et al. 2014).

The estimators are written for strata that need not be the map's classes (Stehman 2014), such as matched clusters.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

MAX_POINTS = 100_000

Z95 = 1.96


def allocation(shares: np.ndarray, pixels: np.ndarray, total: int, least: int) -> np.ndarray:
    """Points for each class: by its share of the area, at least `least` as far as they go, and at most its pixels."""
    total = min(total, int(pixels.sum()))
    floors = np.minimum(min(least, total // len(shares)), pixels)
    low = 0.0
    high = total / shares.min()
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (low, middle) if np.clip(middle * shares, floors, pixels).sum() >= total else (middle, high)
    exact = np.clip(high * shares, floors, pixels)
    counts = np.floor(exact + 1e-9).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def expected_error(shares: np.ndarray, counts: np.ndarray, accuracy: float) -> float:
    """The standard error of the overall accuracy, if every class has that user's accuracy."""
    return math.sqrt(accuracy * (1 - accuracy) * (np.square(shares) / np.maximum(counts - 1, 1)).sum())


def points_for(error: float, accuracy: float, shares: np.ndarray, pixels: np.ndarray, least: int) -> int:
    """The fewest with which each class has its least, and the standard error is met; or as many as there can be."""
    low, high = min(least * len(shares), MAX_POINTS), MAX_POINTS
    while low < high:
        middle = (low + high) // 2
        enough = expected_error(shares, allocation(shares, pixels, middle, least), accuracy) <= error
        low, high = (low, middle) if enough else (middle + 1, high)
    return low


class Estimate(NamedTuple):
    value: float
    margin: float  # half of the 95% interval; NaN if a stratum has a single point


@dataclass(frozen=True)
class StratifiedSample:
    """A labelled stratified sample.

    `counts` is (strata, reference classes), and `mapped_as` has each stratum's class. Every stratum has a point.
    """

    counts: np.ndarray
    mapped_as: np.ndarray
    sizes: np.ndarray  # of the strata, in any unit of area

    @property
    def _cells(self) -> np.ndarray:
        """The estimated share of the map in each stratum and reference class."""
        return self.counts * (self.sizes / self.sizes.sum() / self.counts.sum(axis=1))[:, None]

    def _ratio(self, part: np.ndarray, whole: np.ndarray) -> Estimate:
        """The area of one set of cells over that of another."""
        cells = self._cells
        points = self.counts.sum(axis=1)
        with np.errstate(all="ignore"):
            ratio = (cells * part).sum() / (cells * whole).sum()
            residuals = part - ratio * whole
            within = self.counts / points[:, None]
            spreads = (within * np.square(residuals - (within * residuals).sum(axis=1, keepdims=True))).sum(axis=1)
            variances = np.square(cells.sum(axis=1)) * spreads / (points - 1)
            variance = variances[whole.any(axis=1)].sum() / np.square((cells * whole).sum())
        return Estimate(float(ratio), Z95 * math.sqrt(variance))

    def _sets(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The cells that are mapped as a class, and those that truly are it."""
        mapped = self.mapped_as[:, None] == index
        truly = np.arange(self.counts.shape[1]) == index
        return np.broadcast_to(mapped, self.counts.shape), np.broadcast_to(truly, self.counts.shape)

    @property
    def overall(self) -> Estimate:
        return self._ratio(self.mapped_as[:, None] == np.arange(self.counts.shape[1]), np.ones(self.counts.shape))

    def users(self, index: int) -> Estimate:
        mapped, truly = self._sets(index)
        return self._ratio(mapped & truly, mapped)

    def producers(self, index: int) -> Estimate:
        mapped, truly = self._sets(index)
        return self._ratio(mapped & truly, truly)

    def area(self, index: int) -> Estimate:
        share = self._ratio(self._sets(index)[1], np.ones(self.counts.shape))
        return Estimate(share.value * float(self.sizes.sum()), share.margin * float(self.sizes.sum()))

    def _reaches(self, hits: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The area of the ground whose points are `hits`, and how far each stratum may lower and raise it.

        Those are the stratum's Wilson (1927) interval, which has a width even if no point or every point is a hit.
        """
        points = self.counts.sum(axis=1)
        z_squared = Z95**2
        shares = hits / points
        middles = (hits + z_squared / 2) / (points + z_squared)
        halves = Z95 * np.sqrt(hits * (1 - shares) + z_squared / 4) / (points + z_squared)
        below = shares - (middles - halves)
        above = middles + halves - shares
        return float(shares @ self.sizes), self.sizes * below, self.sizes * above

    def _bounds(self, hits: np.ndarray) -> tuple[float, float]:
        """The strata's intervals, combined as independent errors are (Zou and Donner 2008)."""
        area, below, above = self._reaches(hits)
        return max(area - math.hypot(*below), 0.0), min(area + math.hypot(*above), float(self.sizes.sum()))

    def area_bounds(self, index: int) -> tuple[float, float]:
        """A cautious 95% interval of a class's area, which allows for errors that the sample missed."""
        return self._bounds(self.counts[:, index])

    @property
    def overall_bounds(self) -> tuple[float, float]:
        """The same, of the overall accuracy."""
        low, high = self._bounds(self.counts[np.arange(len(self.counts)), self.mapped_as])
        return low / float(self.sizes.sum()), high / float(self.sizes.sum())

    def is_too_narrow(self, index: int) -> bool:
        """Whether the margin of a class's area leaves out a stratum without errors, or errors twice as large."""
        hits = self.counts[:, index]
        points = self.counts.sum(axis=1)
        _, _, above = self._reaches(hits)
        is_flawless = bool(((hits == points) & (self.mapped_as == index)).any())
        return is_flawless or math.hypot(*above[hits == 0]) > 2 * self.area(index).margin

    def mapped_area(self, index: int) -> float:
        return float(self.sizes[self.mapped_as == index].sum())

    @property
    def matrix(self) -> np.ndarray:
        """Shares of the map's area, with the reference in the rows."""
        return self._cells.T @ (self.mapped_as[:, None] == np.arange(self.counts.shape[1]))
