"""What tells water in a pixel: how dark it is, and with quad-pol phase how purely it scatters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..matrices import Layout, powers_of
from ..steps import crop
from ..windows import box_mean
from . import constants

LEVEL, CO_POL, CROSS_POL, IMPURITY = range(4)  # the planes of `Levels`

_FAINTEST = 1e-3  # of the span, for a channel that noise removal has left without power
_PHASE_WINDOW = 7


def _decibels(power: np.ndarray) -> np.ndarray:
    return np.float32(10) * np.log10(np.maximum(power, np.float32(1e-30)))


def _impurity(means: np.ndarray) -> np.ndarray:
    """The share of the power outside a surface's one mechanism. `means` are T11, T12 as two planes, T22 and T33."""
    surface, real, imaginary, double, volume = means
    half = (surface - double) / 2
    second = (surface + double) / 2 - np.sqrt(half * half + real * real + imaginary * imaginary)
    return _decibels(np.where(half > 0, np.maximum(second + volume, 0) / (surface + double + volume), 1))


class Levels(NamedTuple):
    """Gives planes of decibels from a canonical matrix. The window averages the powers, and 3 x 3 their decibels."""

    layout: Layout
    window: int = 3

    @property
    def has_phase(self) -> bool:
        return self.layout.kind == "T3"

    @property
    def has_cross_pol(self) -> bool:
        return self.layout.quad or any(name in ("HV", "VH") for name in self.layout.channels)

    @property
    def has_both(self) -> bool:
        return self.has_cross_pol and self.layout.size > 1

    @property
    def halo(self) -> int:
        return max(self.window // 2 + 1, _PHASE_WINDOW // 2)

    def _channels(self, planes: np.ndarray) -> list[np.ndarray]:
        powers = powers_of(planes)
        if self.has_phase:
            return [(powers[0] + powers[1]) / 2, powers[2] / 2]
        if self.layout.quad:
            return [(powers[0] + powers[2]) / 2, powers[1] / 2]
        # Two co-pol channels give their mean, and two circular ones together hold one co-pol channel's power.
        return list(powers) if self.has_both else [powers.sum(axis=0) / (1 if self.layout.compact else len(powers))]

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        means = box_mean(np.array(self._channels(crop(planes, self.halo - self.window // 2 - 1))), self.window)
        decibels = box_mean(_decibels(np.maximum(means, _FAINTEST * means.sum(axis=0))), 3)
        co_pol, cross_pol = decibels[0], decibels[-1]
        found = [co_pol + np.float32(constants.CROSS_POL_SHARE) * (cross_pol - co_pol), co_pol, cross_pol]
        if self.has_phase:
            wanted = crop(planes, self.halo - _PHASE_WINDOW // 2)[[0, 1, 2, 5, 8]]
            found.append(_impurity(box_mean(wanted, _PHASE_WINDOW)))
        return np.array(found)
