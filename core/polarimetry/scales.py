"""The scales in which a power may be stored."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..steps import Step

POWER, AMPLITUDE, DECIBELS = SCALES = ("power", "amplitude", "decibels")


def _linear(scales: tuple[str, ...], planes: np.ndarray) -> np.ndarray:
    powers = planes.copy()
    in_decibels = [index for index, scale in enumerate(scales) if scale == DECIBELS]
    with np.errstate(all="ignore"):
        for plane, scale in zip(powers, scales):
            if scale == AMPLITUDE:
                plane *= abs(plane)  # a negative amplitude stays negative, and so is found out
            elif scale == DECIBELS:
                np.power(np.float32(10), plane / np.float32(10), out=plane)
    if in_decibels:  # exact zeros in every channel are a border, not a power of one
        powers[0][~planes[in_decibels].any(axis=0)] = np.nan
    return powers


def to_linear_power(scales: tuple[str, ...]) -> Step:
    """One scale a plane. Planes of any other scale are left as they are."""
    return Step(partial(_linear, scales))
