"""What the adaptive filters share: window means with per-pixel weights, and Lee's estimator."""

from __future__ import annotations

import numpy as np

from ..errors import PolsarError
from ..jit import inline
from ..matrices import span
from ..windows import zero_filled


def check_looks(looks: float) -> None:
    if not looks > 0:
        raise PolsarError(f"The number of looks is {looks}. Give a positive number.")


def with_moments(planes: np.ndarray) -> np.ndarray:
    """The planes with zero for no-data, then the squared span, then one for each valid pixel."""
    filled, valid = zero_filled(planes)
    return np.concatenate([filled, np.square(span(filled))[None], valid[None]], dtype=np.float32)


def lee_estimate(centre: np.ndarray, means: np.ndarray, mean_square: np.ndarray, noise_variance: float) -> np.ndarray:
    """mean + b (centre - mean), with one weight b from the span's mean and mean square. Overwrites `means`."""
    with np.errstate(all="ignore"):
        squared_mean = np.square(span(means))
        variance = mean_square - squared_mean
        signal = variance - np.float32(noise_variance) * squared_mean
        weight = np.where(signal > 0, signal / (np.float32(1 + noise_variance) * variance), np.float32(0))
    for mean, value in zip(means, centre):
        mean += weight * (value - mean)
    return means


def lee_estimate_of_sums(centre: np.ndarray, sums: np.ndarray, noise_variance: float) -> np.ndarray:
    """The same, from window sums of `with_moments`."""
    with np.errstate(all="ignore"):
        sums[:-1] *= 1 / sums[-1]
    return lee_estimate(centre, sums[:-2], sums[-2], noise_variance)


@inline
def add_weighted_row(
    sums: np.ndarray, row: int, source: np.ndarray, down: int, right: int, weights: np.ndarray
) -> None:
    """Adds to one row of `sums` the source's row at that offset, weighted pixel by pixel."""
    for plane in range(len(source)):
        total, line = sums[plane, row], source[plane, row + down, right:]
        for i in range(len(total)):
            total[i] += weights[i] * line[i]
