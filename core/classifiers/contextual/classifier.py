"""The contextual classifier: two discriminants on the features of superpixels, improved by self-training."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...polarimetry.matrices import DIAGONAL
from ...streaming import smallest_keys
from ..documents import number_array
from ..numerics import blas_product, scatter_of_nearest
from ..training import Samples, area_folds
from .cell_prior import CellPrior
from .confidence import ConfidenceCurve, ceiling_of
from .discriminants import Discriminants, RidgeSettings, TrainingSet, landmark_count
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
_LITTLE_SCARCITY = 0.3  # up to which the areas suffice, both to learn and to test
_FEW_AREAS = 4  # a class with more areas than this needs less help


def _between(label_scarcity: float, for_many_areas: float, for_few: float) -> float:
    """Interpolates a setting between its value for many training areas and that for few."""
    return for_many_areas + label_scarcity * (for_few - for_many_areas)


def _weighed(views: Views, samples: Samples, unlabelled: np.ndarray, label_scarcity: float) -> Views:
    """Gives each raster a weight by how well it tells the classes apart.

    With many training areas the weights stay near 1, since the discriminants then learn which features are of no use.
    """
    if len(views.each) == 1 or not unlabelled.size:
        return views
    own, others = (
        [cells[features][: -view.surroundings.slope_count] for view, _, _, features in views]
        for cells in (samples.features, unlabelled[:, : _UNLABELLED // 2])
    )
    weights = relevance(own, samples.labels - 1, samples.areas, others, _FLOOR)
    return views.weighed(np.maximum(weights, 1 - label_scarcity).round(1).tolist())


def _ridge_settings(label_scarcity: float) -> RidgeSettings:
    return RidgeSettings(
        landmarks=round(_between(label_scarcity, for_many_areas=1600, for_few=400)),
        sharpness=_between(label_scarcity, for_many_areas=0.3, for_few=0.2),
        ridge=_between(label_scarcity, for_many_areas=0.01, for_few=0.1),
        certainty=_between(label_scarcity, for_many_areas=4, for_few=6),
    )


def _affordable(labels: np.ndarray, seed: int) -> np.ndarray:
    """The indices of the cells that are learnt from: all, or with many classes a random draw from each."""
    classes = int(labels.max())
    most = max(int(_MOST_WORK / classes / landmark_count(_ridge_settings(1.0), classes) ** 2), _FEWEST_CELLS)
    return np.sort(smallest_keys(np.random.default_rng(seed).random(len(labels)), labels, most))


def _ceiling(training_set: TrainingSet, cells: Samples, floors: np.ndarray, label_scarcity: float, seed: int) -> float:
    """The highest confidence to report: how often a fit to four fifths of the areas is right on the rest."""
    if label_scarcity > _LITTLE_SCARCITY:
        return 1.0
    held = area_folds(cells, 5, seed) == 0
    rest = replace(
        training_set,
        vectors=training_set.vectors[:, ~held],
        labels=training_set.labels[~held],
        weights=training_set.weights[~held],
    )
    if not held.any() or len(np.unique(rest.labels)) <= training_set.labels.max():
        return 1.0
    discriminants = Discriminants.fit(
        rest, np.diag(floors), _ridge_settings(label_scarcity)._replace(landmarks=400), seed
    )
    return ceiling_of(
        discriminants.probabilities(training_set.vectors[:, held])[1], training_set.labels[held], cells.areas[held]
    )


def _self_trained(
    training_set: TrainingSet, unlabelled: np.ndarray, floors: np.ndarray, class_scarcities: np.ndarray, seed: int
) -> tuple[Discriminants, np.ndarray]:
    """Fits the discriminants, and fits them again with the unlabelled cells on which both agree.

    Also gives each class's share of the unlabelled cells.
    """
    label_scarcity, sizes, latest = float(class_scarcities.mean()), np.bincount(training_set.labels), training_set
    regression = _ridge_settings(label_scarcity)
    discriminants, shares = Discriminants.fit(training_set, np.diag(floors), regression, seed), np.ones(len(sizes))
    is_worthwhile = label_scarcity > _LITTLE_SCARCITY and len(sizes) * _FEWEST_UNLABELLED <= _UNLABELLED
    for _ in range(_ROUNDS if unlabelled.size and is_worthwhile else 0):
        linear, kernel = discriminants.probabilities(unlabelled)
        guesses, shares = kernel.argmax(axis=0), kernel.mean(axis=1, dtype=np.float64)
        sure = (guesses == linear.argmax(axis=0)) & (kernel.max(axis=0) > _SURE)
        adopted = np.concatenate([np.flatnonzero(sure & (guesses == k))[:_ADOPTED] for k in range(len(sizes))])
        # Together, a class's adopted cells weigh at most twice its labelled ones.
        trust = np.minimum(
            2 * class_scarcities * sizes / np.maximum(np.bincount(guesses[adopted], minlength=len(sizes)), 1), 1
        )
        # The unlabelled cells show how fields of one class differ, which a few areas cannot.
        residuals = unlabelled - latest.means[:, guesses]
        unseen = scatter_of_nearest(residuals, np.square(blas_product(discriminants.projection, residuals)).sum(axis=0))
        latest = replace(
            training_set,
            vectors=np.hstack([training_set.vectors, unlabelled[:, adopted]]),
            labels=np.append(training_set.labels, guesses[adopted]),
            weights=np.append(training_set.weights, trust[guesses[adopted]]),
        )
        discriminants = Discriminants.fit(latest, np.diag(floors) + label_scarcity * unseen, regression, seed)
    return discriminants, shares


@dataclass(frozen=True)
class ContextualClassifier:
    """Gives each superpixel a probability for each class.

    `label_scarcity` is near 0 where every class has many areas, as with scattered points, and 1 where each has few.

    Few areas show little of a class, so the discriminant, the unlabelled cells and the prior count for more. Many show
    its edges too, so the regression gets more landmarks, and the slopes that tell one side of an edge from the other.
    """

    method: ClassVar[str] = "contextual"
    version: ClassVar[int] = 2
    rejects: ClassVar[bool] = False

    views: Views
    discriminants: Discriminants
    label_scarcity: float
    centres: np.ndarray  # each class's mean planes, of all the views
    class_priors: np.ndarray  # by which each class's probability is multiplied
    confidence_curve: ConfidenceCurve

    @property
    def class_count(self) -> int:
        return len(self.centres)

    def class_powers(self, channels: int) -> np.ndarray:
        return self.centres[:, DIAGONAL[self.views.each[0].measurement.planes]]

    def prior(self, strength: float) -> CellPrior:
        return CellPrior(
            strength * _between(self.label_scarcity, 2.5, 8), strength * _between(self.label_scarcity, 3, 0)
        )

    def probabilities(self, vectors: np.ndarray) -> np.ndarray:
        """(classes, cells), from `views.vectors` without no-data."""
        linear, kernel = self.discriminants.probabilities(vectors)
        mixed = kernel + np.float32(_between(self.label_scarcity, 0.02, 0.18)) * (linear - kernel)
        # Where the regression abstains, as in a small field or a road, the common classes are not favoured.
        certainty = (len(kernel) * kernel.max(axis=0) - 1) / np.float32(len(kernel) - 1)
        mixed *= np.exp(np.log(self.class_priors).astype(np.float32)[:, None] * certainty)
        return mixed / mixed.sum(axis=0)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        return self.probabilities(self.views.vectors(pixels)).argmax(axis=0) + 1

    @classmethod
    def fit(cls, samples: Samples, survey: Survey, seed: int = 0) -> ContextualClassifier:
        """Learns the classes from training samples, and from the unlabelled cells of the survey.

        A sample is the description of a pixel's cell, and then the cell's row and column, by which repeats are dropped.
        """
        once = np.unique(np.vstack([samples.features[-2:], samples.labels]), axis=1, return_index=True)[1]
        once = once[_affordable(samples.labels[once], seed)]
        areas = np.bincount(samples.labels[np.unique(samples.areas, return_index=True)[1]] - 1)
        cells = samples.where(once)
        unlabelled = survey.cells(_UNLABELLED, seed)
        class_scarcities = np.minimum(_FEW_AREAS / areas, 1)
        label_scarcity = round(float(class_scarcities.mean()), 3)
        views = _weighed(survey.views, cells, unlabelled, label_scarcity)
        floors = _FLOOR / np.where(views.is_slope, max(1 - label_scarcity, 0.01) ** 2, 1)
        weights = np.array([placed.view.weight for placed in views.active])
        training_set = TrainingSet(
            views.vectors(cells.features), cells.labels - 1, np.ones(len(once)), views.owners, weights
        )
        discriminants, shares = _self_trained(training_set, views.vectors(unlabelled), floors, class_scarcities, seed)
        class_priors = np.maximum(shares / shares.max(), 0.01) ** (0.5 * label_scarcity)
        centres = np.array([views.means(each).mean(axis=1, dtype=np.float64) for each in samples.by_class()])
        confidence_curve = ConfidenceCurve.of(
            areas, label_scarcity, _ceiling(training_set, cells, floors, label_scarcity, seed)
        )
        return cls(views, discriminants.rounded(), label_scarcity, centres, class_priors.round(3), confidence_curve)

    @classmethod
    def fit_on_scene(cls, samples: Samples, survey: Survey, seed: int = 0) -> ContextualClassifier:
        """As `fit`, without the extra rasters that the samples and the survey describe too."""
        survey = survey.of_scene()
        features = np.concatenate([samples.features[: survey.views.rows], samples.features[-2:]])
        return cls.fit(replace(samples, features=features), survey, seed)

    def to_document(self) -> dict[str, Any]:
        return {
            "views": [view.to_document() for view in self.views.each],
            "need": self.label_scarcity,
            "centres": self.centres.tolist(),
            "favours": self.class_priors.tolist(),
            "calibration": self.confidence_curve,
            **self.discriminants.to_document(),
        }

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, kinds: Sequence[Kind]) -> ContextualClassifier:
        views = Views(tuple(View.from_document(view, kind) for view, kind in zip(document["views"], kinds)))
        if len(document["views"]) != len(kinds) or not views.active:
            raise ValueError("its views do not fit its rasters")
        label_scarcity, class_priors = float(number_array(document, "need")), number_array(document, "favours", classes)
        if not 0 <= label_scarcity <= 1 or not ((class_priors > 0) & (class_priors <= 1)).all():
            raise ValueError("its need or favours are out of range")
        discriminants = Discriminants.from_document(document, classes, len(views.owners))
        centres = number_array(document, "centres", classes, views.planes)
        confidence_curve = ConfidenceCurve(*number_array(document, "calibration", 5).tolist())
        if max(map(abs, confidence_curve[:4])) > 5 or not 0 < confidence_curve.ceiling <= 1:
            raise ValueError("its calibration is out of range")
        return cls(views, discriminants, label_scarcity, centres, class_priors, confidence_curve)
