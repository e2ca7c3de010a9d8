"""Finds ground that is unlike every training area.

It measures in plain decibels and coherences. The discriminants' own distances would not do: they learn from the
unlabelled pixels, and so come to tolerate whatever is common.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..documents import number_array
from ..numerics import rounded, worker_product
from . import constants
from .description import Describer
from .gaps import by_gaps
from .score_loops import in_blocks, nearest_loop

_RUN = 8192


@dataclass(frozen=True)
class Familiarity:
    """The own features of some training pixels, and the squared distance from them at which ground is unlike."""

    examples: np.ndarray
    limit: float

    @classmethod
    def fit(cls, describer: Describer, vectors: np.ndarray, labels: np.ndarray, areas: np.ndarray) -> Familiarity:
        """Takes the examples from every class alike, and within it from every area."""
        own = vectors[: describer.own_count]
        generator = np.random.default_rng(0)
        count = max(constants.EXAMPLES // (int(labels.max()) + 1), 2)
        chosen = []
        for members in (np.flatnonzero(labels == label) for label in np.unique(labels)):
            by_area = members[np.lexsort((generator.random(len(members)), areas[members]))]
            chosen += by_area[np.linspace(0, len(members) - 1, min(count, len(members))).astype(int)].tolist()
        return cls.around(describer, own[:, chosen].T, own)

    @classmethod
    def around(cls, describer: Describer, examples: np.ndarray, own: np.ndarray) -> Familiarity:
        """Sets the limit by how far the training pixels' `own` features lie from these examples."""
        examples = rounded(examples)
        usual = np.quantile(cls(examples, 1.0).strangeness(own, np.zeros(len(own), bool)), 0.9)
        levels = sum(each.levels for each in describer.measurements)
        return cls(examples, float(f"{constants.UNLIKE_DISTANCE * levels + 2 * usual:.4g}"))

    def strangeness(self, vectors: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
        """Each pixel's squared distance from the nearest example, as a multiple of the limit."""
        known = np.flatnonzero(~is_missing[: self.examples.shape[1]])
        origin = self.examples[0, known].astype(np.float32)
        examples = self.examples[:, known].astype(np.float32) - origin
        rows = np.column_stack([-2 * examples, np.square(examples).sum(axis=1)])
        squares = np.empty(vectors.shape[1], np.float32)
        vectors = np.ascontiguousarray(vectors[known], np.float32)
        done = nearest_loop.ran(vectors, origin, in_blocks(rows), len(rows), squares)
        for run in (slice(start, start + _RUN) for start in range(0, 0 if done else len(squares), _RUN)):
            points = np.ones((len(known) + 1, len(squares[run])), np.float32)
            points[:-1] = vectors[:, run] - origin[:, None]
            squares[run] = worker_product(rows, points).min(axis=0) + np.einsum("fn,fn->n", points[:-1], points[:-1])
        return np.maximum(squares, 0) * np.float32(self.examples.shape[1] / len(known) / self.limit)

    def strangeness_despite_gaps(self, vectors: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """As `strangeness`, by the rasters that each pixel has. `owners` gives each feature's raster."""
        own = vectors[: self.examples.shape[1]]
        found = np.zeros(own.shape[1], np.float32)
        for is_missing, pixels in by_gaps(own, owners[: len(own)]):
            found[pixels] = self.strangeness(own[:, pixels], is_missing)
        return found

    def to_document(self) -> dict[str, Any]:
        return {"examples": self.examples.tolist(), "unlike_from": self.limit}

    @classmethod
    def from_document(cls, document: dict[str, Any], size: int) -> Familiarity:
        found = cls(number_array(document, "examples", -1, size), float(number_array(document, "unlike_from")))
        if found.limit <= 0 or not len(found.examples):
            raise ValueError("its examples make no sense")
        return found
