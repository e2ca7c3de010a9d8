"""What the contextual classifier knows of each superpixel: its matrix, its texture and what lies around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..matrices import DIAGONAL
from ..steps import shifted
from ..windows import box_mean
from . import superpixels
from .edges import edge_average, edge_scale, guide_of
from .features import features
from .supervised import number_array

# In cells: how far each stage takes its neighbours, in averaging the matrices and then in gathering the field.
_AVERAGING, _FIELD = (1, 1, 2), (2, 4, 1)
HALO = superpixels.HALO + 1 + sum(_AVERAGING) + sum(_FIELD)

_FIELD_TOLERANCE = 3  # times that of the averaging, so that a field's own variation does not stop it
_LEAST_ROUGHNESS = 0.03  # in the logarithm of a power
_LEAST_VARIANCE = 0.05  # of that logarithm


def _padded(planes: np.ndarray, margin: int, value: float = np.nan) -> np.ndarray:
    return np.pad(planes, ((0, 0), (margin, margin), (margin, margin)), constant_values=value)


def _near_mean(values: np.ndarray, guide: np.ndarray, distance: int, scale: float) -> np.ndarray:
    return edge_average(_padded(values, distance, 0), _padded(guide, distance), distance, scale)


def _roughness(means: np.ndarray) -> np.ndarray:
    """The median difference from the four neighbours, in each power's logarithm. An edge to one side does not count."""
    logarithms = features(means)[: len(DIAGONAL[len(means)])]
    padded = _padded(logarithms, 1)
    steps = [abs(logarithms - shifted(padded, 1, *offset)) for offset in ((0, 1), (0, -1), (1, 0), (-1, 0))]
    low = np.fmax(np.fmin(*steps[:2]), np.fmin(*steps[2:]))
    high = np.fmin(np.fmax(*steps[:2]), np.fmax(*steps[2:]))
    return np.where(np.isnan(logarithms), np.float32(np.nan), np.nan_to_num((low + high) / 2))


class _Cells:
    """The superpixels of an image, while they are being averaged."""

    def __init__(self, pixels: np.ndarray, looks: float) -> None:
        means, counts = superpixels.superpixels(pixels, looks)
        self.empty, self.roughness, self._planes = np.isnan(means[0]), _roughness(means), len(means)
        self._sums = np.concatenate([means * counts, self.roughness * counts, counts[None]])
        self._sums[:, self.empty] = 0

    def _mean(self, planes: slice) -> np.ndarray:
        return self._sums[planes] / np.where(self.empty, np.float32(np.nan), self._sums[-1])

    @property
    def means(self) -> np.ndarray:
        return self._mean(slice(self._planes))

    def average(self, distance: int, scale: float) -> None:
        self._sums = _near_mean(self._sums, guide_of(self.means), distance, scale)

    def described(self, field_scales: Sequence[float]) -> np.ndarray:
        means = self.means
        own = features(means)
        field = np.where(self.empty, np.float32(0), own)
        for distance, scale in zip(_FIELD, field_scales):
            field = _near_mean(field, own[: len(means)], distance, scale)
        logarithms = own[: len(self.roughness)]
        mean, square = np.split(box_mean(_padded(np.concatenate([logarithms, np.square(logarithms)]), 4), 9), 2)
        variety = 0.5 * np.log(np.maximum(square - np.square(mean), 0) + np.float32(_LEAST_VARIANCE))
        roughness = np.concatenate([self._mean(slice(self._planes, -1)), box_mean(_padded(self.roughness, 2), 5)])
        around = _padded(box_mean(_padded(logarithms, 1), 3), 1)
        slopes = [
            np.nan_to_num(shifted(around, 1, *to) - shifted(around, 1, -to[0], -to[1])) for to in ((1, 0), (0, 1))
        ]
        return np.concatenate(
            [means, own, field, np.log(roughness + np.float32(_LEAST_ROUGHNESS)), variety, *(1.5 * s for s in slopes)]
        )


def feature_count(planes: int) -> int:
    return 2 * len(features(np.ones((planes, 1), np.float32))) + 5 * len(DIAGONAL[planes])


@dataclass(frozen=True)
class Surroundings:
    """A description is the averaged matrix's planes, and then the features: those of that matrix, their mean over the
    field around it, its roughness near and farther, the variety of the powers within 27 pixels,
    and last the slopes of the powers down and across.
    """

    looks: float
    scales: tuple[float, ...]  # of each stage

    @classmethod
    def measure(cls, images: Sequence[np.ndarray]) -> tuple[Surroundings, list[np.ndarray]]:
        """On samples of a scene, whose descriptions it also gives. So all follows the scene's own speckle."""
        images = [
            np.pad(i, [(0, 0), *((0, -n % superpixels.CELL) for n in i.shape[1:])], constant_values=np.nan)
            for i in images
        ]
        looks, scales = superpixels.pixel_looks(images), []
        samples = [_Cells(superpixels.by_cell(image), looks) for image in images]
        for distance in _AVERAGING:
            scales.append(edge_scale([guide_of(cells.means) for cells in samples], distance))
            for cells in samples:
                cells.average(distance, scales[-1])
        guides = [guide_of(cells.means) for cells in samples]
        field_scales = [float(f"{_FIELD_TOLERANCE * edge_scale(guides, distance):.3g}") for distance in _FIELD]
        return cls(looks, (*scales, *field_scales)), [cells.described(field_scales) for cells in samples]

    def describe(self, pixels: np.ndarray) -> np.ndarray:
        """Each cell of `superpixels.by_cell`. Within HALO of the edge, it is as if the scene ended there."""
        cells = _Cells(pixels, self.looks)
        for distance, scale in zip(_AVERAGING, self.scales):
            cells.average(distance, scale)
        return cells.described(self.scales[len(_AVERAGING) :])

    def to_document(self) -> dict[str, Any]:
        return {"looks": self.looks, "scales": self.scales}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Surroundings:
        looks, scales = (
            float(number_array(document, "looks")),
            number_array(document, "scales", len(_AVERAGING + _FIELD)),
        )
        if not 0 < looks <= 1000 or (scales <= 0).any():
            raise ValueError("its looks or scales are out of range")
        return cls(looks, tuple(scales.tolist()))
