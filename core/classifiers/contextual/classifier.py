"""The contextual classifier: two discriminants on the features of superpixels, improved by self-training."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...polarimetry.matrices import DIAGONAL
from ...streaming import smallest_keys
from ..documents import number_array
from ..potts import Potts
from ..training import Samples, area_folds
from . import constants
from .confidence import ConfidenceCurve, ceiling_of
from .discriminants import Discriminants, RidgeSettings, TrainingSet
from .relevance import relevance
from .self_training import self_trained
from .views import Kind, Survey, View, Views

# A fit costs its cells times the square of its landmarks, and those grow with the classes. This much takes a moment.
_MOST_OPERATIONS = 1e10
_FEWEST_CELLS_A_CLASS = 24
_FOLDS = 5


def _with_raster_weights(views: Views, samples: Samples, unlabelled: np.ndarray, label_scarcity: float) -> Views:
    """Gives each raster a weight by how well it tells the classes apart.

    With many training areas the weights stay near 1, since the discriminants then learn which features are of no use.
    """
    if len(views.each) == 1 or not unlabelled.size:
        return views

    def without_slopes(cells: np.ndarray) -> list[np.ndarray]:
        return [cells[placed.features][: -placed.view.surroundings.slope_count] for placed in views]

    others = without_slopes(unlabelled[:, : constants.UNLABELLED_CELLS // 2])
    weights = relevance(without_slopes(samples.features), samples.labels - 1, samples.areas, others)
    return views.weighed(np.maximum(weights, 1 - label_scarcity).round(1).tolist())


def _cells_to_learn_from(samples: Samples, seed: int) -> Samples:
    """Keeps one sample of each cell and class. With very many classes, it keeps a random draw from each."""
    distinct = np.unique(np.vstack([samples.features[-2:], samples.labels]), axis=1, return_index=True)[1]
    labels = samples.labels[distinct]
    classes = int(labels.max())
    most = max(
        int(_MOST_OPERATIONS / classes / RidgeSettings.at(1.0).landmarks_for(classes) ** 2), _FEWEST_CELLS_A_CLASS
    )
    keys = np.random.default_rng(seed).random(len(labels))
    return samples.where(distinct[np.sort(smallest_keys(keys, labels, most))])


def _ceiling(training_set: TrainingSet, cells: Samples, floors: np.ndarray, label_scarcity: float, seed: int) -> float:
    """The highest confidence to report: how often a model trained on four fifths of the areas is right on the rest."""
    if label_scarcity > constants.LITTLE_SCARCITY:
        return 1.0
    held = area_folds(cells, _FOLDS, seed) == 0
    rest = replace(
        training_set,
        vectors=training_set.vectors[:, ~held],
        labels=training_set.labels[~held],
        weights=training_set.weights[~held],
    )
    if not held.any() or len(np.unique(rest.labels)) <= training_set.labels.max():
        return 1.0
    quick = RidgeSettings.at(label_scarcity)._replace(landmarks=RidgeSettings.at(1.0).landmarks)
    _, regressed = Discriminants.fit(rest, np.diag(floors), quick, seed).probabilities(training_set.vectors[:, held])
    return ceiling_of(regressed, training_set.labels[held], cells.areas[held])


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
    class_priors: np.ndarray  # factors of the classes' probabilities; all 1, except in models of earlier releases
    confidence_curve: ConfidenceCurve

    @property
    def class_count(self) -> int:
        return len(self.centres)

    def class_powers(self, channels: int) -> np.ndarray:
        return self.centres[:, DIAGONAL[self.views.each[0].measurement.planes]]

    def prior(self, smoothing: float) -> Potts:
        return Potts(
            strength=smoothing * constants.PRIOR_STRENGTH.at(self.label_scarcity),
            plain_strength=smoothing * constants.PLAIN_PRIOR_STRENGTH.at(self.label_scarcity),
        )

    def probabilities(self, vectors: np.ndarray) -> np.ndarray:
        """Gives (classes, cells), from `views.vectors` without no-data."""
        linear, regressed = self.discriminants.probabilities(vectors)
        mixed = regressed + np.float32(constants.LINEAR_SHARE.at(self.label_scarcity)) * (linear - regressed)
        # Where the regression is undecided, as in a small field or on a road, the class priors do not count.
        decidedness = (self.class_count * regressed.max(axis=0) - 1) / np.float32(self.class_count - 1)
        mixed *= np.exp(np.log(self.class_priors).astype(np.float32)[:, None] * decidedness)
        return mixed / mixed.sum(axis=0)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        return self.probabilities(self.views.vectors(pixels)).argmax(axis=0) + 1

    @classmethod
    def fit(cls, samples: Samples, survey: Survey, seed: int = 0) -> ContextualClassifier:
        """Learns the classes from training samples, and from the unlabelled cells of the survey.

        A sample is the description of a pixel's cell, and then the cell's row and column, by which repeats are dropped.
        """
        cells = _cells_to_learn_from(samples, seed)
        unlabelled = survey.cells(constants.UNLABELLED_CELLS, seed)
        areas = np.bincount(samples.labels[np.unique(samples.areas, return_index=True)[1]] - 1)
        class_scarcities = np.minimum(constants.FEW_AREAS / areas, 1)
        label_scarcity = round(float(class_scarcities.mean()), 3)
        views = _with_raster_weights(survey.views, cells, unlabelled, label_scarcity)
        # Few areas show no edges, so a high floor then takes the slopes out of the distance.
        floors = constants.VARIANCE_FLOOR / np.where(views.is_slope, max(1 - label_scarcity, 0.01) ** 2, 1)
        training_set = TrainingSet(
            vectors=views.vectors(cells.features),
            labels=cells.labels - 1,
            weights=np.ones(len(cells.labels)),
            sources=views.owners,
            relevance=np.array([placed.view.weight for placed in views.active]),
        )
        discriminants = self_trained(training_set, views.vectors(unlabelled), floors, class_scarcities, seed)
        centres = np.array([views.means(each).mean(axis=1, dtype=np.float64) for each in samples.by_class()])
        confidence_curve = ConfidenceCurve.of(
            areas, label_scarcity, _ceiling(training_set, cells, floors, label_scarcity, seed)
        )
        return cls(views, discriminants.rounded(), label_scarcity, centres, np.ones(len(areas)), confidence_curve)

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
        label_scarcity = float(number_array(document, "need"))
        class_priors = number_array(document, "favours", classes)
        if not 0 <= label_scarcity <= 1 or not ((class_priors > 0) & (class_priors <= 1)).all():
            raise ValueError("its need or favours are out of range")
        discriminants = Discriminants.from_document(document, classes, len(views.owners))
        centres = number_array(document, "centres", classes, views.planes)
        confidence_curve = ConfidenceCurve(*number_array(document, "calibration", 5).tolist())
        if max(map(abs, confidence_curve[:4])) > 5 or not 0 < confidence_curve.ceiling <= 1:
            raise ValueError("its calibration is out of range")
        return cls(views, discriminants, label_scarcity, centres, class_priors, confidence_curve)
