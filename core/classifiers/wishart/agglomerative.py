"""Agglomerative Wishart clustering (Dabboor 2011, chapter 5)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...decompositions.haalpha import haalpha_of
from ...matrices import span
from ...streaming import Blocks, sample
from ..zones import Zones
from .clustering import Clusters, Labeller, Stopping, is_anisotropic, iterate, label_with, start, subdivide
from .distance import Distances
from .merging import Merge, PairDistance, merge_order, merged

_SAMPLE_PIXELS = 50_000
_FLAT = 0.008  # a step is part of the plateau if it holds less than this share of the whole gain in log-likelihood
_STEP = 0.015  # the least gain, in nats a pixel, that is more than noise
_UNSUPPORTED = 0.35  # a cluster is a mixture if the unaveraged pixels leave it less than this much of its share


def _span_class(limits: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    power = span(pixels)
    return (power > 0).astype(np.uint16) + (power > limits[0]) + (power > limits[1])


def _zone(pixels: np.ndarray) -> np.ndarray:
    return Zones().seeds(pixels) - np.uint16(1)


def _dual_zone(entropy_median: float, alpha_quartiles: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    entropy, _, alpha = haalpha_of(pixels)
    return 4 * (entropy > entropy_median) + sum(alpha > limit for limit in alpha_quartiles)


def _coherence(pixels: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.hypot(pixels[1], pixels[2]) / np.sqrt(pixels[0]) / np.sqrt(pixels[3]), posinf=1)


def _balance(pixels: np.ndarray) -> np.ndarray:
    """The first intensity's share of the power; of a single channel, its power."""
    return pixels[0] / span(pixels) if len(pixels) > 1 else pixels[0]


def _quantile_class(measure: Labeller, limits: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    return np.searchsorted(limits, np.nan_to_num(measure(pixels))).astype(np.uint16)


def _first_clusters(blocks: Blocks, pixels: np.ndarray, stopping: Stopping) -> Clusters:
    """3 by span, 24 by H/α, 48 by anisotropy. Dual-pol has no zones and no anisotropy of its own, so it is
    cut at the scene's quantiles of H and α, and then of the coherence between its channels.
    """
    by_zone: Labeller
    by_half: Labeller
    by_zone = _zone
    by_half = partial(is_anisotropic, Zones().anisotropy)
    if len(pixels) == 4:
        entropy, _, alpha = haalpha_of(pixels)
        by_zone = partial(_dual_zone, np.median(entropy), np.quantile(alpha, (0.25, 0.5, 0.75)))
        by_half = partial(_quantile_class, _coherence, np.array([np.median(_coherence(pixels))]))
    elif len(pixels) < 4:
        by_zone = partial(_quantile_class, _balance, np.quantile(_balance(pixels), np.arange(1, 8) / 8))
        by_half = partial(_quantile_class, span, np.quantile(span(pixels), [0.5]))
    by_span = partial(_span_class, np.quantile(span(pixels), (1 / 3, 2 / 3)))
    clusters = iterate(blocks, start(blocks, by_span, 3), stopping)
    clusters = iterate(blocks, subdivide(blocks, clusters, by_zone, 8, 3), stopping)
    return iterate(blocks, subdivide(blocks, clusters, by_half, 2, 24), stopping)


def log_likelihood(pixels: np.ndarray, looks: float, sums: np.ndarray) -> float:
    """Dabboor's (5-19) divided by the number of pixels, by log-sum-exp."""
    terms = Distances.to(sums[:, :-1] / sums[:, -1:]).of(pixels)
    terms *= -looks
    terms += np.log(sums[:, -1:] / sums[:, -1].sum())
    largest = terms.max(axis=0)
    terms -= largest
    return float(np.mean(largest + np.log(np.exp(np.maximum(terms, -50).astype(np.float32)).sum(axis=0))))


def elbow(curve: np.ndarray) -> int:
    """Chooses the number of classes.

    `curve[m - 1]` is the log-likelihood of m classes. Gives the count after its last steep step.

    A step is steep if it holds 0.8% of the whole gain, or four times as much as four or more steps after it,
    which marks a small and distinct class.
    """
    loss = curve.max() - np.maximum.accumulate(curve)
    gains = loss[:-1] - loss[1:]
    before_plateau = (gains > 4 * loss[1:]) & (np.arange(len(gains)) < len(gains) - 4)
    steep = (gains > _STEP) & ((gains > _FLAT * loss[0]) | before_plateau)
    return int(np.flatnonzero(steep).max(initial=-1)) + 2


def _is_mixture(pixels: np.ndarray, looks: float, clusters: Clusters) -> np.ndarray:
    """Which clusters only averaging across edges has made: EM on unaveraged pixels takes their share away."""
    costs = looks * Distances.to(clusters.centres).of(pixels)
    likelihoods = np.exp(np.maximum(costs.min(axis=0) - costs, -50)).astype(np.float32)
    shares = before = clusters.counts / clusters.counts.sum()
    for _ in range(15):
        totals = np.einsum("k,kn->n", shares.astype(np.float32), likelihoods)
        shares = shares * np.einsum("kn,n->k", likelihoods, 1 / totals) / len(totals)
    return (shares < _UNSUPPORTED * before) & (before * pixels.shape[1] >= 10) | (shares < 1e-3 * before)


@dataclass(frozen=True)
class Agglomeration:
    first: Clusters
    merges: list[Merge]
    curve: np.ndarray
    clusters: Clusters  # numbered from dark to bright
    owners: np.ndarray  # the final value of each first cluster

    def label(self, planes: np.ndarray) -> np.ndarray:
        return label_with(self.first.rule, self.owners, planes)


def agglomerate(
    blocks: Blocks,
    distance: PairDistance,
    looks: float,
    classes: int,
    stopping: Stopping,
    unaveraged: Blocks | None = None,
) -> Agglomeration:
    """Merges clusters down to a number of classes.

    `classes` 0 takes the elbow. The likelihood is taken on `unaveraged` pixels of `looks` looks, if given: averaging
    mixes the pixels along edges, so clusters that those pixels do not support are dissolved first.
    """
    pixels = sample(blocks, _SAMPLE_PIXELS)
    first = _first_clusters(blocks, pixels, stopping)
    if unaveraged:
        pixels = sample(unaveraged, _SAMPLE_PIXELS)
        (mixed,) = blocks.compute(partial(_is_mixture, pixels, looks), [first])
        if mixed.any() and classes <= np.count_nonzero(~mixed):
            first = iterate(blocks, first.subset(np.flatnonzero(~mixed)), Stopping(1), labelled=False)
    merges = merge_order(first.sums, distance)
    stages = [merged(first.sums, merges[:done]) for done in range(len(merges), -1, -1)]
    curve = np.array(list(blocks.compute(partial(log_likelihood, pixels, looks), [sums for sums, _ in stages])))
    sums, owners = stages[min(classes or elbow(curve), len(stages)) - 1]
    order = np.argsort(span(sums[:, :-1].T) / sums[:, -1], kind="stable")
    clusters = replace(Clusters.of(sums[order]), changes=first.changes)
    return Agglomeration(first, merges, curve, clusters, order.argsort()[owners] + 1)
