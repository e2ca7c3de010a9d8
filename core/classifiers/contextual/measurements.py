"""What a raster's planes are to the contextual methods: speckled matrices, or plain bands such as heights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Union

import numpy as np

from ...polarimetry.matrices import DIAGONAL
from ..documents import number_array
from ..features import features
from . import superpixels
from .unmixing import unmixed

_FARTHEST = 8.0  # standard deviations
_LEAST_NOISE = 0.02  # as a share of a band's variance


@dataclass(frozen=True)
class Speckled:
    """Radar data: matrices or intensities of that many planes, whose pixels follow the Wishart distribution."""

    planes: int
    looks: float
    leak: float = 0.0  # for `unmixed`

    least_edge: ClassVar[float] = 0.0

    @classmethod
    def measure(cls, images: Sequence[np.ndarray]) -> Speckled:
        return cls(len(images[0]), superpixels.pixel_looks(images))

    @property
    def levels(self) -> int:
        """How many of the first features are levels, which have a texture and a slope."""
        return len(DIAGONAL[self.planes])

    def standardise(self, image: np.ndarray) -> None:
        """Does nothing, since the Wishart distance needs no scale."""

    def cells(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's mean, NaN if it is empty, and its number of pixels."""
        means, counts = superpixels.superpixels(pixels, self.looks)
        return unmixed(means, self.leak), counts

    def features(self, means: np.ndarray) -> np.ndarray:
        return features(means)

    def terms(self, means: np.ndarray) -> np.ndarray:
        """The weights that give a pixel's log-likelihood in each cell."""
        return superpixels.wishart_terms(means) * np.float32(-self.looks)

    def to_document(self) -> dict[str, Any]:
        return {"looks": self.looks, "leak": self.leak}

    @classmethod
    def from_document(cls, document: dict[str, Any], planes: int) -> Speckled:
        looks, leak = (float(number_array(document, key)) for key in ("looks", "leak"))
        if not 0 < looks <= 1000 or not 0 <= leak < 1:
            raise ValueError("its looks or leak are out of range")
        return cls(planes, looks, leak)


def _compressed(values: np.ndarray, knee: float) -> np.ndarray:
    return np.arcsinh(values / np.float32(knee)) if knee else values


def _knee(values: np.ndarray) -> float:
    """The value above which a band is taken by its logarithm. It is 0, for never, unless the band is like a power."""
    least, low, middle, high = np.quantile(values, (0, 0.01, 0.5, 0.99))
    return float(0.02 * values[values <= high].mean()) if least >= 0 and high - middle > 3 * (middle - low) else 0.0


@dataclass(frozen=True)
class Plain:
    """Plain bands. Each is measured in its own standard deviations, so its unit does not matter."""

    knees: tuple[float, ...]
    origins: tuple[float, ...]
    units: tuple[float, ...]
    noises: tuple[float, ...]  # the variance within a cell, in those units

    # A smooth band's differences between neighbours are tiny, and every slope would pass for an edge.
    least_edge: ClassVar[float] = 0.2

    @classmethod
    def measure(cls, images: Sequence[np.ndarray]) -> Plain:
        cells = np.concatenate([each[:, :, each[-1].any(axis=0)] for each in map(superpixels.by_cell, images)], axis=2)
        valid = cells[-1] > 0
        found = []
        for band in cells[:-1]:
            knee = _knee(band[valid])
            values = _compressed(band, knee).astype(np.float64)
            origin = float(values[valid].mean())
            unit = float(values[valid].std())
            unit = unit if unit > 1e-6 * abs(origin) else abs(origin) or 1.0  # a constant band
            noise = float(np.median(values.var(axis=0, where=valid))) / unit**2
            found.append((knee, origin, unit, max(noise, _LEAST_NOISE)))
        return cls(*zip(*found))

    @property
    def planes(self) -> int:
        return len(self.units)

    @property
    def levels(self) -> int:
        return self.planes

    def standardise(self, image: np.ndarray) -> None:
        """Brings each band to zero mean and unit variance, in place."""
        for band, knee, origin, unit in zip(image, self.knees, self.origins, self.units):
            np.clip((_compressed(band, knee) - np.float32(origin)) / np.float32(unit), -_FARTHEST, _FARTHEST, out=band)

    def cells(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums = pixels.sum(axis=1)
        return superpixels.cell_means(sums), sums[-1]

    def features(self, means: np.ndarray) -> np.ndarray:
        return means

    def terms(self, means: np.ndarray) -> np.ndarray:
        """As `Speckled.terms`, for Gaussian noise. Bands are correlated, so together they count as three at most."""
        weights = means * (min(3 / self.planes, 1) / np.array(self.noises)).astype(np.float32)[:, None, None]
        return np.concatenate([weights, -0.5 * (weights * means).sum(axis=0, keepdims=True)])

    def to_document(self) -> dict[str, Any]:
        return {"knees": self.knees, "origins": self.origins, "units": self.units, "noises": self.noises}

    @classmethod
    def from_document(cls, document: dict[str, Any], planes: int) -> Plain:
        rows = [number_array(document, key, planes) for key in ("knees", "origins", "units", "noises")]
        if rows[0].min() < 0 or np.min(rows[2:]) <= 0:
            raise ValueError("the scales of its bands are out of range")
        return cls(*(tuple(row.tolist()) for row in rows))


Measurement = Union[Speckled, Plain]
