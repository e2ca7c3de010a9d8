"""The scales in which a power may be stored."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..steps import Step

POWER, AMPLITUDE, DECIBELS = SCALES = ("power", "amplitude", "decibels")
# Scripts mask a channel's lowest decibels and fill them with 0. No target has exactly 0 dB beside a channel this dark.
ZERO_IS_FILL_BELOW = -15.0


def _linear(scales: tuple[str, ...], planes: np.ndarray) -> np.ndarray:
    powers = planes.copy()
    in_decibels = [index for index, scale in enumerate(scales) if scale == DECIBELS]
    with np.errstate(all="ignore"):
        for plane, scale in zip(powers, scales):
            if scale == AMPLITUDE:
                plane *= abs(plane)  # a negative amplitude stays negative, and so is found out
            elif scale == DECIBELS:
                np.power(np.float32(10), plane / np.float32(10), out=plane)
    is_zero = planes[in_decibels] == 0
    if is_zero.any():
        is_dark = planes[in_decibels].min(axis=0) < ZERO_IS_FILL_BELOW
        for index, zeros in zip(in_decibels, is_zero):
            powers[index][zeros & is_dark] = 0
        powers[0][is_zero.all(axis=0)] = np.nan  # exact zeros in every channel are a border, not a power of one
    return powers


def to_linear_power(scales: tuple[str, ...]) -> Step:
    """One scale a plane. Planes of any other scale are left as they are."""
    return Step(partial(_linear, scales))
