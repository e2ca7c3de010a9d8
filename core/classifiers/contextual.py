"""The contextual classifier: superpixels and their surroundings, a kernel machine, and self-training."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..matrices import DIAGONAL
from .cell_prior import CellPrior
from .kernel_machine import KernelMachine, Lesson, Regression, product, scatter_of_nearest
from .supervised import number_array
from .surroundings import Surroundings, feature_count
from .training import Samples

PIXELS_A_CLASS = 4000

_FLOOR = 0.02  # added to each feature's variance: no class is taken to be purer than about 0.6 dB
_SURE = 0.6  # the probability from which an unlabelled cell is adopted
_ADOPTED = 100  # cells a class
_UNLABELLED = 6000
_ROUNDS = 3
_FEW_AREAS = 4  # a class with more areas than this needs less help


def _between(need: float, for_many_areas: float, for_few: float) -> float:
    return for_many_areas + need * (for_few - for_many_areas)


@dataclass(frozen=True)
class Survey:
    """What samples of a scene say, before any class is known."""

    surroundings: Surroundings
    prior_scales: tuple[float, ...]
    planes: int
    unlabelled: np.ndarray  # features of cells, in random order

    @classmethod
    def of(cls, images: Sequence[np.ndarray], seed: int = 0) -> Survey:
        (surroundings, described), planes = Surroundings.measure(images), len(images[0])
        cells = np.concatenate([each[planes:, ~np.isnan(each[0])] for each in described], axis=1)
        drawn = np.random.default_rng(seed).permutation(cells.shape[1])[:_UNLABELLED]
        scales = CellPrior.scales_of([each[planes : 2 * planes] for each in described])
        return cls(surroundings, scales, planes, cells[:, drawn])


@dataclass(frozen=True)
class ContextualClassifier:
    """`need` is near 0 where every class has many areas, as with scattered points, and 1 where each has few.

    Few areas show little of a class, so the discriminant, the unlabelled cells and the prior count for more. Many show
    its edges too, so the regression gets more landmarks, and the slopes that tell one side of an edge from the other.
    """

    method: ClassVar[str] = "contextual"
    version: ClassVar[int] = 2
    rejects: ClassVar[bool] = False

    surroundings: Surroundings
    machine: KernelMachine
    need: float
    prior_scales: tuple[float, ...]
    centres: np.ndarray  # each class's mean matrix
    favours: np.ndarray  # by which each class's probability is multiplied

    @property
    def class_count(self) -> int:
        return len(self.centres)

    @property
    def planes(self) -> int:
        return self.centres.shape[1]

    def class_powers(self, channels: int) -> np.ndarray:
        return self.centres[:, DIAGONAL[self.planes]]

    def prior(self, strength: float) -> CellPrior:
        return CellPrior(
            self.prior_scales, strength * _between(self.need, 2.5, 8), strength * _between(self.need, 3, 0)
        )

    def probabilities(self, described: np.ndarray) -> np.ndarray:
        """(classes, cells), from descriptions without no-data."""
        linear, kernel = self.machine.opinions(described[self.planes : self.planes + len(self.machine.origin)])
        mixed = kernel + np.float32(_between(self.need, 0.02, 0.18)) * (linear - kernel)
        # Where the regression abstains, as in a small field or a road, the common classes are not favoured.
        knows = (len(kernel) * kernel.max(axis=0) - 1) / np.float32(len(kernel) - 1)
        mixed *= np.exp(np.log(self.favours).astype(np.float32)[:, None] * knows)
        return mixed / mixed.sum(axis=0)

    def label(self, pixels: np.ndarray) -> np.ndarray:
        return self.probabilities(pixels).argmax(axis=0) + 1

    @classmethod
    def fit(cls, samples: Samples, survey: Survey, seed: int = 0) -> ContextualClassifier:
        """A sample is a pixel's cell: its description, and then its row and column, by which repeats are dropped."""
        once = np.unique(np.vstack([samples.features[-2:], samples.labels]), axis=1, return_index=True)[1]
        vectors, labels = samples.features[survey.planes : -2, once], samples.labels[once] - 1
        areas = np.bincount(samples.labels[np.unique(samples.areas, return_index=True)[1]] - 1)
        needs, sizes = np.minimum(_FEW_AREAS / areas, 1), np.bincount(labels)
        need, floors = round(float(needs.mean()), 3), np.full(len(vectors), _FLOOR)
        floors[-2 * len(DIAGONAL[survey.planes]) :] /= max(1 - need, 0.01) ** 2

        def taught(lesson: Lesson, unseen: np.ndarray | float = 0.0) -> KernelMachine:
            regression = Regression(
                round(_between(need, 1600, 400)),
                _between(need, 0.3, 0.2),
                _between(need, 0.01, 0.1),
                _between(need, 4, 6),
            )
            return KernelMachine.fit(lesson, np.diag(floors) + unseen, regression, seed)

        lesson = latest = Lesson(vectors, labels, np.ones(len(labels)))
        machine, shares = taught(lesson), np.ones(len(sizes))
        for _ in range(_ROUNDS if survey.unlabelled.size and need > 0.3 else 0):
            linear, kernel = machine.opinions(survey.unlabelled)
            guesses, shares = kernel.argmax(axis=0), kernel.mean(axis=1, dtype=np.float64)
            sure = (guesses == linear.argmax(axis=0)) & (kernel.max(axis=0) > _SURE)
            adopted = np.concatenate([np.flatnonzero(sure & (guesses == k))[:_ADOPTED] for k in range(len(sizes))])
            # Together, a class's adopted cells weigh at most twice its labelled ones.
            trust = np.minimum(
                2 * needs * sizes / np.maximum(np.bincount(guesses[adopted], minlength=len(sizes)), 1), 1
            )
            # The unlabelled cells show how fields of one class differ, which a few areas cannot.
            residuals = survey.unlabelled - latest.means[:, guesses]
            unseen = scatter_of_nearest(residuals, np.square(product(machine.projection, residuals)).sum(axis=0))
            everything = np.hstack([vectors, survey.unlabelled[:, adopted]]), np.append(labels, guesses[adopted])
            latest = Lesson(*everything, np.append(lesson.weights, trust[guesses[adopted]]))
            machine = taught(latest, need * unseen)
        favours = np.maximum(shares / shares.max(), 0.01) ** (0.5 * need)
        centres = np.array([each[: survey.planes].mean(axis=1, dtype=np.float64) for each in samples.by_class()])
        return cls(survey.surroundings, machine.rounded(), need, survey.prior_scales, centres, favours.round(3))

    def to_document(self) -> dict[str, Any]:
        own = {
            "need": self.need,
            "prior_scales": self.prior_scales,
            "centres": self.centres.tolist(),
            "favours": self.favours.tolist(),
        }
        return {**self.surroundings.to_document(), **own, **self.machine.to_document()}

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, planes: int) -> ContextualClassifier:
        need = float(number_array(document, "need"))
        scales = number_array(document, "prior_scales", len(CellPrior.distances))
        if not 0 <= need <= 1 or (scales <= 0).any():
            raise ValueError("its need or prior scales are out of range")
        machine = KernelMachine.from_document(document, classes, feature_count(planes))
        centres = number_array(document, "centres", classes, planes)
        return cls(
            Surroundings.from_document(document),
            machine,
            need,
            tuple(scales.tolist()),
            centres,
            number_array(document, "favours", classes),
        )
