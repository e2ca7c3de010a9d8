"""Classes without training, from the contextual classifier's features: k-means, and then a Gaussian mixture.

Distances count in the differences between cells nearby, which are those within a field. So a feature matters as much as
it tells fields apart, and not as much as it varies.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..numerics import blas_product, softmax, whitening_of
from ..potts import Potts
from . import constants
from .confidence import ConfidenceCurve
from .score_loops import in_blocks, squares_loop
from .views import Survey, Views

MAX_CLUSTERS = 64


def _with_neighbours(survey: Survey, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Random cells' features, and their differences from a cell below and one to the right: (2, features, cells)."""
    found = []
    for description in survey.descriptions:
        image = survey.views.vectors(description)[~survey.views.is_slope]
        apart = constants.WITHIN_FIELD_DISTANCE
        around = np.pad(image, ((0, 0), (apart, apart), (apart, apart)), constant_values=np.nan)
        middle = slice(apart, -apart)
        after = around[:, 2 * apart :, middle], around[:, middle, 2 * apart :]
        before = around[:, : -2 * apart, middle], around[:, middle, : -2 * apart]
        valid = ~np.isnan(image).any(axis=0)
        steps = [np.nan_to_num(np.where(np.isnan(a), b, a) - image) for a, b in zip(after, before)]
        found.append(np.array([each[:, valid] for each in (image, *steps)]))
    cells = np.concatenate(found, axis=2)
    cells = cells[..., np.random.default_rng(seed).permutation(cells.shape[2])[: constants.CLUSTERED_CELLS]].astype(
        np.float64
    )
    return cells[0], cells[1:]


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

    def standardised(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each class's whitening, its whitened mean as a column, and its log-density there less a constant."""
        whitenings = np.array([whitening_of(each) for each in self.covariances])
        centres = np.einsum("kij,kj->ki", whitenings, self.means)[..., None]
        return whitenings, centres, np.log(np.einsum("kii->ki", whitenings)).sum(axis=1)

    def scores(self, points: np.ndarray) -> np.ndarray:
        """The logarithm of each class's density, less a constant: (classes, points)."""
        whitenings, centres, offsets = self.standardised()
        maps = np.concatenate([whitenings, -centres], axis=2).reshape(-1, len(points) + 1).astype(points.dtype)
        scores = np.empty((len(offsets), points.shape[1]), points.dtype)
        for run in (slice(start, start + 512) for start in range(0, points.shape[1], 512)):
            white = blas_product(maps, np.vstack([points[:, run], np.ones_like(points[0, run])]))
            white = white.reshape(len(offsets), len(points), -1)
            scores[:, run] = offsets[:, None] - 0.5 * np.einsum("kic,kic->kc", white, white)
        return scores


def distinct_count(cells: np.ndarray, labels: np.ndarray) -> int:
    """How many groups the clusters form, by average linkage of their mean features."""
    from scipy.cluster.hierarchy import linkage

    members = _members(labels)
    means = blas_product(members, cells.T) / members.sum(axis=1, keepdims=True)
    if len(means) <= 2:
        return 2
    within = _scatter(cells - blas_product(means.T, members)) + constants.WITHIN_FIELD_FLOOR * np.eye(len(cells))
    heights = linkage(blas_product(means, whitening_of(within).T), "average")[:, 2]
    return max(int((heights > constants.DISTINCT_CLUSTERS).sum()) + 1, 2)


@dataclass(frozen=True)
class CellMixture:
    """The clusters of a scene's cells: Gaussians over `projection` @ (features - `origin`)."""

    views: Views
    origin: np.ndarray
    projection: np.ndarray
    gaussians: Gaussians

    confidence_curve: ClassVar[ConfidenceCurve] = ConfidenceCurve(0, 0, 1, 0)

    @property
    def class_count(self) -> int:
        return len(self.gaussians.means)

    def prior(self, smoothing: float) -> Potts:
        return Potts(constants.CLUSTER_PRIOR_STRENGTH * smoothing)

    def probabilities(self, vectors: np.ndarray) -> np.ndarray:
        """Gives the probabilities (classes, cells), from `views.vectors` without no-data."""
        vectors = np.ascontiguousarray(vectors[~self.views.is_slope], np.float32)
        origin = self.origin.astype("f4")
        whitenings, centres, offsets = self.gaussians.standardised()
        maps = np.array([np.hstack([in_blocks(a), in_blocks(-b)]) for a, b in zip(whitenings, centres)])
        scores = np.empty((len(maps), vectors.shape[1]), np.float32)
        if squares_loop.ran(vectors, origin, in_blocks(self.projection), maps, scores):
            scores = offsets.astype(np.float32)[:, None] - np.float32(0.5) * scores
        else:
            scores = self.gaussians.scores(blas_product(self.projection.astype(np.float32), vectors - origin[:, None]))
        return softmax(scores / np.float32(constants.CLUSTER_TEMPERATURE))

    def subset(self, indices: np.ndarray) -> CellMixture:
        return replace(self, gaussians=self.gaussians.subset(indices))

    def on_scene(self, survey: Survey, seed: int) -> CellMixture:
        """The same classes, as far as the scene shows them without the extra rasters of the survey."""
        views = survey.views.only([0])
        described = survey.cells(constants.CLUSTERED_CELLS, seed)
        members = self.probabilities(self.views.vectors(described)).astype(np.float64)
        members += 1 / members.shape[1]  # so that no class is dropped
        cells = views.vectors(described)[~views.is_slope].astype(np.float64)
        origin = cells.mean(axis=1)
        means = blas_product(members, cells.T) / members.sum(axis=1, keepdims=True)
        projection = whitening_of(
            _scatter(cells - blas_product(means.T, members)) + constants.WITHIN_FIELD_FLOOR * np.eye(len(cells))
        )
        return CellMixture(
            views, origin, projection, Gaussians.of(blas_product(projection, cells - origin[:, None]), members)
        )

    @classmethod
    def fit(cls, survey: Survey, classes: int, seed: int) -> CellMixture:
        """Finds that many clusters in the survey; for 0, as many as are distinct."""
        cells, steps = _with_neighbours(survey, seed)
        sizes = np.square(steps).sum(axis=1)
        origin = cells.mean(axis=1)
        within = 0.5 * _scatter(
            np.hstack(list(steps))[:, sizes.ravel() <= np.quantile(sizes, constants.WITHIN_FIELD_QUANTILE)]
        )
        inside = sizes.min(axis=0) <= np.quantile(sizes.min(axis=0), constants.INTERIOR_SHARE)
        whitening = whitening_of(within + constants.WITHIN_FIELD_FLOOR * np.eye(len(cells)))
        cells = cells - origin[:, None]
        axes = np.linalg.eigh(_scatter(blas_product(whitening, cells[:, inside])))[1][:, ::-1][
            :, : constants.CLUSTER_DIMENSIONS
        ]
        projection = blas_product(axes.T, whitening)
        points = blas_product(projection, cells)
        pure = np.ascontiguousarray(points[:, inside])
        if not classes:
            # Not by texture, which also tells a field's rim from its middle.
            own = cells[survey.views.is_own[~survey.views.is_slope]]
            classes = distinct_count(own[:, inside], k_means(pure, constants.MOST_AUTOMATIC_CLUSTERS, seed, 0))
        gaussians = Gaussians.of(pure, _members(k_means(pure, classes, seed, constants.CLUSTER_SWAPS)))
        for _ in range(constants.CLUSTER_ROUNDS):
            gaussians = Gaussians.of(
                points, softmax(gaussians.scores(points)) * np.where(inside, 1, constants.EDGE_CELL_WEIGHT)
            )
        return cls(survey.views, origin, projection, gaussians)
