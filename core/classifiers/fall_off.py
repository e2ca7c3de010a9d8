"""Measures how the power falls off as the incidence angle grows across a swath."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .documents import number_array

NARROWEST = 3.0  # degrees; across less, the fall-off is about a decibel at most, and cannot be measured

_STRIPS = 8
_FEWEST_CELLS = 16  # in a strip
_STEEPEST = 1.0  # decibels a degree
_BIN = 0.02  # decibels
_BLUR = 0.3
_SURE = 2.0  # standard errors


@dataclass(frozen=True)
class FallOff:
    angle: float  # to which all pixels are brought, in degrees
    slopes: tuple[float, ...] = ()  # of each channel, in decibels a degree; none if they could not be measured

    def to_document(self) -> dict[str, Any]:
        return {"angle": self.angle, "slopes": self.slopes}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> FallOff:
        angle, slopes = float(number_array(document, "angle")), number_array(document, "slopes", -1)
        if not 0 < angle < 90 or (abs(slopes) > _STEEPEST).any():
            raise ValueError("its incidence angle or fall-off is out of range")
        return cls(angle, tuple(slopes.tolist()))


def _steps(angles: np.ndarray, levels: np.ndarray) -> list[float]:
    """The slopes from each strip of angles to the next: those by which their histograms lie best on each other."""
    from scipy import ndimage

    strips = np.minimum(_STRIPS * (angles - angles.min()) // np.ptp(angles), _STRIPS - 1)
    members = [own for strip in range(_STRIPS) if len(own := np.flatnonzero(strips == strip)) >= _FEWEST_CELLS]
    edges = np.median(levels) + np.arange(-30, 30, _BIN)
    histograms = [ndimage.gaussian_filter1d(np.histogram(levels[own], edges)[0] * 1.0, _BLUR / _BIN) for own in members]
    slopes = []
    for near, far, apart in zip(histograms, histograms[1:], np.diff([angles[own].mean() for own in members])):
        reach = int(_STEEPEST * apart / _BIN)
        slopes.append((np.correlate(np.pad(far, reach), near).argmax() - reach) * _BIN / apart)
    return slopes


def slopes_of(samples: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[float, ...]:
    """Measures each channel's slope on some dates' cells: their angles, and their (channels, cells) in decibels.

    A fall-off shows in every step, and a coast or the edge of a forest in few. So it is the steps' median, if they
    agree that it is below zero.
    """
    wide = [(angles, levels) for angles, levels in samples if len(angles) and np.ptp(angles) >= NARROWEST]
    steps = np.hstack([[_steps(angles, own) for own in levels] for angles, levels in wide] or [[]])
    if steps.shape[-1] < _STRIPS // 2:
        return ()
    common = steps.mean(axis=0)
    error = 1.86 * np.median(abs(common - np.median(common))) / np.sqrt(len(common))  # of a Gaussian sample's median
    is_sure = np.median(common) < -_SURE * error
    return tuple(round(min(slope, 0.0), 3) if is_sure else 0.0 for slope in np.median(steps, axis=1).tolist())
