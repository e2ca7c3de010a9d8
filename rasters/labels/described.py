"""Rasters as the contextual methods see them: each pixel's description, and its class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ...core.classifiers.contextual.description import Describer, Description
from ...core.classifiers.contextual.judging import Evidence, Tidying, TileClassifier, planes_held
from ...core.classifiers.contextual.measurements import Kind
from ...core.classifiers.contextual.survey import Survey
from ...core.tiles import Window
from ..files.machine import will_hold
from ..running.probes import probe_images
from ..running.recent import remembered
from ..running.runner import Runner
from ..scenes.sources import DerivedSource, Source

_REMEMBERED_PIXELS = 2**20  # a larger map would only push its own tiles out again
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
    return _tile_scale(planes_held(describer, classes))


class _Ground(DerivedSource):
    @property
    def whole(self) -> Window:
        return self.grid.whole

    def read(self, window: Window) -> np.ndarray:
        return self.source.read(window)

    def described(self, describer: Describer, window: Window, classes: int = 0) -> Description:
        """Describes a window of the scene. Nothing is computed beyond the scene's edge."""
        needed = window.grown(describer.halo).overlap(self.grid.whole) or window
        will_hold(4 * needed.rows * needed.columns * (len(describer.owners) // 2 + classes))  # the runner adds the rest
        image = self.read(needed)
        describe = partial(describer.describe, image)
        is_small = self.grid.pixels <= _REMEMBERED_PIXELS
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
        found = _Ground(self.source).described(self.describer, window)
        places = np.s_[:, rows - window.row, columns - window.column]
        return np.concatenate([found.means[places], found.features[places], np.array([rows, columns], np.float32)])

    def read(self, window: Window) -> np.ndarray:
        return self.read_at(window, *np.indices(window[2:]).reshape(2, -1)).reshape(-1, *window[2:])


@dataclass(frozen=True)
class Classes(DerivedSource):
    """Each pixel's label."""

    classifier: PixelClassifier
    tidying: Tidying

    @property
    def tile_scale(self) -> tuple[float, float]:
        return tile_scale_for(self.classifier.describer, self.classifier.class_count)

    def read(self, window: Window) -> np.ndarray:
        ground = _Ground(self.source)
        around = self.tidying.around(window, ground)
        classes = self.classifier.class_count
        evidence = Evidence.of(
            self.classifier.evidence, classes, ground.described(self.classifier.describer, around, classes)
        )
        return evidence.labels(self.tidying)[window.within(around)][None].astype(np.float32)


@dataclass(frozen=True)
class JudgedClasses(DerivedSource):
    """What a contextual model's `judge` gives."""

    classifier: TileClassifier
    tidying: Tidying
    rows: range | None = None

    @property
    def tile_scale(self) -> tuple[float, float]:
        return _tile_scale(self.classifier.planes_held)

    def read(self, window: Window) -> np.ndarray:
        return self.classifier.judge(_Ground(self.source), window, self.tidying, self.rows)
