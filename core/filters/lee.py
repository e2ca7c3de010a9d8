"""Lee's filter for multiplicative and for additive noise (Lee 1980)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..steps import Step, crop
from ..windows import box_mean, check_window
from .weighted import blend, check_looks, lee_weight, moments


def _filter(planes: np.ndarray, window: int, looks: float) -> np.ndarray:
    mean, mean_square = box_mean(moments(planes)[1:], window)
    return blend(crop(planes, window // 2), box_mean(planes, window), lee_weight(mean, mean_square, 1 / looks))


def lee(window: int = 7, *, looks: float) -> Step:
    check_window(window, smallest=3)
    check_looks(looks)
    return Step(partial(_filter, window=window, looks=looks), window // 2)


def _local_variance(planes: np.ndarray, window: int) -> np.ndarray:
    mean, mean_square = box_mean(moments(planes)[1:], window)
    return mean_square - mean * mean


def noise_deviation(images: list[np.ndarray], window: int) -> float:
    """Estimates the deviation of additive noise, that of the span: the root of the median variance in a window."""
    variances = np.concatenate(
        [_local_variance(image, window).ravel() for image in images if min(image.shape[1:]) >= window] or [np.zeros(0)]
    )
    variances = variances[variances >= 0]
    return float(np.sqrt(np.median(variances))) if len(variances) else 0.0


def _additive_filter(planes: np.ndarray, window: int, noise: float) -> np.ndarray:
    with np.errstate(all="ignore"):
        weight = np.fmax(1 - np.float32(noise**2) / abs(_local_variance(planes, window)), np.float32(0))
    return blend(crop(planes, window // 2), box_mean(planes, window), weight)


def additive_lee(window: int = 7, *, noise: float) -> Step:
    """Lee's filter for additive noise. `noise` is the standard deviation that is added to the span, in linear power."""
    check_window(window, smallest=3)
    return Step(partial(_additive_filter, window=window, noise=noise), window // 2)
