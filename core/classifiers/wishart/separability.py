"""How well training classes can be told apart, and which areas do not fit their class."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..training import Samples
from .distance import Distances
from .merging import PairDistance

# A pair is reported if a pixel's chance of being confused may exceed this.
CONFUSABLE = 0.05
# An area is outlying from this multiple of the median distance between its class's areas and their rest.
_FAR = 5.0


@dataclass(frozen=True)
class Outlier:
    area: int
    label: int
    distance: float  # to the rest of its class
    resembles: int  # another class that is closer, or 0


def _sums(samples: Samples, groups: np.ndarray) -> np.ndarray:
    columns = [np.bincount(groups, plane) for plane in samples.features]
    return np.column_stack([*columns, np.bincount(groups)])


def class_distances(samples: Samples, distance: PairDistance) -> np.ndarray:
    """A symmetric matrix, for one look."""
    sums = _sums(samples, samples.labels - 1)
    first, second = np.triu_indices(len(sums), 1)
    matrix = np.zeros((len(sums), len(sums)))
    matrix[first, second] = matrix[second, first] = distance(sums[first], sums[second])
    return matrix


def error_bound(distances: np.ndarray, looks: float) -> np.ndarray:
    """Chernoff's bound on the chance of confusing a pixel of two equally likely classes."""
    return 0.5 * np.exp(-looks * distances)


def outliers(samples: Samples, distance: PairDistance, looks: float) -> list[Outlier]:
    """Areas that the rest of their class would lose to another class, or that lie far from it. The worst first."""
    areas, first, groups = np.unique(samples.areas, return_index=True, return_inverse=True)
    own = _sums(samples, groups)
    classes = _sums(samples, samples.labels - 1)
    labels = samples.labels[first] - 1
    rest = classes[labels] - own
    testable = np.flatnonzero(rest[:, -1] > 0)
    if not len(testable):
        return []
    areas = areas[testable]
    own = own[testable]
    rest = rest[testable]
    labels = labels[testable]
    apart = distance(own, rest)
    means = (own[:, :-1] / own[:, -1:]).T
    to_rest = Distances.to(rest[:, :-1] / rest[:, -1:])
    to_classes = Distances.to(classes[:, :-1] / classes[:, -1:]).of(means)
    to_classes[labels, np.arange(len(labels))] = to_rest.offsets + (to_rest.weights * means.T).sum(axis=1)
    nearest = to_classes.argmin(axis=0)
    usual = np.array([np.median(apart[labels == label]) for label in labels])
    far = (apart > _FAR * usual) & (error_bound(apart, looks) < CONFUSABLE)
    return [
        Outlier(int(areas[i]), int(labels[i]) + 1, float(apart[i]), int(nearest[i] + 1) * bool(nearest[i] != labels[i]))
        for i in np.argsort(-apart, kind="stable")
        if far[i] or nearest[i] != labels[i]
    ]


def area_fits(samples: Samples) -> dict[int, float]:
    """For each area, the share of its pixels that the Wishart rule gives its class, when the area is left out of it."""
    areas, first, groups = np.unique(samples.areas, return_index=True, return_inverse=True)
    own = _sums(samples, groups)
    classes = _sums(samples, samples.labels - 1)
    labels = samples.labels[first] - 1
    rest = np.where(classes[labels, -1:] > own[:, -1:], classes[labels] - own, own)
    to_rest, to_classes = (Distances.to(sums[:, :-1] / sums[:, -1:]) for sums in (rest, classes))
    right = np.empty(len(groups), bool)
    for run in (slice(start, start + 8192) for start in range(0, len(groups), 8192)):
        pixels = samples.features[:, run]
        group = groups[run]
        distances = to_classes.of(pixels)
        distances[labels[group], np.arange(len(group))] = np.inf
        right[run] = to_rest.offsets[group] + (to_rest.weights[group] * pixels.T).sum(axis=1) <= distances.min(axis=0)
    return dict(zip(areas.tolist(), (np.bincount(groups, right) / own[:, -1]).tolist()))
