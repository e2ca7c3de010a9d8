"""The difference between two dates as a vector a pixel: a log-ratio, extended to matrices.

Its length is the natural logarithm of the ratio where all channels change alike.
"""

from __future__ import annotations

import itertools

import numpy as np

from ...matrices import DIAGONAL, span
from ...steps import crop
from ...windows import box_mean
from . import constants

HALO = 1
_POWER_FLOOR = 1e-4  # of the span, for a channel that noise removal has left without power


def log_features(planes: np.ndarray) -> np.ndarray:
    """Gives each pixel the vector whose difference between dates is the log-ratio.

    It holds the logarithm of each power, and the coherences between the channels. One more plane follows, the
    logarithm of the span, which `dot` and `length` leave out.
    """
    diagonal = DIAGONAL[len(planes)]
    means = box_mean(planes, 3)
    features = np.empty((len(planes) + 1, *means.shape[1:]), np.float32)
    # The blend is left too large by 1 / share, which cancels between dates and saves a pass.
    share = constants.BLENDED_SHARE
    blended = np.multiply(crop(planes, HALO), np.float32(1 / share - 1), out=features[:-1])
    blended += means
    features[-1] = span(blended)
    floor = _POWER_FLOOR * features[-1]
    scale = np.float32(len(diagonal) ** -0.5)
    if len(planes) > 3:
        inverse_roots = [np.maximum(means[plane], floor) ** -0.5 for plane in diagonal]
        for row, column in itertools.combinations(range(len(diagonal)), 2):
            real = diagonal[row] + 2 * (column - row) - 1
            blended[real : real + 2] *= 2**0.5 * share * scale * inverse_roots[row] * inverse_roots[column]
    for plane in diagonal:
        blended[plane] = scale * np.log(np.maximum(blended[plane], floor))
    np.log(features[-1], out=features[-1])
    return features


def unit_gain(planes: int) -> np.ndarray:
    """The log-ratio, as (planes + 1, 1, 1), of a pixel whose every power has grown by the factor e."""
    diagonal = DIAGONAL[planes]
    difference = np.zeros((planes + 1, 1, 1), np.float32)
    difference[list(diagonal)] = len(diagonal) ** -0.5
    difference[-1] = 1
    return difference


def dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.einsum("p...,p...->...", one[:-1], other[:-1])


def length(difference: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(difference, difference))
