"""A sample of the whole scene's pixels, which needs no classes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import constants
from .description import Describer
from .measurements import Kind

_IMAGES_A_TASK = 8


def _steps_within_fields(features: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """The differences from a pixel below, and from one to the right. At the rim they go the other way."""
    apart = constants.WITHIN_FIELD_DISTANCE
    below, beside = (
        np.where(place + apart < size, place + apart, np.maximum(place - apart, 0))
        for place, size in zip((rows, columns), features.shape[1:])
    )
    here = features[:, rows, columns]
    return [np.nan_to_num(there - here) for there in (features[:, below, columns], features[:, rows, beside])]


def _described_at(describer: Describer, probes: Sequence[tuple[np.ndarray, np.ndarray]]) -> list[list[np.ndarray]]:
    """The means, features and steps of the chosen pixels, for each image and its choice."""
    found = []
    for image, is_chosen in probes:
        description = describer.describe(image)
        rows, columns = np.nonzero(is_chosen & ~np.isnan(description.means[0]))
        steps = np.array(_steps_within_fields(description.features, rows, columns))
        found.append([description.means[:, rows, columns], description.features[:, rows, columns], steps])
    return found


@dataclass(frozen=True)
class Survey:
    """The describer, and the descriptions of random pixels in random order."""

    describer: Describer
    means: np.ndarray
    features: np.ndarray
    steps: np.ndarray  # (2, features, pixels), to two pixels nearby

    @classmethod
    def of(
        cls, kinds: Sequence[Kind], images: Sequence[np.ndarray], seed: int, run: Callable[..., Iterable[Any]] = map
    ) -> Survey:
        """Surveys these images. `run` is as `map`, and may use workers."""
        (describer,) = run(partial(Describer.measure, tuple(kinds)), [images])
        generator = np.random.default_rng(seed)
        firsts = np.cumsum([0, *(kind.planes for kind in kinds[:-1])])[[kind.is_date for kind in kinds]]
        share = constants.SURVEYED_PIXELS / sum(np.isfinite(image[firsts]).any(axis=0).sum() for image in images)
        probes = [(image, generator.random(image.shape[1:]) < share) for image in images]
        groups = [probes[start : start + _IMAGES_A_TASK] for start in range(0, len(probes), _IMAGES_A_TASK)]
        found = [each for group in run(partial(_described_at, describer), groups) for each in group]
        order = generator.permutation(sum(means.shape[1] for means, _, _ in found))
        return cls(describer, *(np.concatenate(part, axis=-1).take(order, axis=-1) for part in zip(*found)))

    @property
    def typical_powers(self) -> list[float | None]:
        """Each raster's median span in decibels. None for plain bands, and where the survey met no data."""
        describer = self.describer
        found: list[float | None] = []
        for position, (kind, measurement) in enumerate(zip(describer.kinds, describer.measurements)):
            levels = self.features[np.flatnonzero(describer.owners == position)[: measurement.levels]]
            spans = np.exp(levels[:, ~np.isnan(levels[0])]).sum(axis=0)
            found.append(float(10 * np.log10(np.median(spans))) if kind.is_radar and spans.size else None)
        return found

    @property
    def nbytes(self) -> int:
        return self.means.nbytes + self.features.nbytes + self.steps.nbytes
