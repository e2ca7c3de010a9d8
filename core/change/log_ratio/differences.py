"""The difference between two dates as a vector a pixel: a log-ratio, extended to matrices.

Its length is the natural logarithm of the ratio where all channels change alike.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..polarimetry.matrices import DIAGONAL, span
from ..steps import crop
from ..windows import box_mean

HALO = 1
_BLENDED = 0.25  # of the 3 x 3 mean into each pixel, which tames the logarithm of a single look
_FAINTEST = 1e-4  # of the span, for a channel that noise removal has left without power


def lacks_speckle(planes: np.ndarray) -> bool:
    """As a drawn scene does, where nearly every pixel equals its neighbour."""
    steps = np.diff(planes[0])
    return bool(np.count_nonzero(steps == 0) > 0.9 * np.count_nonzero(~np.isnan(steps)))


def description(planes: np.ndarray) -> np.ndarray:
    """The logarithm of each power and the coherences between the channels; then that of the span, which is not part
    of the vector.
    """
    diagonal, means = DIAGONAL[len(planes)], box_mean(planes, 3)
    described = np.empty((len(planes) + 1, *means.shape[1:]), np.float32)
    blended = np.multiply(crop(planes, HALO), np.float32(1 / _BLENDED - 1), out=described[:-1])
    blended += means
    described[-1] = span(blended)
    faintest, scale = _FAINTEST * described[-1], np.float32(len(diagonal) ** -0.5)
    if len(planes) > 3:
        inverse_roots = [np.maximum(means[plane], faintest) ** -0.5 for plane in diagonal]
        for row, column in itertools.combinations(range(len(diagonal)), 2):
            real = diagonal[row] + 2 * (column - row) - 1
            blended[real : real + 2] *= 2**0.5 * _BLENDED * scale * inverse_roots[row] * inverse_roots[column]
    for plane in diagonal:
        blended[plane] = scale * np.log(np.maximum(blended[plane], faintest))
    np.log(described[-1], out=described[-1])
    return described


def of_gain(planes: int) -> np.ndarray:
    """The difference, as (planes + 1, 1, 1), where every power has grown e-fold."""
    diagonal, difference = DIAGONAL[planes], np.zeros((planes + 1, 1, 1), np.float32)
    difference[list(diagonal)], difference[-1] = len(diagonal) ** -0.5, 1
    return difference


def dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.einsum("p...,p...->...", one[:-1], other[:-1])


def length(difference: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(difference, difference))
