"""The contextual classifier: superpixels and their surroundings, a kernel machine, and self-training."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...polarimetry.matrices import DIAGONAL
from ...streaming import smallest_keys
from ..training import Samples, area_folds
from ..wishart.supervised import number_array
from .cell_prior import CellPrior
from .confidence import Calibration, ceiling_of
from .discriminants import KernelMachine, Lesson, Regression, landmark_count, product, scatter_of_nearest
from .relevance import relevance
from .views import Kind, Survey, View, Views

PIXELS_A_CLASS, PIXELS_IN_ALL = 4000, 200_000

_FLOOR = 0.02  # added to each feature's variance: no class is taken to be purer than about 0.6 dB
_SURE = 0.6  # the probability from which an unlabelled cell is adopted
_ADOPTED = 100  # cells a class
_UNLABELLED = 6000
_ROUNDS = 3
_FEWEST_UNLABELLED = 30  # cells a class, below which the classes are too many for self-training to show anything
# A fit costs its cells times the square of its landmarks, and those grow with the classes. This much takes a moment.
_MOST_WORK, _FEWEST_CELLS = 1e10, 24
_LITTLE_NEED = 0.3  # up to which the areas suffice, both to learn and to test
_FEW_AREAS = 4  # a class with more areas than this needs less help


def _between(need: float, for_many_areas: float, for_few: float) -> float:
    return for_many_areas + need * (for_few - for_many_areas)


def _weighed(views: Views, samples: Samples, unlabelled: np.ndarray, need: float) -> Views:
    """Many areas show the machine itself what is of no use."""
    if len(views.each) == 1 or not unlabelled.size:
        return views
    own, others = (
        [cells[features][: -view.surroundings.slope_count] for view, _, _, features in views]
        for cells in (samples.features, unlabelled[:, : _UNLABELLED // 2])
    )
    weights = relevance(own, samples.labels - 1, samples.areas, others, _FLOOR)
    return views.weighed(np.maximum(weights, 1 - need).round(1).tolist())


def _regression(need: float) -> Regression:
    return Regression(
        round(_between(need, 1600, 400)), _between(need, 0.3, 0.2), _between(need, 0.01, 0.1), _between(need, 4, 6)
    )


def _affordable(labels: np.ndarray, seed: int) -> np.ndarray:
    """The indices of the cells that are learnt from: all, or with many classes a random draw from each."""
    classes = int(labels.max())
    most = max(int(_MOST_WORK / classes / landmark_count(_regression(1.0), classes) ** 2), _FEWEST_CELLS)
    return np.sort(smallest_keys(np.random.default_rng(seed).random(len(labels)), labels, most))


def _ceiling(lesson: Lesson, cells: Samples, floors: np.ndarray, need: float, seed: int) -> float:
    """By a small machine that has not seen a fifth of the areas."""
    if need > _LITTLE_NEED:
        return 1.0
    held = area_folds(cells, 5, seed) == 0
    rest = replace(lesson, vectors=lesson.vectors[:, ~held], labels=lesson.labels[~held], weights=lesson.weights[~held])
    if not held.any() or len(np.unique(rest.labels)) <= lesson.labels.max():
        return 1.0
    machine = KernelMachine.fit(rest, np.diag(floors), _regression(need)._replace(landmarks=400), seed)
    return ceiling_of(machine.opinions(lesson.vectors[:, held])[1], lesson.labels[held], cells.areas[held])


def _self_trained(
    lesson: Lesson, unlabelled: np.ndarray, floors: np.ndarray, needs: np.ndarray, seed: int
) -> tuple[KernelMachine, np.ndarray]:
    """Also gives each class's share of the unlabelled cells."""
    need, sizes, latest = float(needs.mean()), np.bincount(lesson.labels), lesson
    regression = _regression(need)
    machine, shares = KernelMachine.fit(lesson, np.diag(floors), regression, seed), np.ones(len(sizes))
    is_worthwhile = need > _LITTLE_NEED and len(sizes) * _FEWEST_UNLABELLED <= _UNLABELLED
    for _ in range(_ROUNDS if unlabelled.size and is_worthwhile else 0):
        linear, kernel = machine.opinions(unlabelled)
        guesses, shares = kernel.argmax(axis=0), kernel.mean(axis=1, dtype=np.float64)
        sure = (guesses == linear.argmax(axis=0)) & (kernel.max(axis=0) > _SURE)
        adopted = np.concatenate([np.flatnonzero(sure & (guesses == k))[:_ADOPTED] for k in range(len(sizes))])
        # Together, a class's adopted cells weigh at most twice its labelled ones.
        trust = np.minimum(2 * needs * sizes / np.maximum(np.bincount(guesses[adopted], minlength=len(sizes)), 1), 1)
        # The unlabelled cells show how fields of one class differ, which a few areas cannot.
        residuals = unlabelled - latest.means[:, guesses]
        unseen = scatter_of_nearest(residuals, np.square(product(machine.projection, residuals)).sum(axis=0))
        latest = replace(
            lesson,
            vectors=np.hstack([lesson.vectors, unlabelled[:, adopted]]),
            labels=np.append(lesson.labels, guesses[adopted]),
            weights=np.append(lesson.weights, trust[guesses[adopted]]),
        )
        machine = KernelMachine.fit(latest, np.diag(floors) + need * unseen, regression, seed)
    return machine, shares


@dataclass(frozen=True)
class ContextualClassifier:
    """`need` is near 0 where every class has many areas, as with scattered points, and 1 where each has few.

    Few areas show little of a class, so the discriminant, the unlabelled cells and the prior count for more. Many show
    its edges too, so the regression gets more landmarks, and the slopes that tell one side of an edge from the other.
    """

    method: ClassVar[str] = "contextual"
    version: ClassVar[int] = 2
    rejects: ClassVar[bool] = False

    views: Views
    machine: KernelMachine
    need: float
    centres: np.ndarray  # each class's mean planes, of all the views
    favours: np.ndarray  # by which each class's probability is multiplied
    calibration: Calibration

    @property
    def class_count(self) -> int:
        return len(self.centres)

    def class_powers(self, channels: int) -> np.ndarray:
        return self.centres[:, DIAGONAL[self.views.each[0].measurement.planes]]

    def prior(self, strength: float) -> CellPrior:
        return CellPrior(strength * _between(self.need, 2.5, 8), strength * _between(self.need, 3, 0))

    def probabilities(self, vectors: np.ndarray) -> np.ndarray:
        """(classes, cells), from `views.vectors` without no-data."""
        linear, kernel = self.machine.opinions(vectors)
        mixed = kernel + np.float32(_between(self.need, 0.02, 0.18)) * (linear - kernel)
        # Where the regression abstains, as in a small field or a road, the common classes are not favoured.
        knows = (len(kernel) * kernel.max(axis=0) - 1) / np.float32(len(kernel) - 1)
        mixed *= np.exp(np.log(self.favours).astype(np.float32)[:, None] * knows)
        return mixed / mixed.sum(axis=0)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        return self.probabilities(self.views.vectors(pixels)).argmax(axis=0) + 1

    @classmethod
    def fit(cls, samples: Samples, survey: Survey, seed: int = 0) -> ContextualClassifier:
        """A sample is a pixel's cell: its description, and then its row and column, by which repeats are dropped."""
        once = np.unique(np.vstack([samples.features[-2:], samples.labels]), axis=1, return_index=True)[1]
        once = once[_affordable(samples.labels[once], seed)]
        areas = np.bincount(samples.labels[np.unique(samples.areas, return_index=True)[1]] - 1)
        cells, unlabelled, needs = (
            samples.where(once),
            survey.cells(_UNLABELLED, seed),
            np.minimum(_FEW_AREAS / areas, 1),
        )
        need = round(float(needs.mean()), 3)
        views = _weighed(survey.views, cells, unlabelled, need)
        floors = _FLOOR / np.where(views.is_slope, max(1 - need, 0.01) ** 2, 1)
        weights = np.array([placed.view.weight for placed in views.heard])
        lesson = Lesson(views.vectors(cells.features), cells.labels - 1, np.ones(len(once)), views.owners, weights)
        machine, shares = _self_trained(lesson, views.vectors(unlabelled), floors, needs, seed)
        favours = np.maximum(shares / shares.max(), 0.01) ** (0.5 * need)
        centres = np.array([views.means(each).mean(axis=1, dtype=np.float64) for each in samples.by_class()])
        calibration = Calibration.of(areas, need, _ceiling(lesson, cells, floors, need, seed))
        return cls(views, machine.rounded(), need, centres, favours.round(3), calibration)

    @classmethod
    def fit_on_scene(cls, samples: Samples, survey: Survey, seed: int = 0) -> ContextualClassifier:
        """As `fit`, without the extra rasters that the samples and the survey describe too."""
        survey = survey.of_scene()
        features = np.concatenate([samples.features[: survey.views.rows], samples.features[-2:]])
        return cls.fit(replace(samples, features=features), survey, seed)

    def to_document(self) -> dict[str, Any]:
        return {
            "views": [view.to_document() for view in self.views.each],
            "need": self.need,
            "centres": self.centres.tolist(),
            "favours": self.favours.tolist(),
            "calibration": self.calibration,
            **self.machine.to_document(),
        }

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, kinds: Sequence[Kind]) -> ContextualClassifier:
        views = Views(tuple(View.from_document(view, kind) for view, kind in zip(document["views"], kinds)))
        if len(document["views"]) != len(kinds) or not views.heard:
            raise ValueError("its views do not fit its rasters")
        need, favours = float(number_array(document, "need")), number_array(document, "favours", classes)
        if not 0 <= need <= 1 or not ((favours > 0) & (favours <= 1)).all():
            raise ValueError("its need or favours are out of range")
        machine = KernelMachine.from_document(document, classes, len(views.owners))
        centres = number_array(document, "centres", classes, views.planes)
        calibration = Calibration(*number_array(document, "calibration", 5).tolist())
        if max(map(abs, calibration[:4])) > 5 or not 0 < calibration.ceiling <= 1:
            raise ValueError("its calibration is out of range")
        return cls(views, machine, need, centres, favours, calibration)
