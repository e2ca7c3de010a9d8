"""Classification that preserves the dominant scattering mechanism (Lee, Grunes, Pottier and Ferro-Famil 2004)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...decompositions.freeman import freeman_powers
from ...kernels.formula import evaluate
from ...kernels.jit import inline
from ...kernels.ops import Values, maximum, select
from ...streaming import Blocks, sample
from .clustering import Clusters, Stopping, iterate, start
from .distance import Groups
from .merging import between_class, merge_order, merged

_PER_MECHANISM = 30


@inline
def _dominant(t: Values, mixed: float) -> Values:
    double, volume, surface = freeman_powers(t)
    strongest = maximum(maximum(double, volume), surface)
    mechanism = select(double == strongest, 0.0, select(volume == strongest, 1.0, 2.0))
    return select(strongest <= mixed * (double + volume + surface), 3.0, mechanism), strongest


def _mechanism(mixed: float, pixels: np.ndarray) -> np.ndarray:
    return evaluate(_dominant, pixels, (mixed,))[0]


def _power_cluster(mixed: float, edges: list[np.ndarray], pixels: np.ndarray) -> np.ndarray:
    mechanisms, powers = evaluate(_dominant, pixels, (mixed,))
    labels = np.zeros(len(powers), np.uint16)
    for mechanism, limits in enumerate(edges):
        members = np.flatnonzero(mechanisms == mechanism)
        labels[members] = mechanism * _PER_MECHANISM + 1 + np.searchsorted(limits, powers[members])
    return labels


def _mergeable(
    mechanisms: np.ndarray, classes: int, counts: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Pairs of one mechanism. Each further rule holds as long as some pair meets it."""
    allowed = mechanisms[first] == mechanisms[second]
    left = np.bincount(mechanisms[counts > 0], minlength=4)
    for rule in (
        left[mechanisms[first]] > min(3, classes // max(np.count_nonzero(left), 3)),
        counts[first] + counts[second] <= 2 * counts.sum() / classes,
    ):
        allowed = allowed & rule if (allowed & rule).any() else allowed
    return allowed


def freeman_wishart(blocks: Blocks, classes: int, stopping: Stopping, mixed: float = 0.0) -> Clusters:
    """Classes by mechanism and then from dark to bright. `rule.groups` holds their mechanisms; 3 is mixed."""
    dominant, powers = evaluate(_dominant, sample(blocks, 300_000), (float(mixed),))
    steps = np.arange(1, _PER_MECHANISM) / _PER_MECHANISM
    edges = [np.quantile(powers[dominant == m], steps) if m in dominant else steps[:0] for m in range(4)]
    fine = start(blocks, partial(_power_cluster, float(mixed), edges), 4 * _PER_MECHANISM)
    mechanisms = (fine.values - 1) // _PER_MECHANISM
    merges = merge_order(fine.sums, between_class, partial(_mergeable, mechanisms, classes))
    sums, owners = merged(fine.sums, merges[: max(len(mechanisms) - classes, 0)])
    coarse = Clusters.of(sums)
    groups = Groups(mechanisms[np.unique(owners, return_index=True)[1]], partial(_mechanism, float(mixed)))
    return iterate(
        blocks, replace(coarse, rule=replace(coarse.rule, groups=groups)), stopping, labelled=False
    ).numbered_by_power()
