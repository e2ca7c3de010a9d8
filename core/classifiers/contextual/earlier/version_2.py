"""Models of version 2, which classify superpixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ....matrices import DIAGONAL
from ....steps import crop, padded, shifted
from ....tiles import Window
from ...documents import number_array
from ...potts import Potts
from ..confidence import log_odds
from ..discriminants import Discriminants
from ..judging import Ground, Tidying
from ..labelling import majority
from ..measurements import Kind, Measurement
from . import cell_features
from .cell_features import View
from .gaussian_kernel import GaussianDiscriminants
from .superpixels import CELL, NEIGHBOURS, as_image, beside, by_cell, memberships


@dataclass(frozen=True)
class CellClassifier:
    method: ClassVar[str] = "contextual"
    version: ClassVar[int] = 2
    rejects: ClassVar[bool] = False
    takes_extras: ClassVar[bool] = True
    fills_gaps: ClassVar[bool] = False

    views: tuple[View, ...]
    discriminants: Discriminants
    label_scarcity: float
    centres: np.ndarray  # each class's mean planes, of all the views
    class_priors: np.ndarray
    confidence_curve: tuple[float, ...]  # an offset, three coefficients and a ceiling
    document: dict[str, Any]

    @property
    def weights(self) -> tuple[float, ...]:
        return tuple(view.weight for view in self.views)

    def measurement(self, position: int) -> Measurement:
        return self.views[position].measurement

    def class_powers(self, channels: int, position: int = 0) -> np.ndarray:
        start = sum(view.measurement.planes for view in self.views[:position])
        return self.centres[:, start:][:, DIAGONAL[self.measurement(position).planes]]

    def _prior(self, smoothing: float) -> Potts:
        return Potts(smoothing * (2.5 + self.label_scarcity * 5.5), smoothing * (3 - self.label_scarcity * 3))

    def halo(self, smoothing: float) -> int:
        """In cells."""
        return cell_features.HALO + self._prior(smoothing).halo + 1

    def _evidence(self, vectors: np.ndarray) -> np.ndarray:
        """Each class's probability before the prior, (classes, rows, columns); zero in empty cells."""
        classes = len(self.centres)
        is_valid = ~np.isnan(vectors).any(axis=0)
        evidence = np.zeros((classes, *is_valid.shape), np.float32)
        if is_valid.any():
            linear, regressed = self.discriminants.probabilities(vectors[:, is_valid])
            mixed = regressed + np.float32(0.02 + self.label_scarcity * 0.16) * (linear - regressed)
            decidedness = (classes * regressed.max(axis=0) - 1) / np.float32(classes - 1)
            mixed *= np.exp(np.log(self.class_priors).astype(np.float32)[:, None] * decidedness)
            evidence[:, is_valid] = mixed / mixed.sum(axis=0)
        return evidence

    def _confidence(self, before: np.ndarray, after: np.ndarray, agreement: np.ndarray) -> np.ndarray:
        offset, of_before, of_after, of_agreement, ceiling = self.confidence_curve
        odds = offset + of_before * log_odds(before) + of_after * log_odds(after) + of_agreement * agreement
        return ceiling / (1 + np.exp(-odds))

    def _by_pixel(
        self, pixels: np.ndarray, terms: np.ndarray, evidence: np.ndarray, posterior: np.ndarray
    ) -> np.ndarray:
        """Inside a field a pixel has its cell's class. Elsewhere it mixes the nine cells around, by its memberships."""
        labels = posterior.argmax(axis=0)
        around = np.pad(labels, 1, "edge")
        agreement = np.mean([shifted(around, 1, *offset) == labels for offset in NEIGHBOURS], axis=0, dtype=np.float32)
        is_mixed = (agreement < 1) | np.isnan(terms[-1])
        stages = padded(evidence, 1, 0), padded(posterior, 1, 0)
        found = np.empty((2, *pixels.shape[1:]), np.float32)
        for rows, shares in memberships(pixels, terms):
            mixed = np.zeros((2, len(evidence), *shares.shape[1:]), np.float32)
            for total, stage in zip(mixed, stages):
                for share, offset in zip(shares, NEIGHBOURS):
                    total += share * beside(stage, rows, *offset)[:, None]
                np.copyto(total, crop(stage, 1)[:, None, rows], where=~is_mixed[rows])
            chosen = mixed[1].argmax(axis=0)
            before, after = np.take_along_axis(mixed, chosen[None, None], 1)[:, 0]
            found[:, :, rows] = chosen + 1, self._confidence(before, after, agreement[rows])
        found[:, pixels[-1] == 0] = [[0], [np.nan]]
        return np.array([as_image(plane) for plane in found])

    def classes(self, image: np.ndarray, smoothing: float) -> np.ndarray:
        """Gives each pixel's label and confidence. The image is whole cells of the scene and the rasters that count."""
        views = [view for position, view in enumerate(self.views) if view.weight or not position]
        ends = np.cumsum([view.measurement.planes for view in views])
        image[:, np.isnan(image).any(axis=0)] = np.nan
        for view, planes in zip(views, np.split(image, ends[:-1])):
            view.measurement.standardise(planes)
        pixels = by_cell(image)
        terms = np.zeros((len(pixels), *pixels.shape[2:]), np.float32)
        vectors = []
        guides = []
        for view, end in zip(views, ends):
            if view.weight:
                own = [*range(end - view.measurement.planes, end), -1]
                means, features = view.describe(pixels[own])
                terms[own] += view.terms(means)
                vectors.append(features)
                guides.append(view.guide(features))
        evidence = self._evidence(np.concatenate(vectors))
        return self._by_pixel(pixels, terms, evidence, self._prior(smoothing).posterior(evidence, guides))

    @property
    def planes_held(self) -> int:
        return sum(view.feature_count for view in self.views) + len(self.centres)

    def judge(self, ground: Ground, tile: Window, tidying: Tidying, rows: range | None = None) -> np.ndarray:
        """See `TileClassifier`. The cells start at the scene's corner."""
        margin = tidying.window // 2
        cells = tile.grown(margin).in_cells(CELL, CELL).grown(self.halo(tidying.smoothing))
        around = (cells.overlap(ground.whole.in_cells(CELL, CELL).grown(1)) or cells).in_pixels(CELL, CELL)
        labels, confidence = self.classes(ground.read(around), tidying.smoothing)
        tidied = majority(np.pad(labels.astype(np.uint16), margin), tidying.window)
        # A pixel that its neighbours outvoted is at best a toss-up.
        np.minimum(confidence, 0.5, out=confidence, where=tidied != labels)
        return np.array([tidied, confidence], np.float32)[(..., *tile.within(around))]

    def to_document(self) -> dict[str, Any]:
        return self.document

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, kinds: Sequence[Kind]) -> CellClassifier:
        views = tuple(View.from_document(view, kind) for view, kind in zip(document["views"], kinds))
        size = sum(view.feature_count for view in views if view.weight)
        if len(document["views"]) != len(kinds) or not size:
            raise ValueError("its views do not fit its rasters")
        label_scarcity = float(number_array(document, "need"))
        class_priors = number_array(document, "favours", classes)
        if not 0 <= label_scarcity <= 1 or not ((class_priors > 0) & (class_priors <= 1)).all():
            raise ValueError("its need or favours are out of range")
        discriminants = GaussianDiscriminants.from_document(document, classes, size)
        centres = number_array(document, "centres", classes, sum(kind.planes for kind in kinds))
        curve = tuple(number_array(document, "calibration", 5).tolist())
        if max(map(abs, curve[:4])) > 5 or not 0 < curve[4] <= 1:
            raise ValueError("its calibration is out of range")
        return cls(views, discriminants, label_scarcity, centres, class_priors, curve, document)
