"""A scene as the contextual classifier sees it. Its cells start at the scene's corner, so no tiling changes them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.classifiers import surroundings
from ..core.classifiers.cell_prior import majority, pixel_classes
from ..core.classifiers.contextual import ContextualClassifier
from ..core.classifiers.superpixels import CELL, NEIGHBOURS, as_image, by_cell, memberships
from ..core.classifiers.surroundings import Surroundings, feature_count
from ..core.steps import crop
from .grid import Window
from .sources import DerivedSource, Source


@dataclass(frozen=True)
class _Described:
    """Cells with their pixels. `cells` counts in cells from the scene's corner."""

    cells: Window
    pixels: np.ndarray
    description: np.ndarray

    @property
    def window(self) -> Window:
        return self.cells.in_pixels(CELL, CELL)

    def within(self, cells: Window) -> _Described:
        """Beyond what it has lies no scene."""
        part = cells.overlap(self.cells) or cells._replace(rows=0, columns=0)
        inner = (..., *part.within(self.cells))
        pixels = np.zeros((*self.pixels.shape[:2], *cells[2:]), np.float32)
        description = np.full((len(self.description), *cells[2:]), np.nan, np.float32)
        pixels[(..., *part.within(cells))], description[(..., *part.within(cells))] = (
            self.pixels[inner],
            self.description[inner],
        )
        return _Described(cells, pixels, description)


def _described(source: Source, how: Surroundings, cells: Window) -> _Described:
    """Of these cells, which must touch the scene. Nothing is computed beyond its edge."""
    needed = cells.grown(surroundings.HALO).overlap(source.grid.whole.in_cells(CELL, CELL).grown(1)) or cells
    pixels = by_cell(source.read(needed.in_pixels(CELL, CELL)))
    return _Described(needed, pixels, how.describe(pixels))


@dataclass(frozen=True)
class CellDescriptions(DerivedSource):
    """For each pixel, the description of the cell that it belongs to most, and then that cell's row and column."""

    how: Surroundings
    planes: int

    @property
    def depth(self) -> int:
        return self.planes + feature_count(self.planes) + 2

    @property
    def tile_scale(self) -> tuple[float, float]:
        return 1, 1 / 4

    def read(self, window: Window) -> np.ndarray:
        cells = window.in_cells(CELL, CELL).grown(1)
        found = _described(self.source, self.how, cells).within(cells)
        chosen = np.empty(found.pixels.shape[1:], np.intp)
        for rows, shares in memberships(found.pixels, found.description[: self.planes], self.how.looks):
            chosen[:, rows] = shares.argmax(axis=0)
        inner = window.within(found.window)
        own = np.indices((CELL * cells.rows, CELL * cells.columns))[(..., *inner)] // CELL
        rows, columns = own + np.transpose(NEIGHBOURS)[:, as_image(chosen)[inner]]
        planes = np.empty((self.depth, *window[2:]), np.float32)
        found.description.reshape(self.depth - 2, -1).take(rows * cells.columns + columns, 1, planes[:-2], "clip")
        planes[-2], planes[-1] = rows + cells.row, columns + cells.column
        planes[0, as_image(found.pixels[-1])[inner] == 0] = np.nan
        return planes


@dataclass(frozen=True)
class CellClasses(DerivedSource):
    """Each pixel's label and its probability."""

    classifier: ContextualClassifier
    smoothing: float
    window: int  # of the majority filter

    @property
    def tile_scale(self) -> tuple[float, float]:
        """Large and square, since a label depends on pixels far away; smaller where many classes take the memory."""
        return (3, 1 / 2) if self.classifier.class_count <= 64 else (1, 1 / 8)

    def read(self, window: Window) -> np.ndarray:
        classifier, prior, planes = self.classifier, self.classifier.prior(self.smoothing), self.classifier.planes
        cells = window.grown(self.window // 2).in_cells(CELL, CELL).grown(1)
        described = _described(self.source, classifier.surroundings, cells.grown(prior.halo))
        around = described.within(cells.grown(prior.halo)).description
        valid = ~np.isnan(around[0])
        probabilities = np.zeros((classifier.class_count, *valid.shape), np.float32)
        probabilities[:, valid] = classifier.probabilities(
            around.reshape(len(around), -1).compress(valid.ravel(), axis=1)
        )
        probabilities = prior.posterior(probabilities, around[planes : 2 * planes])
        inner = described.within(cells)
        found = pixel_classes(inner.pixels, inner.description[:planes], classifier.surroundings.looks, probabilities)
        found = found[(..., *window.grown(self.window // 2).within(inner.window))]
        return np.array(
            [majority(found[0].astype(np.uint16), self.window), crop(found[1], self.window // 2)], np.float32
        )
