"""The sensor's path, Earth-fixed, in metres and seconds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Union

import numpy as np
from numpy.polynomial import polynomial

from ..errors import PolsarError
from .ellipsoid import RADIUS, dot, length

Table = Union[Sequence[Sequence[float]], np.ndarray]

_FEWEST_VECTORS = 4
_USUAL_VECTORS = 10
_MOST_VECTORS = 60
_HIGHEST_DEGREE = 11
_WORST_FIT = 10.0  # metres
_NEWTON_STEPS = 4


def _fit(times: np.ndarray, values: np.ndarray, enough: float) -> tuple[np.ndarray, float]:
    """The lowest degree that fits about as well as any, since higher ones follow the noise. Also its worst miss."""
    if not ((np.diff(times) > 0).all() and np.isfinite(values).all()):  # LAPACK crashes on NaN
        raise PolsarError("its state vectors are out of order, or are not numbers")
    degrees = range(3, min(len(times) - 1, _HIGHEST_DEGREE, 5 + len(times) // 4) + 1)
    fits = [np.linalg.lstsq(polynomial.polyvander(times, degree), values, rcond=None)[0] for degree in degrees]
    misses = [float(abs(_evaluate(fit, times) - values).max()) for fit in fits]
    return next((fit, miss) for fit, miss in zip(fits, misses) if miss <= max(2 * min(misses), enough))


def _evaluate(coefficients: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.moveaxis(polynomial.polyval(times, coefficients), 0, -1)


@dataclass(frozen=True)
class Orbit:
    """Positions and velocities are fitted separately: in downlinked orbits they disagree, and a curve that is held to
    both errs by metres.
    """

    vectors: tuple[tuple[float, ...], ...]  # each a time, a position and a velocity

    @classmethod
    def around(cls, vectors: Table, start: float, stop: float) -> Orbit:
        """Fits an orbit from the state vectors that matter between these times."""
        table = np.array(vectors, float).reshape(-1, 7)
        table = table[np.unique(table[:, 0], return_index=True)[1]]
        if len(table) < _FEWEST_VECTORS or not np.isfinite(table).all():
            raise PolsarError(f"its orbit has {len(table)} state vectors, and needs {_FEWEST_VECTORS} valid ones")
        times = table[:, 0]
        (start, stop) = sorted((start, stop))
        step = float(np.median(np.diff(times)))
        if start < times[0] - step or stop > times[-1] + step:
            raise PolsarError("its orbit does not cover the time of the image")
        away = np.maximum(np.maximum(start - times, times - stop), 0)
        table = table[away <= max(np.sort(away)[:_USUAL_VECTORS][-1], 2 * step)]
        kept = np.unique(np.linspace(0, len(table) - 1, _MOST_VECTORS).round().astype(int))
        orbit = cls(tuple(map(tuple, table[kept].tolist())))
        if length(table[:, 1:4]).min() < 0.99 * RADIUS or not length(table[:, 4:]).min() > 1:
            raise PolsarError("its state vectors are not those of a sensor that flies above the Earth")
        if orbit._curves[-1] > _WORST_FIT:
            raise PolsarError(f"its state vectors lie up to {orbit._curves[-1]:.0f} m off any smooth path")
        return orbit

    @property
    def _middle(self) -> float:
        return (self.vectors[0][0] + self.vectors[-1][0]) / 2

    @property
    def _half_span(self) -> float:
        return self.vectors[-1][0] - self._middle

    def _scaled(self, times: np.ndarray) -> np.ndarray:
        return (np.asarray(times, float) - self._middle) / self._half_span

    @cached_property
    def _curves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        table = np.array(self.vectors)
        positions, miss = _fit(self._scaled(table[:, 0]), table[:, 1:4], 1e-3)
        velocities, _ = _fit(self._scaled(table[:, 0]), table[:, 4:], 1e-5)
        return positions, velocities, polynomial.polyder(velocities) / self._half_span, miss

    def position(self, times: np.ndarray) -> np.ndarray:
        return _evaluate(self._curves[0], self._scaled(times))

    def velocity(self, times: np.ndarray) -> np.ndarray:
        return _evaluate(self._curves[1], self._scaled(times))

    def time_gradient(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        """How a point's zero-Doppler time changes as the point moves, in seconds a metre."""
        velocity = self.velocity(times)
        acceleration = _evaluate(self._curves[2], self._scaled(times))
        return velocity / (dot(velocity, velocity) - dot(points - self.position(times), acceleration))[..., None]

    def zero_doppler(self, points: np.ndarray) -> np.ndarray:
        """When the sensor is abeam of each point; NaN where that is far beyond the state vectors."""
        times = np.full(points.shape[:-1], self._middle)
        reach = 1.5 * self._half_span + 2
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                step = dot(points - self.position(times), self.time_gradient(points, times))
                times = np.clip(times + step, self._middle - reach, self._middle + reach)
            return np.where(abs(step) < 1e-3, times, np.nan)
