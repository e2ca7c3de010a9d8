"""Weighs each of several rasters by how well it tells the classes apart.

With one area a class, any raster tells the training areas apart, by chance if by nothing else. The unlabelled pixels
show the difference: in a useful raster each lies near one class and far from the next (the silhouette of Rousseeuw
1987, by the classes' means), and useful rasters agree on which class that is.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...cancelling import stop_if_cancelled
from ..numerics import blas_product, scatter_of_nearest, whitening_of
from . import constants
from .discriminants import TrainingSet


def _squared_distances(centres: np.ndarray, points: np.ndarray) -> np.ndarray:
    squares = np.square(centres).sum(axis=0)[:, None] + np.square(points).sum(axis=0)
    return np.maximum(squares - 2 * blas_product(centres.T, points), 0)


def _class_distances(pixels: TrainingSet, areas: np.ndarray, unlabelled: np.ndarray) -> np.ndarray:
    """Gives the squared Mahalanobis distance to each class: of the unlabelled pixels, and then of the labelled ones.

    A labelled pixel's distance to its own class is taken as if its area had not been drawn.
    """
    means = pixels.means
    labels = pixels.labels
    unlabelled = unlabelled.astype(np.float64)
    residuals = pixels.vectors - means[:, labels]
    within = blas_product(residuals, residuals.T) / len(labels) + constants.VARIANCE_FLOOR * np.eye(len(means))
    whitening = whitening_of(within)
    for _ in range(2):
        distances = _squared_distances(blas_product(whitening, means), blas_product(whitening, unlabelled))
        between_fields = scatter_of_nearest(unlabelled - means[:, distances.argmin(axis=0)], distances.min(axis=0))
        whitening = whitening_of(within + between_fields)
    points = blas_product(whitening, np.hstack([unlabelled, pixels.vectors]))
    distances = _squared_distances(blas_product(whitening, means), points)
    in_other_areas = np.maximum(np.bincount(labels)[labels] - np.bincount(areas)[areas], 1)
    held_out = residuals + np.array([np.bincount(areas, row) for row in residuals])[:, areas] / in_other_areas
    columns = unlabelled.shape[1] + np.arange(len(labels))
    distances[labels, columns] = np.square(blas_product(whitening, held_out)).sum(axis=0)
    return distances


def _agreement(distances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How much nearer than by chance each raster puts the unlabelled pixels to the class that all choose together."""
    _, classes, count = distances.shape
    chosen = np.einsum("v,vkc->kc", weights, distances).argmin(axis=0)
    by_chance = distances.mean(axis=2) @ (np.bincount(chosen, minlength=classes) / count)
    agreement = 1 - distances[:, chosen, np.arange(count)].mean(axis=1) / np.maximum(by_chance, 1e-9)
    return agreement * (by_chance > 1e-9)


def relevance(
    vectors: Sequence[np.ndarray], labels: np.ndarray, areas: np.ndarray, unlabelled: Sequence[np.ndarray]
) -> np.ndarray:
    """Gives each raster a weight from 0 to 1, from its features of the labelled and of the unlabelled pixels."""
    if len(vectors) == 1:
        return np.ones(1)
    areas = np.unique(areas, return_inverse=True)[1]
    count = unlabelled[0].shape[1]
    labelled_columns = count + np.arange(len(labels))
    by_raster = np.array(
        [
            _class_distances(TrainingSet(own, labels, np.ones(len(labels))), areas, others)
            for own, others in zip(vectors, unlabelled)
        ]
    )
    rasters, classes, _ = by_raster.shape
    area_sizes = np.bincount(areas)[areas]
    # A class's only area cannot be held out. It only shows whether the classes differ at all.
    has_other_areas = area_sizes < np.bincount(labels)[labels]
    pixel_weights = np.where(has_other_areas, 1, constants.SINGLE_AREAS_WORTH / classes) / area_sizes

    def merit(weights: np.ndarray) -> float:
        """The silhouette of the unlabelled pixels, plus a smooth count of the held-out areas that are right."""
        stop_if_cancelled()
        if not weights.any():
            return -np.inf
        distances = np.sqrt(np.einsum("v,vkc->kc", weights, by_raster)) + 1e-9
        nearest, second = np.partition(distances[:, :count], 1, axis=0)[:2]
        own = distances[labels, labelled_columns]
        distances[labels, labelled_columns] = np.inf
        is_right = 0.5 + 0.5 * np.tanh(3 * np.log(distances[:, count:].min(axis=0) / own))
        return float(constants.UNLABELLED_WORTH * np.mean(1 - nearest / second) + (pixel_weights * is_right).sum())

    # Coordinate ascent, twice over all rasters, from the best single one.
    weights = max(np.eye(rasters), key=merit)
    for index in 2 * list(range(rasters)):
        tried = (np.where(np.arange(rasters) == index, weight, weights) for weight in constants.RASTER_WEIGHTS)
        weights = max(tried, key=merit)
    weights /= weights.max()
    return np.maximum(
        weights, np.interp(_agreement(by_raster[..., :count], weights), constants.RASTER_AGREEMENT, (0, 1))
    )
