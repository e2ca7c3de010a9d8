"""Measures how much two dates differ where nothing has changed: by speckle, and by the ground's own variation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...matrices import DIAGONAL
from ...steps import crop
from ...windows import box_mean
from . import constants
from .differences import dot, length, unit_gain

STRIDE = 3  # pixels between the windows of a sample

_CLIPPED_TAIL = 0.0124  # beyond 2.5 standard deviations
_CLIPPING_BIAS = 1.014  # by which leaving out that tail lowers the median
_CLIPPING_ROUNDS = 12
_FEWEST_KEPT = 0.02  # of the windows


def in_medians(tail: float, planes: int) -> float:
    """The length that this share of the unchanged log-ratios passes, as a multiple of their median length.

    The squared length is taken to be χ², with one degree of freedom for each channel.
    """
    from scipy.special import chdtri

    freedom = len(DIAGONAL[planes])
    return float(np.sqrt(chdtri(freedom, tail) / chdtri(freedom, 0.5)))


class Mode(NamedTuple):
    """The ground that changed least."""

    centre: float  # its log-ratio, which is the same in all channels
    spread: float  # the median distance of its windows from that
    members: np.ndarray  # whether each window of the sample belongs to it


class WindowMeans(NamedTuple):
    """A sample of the log-ratio's means over windows of one size."""

    means: np.ndarray  # (planes + 1, windows)
    speckle: float  # the median length that speckle alone gives them
    window: int

    @classmethod
    def of(cls, log_ratios: Sequence[np.ndarray], window: int, margin: int) -> WindowMeans:
        """Samples these images without their margins. Speckle is measured between windows that do not overlap."""
        lag = window + 2
        means = []
        steps = []
        for image in log_ratios:
            mean = box_mean(np.ascontiguousarray(crop(image, margin - window // 2)), window)
            means.append(mean[:, ::STRIDE, ::STRIDE].reshape(len(mean), -1))
            columns = mean[:, :, ::STRIDE]
            steps.append(length(columns[:, lag::STRIDE] - columns[:, :-lag:STRIDE]).ravel())
            rows = mean[:, ::STRIDE]
            steps.append(length(rows[:, :, lag::STRIDE] - rows[:, :, :-lag:STRIDE]).ravel())
        lengths = np.concatenate(steps)
        lengths = lengths[lengths > 0]
        speckle = float(np.median(lengths)) / 2**0.5 if lengths.size else 0.0
        return cls(np.concatenate(means, axis=1), speckle, window)

    @property
    def planes(self) -> int:
        return len(self.means) - 1

    @property
    def pixel_variance(self) -> float:
        """The variance of one pixel's speckle in each direction, by Wilson and Hilferty's median of χ²."""
        return (self.window * self.speckle) ** 2 / (self.planes * (1 - 2 / (9 * self.planes)) ** 3)

    def distances_from(self, gain: float) -> np.ndarray:
        return length(self.means - gain * unit_gain(self.planes)[:, 0])

    def least_changed(self, start: float | None = None) -> Mode:
        """Finds the ground that changed least, however little there is, by sigma clipping.

        It starts from that gain, if one is known. Else it starts from none, and if need be from the median.
        """
        gains = dot(self.means, unit_gain(self.planes)[:, 0])
        reach = in_medians(_CLIPPED_TAIL, self.planes)
        least_spread = max(self.speckle, 1e-3)
        for centre in (0.0, float(np.median(gains))) if start is None else (start,):
            spread = least_spread
            distances = self.distances_from(centre)
            for _ in range(_CLIPPING_ROUNDS):
                members = distances <= max(reach * spread, np.quantile(distances, _FEWEST_KEPT))
                centre = float(np.median(gains[members]))
                distances = self.distances_from(centre)
                spread = max(_CLIPPING_BIAS * float(np.median(distances[members])), least_spread)
            if members.mean() >= constants.FEWEST_UNCHANGED:
                break
        return Mode(centre, spread, members)
