"""Classes without training, from the contextual classifier's features: k-means, and then a Gaussian mixture.

Distances count in the differences between pixels nearby, which are those within a field. So a feature matters as much
as it tells fields apart, and not as much as it varies.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..numerics import blas_product, softmax, whitening_of, worker_product
from . import constants
from .description import Describer
from .discriminants import principal_first
from .gaps import by_gaps, filled, log_likelihoods
from .score_loops import in_blocks, squares_loop
from .survey import Survey

MAX_CLUSTERS = 64


def _scatter(points: np.ndarray) -> np.ndarray:
    return blas_product(points, points.T) / points.shape[1]


def _seeds(points: np.ndarray, kept: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Adds to these centres by greedy k-means++ (Arthur and Vassilvitskii 2007). Fewer where the points are alike."""
    squares = np.square(points).sum(axis=0)

    def distances(centres: np.ndarray) -> np.ndarray:
        return np.maximum(np.square(centres).sum(axis=1)[:, None] + squares - 2 * blas_product(centres, points), 0)

    centres = kept if len(kept) else points.T[[generator.integers(len(squares))]]
    gaps = distances(centres).min(axis=0)
    while len(centres) < count and gaps.max() > 1e-3:
        tried = points.T[generator.choice(len(gaps), 8, p=gaps / gaps.sum())]
        left = np.minimum(distances(tried), gaps)
        best = left.sum(axis=1).argmin()
        centres = np.vstack([centres, tried[best]])
        gaps = left[best]
    return centres


def _members(labels: np.ndarray) -> np.ndarray:
    return (labels == np.unique(labels)[:, None]).astype(np.float64)


def _lloyd(points: np.ndarray, centres: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Lloyd's rounds. Gives the mean squared distance less a constant, the labels and the centres."""
    labels = np.full(points.shape[1], -1)
    for _ in range(15):
        distances = np.square(centres).sum(axis=1) - 2 * blas_product(points.T, centres.T)
        labels, previous = distances.argmin(axis=1), labels
        if (labels == previous).all():
            break
        members = _members(labels)
        centres = blas_product(members, points.T) / members.sum(axis=1, keepdims=True)
    return round(float(distances.min(axis=1).mean()), 3), labels, centres


def k_means(points: np.ndarray, count: int, seed: int, swaps: int) -> np.ndarray:
    """Each point's label. In each swap one centre is seeded anew, and stays there if that is better."""
    generator = np.random.default_rng(seed)
    best = _lloyd(points, _seeds(points, points.T[:0], count, generator))
    for swap in range(swaps):
        others = np.delete(best[2], swap % len(best[2]), axis=0)
        best = min(best, _lloyd(points, _seeds(points, others, count, generator)), key=lambda found: found[0])
    return best[1]


@dataclass(frozen=True)
class Gaussians:
    """Gaussian classes with equal priors. With estimated priors, the large classes would split and the small go."""

    means: np.ndarray
    covariances: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, members: np.ndarray) -> Gaussians:
        """Fits them to points with these weights in each class. A class with almost no weight is dropped."""
        members = members[members.sum(axis=1) > min(0.5, members.sum(axis=1).max() / 2)]
        sizes = members.sum(axis=1)
        means = blas_product(members, points.T) / sizes[:, None]
        residuals = ((points[:, w > 1e-6] - mean[:, None]) * np.sqrt(w[w > 1e-6]) for mean, w in zip(means, members))
        own = np.array([blas_product(each, each.T) / size for each, size in zip(residuals, sizes)])
        common = np.einsum("k,kij->ij", sizes / sizes.sum(), own)
        return cls(
            means,
            common
            + constants.OWN_COVARIANCE_SHARE * (own - common)
            + constants.CLUSTER_VARIANCE_FLOOR * np.eye(len(points)),
        )

    def subset(self, indices: np.ndarray) -> Gaussians:
        return Gaussians(self.means[indices], self.covariances[indices])

    @cached_property
    def standardised(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each class's whitening, its whitened mean as a column, and its log-density there less a constant."""
        whitenings = np.array([whitening_of(each) for each in self.covariances])
        centres = np.einsum("kij,kj->ki", whitenings, self.means)[..., None]
        return whitenings, centres, np.log(np.einsum("kii->ki", whitenings)).sum(axis=1)

    def scores(self, points: np.ndarray) -> np.ndarray:
        """The logarithm of each class's density, less a constant: (classes, points)."""
        whitenings, centres, offsets = self.standardised
        maps = np.concatenate([whitenings, -centres], axis=2).reshape(-1, len(points) + 1).astype(points.dtype)
        scores = np.empty((len(offsets), points.shape[1]), points.dtype)
        multiply = worker_product if points.dtype == np.float32 else blas_product  # fits are in float64
        for run in (slice(start, start + 1024) for start in range(0, points.shape[1], 1024)):
            white = multiply(maps, np.vstack([points[:, run], np.ones_like(points[0, run])]))
            white = white.reshape(len(offsets), len(points), -1)
            scores[:, run] = offsets[:, None] - 0.5 * np.einsum("kic,kic->kc", white, white)
        return scores


def merged(points: np.ndarray, members: np.ndarray, count: int) -> np.ndarray:
    """Merges clusters until that many are left. Takes and gives (clusters, points).

    The cost is Hotelling's T² in each pair's own covariances. So the pieces that k-means cut from one long slope are
    joined again, and compact classes stay apart.
    """
    from scipy.linalg import solve

    sizes = members.sum(axis=1)
    gaussians = Gaussians.of(points, members)
    means = gaussians.means.copy()
    covariances = gaussians.covariances.copy()

    def cost(first: int, second: int) -> float:
        step = means[first] - means[second]
        distance = step @ solve(covariances[first] + covariances[second], step, assume_a="pos", check_finite=False)
        return float(distance / (1 / sizes[first] + 1 / sizes[second]))

    left = list(range(len(members)))
    costs = {pair: cost(*pair) for pair in itertools.combinations(left, 2)}
    members = members.copy()
    while len(left) > count:
        kept, gone = min(costs, key=costs.__getitem__)
        share = sizes[gone] / (sizes[kept] + sizes[gone])
        step = means[gone] - means[kept]
        covariances[kept] += share * (covariances[gone] - covariances[kept] + (1 - share) * np.outer(step, step))
        means[kept] += share * step
        sizes[kept] += sizes[gone]
        members[kept] += members[gone]
        left.remove(gone)
        costs = {pair: cost(*pair) if kept in pair else known for pair, known in costs.items() if gone not in pair}
    return members[left]


def distinct_count(pixels: np.ndarray, labels: np.ndarray) -> int:
    """How many groups the clusters form, by average linkage of their mean features."""
    from scipy.cluster.hierarchy import linkage

    members = _members(labels)
    means = blas_product(members, pixels.T) / members.sum(axis=1, keepdims=True)
    if len(means) <= 2:
        return 2
    within = _scatter(pixels - blas_product(means.T, members)) + constants.WITHIN_FIELD_FLOOR * np.eye(len(pixels))
    heights = linkage(blas_product(means, whitening_of(within).T), "average")[:, 2]
    return max(int((heights > constants.DISTINCT_CLUSTERS).sum()) + 1, 2)


@dataclass(frozen=True)
class Mixture:
    """The clusters of a scene's pixels: Gaussians over the first rows of `projection` @ (features - `origin`)."""

    describer: Describer
    origin: np.ndarray
    projection: np.ndarray
    gaussians: Gaussians

    @property
    def class_count(self) -> int:
        return len(self.gaussians.means)

    def _scores(self, vectors: np.ndarray) -> np.ndarray:
        origin = self.origin.astype(np.float32)
        projection = self.projection[: self.gaussians.means.shape[1]].astype(np.float32)
        whitenings, centres, offsets = self.gaussians.standardised
        maps = np.array([np.hstack([in_blocks(a), in_blocks(-b)]) for a, b in zip(whitenings, centres)])
        squares = np.empty((len(maps), vectors.shape[1]), np.float32)
        if squares_loop.ran(np.ascontiguousarray(vectors), origin, in_blocks(projection), maps, squares):
            return offsets.astype(np.float32)[:, None] - np.float32(0.5) * squares
        return self.gaussians.scores(worker_product(projection, vectors - origin[:, None]))

    def _scores_in_gap(self, vectors: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
        """As `_scores` without some features, and with one covariance for all clusters."""
        whitening = whitening_of(self.gaussians.covariances.mean(axis=0))
        projection = np.vstack([whitening @ self.projection[: len(whitening)], self.projection[len(whitening) :]])
        return log_likelihoods(
            projection, vectors - self.origin[:, None], is_missing, self.gaussians.means @ whitening.T
        )

    def evidence(self, vectors: np.ndarray) -> np.ndarray:
        """Gives the probabilities (classes, pixels)."""
        probabilities = np.zeros((self.class_count, vectors.shape[1]), np.float32)
        for is_missing, pixels in by_gaps(vectors, self.describer.owners):
            own = vectors[:, pixels]
            scores = self._scores_in_gap(own, is_missing) if is_missing.any() else self._scores(own)
            probabilities[:, pixels] = softmax(scores / np.float32(constants.CLUSTER_TEMPERATURE))
        return probabilities

    def subset(self, indices: np.ndarray) -> Mixture:
        return replace(self, gaussians=self.gaussians.subset(indices))

    @classmethod
    def fit(cls, survey: Survey, classes: int, seed: int) -> Mixture:
        """Finds that many clusters in the survey; for 0, as many as are distinct."""
        describer = survey.describer
        pixels = filled(survey.features, describer.owners, np.zeros(survey.features.shape[1])).astype(np.float64)
        steps = survey.steps.astype(np.float64)
        sizes = np.square(steps).sum(axis=1)
        is_within = sizes.ravel() <= np.quantile(sizes, constants.WITHIN_FIELD_QUANTILE)
        within = 0.5 * _scatter(np.hstack(list(steps))[:, is_within])
        is_inside = sizes.min(axis=0) <= np.quantile(sizes.min(axis=0), constants.INTERIOR_SHARE)
        origin = pixels.mean(axis=1)
        pixels -= origin[:, None]
        whitening = whitening_of(within + constants.WITHIN_FIELD_FLOOR * np.eye(len(pixels)))
        projection = principal_first(whitening, _scatter(pixels[:, is_inside]))
        points = blas_product(projection[: constants.CLUSTER_DIMENSIONS], pixels)
        pure = np.ascontiguousarray(points[:, is_inside])
        if not classes:
            # Not by texture, which also tells a field's rim from its middle.
            own = pixels[: describer.own_count, is_inside]
            classes = distinct_count(own, k_means(pure, constants.MOST_AUTOMATIC_CLUSTERS, seed, 0))
        weights = np.where(is_inside, 1, constants.EDGE_PIXEL_WEIGHT)
        tried = []
        for start in range(constants.CLUSTER_STARTS):
            count = round(constants.CLUSTER_SURPLUS * classes)
            members = _members(k_means(pure, count, seed * constants.CLUSTER_STARTS + start, constants.CLUSTER_SWAPS))
            gaussians = Gaussians.of(pure, merged(pure, members, classes))
            for _ in range(constants.CLUSTER_ROUNDS):
                gaussians = Gaussians.of(points, softmax(gaussians.scores(points)) * weights)
            tried.append(gaussians)
        return cls(describer, origin, projection, max(tried, key=lambda each: each.scores(pure).max(axis=0).sum()))
