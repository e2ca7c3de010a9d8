"""What the contextual classifier knows of each superpixel: its matrix, its texture and what lies around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cancelling import stop_if_cancelled
from ...steps import shifted
from ...windows import box_mean
from ..documents import number_array
from ..edges import edge_average, edge_scale
from . import constants, superpixels
from .measurements import Measurement

# In cells. Unmixing and the roughness take one each.
HALO = superpixels.HALO + 2 + sum(constants.AVERAGING_DISTANCES) + sum(constants.FIELD_DISTANCES)


def padded(planes: np.ndarray, margin: int, value: float = np.nan) -> np.ndarray:
    return np.pad(planes, ((0, 0), (margin, margin), (margin, margin)), constant_values=value)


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
    mean, square = np.split(_window_mean(np.concatenate([levels, np.square(levels)]), constants.VARIANCE_WINDOW), 2)
    return 0.5 * np.log(np.maximum(square - np.square(mean), 0) + np.float32(constants.LOCAL_VARIANCE_FLOOR))


def _slopes(levels: np.ndarray) -> list[np.ndarray]:
    """Each level's change down and across a cell, which tells one side of an edge from the other."""
    around = padded(_window_mean(levels, 3), 1)
    steps = (shifted(around, 1, down, right) - shifted(around, 1, -down, -right) for down, right in ((1, 0), (0, 1)))
    return [constants.SLOPE_WEIGHT * np.nan_to_num(step) for step in steps]


class _Cells:
    """The superpixels of an image, while they are being averaged."""

    def __init__(self, pixels: np.ndarray, measurement: Measurement) -> None:
        means, counts = measurement.cells(pixels)
        self.empty = np.isnan(means[0])
        self._features = measurement.features
        self._planes = len(means)
        self.roughness = _roughness(self._features(means)[: measurement.levels])
        self._sums = np.concatenate([means * counts, self.roughness * counts, counts[None]])
        self._sums[:, self.empty] = 0

    def _mean(self, planes: slice) -> np.ndarray:
        return self._sums[planes] / np.where(self.empty, np.float32(np.nan), self._sums[-1])

    @property
    def means(self) -> np.ndarray:
        return self._mean(slice(self._planes))

    @property
    def guide(self) -> np.ndarray:
        return self._features(self.means)[: self._planes]

    def average(self, distance: int, scale: float) -> None:
        self._sums = _near_mean(self._sums, self.guide, distance, scale)

    def described(self, field_scales: Sequence[float]) -> np.ndarray:
        """Gives the description that `Surroundings` lays out."""
        means = self.means
        own = self._features(means)
        field = np.where(self.empty, np.float32(0), own)
        for distance, scale in zip(constants.FIELD_DISTANCES, field_scales):
            field = _near_mean(field, own[: len(means)], distance, scale)
        levels = own[: len(self.roughness)]
        near_roughness = self._mean(slice(self._planes, -1))
        roughness = np.concatenate([near_roughness, _window_mean(self.roughness, constants.ROUGHNESS_WINDOW)])
        roughness = np.log(roughness + np.float32(constants.ROUGHNESS_FLOOR))
        return np.concatenate([means, own, field, roughness, _log_deviation(levels), *_slopes(levels)])


@dataclass(frozen=True)
class Surroundings:
    """Describes the superpixels of one raster.

    A description is the averaged planes, followed by the features: those of these planes, their mean over the field
    around, the near and the wider roughness, the local deviation, and the slopes down and across.
    """

    measurement: Measurement
    scales: tuple[float, ...]  # the edge scale of each stage

    @classmethod
    def measure(cls, measurement: Measurement, images: Sequence[np.ndarray]) -> tuple[Surroundings, list[np.ndarray]]:
        """Measures the edge scales on standardised samples of a raster, and also gives their descriptions."""
        samples = [_Cells(superpixels.by_cell(image), measurement) for image in images]
        scales = []
        for distance in constants.AVERAGING_DISTANCES:
            scales.append(max(edge_scale([cells.guide for cells in samples], distance), measurement.least_edge / 4))
            for cells in samples:
                cells.average(distance, scales[-1])
        guides = [cells.guide for cells in samples]
        field_scales = [
            max(float(f"{constants.FIELD_TOLERANCE * edge_scale(guides, distance):.3g}"), measurement.least_edge)
            for distance in constants.FIELD_DISTANCES
        ]
        return cls(measurement, (*scales, *field_scales)), [cells.described(field_scales) for cells in samples]

    @property
    def slope_count(self) -> int:
        return 2 * self.measurement.levels

    @property
    def feature_count(self) -> int:
        own = len(self.measurement.features(np.ones((self.measurement.planes, 1), np.float32)))
        return 2 * own + 3 * self.measurement.levels + self.slope_count

    def describe(self, pixels: np.ndarray) -> np.ndarray:
        """Describes each cell of `by_cell`. Within HALO of the edge, it is as if the scene ended there."""
        cells = _Cells(pixels, self.measurement)
        for distance, scale in zip(constants.AVERAGING_DISTANCES, self.scales):
            cells.average(distance, scale)
        return cells.described(self.scales[len(constants.AVERAGING_DISTANCES) :])

    def to_document(self) -> dict[str, Any]:
        return {**self.measurement.to_document(), "scales": self.scales}

    @classmethod
    def from_document(cls, document: dict[str, Any], measurement: Measurement) -> Surroundings:
        scales = number_array(document, "scales", len(constants.AVERAGING_DISTANCES + constants.FIELD_DISTANCES))
        if (scales <= 0).any():
            raise ValueError("its scales are out of range")
        return cls(measurement, tuple(scales.tolist()))
