"""Strong changes between consecutive dates, with their outlines.

Window means that pass the interval's threshold start a region. Each pixel near one is then judged on its own: against
half of the change around it, and by a mean-field Potts prior. Clear changes so keep their edges to the pixel, and
noisy ones are smoothed as far as they need.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...steps import crop
from ...windows import box_mean
from .. import differences
from ..differences import description, dot, length, of_gain
from ..legends import UNCHANGED
from ..series import Found, ReadDate, Wanted, first_of, kinds_of
from .thresholds import WIDE, Interval, margin

_AROUND = 9  # the side of two boxcars in turn, over which the change around a pixel is taken
_ROUNDS, _SWEEPS = 2, 4
_COHESION = 3.5  # the log-odds that a neighbourhood of one mind adds
_SUREST = 9.0  # of a single pixel


def _trimmed(planes: np.ndarray, like: np.ndarray) -> np.ndarray:
    return crop(planes, (planes.shape[-1] - like.shape[-1]) // 2)


def _change_around(difference: np.ndarray, belief: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean difference of the changed pixels nearby, and where there are any."""
    weighted = np.empty((len(difference) + 1, *belief.shape), np.float32)
    np.multiply(_trimmed(difference, belief), belief, out=weighted[:-1])
    weighted[-1] = belief
    sums = box_mean(box_mean(weighted, _AROUND), _AROUND)
    sums[:-1] /= np.maximum(sums[-1], np.float32(1e-4))
    return sums[:-1], sums[-1] > 1e-3


def _swept(belief: np.ndarray, odds: np.ndarray) -> np.ndarray:
    for _ in range(_SWEEPS):
        neighbours = box_mean(belief[None], 3)[0]
        belief = 1 / (1 + np.exp(_COHESION * (1 - 2 * neighbours) - _trimmed(odds, neighbours)))
    return belief


def _passes(difference: np.ndarray, window: int, strengths: np.ndarray, threshold: float, usual: float) -> np.ndarray:
    """A window that no-data cuts short has more speckle."""
    fullness = _trimmed(box_mean(~np.isnan(difference[:1]), window)[0], strengths)
    return strengths**2 * np.minimum(fullness / usual, 1) > threshold**2


def _kinds(difference: np.ndarray, window: int, interval: Interval, inner: np.ndarray) -> np.ndarray:
    """For as many pixels as `inner` has."""
    means = crop(box_mean(difference, window), max(WIDE - window, 0) // 2)
    strengths = length(means)
    seeds = starts = _passes(difference, window, strengths, interval.threshold, interval.fullness)
    if window < WIDE and interval.wide_threshold < np.inf:
        wide = length(box_mean(difference, WIDE))
        starts = seeds | _passes(difference, WIDE, wide, interval.wide_threshold, interval.fullness)
    kinds = np.full(inner.shape, UNCHANGED, np.uint8)
    if not starts.any():
        return kinds
    belief = np.where(np.isnan(strengths), np.float32(np.nan), starts)
    for first in (True, *[False] * (_ROUNDS - 1)):
        change, is_near = _change_around(means if first else difference, belief)
        own, strength = _trimmed(means, is_near), length(change)
        # Where two unlike changes meet, their mean is neither.
        is_unlike = _trimmed(seeds, is_near) & (dot(own, change) < 0.5 * strength * _trimmed(strengths, is_near))
        np.copyto(change, own, where=is_unlike)
        strength = np.maximum(length(change), np.float32(1e-6))
        along = dot(_trimmed(difference, is_near), change) / strength
        odds = (along - np.maximum(strength / 2, interval.lowest)) * np.maximum(strength, interval.lowest)
        odds = np.clip(odds / interval.variance, -_SUREST, _SUREST) - np.float32(30) * ~(is_near | is_unlike)
        belief = _swept(_trimmed(belief, odds), odds)
    changed = belief > 0.5
    in_span = _trimmed(change[-1], inner)[changed]
    kinds[changed] = kinds_of(in_span**2, _trimmed(strength, inner)[changed] ** 2, in_span > 0)
    return kinds


@dataclass(frozen=True)
class StrongChanges:
    intervals: tuple[Interval, ...]
    window: int

    @property
    def halo(self) -> int:
        return margin(self.window) + _ROUNDS * (_AROUND - 1 + _SWEEPS)

    def depth(self, planes: int) -> int:
        return 2 * (planes + 1) + len(self.intervals) // 4

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        earlier = description(read(0))
        missing = np.isnan(crop(earlier[0], self.halo - differences.HALO))
        kinds = np.empty((len(self.intervals), *missing.shape), np.uint8)
        for date, interval in enumerate(self.intervals, 1):
            later = description(read(date))
            difference = np.subtract(later, earlier, out=earlier)
            difference -= interval.offset * of_gain(len(later) - 1)
            kinds[date - 1] = _kinds(difference, self.window, interval, missing)
            missing |= np.isnan(_trimmed(later[0], missing))
            earlier = later
        kinds[:, missing] = 0
        return Found(first_of(kinds), kinds)
