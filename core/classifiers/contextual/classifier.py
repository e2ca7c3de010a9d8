"""The contextual classifier: two discriminants on each pixel's description, improved by self-training."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...streaming import smallest_keys
from ...tiles import Window
from ..documents import number_array
from ..training import Samples, area_folds
from . import constants
from .confidence import ConfidenceCurve, probability_of, training_terms
from .description import Describer
from .discriminants import Discriminants, RidgeSettings, TrainingSet
from .familiarity import Familiarity
from .gaps import by_gaps, filled
from .judging import Evidence, Ground, Tidying, of_each_pixel, planes_held
from .measurements import Kind, Measurement
from .relevance import relevance
from .self_training import self_trained
from .survey import Survey

# A fit costs its pixels times the square of its landmarks, and those grow with the classes. This much takes a moment.
_MOST_OPERATIONS = 1e10
_FEWEST_PIXELS_A_CLASS = 24
_QUICK_LANDMARKS = 400
_ENOUGH_HELD_OUT = 400  # areas


def _areas_of_classes(samples: Samples) -> np.ndarray:
    return np.bincount(samples.labels[np.unique(samples.areas, return_index=True)[1]] - 1)


def _scarcities(samples: Samples) -> np.ndarray:
    return np.minimum(constants.FEW_AREAS / _areas_of_classes(samples), 1)


def _pixels_to_learn_from(samples: Samples, survey: Survey, seed: int) -> tuple[Samples, np.ndarray]:
    """Thins the training pixels, of which neighbours are much alike. Also gives unlabelled ones. Neither has gaps."""
    areas = _areas_of_classes(samples)
    affordable = _MOST_OPERATIONS / len(areas) / RidgeSettings.at(1.0).landmarks_for(len(areas)) ** 2
    most = np.minimum(constants.PIXELS_AN_AREA * areas, max(affordable, _FEWEST_PIXELS_A_CLASS))
    keys = np.random.default_rng(seed).random(len(samples.labels))
    keys[smallest_keys(keys, samples.areas, 1)] -= 1  # so that every area has one
    members = (np.flatnonzero(samples.labels == label) for label in range(1, len(areas) + 1))
    chosen = np.concatenate([own[np.argsort(keys[own])[: int(count)]] for own, count in zip(members, most)])
    pixels = samples.where(np.sort(chosen))
    unlabelled = survey.features[:, : constants.UNLABELLED_PIXELS]
    vectors = np.hstack([features_of(pixels.features, survey.describer), unlabelled])
    vectors = filled(vectors, survey.describer.owners, np.pad(pixels.labels, (0, unlabelled.shape[1])))
    return replace(pixels, features=vectors[:, : len(chosen)].astype(np.float64)), vectors[:, len(chosen) :]


def features_of(samples: np.ndarray, describer: Describer) -> np.ndarray:
    """The features in samples, which hold a pixel's averaged planes, its features, and its row and column."""
    return samples[describer.kinds[0].planes : -2]


def _season(describer: Describer, unlabelled: np.ndarray) -> np.ndarray:
    """Which rasters are dates that show the same ground as another date. If most are, all dates count as such.

    They are one measurement, and get one weight: with few areas, choosing among them would follow chance.
    """
    is_date = np.array([kind.is_date for kind in describer.kinds])
    firsts = np.unique(describer.owners, return_index=True)[1][is_date]
    levels = np.array([unlabelled[first : first + describer.measurements[0].levels].sum(axis=0) for first in firsts])
    with np.errstate(all="ignore"):
        correlations = np.nan_to_num(np.corrcoef(levels) - np.eye(len(levels)))
    is_season = is_date.copy()
    is_season[is_date] = correlations.max(axis=1) > constants.SEASON_CORRELATION
    return is_date if 2 * is_season.sum() > is_date.sum() else is_season


def raster_weights(samples: Samples, survey: Survey, seed: int) -> list[float]:
    """Gives each raster a weight by how well it tells the classes apart. One that no training pixel has gets 0.

    With many training areas the weights stay near 1, since the discriminants then learn which features are of no use.
    """
    describer = survey.describer
    if len(describer.kinds) == 1:
        return [1.0]
    pixels, unlabelled = _pixels_to_learn_from(samples, survey, seed)
    is_season = _season(describer, unlabelled)
    groups = np.unique(np.where(is_season, 0, np.arange(len(is_season)) + 1), return_inverse=True)[1]
    rows = [np.flatnonzero(groups[describer.owners[: describer.own_count]] == own) for own in range(groups.max() + 1)]
    others = [unlabelled[own, : constants.UNLABELLED_PIXELS // 2] for own in rows]
    weights = relevance([pixels.features[own] for own in rows], pixels.labels - 1, pixels.areas, others)[groups]
    firsts = np.unique(describer.owners, return_index=True)[1]
    is_trained = ~np.isnan(features_of(samples.features, describer)[firsts]).all(axis=1)
    return (np.maximum(weights, 1 - _scarcities(samples).mean()) * is_trained).round(1).tolist()


def _mixed(linear: np.ndarray, regressed: np.ndarray, label_scarcity: float) -> np.ndarray:
    """Mixes the two probabilities, into `linear`.

    Far from every landmark, as in a small field, the regression is undecided, and the discriminant takes over.
    """
    undecided = regressed.min(axis=0) / regressed.max(axis=0)
    share = np.maximum(undecided, np.float32(constants.LINEAR_SHARE.at(label_scarcity)))
    linear -= regressed
    linear *= share
    return np.add(linear, regressed, out=linear)


def _held_out(
    training_set: TrainingSet, pixels: Samples, floors: np.ndarray, label_scarcity: float, seed: int
) -> np.ndarray:
    """Tests quick fits on areas that they have not seen, until there are enough.

    Gives each tested pixel's probability, whether it is right, and a weight by which each area counts once.
    """
    folds = area_folds(pixels, 5, seed)
    settings = RidgeSettings.at(label_scarcity, training_set.shrinkage)._replace(landmarks=_QUICK_LANDMARKS)
    weights = 1 / np.bincount(pixels.areas)[pixels.areas]
    found = []
    for fold in np.unique(folds[folds >= 0]):
        held = folds == fold
        rest = replace(
            training_set,
            vectors=training_set.vectors[:, ~held],
            labels=training_set.labels[~held],
            weights=training_set.weights[~held],
        )
        discriminants = Discriminants.fit(rest, np.diag(floors), settings, seed)
        probabilities = _mixed(*discriminants.probabilities(pixels.features[:, held]), label_scarcity)
        found.append(
            [probabilities.max(axis=0), probabilities.argmax(axis=0) == training_set.labels[held], weights[held]]
        )
        if weights[(folds >= 0) & (folds <= fold)].sum() > _ENOUGH_HELD_OUT:
            break
    return np.concatenate(found, axis=1)


@dataclass(frozen=True)
class ContextualClassifier:
    """Gives each pixel a probability for each class.

    `label_scarcity` is near 0 where every class has many areas, as with scattered points, and 1 where each has few.
    Few areas show little of a class, so the linear discriminant and the unlabelled pixels count for more.
    """

    method: ClassVar[str] = "contextual"
    version: ClassVar[int] = 3
    rejects: ClassVar[bool] = False
    takes_extras: ClassVar[bool] = True
    fills_gaps: ClassVar[bool] = True  # where one raster has no data, the others decide

    weights: tuple[float, ...]  # of the scene and of each extra raster
    describer: Describer  # of the scene and of those whose weight is not 0
    discriminants: Discriminants
    familiarity: Familiarity
    label_scarcity: float
    centres: np.ndarray  # each class's mean features
    priors: np.ndarray  # factors of the classes' probabilities
    confidence_curve: ConfidenceCurve

    @property
    def class_count(self) -> int:
        return len(self.centres)

    @property
    def planes_held(self) -> int:
        return planes_held(self.describer, self.class_count)

    def judge(self, ground: Ground, tile: Window, tidying: Tidying, rows: range | None = None) -> np.ndarray:
        """See `TileClassifier`."""
        around = tidying.around(tile, ground)
        inner = (..., *tile.within(around))
        watched = slice(None) if rows is None else slice((rows.start - tile.row) % rows.step, None, rows.step)
        description = ground.described(self.describer, around, self.class_count)
        (strangeness,) = of_each_pixel(self.strangeness, description.features[inner][:, watched], 1)
        evidence = Evidence.of(self.evidence, self.class_count, description)
        del description
        labels = evidence.labels(tidying)[inner]
        found = np.zeros((3, *labels.shape), np.float32)
        found[0] = labels
        found[2, watched] = strangeness > 1
        if rows is None:
            probability = probability_of(np.maximum(labels, 1) - 1, evidence.probabilities[inner])
            found[1] = np.where(labels > 0, self.confidence(probability, strangeness), np.nan)
        return found

    def _among_described(self, position: int) -> int:
        return int(np.count_nonzero(self.weights[1 : position + 1]))

    def measurement(self, position: int) -> Measurement:
        return self.describer.measurements[self._among_described(position)]

    def class_powers(self, channels: int, position: int = 0) -> np.ndarray:
        rows = np.flatnonzero(self.describer.owners == self._among_described(position))
        return np.exp(self.centres[:, rows[: self.measurement(position).levels]])

    def evidence(self, vectors: np.ndarray) -> np.ndarray:
        """Gives the probabilities (classes, pixels)."""
        probabilities = np.zeros((self.class_count, vectors.shape[1]), np.float32)
        for is_missing, pixels in by_gaps(vectors, self.describer.owners):
            own = vectors[:, pixels]
            linear, regressed = (
                self.discriminants.in_gap(own, is_missing)
                if is_missing.any()
                else self.discriminants.probabilities(own)
            )
            mixed = _mixed(linear, regressed, self.label_scarcity)
            if self.priors.min() < 1:
                mixed *= self.priors.astype(np.float32)[:, None]
                mixed /= mixed.sum(axis=0)
            if isinstance(pixels, slice):  # there are no gaps, so nothing needs to be copied
                return mixed
            probabilities[:, pixels] = mixed
        return probabilities

    def strangeness(self, vectors: np.ndarray) -> np.ndarray:
        """How far each pixel lies from the training areas. Above 1, it is unlike them all."""
        return self.familiarity.strangeness_despite_gaps(vectors, self.describer.owners)

    def confidence(self, probability: np.ndarray, strangeness: np.ndarray) -> np.ndarray:
        return self.confidence_curve.confidence(probability, strangeness)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        return self.evidence(features_of(pixels, self.describer)).argmax(axis=0) + 1

    @classmethod
    def fit(
        cls, samples: Samples, survey: Survey, weights: Sequence[float], *, equal_priors: bool = False, seed: int = 0
    ) -> ContextualClassifier:
        """Learns the classes from training samples, and from the unlabelled pixels of the survey."""
        describer = survey.describer
        pixels, unlabelled = _pixels_to_learn_from(samples, survey, seed)
        class_scarcities = _scarcities(samples)
        label_scarcity = round(float(class_scarcities.mean()), 3)
        floors = np.full(len(unlabelled), constants.VARIANCE_FLOOR)
        training_set = TrainingSet(
            vectors=pixels.features,
            labels=pixels.labels - 1,
            weights=np.ones(len(pixels.labels)),
            sources=describer.owners,
            relevance=np.array([weights[0], *filter(None, weights[1:])]),
        )
        discriminants = self_trained(training_set, unlabelled, floors, class_scarcities, seed).rounded()
        familiarity = Familiarity.fit(describer, pixels.features, training_set.labels, pixels.areas)
        terms = training_terms(len(class_scarcities), len(describer.kinds), discriminants.separation)
        curve = ConfidenceCurve.of(terms, constants.CONFIDENCE_COEFFICIENTS)
        if label_scarcity < 1:  # the more areas, the more their own test counts
            tested = curve.through(*_held_out(training_set, pixels, floors, label_scarcity, seed))
            curve = curve._replace(offset=tested.offset + label_scarcity * (curve.offset - tested.offset))
        centres = training_set.means.T
        # The regression favours a class that has many areas, as it has more of the landmarks.
        priors = (class_scarcities / class_scarcities.max()) ** (constants.PRIOR_EXPONENT * equal_priors)
        return cls(tuple(weights), describer, discriminants, familiarity, label_scarcity, centres, priors, curve)

    def to_document(self) -> dict[str, Any]:
        return {
            "weights": self.weights,
            **self.describer.to_document(),
            "label_scarcity": self.label_scarcity,
            "centres": self.centres.tolist(),
            "priors": self.priors.tolist(),
            "confidence": self.confidence_curve,
            **self.familiarity.to_document(),
            **self.discriminants.to_document(),
        }

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, kinds: Sequence[Kind]) -> ContextualClassifier:
        weights = tuple(number_array(document, "weights", len(kinds)).tolist())
        label_scarcity = float(number_array(document, "label_scarcity"))
        priors = number_array(document, "priors", classes)
        curve = ConfidenceCurve(*number_array(document, "confidence", 2).tolist())
        if (
            not all(0 <= share <= 1 for share in (*weights, *priors, label_scarcity))
            or not priors.all()
            or max(map(abs, curve)) > 50
        ):
            raise ValueError("its weights, priors, scarcity or confidence are out of range")
        described = [kinds[0], *(kind for kind, weight in zip(kinds[1:], weights[1:]) if weight)]
        describer = Describer.from_document(document, described)
        size = len(describer.owners)
        discriminants = Discriminants.from_document(document, classes, size)
        familiarity = Familiarity.from_document(document, describer.own_count)
        centres = number_array(document, "centres", classes, size)
        return cls(weights, describer, discriminants, familiarity, label_scarcity, centres, priors, curve)
