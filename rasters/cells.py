"""Rasters as the contextual methods see them. Cells start at the scene's corner, so no tiling changes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ..core.classifiers.contextual import surroundings
from ..core.classifiers.contextual.confidence import ConfidenceCurve
from ..core.classifiers.contextual.pixel_labels import majority, pixel_classes
from ..core.classifiers.contextual.superpixels import CELL, NEIGHBOURS, by_cell, shares_in
from ..core.classifiers.contextual.views import Kind, Survey, Views
from ..core.classifiers.potts import DISTANCES, Potts
from ..core.steps import crop
from .grid import Window
from .machine import counted
from .probes import probe_images
from .running.recent import remembered
from .running.runner import Runner
from .sources import DerivedSource, Source

_REMEMBERED_PIXELS = 2**22  # a larger map would only push its own tiles out again
_USUAL_TILE = (768, 1024)
_USUAL_MARGIN = sum(DISTANCES) + 1  # in cells, with the default prior and majority filter


class CellClassifier(Protocol):
    @property
    def views(self) -> Views: ...

    @property
    def class_count(self) -> int: ...

    @property
    def confidence_curve(self) -> ConfidenceCurve: ...

    def prior(self, smoothing: float) -> Potts: ...

    def probabilities(self, vectors: np.ndarray) -> np.ndarray: ...


def evidence_of(classifier: CellClassifier, vectors: np.ndarray) -> np.ndarray:
    """Each class's probability before the prior, (classes, rows, columns); zero in empty cells."""
    valid = ~np.isnan(vectors).any(axis=0)
    probabilities = np.zeros((classifier.class_count, *valid.shape), np.float32)
    if valid.any():
        probabilities[:, valid] = classifier.probabilities(vectors.reshape(len(vectors), -1).compress(valid.ravel(), 1))
    return probabilities


def _surveyed(kinds: tuple[Kind, ...], images: Sequence[np.ndarray]) -> Survey:
    return remembered(kinds, images, partial(Survey.of, kinds, images))


def survey_of(
    runner: Runner, source: Source, kinds: Sequence[Kind], scene: Source, *, to_cluster: bool = False
) -> Survey:
    """Describes windows that hold each kind of ground in the scene. Two passes.

    Clusters need more windows, in which no ground crowds out the rest. A classifier learns the classes' shares there.
    """
    images = probe_images(runner, source, 96, 8 if to_cluster else 5, ground=scene, keep_shares=not to_cluster)
    (survey,) = runner.map(partial(_surveyed, tuple(kinds)), [images])
    return survey


@dataclass(frozen=True)
class _Described:
    """Cells with their pixels. `cells` counts in cells from the scene's corner."""

    cells: Window
    pixels: np.ndarray
    description: np.ndarray

    def within(self, cells: Window) -> _Described:
        """As far as it has them; beyond lies no scene."""
        cells = cells.overlap(self.cells) or self.cells
        inner = (..., *cells.within(self.cells))
        return _Described(cells, self.pixels[inner], self.description[inner])


def _described(source: Source, views: Views, cells: Window, *, remember: bool) -> _Described:
    """Computes the descriptions of these cells, which must touch the scene. Nothing is computed beyond its edge."""
    needed = cells.grown(surroundings.HALO).overlap(source.grid.whole.in_cells(CELL, CELL).grown(1)) or cells
    image = source.read(needed.in_pixels(CELL, CELL))
    for placed in views:
        placed.view.measurement.standardise(image[placed.planes])
    pixels = counted(by_cell(image))
    parts = []
    del image
    for view, planes, _, _ in views:
        own = pixels if len(views.each) == 1 else np.concatenate([pixels[planes], pixels[-1:]])
        describe = partial(view.surroundings.describe, own)
        parts.append(remembered(view.surroundings, [own], describe) if remember else describe())
    return _Described(needed, pixels, counted(np.concatenate(parts)) if len(parts) > 1 else parts[0]).within(cells)


def _tile_scale(views: Views, classes: int = 0) -> tuple[float, float]:
    """Large and square, since a label depends on pixels far away; smaller where planes or classes take the memory."""
    load = max(views.planes / 12, views.rows / 80, classes / 64)
    return (3, 1 / 2) if load <= 1 else (3 / 2, 1 / 4) if load <= 4 else (1, 1 / 8)


@dataclass(frozen=True)
class CellDescriptions(DerivedSource):
    """For chosen pixels, the description of the cell that each belongs to most, and then that cell's row and column."""

    views: Views

    @property
    def tile_scale(self) -> tuple[float, float]:
        return _tile_scale(self.views)

    def read_at(self, window: Window, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        cells = described = window.in_cells(CELL, CELL).grown(1)
        if 4 * window.rows * window.columns > _USUAL_TILE[0] * _USUAL_TILE[1]:
            # As the map will describe it, which then finds it remembered; and so does a run with one more area.
            tile = window.in_cells(*_USUAL_TILE).in_pixels(*_USUAL_TILE)
            described = tile.grown(1).in_cells(CELL, CELL).grown(_USUAL_MARGIN) if tile[2:] == _USUAL_TILE else cells
        found = _described(self.source, self.views, described, remember=True).within(cells)
        rows, columns = rows + window.row, columns + window.column
        (down, row) = divmod(rows, CELL)
        (across, column) = divmod(columns, CELL)
        down = down - found.cells.row
        across = across - found.cells.column
        place = CELL * row + column
        once, index = np.unique(down * found.cells.columns + across, return_inverse=True)
        shares = shares_in(found.pixels, self.views.terms(found.description), *divmod(once, found.cells.columns))
        valid = found.pixels[-1, place, down, across] > 0
        down, across = (down, across) + valid * np.transpose(NEIGHBOURS)[:, shares.argmax(axis=0)[place, index]]
        places = np.array([down + found.cells.row, across + found.cells.column], np.float32)
        planes = np.concatenate([found.description[:, down, across], places])
        planes[0, ~valid | np.isnan(planes).any(axis=0)] = np.nan
        return planes

    def read(self, window: Window) -> np.ndarray:
        return self.read_at(window, *np.indices(window[2:]).reshape(2, -1)).reshape(-1, *window[2:])


@dataclass(frozen=True)
class CellClasses(DerivedSource):
    """Each pixel's label and its confidence. The source holds the views that the classifier needs."""

    classifier: CellClassifier
    smoothing: float
    window: int  # of the majority filter
    wanted_pixels: int

    @property
    def _views(self) -> Views:
        return self.classifier.views.only(self.classifier.views.needed)

    @property
    def tile_scale(self) -> tuple[float, float]:
        return _tile_scale(self._views, self.classifier.class_count)

    def read(self, window: Window) -> np.ndarray:
        views = self._views
        prior = self.classifier.prior(self.smoothing)
        wanted = window.grown(self.window // 2)
        cells = wanted.in_cells(CELL, CELL).grown(1)
        remember = self.wanted_pixels <= _REMEMBERED_PIXELS
        around = _described(self.source, views, cells.grown(prior.halo), remember=remember)
        evidence = evidence_of(self.classifier, views.vectors(around.description))
        posterior = prior.posterior(evidence, views.guides(around.description))
        inner = around.within(cells)
        part = (..., *inner.cells.within(around.cells))
        known = inner.cells.in_pixels(CELL, CELL)
        terms = views.terms(inner.description)
        calibration = self.classifier.confidence_curve
        found = pixel_classes(inner.pixels, terms, posterior[part], evidence[part], calibration)
        labels = np.zeros(wanted[2:], np.uint16)
        common = wanted.overlap(known) or known
        labels[common.within(wanted)] = found[0][common.within(known)]
        tidied = majority(labels, self.window)
        confidence = found[1][window.within(known)]
        # A pixel that its neighbours outvoted is at best a toss-up.
        outvoted = tidied != crop(labels, self.window // 2)
        return np.array([tidied, np.where(outvoted, np.minimum(confidence, np.float32(0.5)), confidence)], np.float32)


@dataclass(frozen=True)
class GapsFilled(DerivedSource):
    """Labels and confidences, and another source's where the first has none although the scene has data."""

    scene: Source
    fallback: Source

    @property
    def tile_scale(self) -> tuple[float, float] | None:
        return getattr(self.source, "tile_scale", None)

    def read(self, window: Window) -> np.ndarray:
        planes = self.source.read(window)
        gaps = planes[0] == 0
        if gaps.any() and not np.isnan(self.scene.read(window)[0][gaps]).all():
            planes[:, gaps] = self.fallback.read(window)[:, gaps]
        return planes
