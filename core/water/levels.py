"""What tells water in a pixel: how dark it is, and with quad-pol phase how purely it scatters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..classifiers.contextual.bonds import Bonds, squared_steps
from ..matrices import Layout, powers_of
from ..steps import Step, crop, in_pieces
from ..windows import box_mean
from . import constants

# The planes of `Levels`. The sharp level has had only the first stage of the smoothing.
LEVEL, CO_POL, CROSS_POL, SHARP_LEVEL, IMPURITY = range(5)
HALO = 1 + sum(distance for distance, _ in constants.SMOOTHING)

FAINTEST = 1e-3  # of the span, for a channel that noise removal has left without power
_PHASE_WINDOW = 7


def in_decibels(power: np.ndarray) -> np.ndarray:
    return np.float32(10 / math.log(10)) * np.log(np.maximum(power, np.float32(1e-30)))


def level_and_channels(powers: np.ndarray) -> np.ndarray:
    """The level, the co-pol and the cross-pol decibels of one or two channels."""
    found = np.empty((3, *powers.shape[1:]), powers.dtype)
    found[CO_POL:] = in_decibels(np.maximum(powers, FAINTEST * (powers[0] + powers[-1])))
    found[LEVEL] = (1 - constants.CROSS_POL_SHARE) * found[CO_POL] + constants.CROSS_POL_SHARE * found[CROSS_POL]
    return found


def _smoothed(powers: np.ndarray) -> np.ndarray:
    """Averages the powers, and not their decibels, whose mean would depend on the looks."""
    stages = [level_and_channels(box_mean(powers, 3))]
    is_missing = np.isnan(stages[0][LEVEL])
    powers = np.where(is_missing, np.float32(0), crop(powers, 1))
    for distance, edge in constants.SMOOTHING:
        Bonds.of(squared_steps(stages[-1][: LEVEL + 1], distance), edge**2, distance).average(powers)
        stages.append(level_and_channels(powers))
        if is_missing.any():
            stages[-1][:, is_missing] = np.nan
    return np.array([*crop(stages[-1], HALO - 1), crop(stages[1][LEVEL], HALO - 1)])


def _impurity(means: np.ndarray) -> np.ndarray:
    """The share of the power outside a surface's one mechanism. `means` are T11, T12 as two planes, T22 and T33."""
    surface, real, imaginary, double, volume = means
    half = (surface - double) / 2
    second = (surface + double) / 2 - np.sqrt(half * half + real * real + imaginary * imaginary)
    return in_decibels(np.where(half > 0, np.maximum(second + volume, 0) / (surface + double + volume), 1))


class Levels(NamedTuple):
    """Turns a canonical matrix into planes of decibels that are smoothed up to their edges."""

    layout: Layout
    is_amplitude: bool = False  # what was read as power
    floor: float = 0.0  # the least power, since noise removal leaves zeros that would swamp every mean of decibels

    @property
    def has_phase(self) -> bool:
        return self.layout.kind == "T3"

    @property
    def has_cross_pol(self) -> bool:
        return self.layout.quad or any(name in ("HV", "VH") for name in self.layout.channels)

    @property
    def has_both(self) -> bool:
        return self.has_cross_pol and self.layout.size > 1

    def powers(self, planes: np.ndarray) -> np.ndarray:
        """The co-pol and the cross-pol power, or the one that there is. With phase, what `_impurity` takes follows."""
        powers = np.square(powers_of(planes)) if self.is_amplitude else np.asarray(powers_of(planes))
        powers = np.maximum(powers, np.float32(self.floor)) if self.floor else powers
        if self.has_phase:
            return np.array([(powers[0] + powers[1]) / 2, powers[2] / 2, *planes[[0, 1, 2, 5, 8]]])
        if self.layout.quad:
            return np.array([(powers[0] + powers[2]) / 2, powers[1] / 2])
        # Two co-pol channels give their mean, and two circular ones together hold one co-pol channel's power.
        return powers if self.has_both else powers.sum(axis=0)[None] / (1 if self.layout.compact else len(powers))

    def _of_piece(self, powers: np.ndarray) -> np.ndarray:
        found = _smoothed(powers[:2])
        if not self.has_phase:
            return found
        return np.array([*found, _impurity(box_mean(crop(powers[2:], HALO - _PHASE_WINDOW // 2), _PHASE_WINDOW))])

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        """Takes what `powers` gives, and consumes the `HALO`."""
        return in_pieces(Step(self._of_piece, HALO), 128, 512)(powers)
