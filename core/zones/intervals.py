"""The 90% interval of an estimate's mean over a zone.

Errors are shared between neighbours, and by the whole map through its plots. Plots lie too far apart to show the first.
So the errors' correlation is taken as the square of the estimate's own, which the map shows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

LAGS = 2 ** np.arange(11)  # pixels

# The distances between two points of a unit square, at even quantiles of each axis's triangular distribution.
_OFFSETS = 1 - np.sqrt((np.arange(24) + 0.5) / 24)
_DISTANCES = np.hypot(*np.meshgrid(_OFFSETS, _OFFSETS)).ravel()
_SIDES = 2 ** np.arange(0, 18, 0.25)
_FEWEST_PAIRS = 100


def correlations_of(strips: Sequence[np.ndarray]) -> np.ndarray:
    """The correlation of an image with itself at each of the `LAGS` along its rows. It never rises."""
    values = np.concatenate([strip[~np.isnan(strip)] for strip in strips]).astype(np.float64)
    found = []
    for lag in LAGS:
        steps = np.concatenate([(strip[:, lag:] - strip[:, :-lag]).ravel() for strip in strips])
        steps = steps[~np.isnan(steps)].astype(np.float64)
        is_known = len(steps) >= _FEWEST_PAIRS and values.var() > 0
        found.append(1 - np.mean(np.square(steps)) / (2 * values.var()) if is_known else 1.0)
    return np.minimum.accumulate(np.clip(found, 0, 1))


def remaining_error(correlations: np.ndarray, plots: int, pixels: np.ndarray) -> np.ndarray:
    """The share of a pixel's standard error that the mean keeps, over a square of that many pixels."""
    within = np.interp((_SIDES[:, None] - 1) * _DISTANCES, [0, *LAGS], [1, *np.square(correlations)], right=0)
    shared = np.interp(np.sqrt(pixels), _SIDES, within.mean(axis=1))
    return np.sqrt(shared + (1 - shared) / plots)


def interval_of_mean(mean: np.ndarray, lower: np.ndarray, upper: np.ndarray, remaining: np.ndarray) -> list[np.ndarray]:
    """The ends of a mean's interval, from the means of its pixels' ends. It grows symmetric as errors average out."""
    middle = mean + np.square(remaining) * ((lower + upper) / 2 - mean)
    half = remaining * (upper - lower) / 2
    return [np.maximum(middle - half, lower), np.minimum(middle + half, upper)]
