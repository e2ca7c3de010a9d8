"""Lee's estimator, which the adaptive filters share."""

from __future__ import annotations

import numpy as np

from ..errors import PolsarError
from ..matrices import span


def check_looks(looks: float) -> None:
    if not looks > 0:
        raise PolsarError(f"The number of looks is {looks}. Give a positive number.")


def moments(planes: np.ndarray) -> np.ndarray:
    """One, the span and its square; NaN for no-data."""
    power = span(planes)
    return np.stack([power * 0 + 1, power, power * power])


def lee_weight(mean: np.ndarray, mean_square: np.ndarray, noise_variance: float) -> np.ndarray:
    """b of mean + b (pixel - mean), from the span's moments in the window. One weight serves all elements."""
    with np.errstate(all="ignore"):
        squared_mean = mean * mean
        variance = mean_square - squared_mean
        weight = (variance - np.float32(noise_variance) * squared_mean) / (
            np.float32(1 + noise_variance) * abs(variance)
        )
        return np.fmax(weight, np.float32(0))


def blend(centre: np.ndarray, means: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Overwrites `means`."""
    for mean, value in zip(means, centre):
        mean += weight * (value - mean)
    return means
