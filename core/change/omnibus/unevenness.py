"""Allows for windows whose pixels differ much in power.

Beside an edge, a point target or no-data, a few pixels make up a window's mean. That mean has fewer looks, and without
this correction the test would give false alarms there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.ops import Value
from ...matrices import powers_of
from ...steps import crop
from ...windows import box_mean, box_sum


def unevenness(powers: np.ndarray, window: int) -> np.ndarray:
    """n Σ s² / (Σ s)² over a window of n pixels, from the powers summed over all dates. It is 1 if they are equal."""
    valid = ~np.isnan(powers[0])
    if window == 1:
        return np.where(valid, np.float32(1), np.float32(np.nan))
    means = box_mean(powers, window)
    squares = box_mean(powers * powers, window)
    with np.errstate(all="ignore"):
        ratio = (squares / (means * means)).mean(axis=0)
        return ratio if valid.all() else ratio * (window**2 / box_sum(valid.astype(np.float32), window))


class PowersThroughTime:
    """Gathers the dates' powers, for the unevenness of each window on the dates that its pixel has."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._sums: Value = np.float32(0)
        self._counts: Value = np.float32(0)
        self._fewest_valid: Value = np.float32(window**2)  # pixels in a window, on any date that its centre has
        self._last_gaps = np.zeros(0, bool)

    def add(self, planes: np.ndarray) -> None:
        powers = powers_of(planes)
        is_gap = np.isnan(powers[0])
        if is_gap.any():
            powers[:, is_gap] = 0
            if not np.array_equal(is_gap, self._last_gaps):
                valid = box_sum((~is_gap).astype(np.float32), self._window)
                valid[crop(is_gap, self._window // 2)] = np.inf
                self._fewest_valid = np.minimum(self._fewest_valid, valid)
                self._last_gaps = is_gap
        self._sums = np.add(powers, self._sums, out=powers)
        self._counts = self._counts + ~is_gap

    def unevenness(self) -> np.ndarray:
        counts = np.where(self._counts > 0, self._counts, np.float32(np.nan))
        found = unevenness(self._sums * (np.max(self._counts) / counts), self._window)
        if np.ndim(self._fewest_valid):  # beside one date's gap, that date's mean has fewer pixels than the others'
            found *= box_sum((self._counts > 0).astype(np.float32), self._window) / self._fewest_valid
        return found


class Unevenness(NamedTuple):
    """The unevenness of the usual window, and its effect on the looks.

    The exponent is 1 for independent pixels, and less where speckle is correlated.
    """

    usual: float = 1.0
    exponent: float = 1.0

    def look_reduction(self, uneven: np.ndarray) -> np.ndarray:
        """The factor by which windows of this unevenness have fewer looks than the usual window."""
        return (uneven / self.usual) ** self.exponent
