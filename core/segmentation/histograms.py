"""Amplitude histograms and their thresholds, for pixels that are not independent."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .delon import separators

_BINS = 96
_FEW_PIXELS = 2000
_TAIL = 0.002  # left out at each end, so that a few bright targets cannot squeeze the rest into one bin
_NARROWEST_DECIBELS = 1e-3


@dataclass(frozen=True)
class Histogram:
    channel: int
    edges: np.ndarray  # dB
    counts: np.ndarray
    independent: float  # the effective number of samples
    thresholds: np.ndarray  # amplitudes


def _decibels(amplitudes: np.ndarray) -> np.ndarray:
    return 20 * np.log10(amplitudes[amplitudes > 0].astype(np.float64))


def threshold(amplitudes: np.ndarray, channel: int, pixels_a_sample: float) -> Histogram:
    """Bins are equal in dB, where speckle gives dark and bright modes the same width."""
    levels = _decibels(amplitudes)
    low, high = np.quantile(levels, (_TAIL, 1 - _TAIL)) if len(levels) else (0.0, 0.0)
    margin = 0.02 * (high - low) + _NARROWEST_DECIBELS
    counts, edges = np.histogram(levels, _BINS, (low - margin, high + margin))
    # A few patches of correlated speckle give a lumpy histogram, so small segments count for less still.
    independent = len(levels) / pixels_a_sample / (1 + _FEW_PIXELS * (pixels_a_sample - 1) / max(len(levels), 1))
    cuts = separators(counts * independent / len(levels)) if high - low > _NARROWEST_DECIBELS else []
    middles = (edges[:-1] + edges[1:]) / 2
    return Histogram(channel, edges, counts, independent, (10 ** (middles[cuts] / 20)).astype(np.float32))


def correlation_area(images: Iterable[np.ndarray], reach: int) -> float:
    """How many pixels make one independent sample: Σ ρ⁶⁴ over the speckle's autocorrelation ρ within `reach`.

    A dip between modes is a fine feature of a histogram, and only closely correlated pixels share so narrow an
    interval; hence the high power. It was set on simulated flat scenes, so that no filter gives them a threshold.
    ρ comes from the median difference between pixels, which the edges of fields barely move.
    """
    with np.errstate(all="ignore"):
        logs = [np.log(np.square(image, dtype=np.float64).sum(axis=0)) for image in images]
    area = 1.0
    for oriented in (logs, [image.T for image in logs]):
        variogram = []
        for lag in range(1, reach + 1):
            steps = np.concatenate([abs(image[lag:, ::3] - image[:-lag, ::3]).ravel() for image in oriented])
            steps = steps[np.isfinite(steps)]
            if len(steps) > 30:
                variogram.append(np.median(steps) ** 2)
        if variogram and variogram[-1] > 0:
            area *= 1 + 2 * float((np.clip(1 - np.array(variogram) / variogram[-1], 0, 1) ** 64).sum())
    return area
