"""How much say each of several rasters should have.

With one area a class, any raster tells the training areas apart, by chance if by nothing else. The unlabelled cells
show the difference: in a useful raster each lies near one class and far from the next (the silhouette of Rousseeuw
1987, by the classes' means), and useful rasters agree on which class that is.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...cancelling import stop_if_cancelled
from ..numerics import blas_product, scatter_of_nearest, whitening_of
from .discriminants import TrainingSet

_WEIGHTS = (0.0, 0.1, 0.3, 1.0)
_AGREEMENT = (0.38, 0.55)  # over which a raster's weight rises from 0 to 1; by chance it reaches 0.35 in a small scene
_UNLABELLED_WORTH = 4  # areas
_ONLY_AREAS_WORTH = 2  # together


def _squared_distances(centres: np.ndarray, points: np.ndarray) -> np.ndarray:
    squares = np.square(centres).sum(axis=0)[:, None] + np.square(points).sum(axis=0)
    return np.maximum(squares - 2 * blas_product(centres.T, points), 0)


def _distances(training_set: TrainingSet, areas: np.ndarray, unlabelled: np.ndarray, floor: float) -> np.ndarray:
    """To each class: from the unlabelled cells, and then from the samples, as if their own area were not drawn."""
    means, labels = training_set.means, training_set.labels
    residuals = training_set.vectors - means[:, labels]
    within = blas_product(residuals, residuals.T) / len(labels) + floor * np.eye(len(means))
    whitening, unlabelled = whitening_of(within), unlabelled.astype(np.float64)
    for _ in range(2):
        distances = _squared_distances(blas_product(whitening, means), blas_product(whitening, unlabelled))
        unseen = scatter_of_nearest(unlabelled - means[:, distances.argmin(axis=0)], distances.min(axis=0))
        whitening = whitening_of(within + unseen)
    distances = _squared_distances(
        *(blas_product(whitening, x) for x in (means, np.hstack([unlabelled, training_set.vectors])))
    )
    others = np.maximum(np.bincount(labels)[labels] - np.bincount(areas)[areas], 1)
    apart = residuals + np.array([np.bincount(areas, row) for row in residuals])[:, areas] / others
    distances[labels, unlabelled.shape[1] + np.arange(len(labels))] = np.square(blas_product(whitening, apart)).sum(
        axis=0
    )
    return distances


def relevance(
    vectors: Sequence[np.ndarray], labels: np.ndarray, areas: np.ndarray, unlabelled: Sequence[np.ndarray], floor: float
) -> np.ndarray:
    """A weight from 0 to 1 for each raster, from its features of the samples and of the unlabelled cells."""
    areas, count, samples = np.unique(areas, return_inverse=True)[1], unlabelled[0].shape[1], np.arange(len(labels))
    training_sets = (TrainingSet(each, labels, np.ones(len(labels))) for each in vectors)
    every = np.array(
        [_distances(training_set, areas, cells, floor) for training_set, cells in zip(training_sets, unlabelled)]
    )
    area_sizes = np.bincount(areas)[areas]
    # A class's only area cannot be held out. It only shows whether the classes differ at all.
    worth = np.where(area_sizes < np.bincount(labels)[labels], 1, _ONLY_AREAS_WORTH / every.shape[1]) / area_sizes

    def merit(weights: np.ndarray) -> float:
        stop_if_cancelled()
        if not weights.any():
            return -np.inf
        distances = np.sqrt(np.einsum("v,vkc->kc", weights, every)) + 1e-9
        first, second = np.partition(distances[:, :count], 1, axis=0)[:2]
        own = distances[labels, count + samples]
        distances[labels, count + samples] = np.inf
        right = 0.5 + 0.5 * np.tanh(3 * np.log(distances[:, count:].min(axis=0) / own))
        return float(_UNLABELLED_WORTH * np.mean(1 - first / second) + (worth * right).sum())

    weights = max(np.eye(len(every)), key=merit)
    for index in 2 * list(range(len(every))):
        weights = max((np.where(np.arange(len(every)) == index, w, weights) for w in _WEIGHTS), key=merit)
    weights /= weights.max()
    guesses = np.einsum("v,vkc->kc", weights, every[..., :count]).argmin(axis=0)
    by_chance = every[..., :count].mean(axis=2) @ (np.bincount(guesses, minlength=every.shape[1]) / count)
    agreement = 1 - every[:, guesses, np.arange(count)].mean(axis=1) / np.maximum(by_chance, 1e-9)
    return np.maximum(weights, np.interp(agreement * (by_chance > 1e-9), _AGREEMENT, (0, 1)))
