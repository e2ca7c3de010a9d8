"""Lee's filter for multiplicative noise (Lee 1980)."""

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
