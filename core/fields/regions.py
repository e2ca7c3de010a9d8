"""Regions and the borders between them (a region adjacency graph), and their merging."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cancelling import stop_if_cancelled
from ..segmentation.connected import components

_SURELY_CHEAP = 0.3  # above this cost, a round takes only the cheaper half of the borders


def _summed(rows: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    from scipy.sparse import csc_matrix

    size = len(groups)
    return csc_matrix((np.ones(size, rows.dtype), groups, np.arange(size + 1)), (count, size)) @ rows


@dataclass(frozen=True)
class Borders:
    """For each pair of regions that touch: the length of their border, and the sum of the edge map along it."""

    pairs: np.ndarray  # (2, borders)
    lengths: np.ndarray
    strengths: np.ndarray

    @classmethod
    def between(cls, first: np.ndarray, second: np.ndarray, edges: tuple[np.ndarray, np.ndarray]) -> Borders:
        """From the regions and the edge map on either side of some pixel edges. Region 0 is no-data."""
        is_border = (first != second) & (first > 0) & (second > 0)
        found = np.maximum(edges[0][is_border], edges[1][is_border])
        return cls(np.array([first[is_border], second[is_border]], np.int64), np.ones_like(found), found)

    @classmethod
    def joined(cls, parts: Sequence[Borders]) -> Borders:
        """Adds up the pieces of each border, and drops those inside a region."""
        pairs = np.concatenate([part.pairs for part in parts], axis=1)
        is_kept = pairs[0] != pairs[1]
        keys, places = np.unique((np.minimum(*pairs) << 32 | np.maximum(*pairs))[is_kept], return_inverse=True)
        lengths = np.bincount(places, np.concatenate([part.lengths for part in parts])[is_kept])
        strengths = np.bincount(places, np.concatenate([part.strengths for part in parts])[is_kept])
        return cls(np.array([keys >> 32, keys & 0xFFFFFFFF]), lengths, strengths)

    def renumbered(self, numbers: np.ndarray) -> Borders:
        return replace(self, pairs=numbers[self.pairs].astype(np.int64))

    def where(self, chosen: np.ndarray) -> Borders:
        return Borders(self.pairs[:, chosen], self.lengths[chosen], self.strengths[chosen])


@dataclass(frozen=True)
class Regions:
    """Each region's pixels, its sum of the edge map, and for each feature its sum and the pixels that have it."""

    pixels: np.ndarray
    edges: np.ndarray
    cut: np.ndarray  # the pixels on a seam between tiles, beyond which the region may go on
    sums: np.ndarray  # (regions, features)
    counts: np.ndarray
    borders: Borders

    @classmethod
    def of(cls, labels: np.ndarray, features: np.ndarray, edges: np.ndarray, on_seams: np.ndarray) -> Regions:
        flat = labels.ravel().astype(np.intp)
        pixels = np.bincount(flat)
        sums = np.empty((len(pixels), len(features)), np.float32)
        counts = np.empty_like(sums)
        for index, plane in enumerate(features):
            values = plane.ravel()
            is_missing = np.isnan(values)
            has_gaps = is_missing.any()
            sums[:, index] = np.bincount(flat, np.nan_to_num(values) if has_gaps else values)
            counts[:, index] = np.bincount(flat, ~is_missing) if has_gaps else pixels
        sides = (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])
        borders = [Borders.between(labels[a], labels[b], (edges[a], edges[b])) for a, b in sides]
        cut = np.bincount(labels[on_seams], minlength=len(pixels))
        return cls(
            pixels.astype(np.float64), np.bincount(flat, edges.ravel()), cut, sums, counts, Borders.joined(borders)
        )

    def differences(self) -> np.ndarray:
        """For each border, the mean squared difference of the two regions' means."""
        first, second = self.borders.pairs
        means = self.sums / np.maximum(self.counts, 1)
        steps = means.take(first, axis=0) - means.take(second, axis=0)
        if self.counts[self.counts.any(axis=1)].all():
            return np.einsum("bf,bf->b", steps, steps) / steps.shape[1]
        is_shared = (self.counts[first] > 0) & (self.counts[second] > 0)
        return (np.square(steps) * is_shared).sum(axis=1) / np.maximum(is_shared.sum(axis=1), 1)

    def merged(self, numbers: np.ndarray, count: int) -> Regions:
        borders = Borders.joined([self.borders.renumbered(numbers)])
        sums, counts = (_summed(rows, numbers, count) for rows in (self.sums, self.counts))
        pixels, edges, cut = (np.bincount(numbers, each) for each in (self.pixels, self.edges, self.cut))
        return Regions(pixels, edges, cut, sums, counts, borders)

    def at_seams(self) -> tuple[Regions, np.ndarray]:
        """Only the regions that a seam cuts, and their neighbours. Also gives the numbers that these had."""
        borders = self.borders.where((self.cut[self.borders.pairs] > 0).any(axis=0))
        kept = np.union1d(np.flatnonzero(self.cut), borders.pairs)
        borders = replace(borders, pairs=np.searchsorted(kept, borders.pairs))
        pixels, edges, cut, sums, counts = (each[kept] for each in self._columns)
        return Regions(pixels, edges, cut, sums, counts, borders), kept

    @property
    def _columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        return self.pixels, self.edges, self.cut, self.sums, self.counts

    @classmethod
    def side_by_side(cls, parts: Sequence[Regions], across: Sequence[Borders]) -> Regions:
        """Numbers the parts' regions in one run, in which the borders `across` the seams are given."""
        starts = np.cumsum([0, *(len(part.pixels) for part in parts)])
        own = [replace(part.borders, pairs=part.borders.pairs + start) for part, start in zip(parts, starts)]
        pixels, edges, cut, sums, counts = map(np.concatenate, zip(*(part._columns for part in parts)))
        return cls(pixels, edges, cut, sums, counts, Borders.joined([*own, *across]))


def merge(regions: Regions, costs_of: Callable[[Regions], np.ndarray]) -> tuple[Regions, np.ndarray]:
    """Merges across borders that cost less than 1, the cheapest first. Also gives each old region's new number.

    In each round a region joins its cheapest neighbour if that is larger and stays, or if both choose each other. So no
    chain of small steps joins unlike regions at once.
    """
    numbers = np.arange(len(regions.pixels))
    while True:
        stop_if_cancelled()
        costs = costs_of(regions)
        cheap = np.flatnonzero(costs < 1)
        if not len(cheap):
            return regions, numbers
        cheap = cheap[costs[cheap] <= max(np.median(costs[cheap]), _SURELY_CHEAP)]
        first, second = regions.borders.pairs[:, cheap[np.argsort(costs[cheap], kind="stable")[::-1]]]
        own = np.arange(len(regions.pixels))
        choices = own.copy()
        choices[np.column_stack([first, second]).ravel()] = np.column_stack([second, first]).ravel()  # the last stays
        is_mutual = choices[choices] == own
        is_smaller = regions.pixels < regions.pixels[choices]
        joins = is_mutual | (is_smaller & (is_mutual | ~is_smaller)[choices])
        count, joined = components(len(own), own[joins], choices[joins])
        regions = regions.merged(joined, count)
        numbers = joined[numbers]
