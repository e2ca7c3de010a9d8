"""Describes the superpixels of one raster: their matrices, their texture and what lies around them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....cancelling import stop_if_cancelled
from ....steps import padded, shifted
from ....windows import box_mean
from ...documents import number_array
from ...edges import edge_average
from ...potts import DISTANCES, Guide
from ..measurements import Kind, Measurement, Plain, Speckled
from . import superpixels

_AVERAGING_DISTANCES = (1, 1, 2)
_FIELD_DISTANCES = (2, 4, 1)

# In cells. Unmixing and the roughness take one each.
HALO = 2 * superpixels.ROUNDS + 2 + sum(_AVERAGING_DISTANCES) + sum(_FIELD_DISTANCES)


def _near_mean(values: np.ndarray, guide: np.ndarray, distance: int, scale: float) -> np.ndarray:
    stop_if_cancelled()
    return edge_average(padded(values, distance, 0), padded(guide, distance), distance, scale)


def _roughness(logarithms: np.ndarray) -> np.ndarray:
    """The median difference from the four neighbours, in each power's logarithm. An edge to one side does not count."""
    around = padded(logarithms, 1)
    steps = [abs(logarithms - shifted(around, 1, *offset)) for offset in ((0, 1), (0, -1), (1, 0), (-1, 0))]
    low = np.fmax(np.fmin(*steps[:2]), np.fmin(*steps[2:]))
    high = np.fmin(np.fmax(*steps[:2]), np.fmax(*steps[2:]))
    return np.where(np.isnan(logarithms), np.float32(np.nan), np.nan_to_num((low + high) / 2))


def _window_mean(planes: np.ndarray, window: int) -> np.ndarray:
    return box_mean(padded(planes, window // 2), window)


def _log_deviation(levels: np.ndarray) -> np.ndarray:
    """The logarithm of each level's standard deviation in the window around a cell."""
    mean, square = np.split(_window_mean(np.concatenate([levels, np.square(levels)]), 9), 2)
    return 0.5 * np.log(np.maximum(square - np.square(mean), 0) + np.float32(0.05))


def _slopes(levels: np.ndarray) -> list[np.ndarray]:
    """Each level's change down and across a cell, which tells one side of an edge from the other."""
    around = padded(_window_mean(levels, 3), 1)
    steps = (shifted(around, 1, down, right) - shifted(around, 1, -down, -right) for down, right in ((1, 0), (0, 1)))
    return [1.5 * np.nan_to_num(step) for step in steps]


@dataclass(frozen=True)
class View:
    """The scales of one raster, and its weight. A raster of weight 0 is not used."""

    measurement: Measurement
    looks: float
    leak: float
    scales: tuple[float, ...]  # the edge scale of each stage
    prior_scales: tuple[float, ...]
    weight: float

    @property
    def feature_count(self) -> int:
        return 2 * self.measurement.feature_count + 5 * self.measurement.levels

    def _cells(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's mean, NaN if it is empty, and its number of pixels."""
        if isinstance(self.measurement, Plain):
            sums = pixels.sum(axis=1)
            return superpixels.cell_means(sums), sums[-1]
        means, counts = superpixels.superpixels(pixels, self.looks)
        return superpixels.unmixed(means, self.leak), counts

    def describe(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gives the averaged planes and the features of each cell of `by_cell`."""
        features = self.measurement.features
        means, counts = self._cells(pixels)
        planes = len(means)
        is_empty = np.isnan(means[0])
        roughness = _roughness(features(means)[: self.measurement.levels])
        sums = np.concatenate([means * counts, roughness * counts, counts[None]])
        sums[:, is_empty] = 0

        def averaged() -> np.ndarray:
            return sums[:-1] / np.where(is_empty, np.float32(np.nan), sums[-1])

        for distance, scale in zip(_AVERAGING_DISTANCES, self.scales):
            sums = _near_mean(sums, features(averaged()[:planes])[:planes], distance, scale)
        means, near_roughness = np.split(averaged(), [planes])
        own = features(means)
        field = np.where(is_empty, np.float32(0), own)
        for distance, scale in zip(_FIELD_DISTANCES, self.scales[len(_AVERAGING_DISTANCES) :]):
            field = _near_mean(field, own[:planes], distance, scale)
        levels = own[: len(roughness)]
        textures = np.log(np.concatenate([near_roughness, _window_mean(roughness, 5)]) + np.float32(0.03))
        return means, np.concatenate([own, field, textures, _log_deviation(levels), *_slopes(levels)])

    def terms(self, means: np.ndarray) -> np.ndarray:
        """The weights that give a pixel's log-likelihood in each cell. Plain bands count as three at most."""
        if isinstance(self.measurement, Speckled):
            return superpixels.wishart_terms(means) * np.float32(-self.looks) * np.float32(self.weight)
        precisions = min(3 / len(means), 1) / np.array(self.measurement.noises)
        weights = means * precisions.astype(np.float32)[:, None, None]
        return np.concatenate([weights, -0.5 * (weights * means).sum(axis=0, keepdims=True)]) * np.float32(self.weight)

    def guide(self, features: np.ndarray) -> Guide:
        return Guide(features[: self.measurement.planes], np.divide(self.prior_scales, self.weight**0.5))

    @classmethod
    def from_document(cls, document: dict[str, Any], kind: Kind) -> View:
        scales = number_array(document, "scales", len(_AVERAGING_DISTANCES + _FIELD_DISTANCES)).tolist()
        prior_scales = number_array(document, "prior_scales", len(DISTANCES)).tolist()
        weight = float(number_array(document, "weight"))
        looks, leak = (float(number_array(document, key)) for key in ("looks", "leak")) if kind.is_radar else (1, 0)
        if min(scales + prior_scales) <= 0 or not (0 <= weight <= 1 and 0 < looks <= 1000 and 0 <= leak < 1):
            raise ValueError("its scales, weights, looks or leak are out of range")
        measurement = kind.measurement.from_document(document, kind.planes)
        return cls(measurement, looks, leak, tuple(scales), tuple(prior_scales), weight)
