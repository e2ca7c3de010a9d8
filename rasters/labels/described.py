"""Rasters as the contextual methods see them: each pixel's description, and its class."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ...core.classifiers.contextual.bonds import Bonds
from ...core.classifiers.contextual.classifier import ContextualClassifier
from ...core.classifiers.contextual.confidence import probability_of
from ...core.classifiers.contextual.description import Describer, Description
from ...core.classifiers.contextual.earlier.superpixels import CELL
from ...core.classifiers.contextual.earlier.version_2 import CellClassifier
from ...core.classifiers.contextual.labelling import labels_of, majority, prior_halo
from ...core.classifiers.contextual.measurements import Kind
from ...core.classifiers.contextual.survey import Survey
from ...core.recycling import empty_planes
from ...core.tiles import Window
from ..files.machine import will_hold
from ..running.probes import probe_images
from ..running.recent import remembered
from ..running.runner import Runner
from ..scenes.sources import DerivedSource, Source

_REMEMBERED_PIXELS = 2**20  # a larger map would only push its own tiles out again
_PIXELS_AT_ONCE = 2**14
_MOST_PLANES_FOR_LARGE_PROBES = 40


class PixelClassifier(Protocol):
    @property
    def describer(self) -> Describer: ...

    @property
    def class_count(self) -> int: ...

    def evidence(self, vectors: np.ndarray) -> np.ndarray: ...


def _probe_side(kinds: Sequence[Kind]) -> int:
    return 96 if sum(kind.planes for kind in kinds) <= _MOST_PLANES_FOR_LARGE_PROBES else 48


def describer_of(runner: Runner, source: Source, kinds: Sequence[Kind], scene: Source) -> Describer:
    """Measures the speckle, on windows that hold each kind of ground in the scene. Two passes."""
    images = probe_images(runner, source, _probe_side(kinds), 5, ground=scene)
    (describer,) = runner.map(partial(Describer.measure, tuple(kinds)), [images])
    return describer


def survey_of(
    runner: Runner, source: Source, kinds: Sequence[Kind], scene: Source, seed: int, *, to_cluster: bool = False
) -> Survey:
    """Describes windows that hold each kind of ground in the scene. One pass, and some light ones.

    Clusters need windows in which no ground crowds out the rest. A classifier learns the classes' shares there.
    """
    images = probe_images(runner, source, _probe_side(kinds), 8, ground=scene, keep_shares=not to_cluster)
    survey = partial(Survey.of, kinds, images, seed, partial(runner.map, is_light=True))
    return remembered((tuple(kinds), seed), images, survey)


def _planes_held(describer: Describer, classes: int = 0) -> int:
    """About how many planes of a tile are in memory at once."""
    return len(describer.owners) + max(2 * sum(kind.planes for kind in describer.kinds) + 40, 4 * classes + 20)


def _tile_scale(planes: int) -> tuple[float, float]:
    """Large and square, since a label depends on pixels far away; smaller where many planes take the memory."""
    return (
        (3, 1 / 2)
        if planes <= 120
        else (3 / 2, 1 / 4)
        if planes <= 480
        else (1, 1 / 8)
        if planes <= 1200
        else (1 / 2, 1 / 16)
    )


def tile_scale_for(describer: Describer, classes: int = 0) -> tuple[float, float]:
    return _tile_scale(_planes_held(describer, classes))


def _described(source: Source, describer: Describer, window: Window, classes: int = 0) -> Description:
    """Describes a window of the scene. Nothing is computed beyond the scene's edge."""
    needed = window.grown(describer.halo).overlap(source.grid.whole) or window
    will_hold(4 * needed.rows * needed.columns * (len(describer.owners) // 2 + classes))  # the runner adds the rest
    image = source.read(needed)
    describe = partial(describer.describe, image)
    is_small = source.grid.pixels <= _REMEMBERED_PIXELS
    whole = remembered(describer, [image], describe) if is_small else describe()
    return whole if needed == window else whole.part(*window.within(needed))


@dataclass(frozen=True)
class Descriptions(DerivedSource):
    """For chosen pixels: the averaged planes, the features, and then the row and the column."""

    describer: Describer

    @property
    def tile_scale(self) -> tuple[float, float]:
        return tile_scale_for(self.describer)

    def read_at(self, window: Window, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        rows, columns = rows + window.row, columns + window.column
        if (
            self.grid.pixels <= _REMEMBERED_PIXELS
            and 4 * window.rows * window.columns > self.grid.pixels
            and self.tile_scale[0] == 3
        ):
            window = (
                self.grid.whole
            )  # as the map will, which then finds it remembered; so does a run with one more area
        found = _described(self.source, self.describer, window)
        places = np.s_[:, rows - window.row, columns - window.column]
        return np.concatenate([found.means[places], found.features[places], np.array([rows, columns], np.float32)])

    def read(self, window: Window) -> np.ndarray:
        return self.read_at(window, *np.indices(window[2:]).reshape(2, -1)).reshape(-1, *window[2:])


def _of_each_pixel(function: Callable[[np.ndarray], np.ndarray], features: np.ndarray, planes: int) -> np.ndarray:
    """Applies a function of (features, pixels) that gives that many planes, to a few rows at a time."""
    _, rows, columns = features.shape
    found = empty_planes((planes, rows, columns))
    step = max(_PIXELS_AT_ONCE // columns, 1)
    for run in (slice(top, top + step) for top in range(0, rows, step)):
        found[:, run] = function(features[:, run].reshape(len(features), -1)).reshape(planes, -1, columns)
    return found


class _Evidence(NamedTuple):
    """All that labelling needs of a description, whose features can then be freed."""

    probabilities: np.ndarray
    bonds: dict[int, Bonds]
    is_mapped: np.ndarray

    @classmethod
    def of(cls, classifier: PixelClassifier, description: Description) -> _Evidence:
        probabilities = _of_each_pixel(classifier.evidence, description.features, classifier.class_count)
        return cls(probabilities, description.bonds, ~np.isnan(description.means[0]))

    def labels(self, smoothing: float, window: int) -> np.ndarray:
        labels = (labels_of(self.probabilities, self.bonds, smoothing) + 1) * self.is_mapped
        return majority(np.pad(labels, window // 2), window)


@dataclass(frozen=True)
class Classes(DerivedSource):
    """Each pixel's label."""

    classifier: PixelClassifier
    smoothing: float
    window: int  # of the majority filter

    @property
    def tile_scale(self) -> tuple[float, float]:
        return tile_scale_for(self.classifier.describer, self.classifier.class_count)

    def _around(self, window: Window) -> Window:
        """The pixels whose evidence reaches the window."""
        return window.grown(self.window // 2 + prior_halo(self.smoothing)).overlap(self.grid.whole) or window

    def _description(self, window: Window) -> Description:
        return _described(self.source, self.classifier.describer, window, self.classifier.class_count)

    def read(self, window: Window) -> np.ndarray:
        around = self._around(window)
        labels = _Evidence.of(self.classifier, self._description(around)).labels(self.smoothing, self.window)
        return labels[window.within(around)][None].astype(np.float32)


@dataclass(frozen=True)
class JudgedClasses(Classes):
    """Each pixel's label, its confidence, and 1 where it is unlike every training area.

    Given some `rows` of the scene, it looks for unlike ground only there and gives no confidence, which is quicker.
    """

    classifier: ContextualClassifier
    rows: range | None = None

    def read(self, window: Window) -> np.ndarray:
        around = self._around(window)
        inner = (..., *window.within(around))
        rows = (
            slice(None)
            if self.rows is None
            else slice((self.rows.start - window.row) % self.rows.step, None, self.rows.step)
        )
        description = self._description(around)
        (strangeness,) = _of_each_pixel(self.classifier.strangeness, description.features[inner][:, rows], 1)
        evidence = _Evidence.of(self.classifier, description)
        del description
        labels = evidence.labels(self.smoothing, self.window)[inner]
        found = np.zeros((3, *labels.shape), np.float32)
        found[0] = labels
        found[2, rows] = strangeness > 1
        if self.rows is None:
            probability = probability_of(np.maximum(labels, 1) - 1, evidence.probabilities[inner])
            found[1] = np.where(labels > 0, self.classifier.confidence(probability, strangeness), np.nan)
        return found


@dataclass(frozen=True)
class CellClasses(DerivedSource):
    """Each pixel's label and confidence by a model of version 2. Its cells start at the scene's corner."""

    classifier: CellClassifier
    smoothing: float
    window: int

    @property
    def tile_scale(self) -> tuple[float, float]:
        return _tile_scale(sum(view.feature_count for view in self.classifier.views) + len(self.classifier.centres))

    def read(self, window: Window) -> np.ndarray:
        margin = self.window // 2
        cells = window.grown(margin).in_cells(CELL, CELL).grown(self.classifier.halo(self.smoothing))
        around = (cells.overlap(self.grid.whole.in_cells(CELL, CELL).grown(1)) or cells).in_pixels(CELL, CELL)
        labels, confidence = self.classifier.classes(self.source.read(around), self.smoothing)
        tidied = majority(np.pad(labels.astype(np.uint16), margin), self.window)
        # A pixel that its neighbours outvoted is at best a toss-up.
        np.minimum(confidence, 0.5, out=confidence, where=tidied != labels)
        return np.array([tidied, confidence], np.float32)[(..., *window.within(around))]
