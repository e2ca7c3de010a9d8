"""Wishart k-means: the iteration that the unsupervised Wishart classifiers share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...decompositions.haalpha import haalpha_of
from ...errors import PolsarError
from ...matrices import DIAGONAL, span
from ...streaming import NO_VALID_PIXELS, ArrayBlocks, Block, Blocks, sample, total
from ..zones import Zones
from .distance import Distances, class_sums, regularised

Labeller = Callable[[np.ndarray], np.ndarray]  # (planes, pixels) to labels


@dataclass(frozen=True)
class Stopping:
    iterations: int = 10
    tolerance: float = 0.0  # percent of pixels that changed class; 0 never stops early


@dataclass(frozen=True)
class Clusters:
    """Classes that hold pixels. `rule` made the last assignment, and its k-th class has the k-th value."""

    values: np.ndarray
    sums: np.ndarray  # as `class_sums` gives them
    rule: Distances
    changes: list[float] = field(default_factory=list)  # percent of pixels, for each iteration

    @classmethod
    def of(cls, sums: np.ndarray) -> Clusters:
        """Makes clusters from the sums of labels 1 to n. Empty classes are dropped."""
        kept = np.flatnonzero(sums[:, -1])
        if not len(kept):
            raise PolsarError(NO_VALID_PIXELS)
        return cls(kept + 1, sums[kept], Distances.to(sums[kept, :-1] / sums[kept, -1:]))

    @property
    def counts(self) -> np.ndarray:
        return self.sums[:, -1]

    @property
    def centres(self) -> np.ndarray:
        return self.sums[:, :-1] / self.sums[:, -1:]

    @property
    def singular(self) -> np.ndarray:
        return regularised(self.centres)[1]

    def label(self, planes: np.ndarray) -> np.ndarray:
        return label_with(self.rule, self.values, planes)

    def subset(self, indices: np.ndarray) -> Clusters:
        return Clusters(self.values[indices], self.sums[indices], self.rule.subset(indices), self.changes)

    def order_by_power(self, matrices: np.ndarray) -> np.ndarray:
        """The order of a matrix a class: from dark to bright, within each group if there are groups."""
        groups = self.rule.groups.of_classes if self.rule.groups else 0 * self.values
        return np.lexsort((span(matrices.T), groups))

    def renumbered(self, order: np.ndarray) -> Clusters:
        return replace(self.subset(order), values=np.arange(1, len(self.values) + 1))

    def numbered_by_power(self) -> Clusters:
        return self.renumbered(self.order_by_power(self.centres))


def label_with(rule: Distances, values: np.ndarray, planes: np.ndarray) -> np.ndarray:
    labels = rule.nearest(planes)
    if np.array_equal(values, np.arange(1, len(values) + 1)):
        return labels
    return np.append(0, values).astype(np.uint16).take(labels)


def _assign(labeller: Callable[[Block], np.ndarray], classes: int, only_moves: bool, block: Block) -> np.ndarray:
    before = block.labels
    block.labels = labeller(block).astype(np.uint16, copy=False)
    sums = class_sums(block.pixels, block.labels, classes, before if only_moves else None)
    return np.append(sums, np.count_nonzero(block.labels != before))


def assign(
    blocks: Blocks, labeller: Callable[[Block], np.ndarray], classes: int, before: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """Relabels the scene. Gives the class sums and the percentage of pixels that changed class.

    Given the sums of the blocks' present labels, it adds up only the few pixels that move.
    """
    packed = total(blocks, partial(_assign, labeller, classes, before is not None))
    sums = packed[:-1].reshape(classes, -1) + (0 if before is None else before)
    return sums, 100 * packed[-1] / max(sums[:, -1].sum(), 1)


def _on_pixels(labeller: Labeller, block: Block) -> np.ndarray:
    return labeller(block.pixels)


def class_totals(blocks: Blocks, labeller: Labeller, classes: int) -> np.ndarray:
    return assign(blocks, partial(_on_pixels, labeller), classes)[0]


def start(blocks: Blocks, labeller: Labeller, classes: int) -> Clusters:
    return Clusters.of(class_totals(blocks, labeller, classes))


def iterate(blocks: Blocks, clusters: Clusters, stopping: Stopping, *, labelled: bool = True) -> Clusters:
    """Moves each pixel to the nearest centre and each centre to its pixels' mean, in turn.

    `labelled` says that the blocks' labels are these clusters' already.
    """
    classes = int(clusters.values.max())
    sums = np.zeros((classes, clusters.sums.shape[1]))
    sums[clusters.values - 1] = clusters.sums
    for _ in range(stopping.iterations):
        clusters = replace(clusters, rule=Distances.to(clusters.centres, clusters.rule.groups))
        sums, changed = assign(blocks, partial(_on_pixels, clusters.label), classes, sums if labelled else None)
        labelled = True
        clusters = replace(clusters, sums=sums[clusters.values - 1], changes=[*clusters.changes, changed])
        clusters = clusters.subset(np.flatnonzero(clusters.counts))
        if changed < stopping.tolerance or changed == 0:
            break
    return clusters


def _subdivided(part_of: Labeller, stride: int, block: Block) -> np.ndarray:
    return np.where(block.labels > 0, block.labels + stride * part_of(block.pixels), 0)


def subdivide(blocks: Blocks, clusters: Clusters, part_of: Labeller, parts: int, stride: int) -> Clusters:
    """Splits every class: a pixel's value grows by `stride` times its part, which counts from 0."""
    sums, _ = assign(blocks, partial(_subdivided, part_of, stride), parts * stride)
    return replace(Clusters.of(sums), changes=clusters.changes)


def is_anisotropic(threshold: float, pixels: np.ndarray) -> np.ndarray:
    return (haalpha_of(pixels)[1] > threshold).astype(np.uint16)


def wishart_halpha(blocks: Blocks, zones: Zones, stopping: Stopping) -> Clusters:
    """Finds up to 8 classes, started from the H/α zones (Lee et al. 1999)."""
    return iterate(blocks, start(blocks, zones.seeds, 8), stopping)


def wishart_haalpha(blocks: Blocks, zones: Zones, stopping: Stopping) -> Clusters:
    """Finds more classes.

    Up to 16: the H/α classes, split by anisotropy and iterated again (Ferro-Famil et al. 2001).
    """
    halves = partial(is_anisotropic, zones.anisotropy)
    return iterate(blocks, subdivide(blocks, wishart_halpha(blocks, zones, stopping), halves, 2, 8), stopping)


_SEEDING_PIXELS = 20_000
_SEEDING_STARTS = 5


def _spread_seeds(pixels: np.ndarray, classes: int, generator: np.random.Generator) -> np.ndarray:
    """k-means++ under the Wishart divergence. Each seed is pulled towards the identity, to be well-conditioned."""
    smoothed = pixels.astype(np.float64)
    smoothed[list(DIAGONAL[len(pixels)])] += 0.01 * span(smoothed)
    own = Distances.to(smoothed.T).offsets + len(DIAGONAL[len(pixels)])
    chosen = [int(generator.integers(len(own)))]
    divergence = np.full(len(own), np.inf)
    while len(chosen) < classes:
        newest = Distances.to(smoothed.T[chosen[-1:]]).of(smoothed)[0] - own
        # Seeds are drawn by the square root of the distance, or a few very bright pixels would take them all.
        divergence = np.minimum(divergence, np.sqrt(np.where(newest > 1e-6, newest, 0)))
        if not divergence.any():
            break
        chosen.append(int(generator.choice(len(own), p=divergence / divergence.sum())))
    return smoothed.T[chosen]


def _trial(pixels: np.ndarray, classes: int, seed: tuple[int, int]) -> Clusters:
    few = ArrayBlocks(pixels)
    seeds = _spread_seeds(pixels[:, : max(4000, 8 * classes)], classes, np.random.default_rng(seed))
    return iterate(few, start(few, Distances.to(seeds).nearest, len(seeds)), Stopping(20, 0.5))


def wishart_kmeans(blocks: Blocks, classes: int, stopping: Stopping, seed: int = 0) -> Clusters:
    """Started from the best of several runs on a sample. Classes are numbered from dark to bright."""
    seeds = [(seed, number) for number in range(_SEEDING_STARTS)]
    trials = blocks.compute(partial(_trial, sample(blocks, _SEEDING_PIXELS, seed), classes), seeds)
    best = min(trials, key=lambda trial: trial.counts @ Distances.to(trial.centres).offsets)
    return iterate(blocks, replace(best, changes=[]), stopping, labelled=False).numbered_by_power()
