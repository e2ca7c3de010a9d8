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
from . import superpixels
from .measurements import Measurement

# In cells: how far each stage takes its neighbours, in averaging the matrices and then in gathering the field.
_AVERAGING, _FIELD = (1, 1, 2), (2, 4, 1)
HALO = superpixels.HALO + 2 + sum(_AVERAGING) + sum(_FIELD)  # one each for unmixing and roughness

_FIELD_TOLERANCE = 3  # times that of the averaging, so that a field's own variation does not stop it
_LEAST_ROUGHNESS = 0.03  # in the logarithm of a power
_LEAST_VARIANCE = 0.05  # of that logarithm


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


class _Cells:
    """The superpixels of an image, while they are being averaged."""

    def __init__(self, pixels: np.ndarray, measurement: Measurement) -> None:
        means, counts = measurement.cells(pixels)
        self.empty, self._features, self._planes = np.isnan(means[0]), measurement.features, len(means)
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
        means = self.means
        own = self._features(means)
        field = np.where(self.empty, np.float32(0), own)
        for distance, scale in zip(_FIELD, field_scales):
            field = _near_mean(field, own[: len(means)], distance, scale)
        logarithms = own[: len(self.roughness)]
        mean, square = np.split(box_mean(padded(np.concatenate([logarithms, np.square(logarithms)]), 4), 9), 2)
        variety = 0.5 * np.log(np.maximum(square - np.square(mean), 0) + np.float32(_LEAST_VARIANCE))
        roughness = np.concatenate([self._mean(slice(self._planes, -1)), box_mean(padded(self.roughness, 2), 5)])
        around = padded(box_mean(padded(logarithms, 1), 3), 1)
        slopes = [
            np.nan_to_num(shifted(around, 1, *to) - shifted(around, 1, -to[0], -to[1])) for to in ((1, 0), (0, 1))
        ]
        return np.concatenate(
            [means, own, field, np.log(roughness + np.float32(_LEAST_ROUGHNESS)), variety, *(1.5 * s for s in slopes)]
        )


@dataclass(frozen=True)
class Surroundings:
    """A description is the averaged planes, and then the features: those of these planes, their mean over the field
    around, the roughness near and farther, the variety within 27 pixels, and last the slopes down and across.
    """

    measurement: Measurement
    scales: tuple[float, ...]  # of each stage

    @classmethod
    def measure(cls, measurement: Measurement, images: Sequence[np.ndarray]) -> tuple[Surroundings, list[np.ndarray]]:
        """On standardised samples of a raster, whose descriptions it also gives. So all follows its own noise."""
        samples, scales = [_Cells(superpixels.by_cell(image), measurement) for image in images], []
        for distance in _AVERAGING:
            scales.append(max(edge_scale([cells.guide for cells in samples], distance), measurement.least_edge / 4))
            for cells in samples:
                cells.average(distance, scales[-1])
        guides = [cells.guide for cells in samples]
        field_scales = [
            max(float(f"{_FIELD_TOLERANCE * edge_scale(guides, distance):.3g}"), measurement.least_edge)
            for distance in _FIELD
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
        """Each cell of `superpixels.by_cell`. Within HALO of the edge, it is as if the scene ended there."""
        cells = _Cells(pixels, self.measurement)
        for distance, scale in zip(_AVERAGING, self.scales):
            cells.average(distance, scale)
        return cells.described(self.scales[len(_AVERAGING) :])

    def to_document(self) -> dict[str, Any]:
        return {**self.measurement.to_document(), "scales": self.scales}

    @classmethod
    def from_document(cls, document: dict[str, Any], measurement: Measurement) -> Surroundings:
        scales = number_array(document, "scales", len(_AVERAGING + _FIELD))
        if (scales <= 0).any():
            raise ValueError("its scales are out of range")
        return cls(measurement, tuple(scales.tolist()))
