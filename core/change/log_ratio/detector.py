"""Finds the strong changes between consecutive dates, and draws their outlines.

Window means that pass the interval's threshold are the seeds of regions. Each pixel near a seed is then judged on its
own, against half of the change around it, under a Potts prior. So a clear change keeps its edges to the pixel, and a
noisy one is smoothed as far as it needs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...steps import crop
from ...windows import box_mean
from ..legends import UNCHANGED
from ..series import Found, ReadDate, Wanted, first_of, kinds_of
from . import constants, differences
from .differences import dot, length, log_features, unit_gain
from .thresholds import DECIBELS, Interval, margin

_IMPOSSIBLE = np.float32(30)  # log-odds against a pixel that is far from every seed


def _cropped_like(planes: np.ndarray, smaller: np.ndarray) -> np.ndarray:
    return crop(planes, (planes.shape[-1] - smaller.shape[-1]) // 2)


def _local_change(difference: np.ndarray, probability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gives the mean log-ratio of the changed pixels around each pixel, and whether there are any."""
    weighted = np.empty((len(difference) + 1, *probability.shape), np.float32)
    np.multiply(_cropped_like(difference, probability), probability, out=weighted[:-1])
    weighted[-1] = probability
    sums = box_mean(box_mean(weighted, constants.LOCAL_WINDOW), constants.LOCAL_WINDOW)
    sums[:-1] /= np.maximum(sums[-1], np.float32(1e-4))
    return sums[:-1], sums[-1] > 1e-3


def _with_prior(probability: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Updates the probability of change by mean field, from each pixel's own log-odds and its 3 x 3 neighbours."""
    for _ in range(constants.SWEEPS):
        neighbours = box_mean(probability[None], 3)[0]
        against = constants.POTTS_STRENGTH * (1 - 2 * neighbours) - _cropped_like(log_odds, neighbours)
        probability = 1 / (1 + np.exp(against))
    return probability


def _exceeds(difference: np.ndarray, window: int, sizes: np.ndarray, threshold: float, usual: float) -> np.ndarray:
    """Where the sizes of window means pass a threshold. A window with less data than is `usual` needs more."""
    coverage = _cropped_like(box_mean(~np.isnan(difference[:1]), window)[0], sizes)
    return sizes**2 * np.minimum(coverage / usual, 1) > threshold**2


def _log_odds(difference: np.ndarray, change: np.ndarray, size: np.ndarray, interval: Interval) -> np.ndarray:
    """The log-likelihood ratio that a pixel has this change and not none, under Gaussian speckle."""
    along = dot(_cropped_like(difference, size), change) / size
    log_odds = (along - np.maximum(size / 2, interval.lowest)) * np.maximum(size, interval.lowest)
    return np.clip(log_odds / interval.variance, -constants.MOST_LOG_ODDS, constants.MOST_LOG_ODDS)


def _kinds(
    difference: np.ndarray, means: np.ndarray, window: int, interval: Interval, shape: tuple[int, ...]
) -> np.ndarray:
    """Gives the kind of change of each pixel in the middle of the difference, as an image of that shape."""
    wide_window = constants.WIDE_WINDOW
    means = crop(means, max(wide_window - window, 0) // 2)
    sizes = length(means)
    seeds = _exceeds(difference, window, sizes, interval.threshold, interval.coverage)
    all_seeds = seeds
    if window < wide_window and interval.wide_threshold < np.inf:
        wide_sizes = length(box_mean(difference, wide_window))
        all_seeds = seeds | _exceeds(difference, wide_window, wide_sizes, interval.wide_threshold, interval.coverage)
    kinds = np.full(shape, UNCHANGED, np.uint8)
    if not all_seeds.any():
        return kinds

    probability = np.where(np.isnan(sizes), np.float32(np.nan), all_seeds)
    for round_number in range(constants.ROUNDS):
        change, is_near = _local_change(difference if round_number else means, probability)
        own = _cropped_like(means, is_near)
        # Where two unlike changes meet, their mean is neither.
        is_unlike = dot(own, change) < constants.LEAST_COSINE * length(change) * _cropped_like(sizes, is_near)
        is_unlike &= _cropped_like(seeds, is_near)
        np.copyto(change, own, where=is_unlike)
        size = np.maximum(length(change), np.float32(1e-6))
        log_odds = _log_odds(difference, change, size, interval) - _IMPOSSIBLE * ~(is_near | is_unlike)
        probability = _with_prior(_cropped_like(probability, log_odds), log_odds)

    changed = probability > 0.5
    in_span = _cropped_like(change[-1], kinds)[changed]
    kinds[changed] = kinds_of(in_span**2, _cropped_like(size, kinds)[changed] ** 2, in_span > 0)
    return kinds


def log_ratios(read: ReadDate, intervals: Sequence[Interval]) -> Iterator[np.ndarray]:
    """Compares each date with the last one before it on which the pixel has data."""
    earlier = log_features(read(0))
    for date, interval in enumerate(intervals, 1):
        later = log_features(read(date))
        offset = interval.offset * unit_gain(len(later) - 1)
        is_gap = np.isnan(later[0])
        carried = earlier[:, is_gap] + offset[:, 0]
        difference = np.subtract(later, earlier, out=earlier)
        difference -= offset
        yield difference
        later[:, is_gap] = carried
        earlier = later


def magnitude(means: np.ndarray) -> np.ndarray:
    """The decibels of a log-ratio's window means, which is what a threshold is compared with."""
    return np.float32(DECIBELS) * length(means)


@dataclass(frozen=True)
class StrongChanges:
    """The detector of strong changes, with the thresholds of each interval between two dates."""

    intervals: tuple[Interval, ...]
    window: int

    @property
    def halo(self) -> int:
        return margin(self.window) + constants.ROUNDS * (constants.LOCAL_WINDOW - 1 + constants.SWEEPS)

    def depth(self, planes: int) -> int:
        return 2 * (planes + 1) + len(self.intervals) // 4

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        kinds = []
        sizes = []
        for interval, difference in zip(self.intervals, log_ratios(read, self.intervals)):
            shape = crop(difference[0], self.halo - differences.HALO).shape
            means = box_mean(difference, self.window)
            kinds.append(_kinds(difference, means, self.window, interval, shape))
            kinds[-1] *= ~np.isnan(_cropped_like(difference[0], kinds[-1]))
            sizes += [magnitude(_cropped_like(means, kinds[-1]))] if wanted.magnitudes else []
        return Found(first_of(np.array(kinds)), np.array(kinds), magnitudes=np.array(sizes) if sizes else None)
