"""Allows for windows whose pixels differ much in power.

Beside an edge, a point target or no-data, a few pixels make up a window's mean. That mean has fewer looks, and without
this correction the test would give false alarms there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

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


class Unevenness(NamedTuple):
    """The unevenness of the usual window, and its effect on the looks.

    The exponent is 1 for independent pixels, and less where speckle is correlated.
    """

    usual: float = 1.0
    exponent: float = 1.0

    def look_reduction(self, uneven: np.ndarray) -> np.ndarray:
        """The factor by which windows of this unevenness have fewer looks than the usual window."""
        return (uneven / self.usual) ** self.exponent
