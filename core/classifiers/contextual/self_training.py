"""Fits the discriminants, and improves them with unlabelled pixels (self-training; Yarowsky 1995)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..numerics import blas_product, scatter_of_nearest
from . import constants
from .discriminants import Discriminants, RidgeSettings, TrainingSet


def _pseudo_labelled(linear: np.ndarray, regressed: np.ndarray) -> np.ndarray:
    """The indices of the pixels that join a class, from the two discriminants' probabilities."""
    labels = regressed.argmax(axis=0)
    is_sure = (labels == linear.argmax(axis=0)) & (regressed.max(axis=0) > constants.PSEUDO_LABEL_THRESHOLD)
    most = constants.PSEUDO_LABELS_A_CLASS
    return np.concatenate([np.flatnonzero(is_sure & (labels == label))[:most] for label in range(len(linear))])


def self_trained(
    labelled: TrainingSet, unlabelled: np.ndarray, floors: np.ndarray, class_scarcities: np.ndarray, seed: int
) -> Discriminants:
    """Fits the discriminants, in several rounds if the areas are scarce. `floors` are added to the variances."""
    label_scarcity = float(class_scarcities.mean())
    sizes = np.bincount(labelled.labels)
    settings = RidgeSettings.at(label_scarcity, labelled.shrinkage)
    discriminants = Discriminants.fit(labelled, np.diag(floors), settings, seed, unlabelled)
    has_pixels = len(sizes) * constants.FEWEST_UNLABELLED_A_CLASS <= constants.UNLABELLED_PIXELS
    if label_scarcity <= constants.LITTLE_SCARCITY or not has_pixels:
        return discriminants

    extended = labelled
    for _ in range(constants.SELF_TRAINING_ROUNDS):
        linear, regressed = discriminants.probabilities(unlabelled)
        labels = regressed.argmax(axis=0)
        joining = _pseudo_labelled(linear, regressed)
        counts = np.maximum(np.bincount(labels[joining], minlength=len(sizes)), 1)
        weights = np.minimum(constants.MOST_PSEUDO_LABEL_WEIGHT * class_scarcities * sizes / counts, 1)
        # The unlabelled pixels show how fields of one class differ, which a few areas cannot.
        residuals = unlabelled - extended.means[:, labels]
        distances = np.square(blas_product(discriminants.kept, residuals)).sum(axis=0)
        between_fields = scatter_of_nearest(residuals, distances)
        extended = replace(
            labelled,
            vectors=np.hstack([labelled.vectors, unlabelled[:, joining]]),
            labels=np.append(labelled.labels, labels[joining]),
            weights=np.append(labelled.weights, weights[labels[joining]]),
        )
        discriminants = Discriminants.fit(
            extended,
            np.diag(floors) + constants.BETWEEN_FIELDS * label_scarcity * between_fields,
            settings,
            seed,
            unlabelled,
        )
    return discriminants
