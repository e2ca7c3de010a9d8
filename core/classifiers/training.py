"""Training pixels, and validation on areas that were held out."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ..classes.accuracy import Confusion, confusion


@dataclass(frozen=True)
class Samples:
    """Training pixels.

    `features` is (features, pixels). `labels` run from 1; `areas` tell which polygon or point a pixel is in.
    """

    features: np.ndarray
    labels: np.ndarray
    areas: np.ndarray

    def where(self, chosen: np.ndarray) -> Samples:
        return Samples(self.features[:, chosen], self.labels[chosen], self.areas[chosen])

    def by_class(self) -> list[np.ndarray]:
        return [self.features[:, self.labels == label] for label in range(1, int(self.labels.max()) + 1)]


def area_folds(samples: Samples, folds: int, seed: int = 0) -> np.ndarray:
    """Each pixel's fold, by whole areas. A class with one area is never held out, and gets -1."""
    random = np.random.default_rng(seed)
    fold_of_area = np.full(int(samples.areas.max()) + 1, -1)
    for label in np.unique(samples.labels):
        areas = random.permutation(np.unique(samples.areas[samples.labels == label]))
        if len(areas) > 1:
            fold_of_area[areas] = (np.arange(len(areas)) + label) % folds
    return fold_of_area[samples.areas]


class Labelling(Protocol):
    def label(self, pixels: np.ndarray) -> np.ndarray: ...


def _label_unseen(fit: Callable[[Samples], Labelling], samples: Samples, test: np.ndarray) -> np.ndarray:
    return fit(samples.where(~test)).label(np.ascontiguousarray(samples.features[:, test]))


def held_out(
    samples: Samples, fit: Callable[[Samples], Labelling], mapper: Callable[..., Iterable[np.ndarray]] = map
) -> Confusion | None:
    """Labels each area with a classifier that has not seen it, in five folds. None if no class has two areas."""
    fold = area_folds(samples, 5)
    if (fold < 0).all():
        return None
    predicted = np.zeros(len(fold), np.int64)
    tests = [fold == number for number in np.unique(fold[fold >= 0])]
    for test, labels in zip(tests, list(mapper(partial(_label_unseen, fit, samples), tests))):
        predicted[test] = labels
    return confusion(samples.labels[fold >= 0], predicted[fold >= 0])
