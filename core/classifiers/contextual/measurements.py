"""What a raster's planes are to the contextual methods: speckled matrices, or plain bands such as heights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Union

import numpy as np

from ...matrices import DIAGONAL
from ..documents import number_array
from ..features import feature_count, features

_FARTHEST = 8.0  # standard deviations
_ODD_LEVEL = 2.5  # standard deviations
_ODD_SIZE = 1 / 30
_LEAST_NOISE = 0.02  # as a share of a band's variance
_SPECKLE_VARIANCE = 0.25  # of the logarithm of four or five looks


@dataclass(frozen=True)
class Speckled:
    """Radar data: matrices or intensities of that many planes."""

    planes: int

    edge_weight: ClassVar[float] = 1.0

    @classmethod
    def measure(cls, images: Sequence[np.ndarray]) -> Speckled:
        return cls(len(images[0]))

    @property
    def levels(self) -> int:
        """How many of the first features are the logarithms of powers."""
        return len(DIAGONAL[self.planes])

    @property
    def feature_count(self) -> int:
        return feature_count(self.planes)

    def standardise(self, image: np.ndarray) -> None:
        """Does nothing, since differences of logarithms need no scale."""

    def features(self, means: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        return features(means, out)

    def to_document(self) -> dict[str, Any]:
        return {}

    @classmethod
    def from_document(cls, document: dict[str, Any], planes: int) -> Speckled:
        return cls(planes)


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
    noises: tuple[float, ...]  # the variance between neighbouring pixels, in those units

    @classmethod
    def measure(cls, images: Sequence[np.ndarray]) -> Plain:
        found = []
        for band in zip(*images):
            values = np.concatenate([each[~np.isnan(each)] for each in band])
            if not values.size:
                found.append((0.0, 0.0, 1.0, 1.0))
                continue
            knee = _knee(values)
            values = _compressed(values, knee).astype(np.float64)
            origin = float(values.mean())
            unit = float(values.std())
            unit = unit if unit > 1e-6 * abs(origin) else abs(origin) or 1.0  # a constant band
            steps = np.diff(values) / unit  # all but a few lie side by side
            noise = float(np.median(np.square(steps))) if steps.size else 0.0
            found.append((knee, origin, unit, max(noise, _LEAST_NOISE)))
        return cls(*zip(*found))

    @property
    def edge_weight(self) -> float:
        """What a squared difference counts beside the radar's, so that noise or many bands do not hide its edges."""
        return min(3 / self.planes, 1) * min(_SPECKLE_VARIANCE / float(np.mean(self.noises)), 1)

    @property
    def feature_count(self) -> int:
        return self.planes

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

    def has_other_unit(self, pixels: np.ndarray) -> bool:
        """Whether a band of (bands, pixels) cannot be in the unit that was measured.

        Other ground moves a band's level, but a larger unit widens its spread too, and a smaller one shrinks both.
        """
        for band, knee, origin, unit in zip(pixels, self.knees, self.origins, self.units):
            values = _compressed(band, knee).astype(np.float64)
            level, spread = abs(np.median(values) - origin) / unit, values.std() / unit
            size = np.sqrt(np.square(values).mean()) / np.hypot(origin, unit)
            if level > 2 * _ODD_LEVEL or (level > _ODD_LEVEL and spread > 1) or (spread and size < _ODD_SIZE):
                return True
        return False

    def features(self, means: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        return np.positive(means, out=out)

    def to_document(self) -> dict[str, Any]:
        return {"knees": self.knees, "origins": self.origins, "units": self.units, "noises": self.noises}

    @classmethod
    def from_document(cls, document: dict[str, Any], planes: int) -> Plain:
        rows = [number_array(document, key, planes) for key in ("knees", "origins", "units", "noises")]
        if rows[0].min() < 0 or np.min(rows[2:]) <= 0:
            raise ValueError("the scales of its bands are out of range")
        return cls(*(tuple(row.tolist()) for row in rows))


Measurement = Union[Speckled, Plain]


class Kind(NamedTuple):
    """What a raster holds: that many planes of a matrix, or that many plain bands."""

    planes: int
    is_radar: bool
    is_date: bool = False  # it has the scene's channels, so it can stand in for the scene

    @property
    def measurement(self) -> type[Measurement]:
        return Speckled if self.is_radar else Plain
