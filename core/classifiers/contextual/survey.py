"""A sample of the whole scene's pixels, which needs no classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import constants
from .description import Describer
from .measurements import Kind


def _steps_within_fields(features: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """The differences from a pixel below, and from one to the right. At the rim they go the other way."""
    apart = constants.WITHIN_FIELD_DISTANCE
    below, beside = (
        np.where(place + apart < size, place + apart, np.maximum(place - apart, 0))
        for place, size in zip((rows, columns), features.shape[1:])
    )
    here = features[:, rows, columns]
    return [np.nan_to_num(there - here) for there in (features[:, below, columns], features[:, rows, beside])]


@dataclass(frozen=True)
class Survey:
    """The describer, and the descriptions of random pixels in random order."""

    describer: Describer
    means: np.ndarray
    features: np.ndarray
    steps: np.ndarray  # (2, features, pixels), to two pixels nearby

    @classmethod
    def of(cls, kinds: Sequence[Kind], images: Sequence[np.ndarray], seed: int) -> Survey:
        describer = Describer.measure(kinds, images)
        generator = np.random.default_rng(seed)
        firsts = np.cumsum([0, *(kind.planes for kind in kinds[:-1])])[[kind.is_date for kind in kinds]]
        share = constants.SURVEYED_PIXELS / sum(np.isfinite(image[firsts]).any(axis=0).sum() for image in images)
        found = []
        for description in map(describer.describe, images):
            is_mapped = ~np.isnan(description.means[0])
            rows, columns = np.nonzero(is_mapped & (generator.random(is_mapped.shape) < share))
            steps = np.array(_steps_within_fields(description.features, rows, columns))
            found.append((description.means[:, rows, columns], description.features[:, rows, columns], steps))
        order = generator.permutation(sum(means.shape[1] for means, _, _ in found))
        return cls(describer, *(np.concatenate(part, axis=-1).take(order, axis=-1) for part in zip(*found)))

    @property
    def nbytes(self) -> int:
        return self.means.nbytes + self.features.nbytes + self.steps.nbytes
