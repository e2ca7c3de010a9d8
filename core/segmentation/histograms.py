"""Amplitude histograms and their thresholds, for pixels that are not independent."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
    cuts: list[int]  # the bins that hold a threshold

    @property
    def thresholds(self) -> np.ndarray:
        """As amplitudes."""
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return (10 ** (middles[self.cuts] / 20)).astype(np.float32)


def _decibels(amplitudes: np.ndarray) -> np.ndarray:
    return 20 * np.log10(amplitudes[amplitudes > 0].astype(np.float64))


def decibel_spread(amplitudes: np.ndarray) -> float:
    return float(_decibels(amplitudes).std()) if (amplitudes > 0).any() else 0.0


def _spread_cuts(counts: np.ndarray, first: int, widest: float) -> list[int]:
    """Halves an interval by Otsu's rule, again and again, while its standard deviation is over `widest` bins."""
    places = np.arange(len(counts))
    mean = np.average(places, weights=counts + 1e-9)
    if len(counts) < 3 or np.average((places - mean) ** 2, weights=counts + 1e-9) <= widest**2:
        return []
    below = np.cumsum(counts)[:-2]
    moment = np.cumsum(counts * (places - mean))[:-2]
    cut = 1 + int(np.argmax(moment**2 / np.maximum(below * (counts.sum() - below), 1)))
    return [
        *_spread_cuts(counts[:cut], first, widest),
        first + cut,
        *_spread_cuts(counts[cut + 1 :], first + cut + 1, widest),
    ]


def _between_distant_modes(counts: np.ndarray, cuts: list[int], nearest: float) -> list[int]:
    """The cuts, without the cuts whose two peaks are closer than `nearest` bins."""
    while cuts:
        peaks = [start + int(counts[start:end].argmax()) for start, end in zip([0, *cuts], [*cuts, len(counts)])]
        closest = int(np.diff(peaks).argmin())
        if peaks[closest + 1] - peaks[closest] >= nearest:
            break
        cuts = cuts[:closest] + cuts[closest + 1 :]
    return cuts


def threshold(amplitudes: np.ndarray, channel: int, pixels_a_sample: float, nearest: float = 0.0) -> Histogram:
    """Cuts between modes at least `nearest` dB apart.

    Bins are equal in dB, where speckle gives dark and bright modes the same width.
    """
    levels = _decibels(amplitudes)
    low, high = np.quantile(levels, (_TAIL, 1 - _TAIL)) if len(levels) else (0.0, 0.0)
    margin = 0.02 * (high - low) + _NARROWEST_DECIBELS
    counts, edges = np.histogram(levels, _BINS, (low - margin, high + margin))
    # A few patches of correlated speckle give a lumpy histogram, so small segments count for less still.
    independent = len(levels) / pixels_a_sample / (1 + _FEW_PIXELS * max(pixels_a_sample - 1, 0) / max(len(levels), 1))
    cuts = separators(counts * independent / len(levels)) if high - low > _NARROWEST_DECIBELS else []
    cuts = _between_distant_modes(counts, cuts, nearest / (edges[1] - edges[0]))
    return Histogram(channel, edges, counts, independent, cuts)


def narrowed(histogram: Histogram, widest: float) -> Histogram:
    """The thresholds with further cuts, until no interval's standard deviation is over `widest` dB."""
    cuts = list(histogram.cuts)
    widest_bins = widest / (histogram.edges[1] - histogram.edges[0])
    for start, end in zip([0, *(cut + 1 for cut in histogram.cuts)], [*histogram.cuts, _BINS]):
        cuts += _spread_cuts(histogram.counts[start:end], start, widest_bins)
    return replace(histogram, cuts=sorted(cuts))
