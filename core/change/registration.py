"""Whether two dates lie on each other, from the cross-correlation of their edges."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..matrices import span
from ..steps import crop
from ..windows import box_mean

REACH = 16  # pixels
_FINE = 3  # the sides in pixels of the two means whose difference shows the edges
_COARSE = 11
_LEAST_SHIFT = 0.7  # pixels; a smaller shift is not reported
_PATTERNED = 0.3  # the correlation between neighbouring coarse windows, of which speckle alone gives none


class Registration(NamedTuple):
    shift: tuple[float, float] | None = None  # rows down and columns right, by which the later date is displaced
    is_unrelated: bool = False  # each date has a pattern, and within reach they share none


def _details(planes: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The band-passed logarithm of the span, and its coarse part; each about zero."""
    level = np.pad(np.log(np.where(valid, span(planes), np.float32(np.nan))), _COARSE // 2, constant_values=np.nan)[
        None
    ]
    coarse = box_mean(level, _COARSE)[0]
    fine = crop(box_mean(level, _FINE)[0], (_COARSE - _FINE) // 2)
    return np.nan_to_num(fine - coarse), np.nan_to_num(coarse - np.nanmean(coarse))


def _correlated(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The sums of products, for each shift within reach."""
    from scipy import fft

    size = [fft.next_fast_len(side + REACH + 1) for side in one.shape]
    shifts = np.arange(-REACH, REACH + 1)
    products = fft.irfft2(fft.rfft2(one, size).conj() * fft.rfft2(other, size), size)
    return products[np.ix_(shifts % size[0], shifts % size[1])]


def _pattern(coarse: np.ndarray) -> list[float]:
    """The covariance between neighbouring coarse windows, and the variance, as sums."""
    down, across = coarse[_COARSE:] * coarse[:-_COARSE], coarse[:, _COARSE:] * coarse[:, :-_COARSE]
    return [float(down.sum() + across.sum()) / 2, float((coarse**2).sum())]


def _vertex(values: np.ndarray, index: int) -> float:
    """The position of a peak between samples, by a parabola through three."""
    if not 0 < index < len(values) - 1:
        return index
    before, at, after = values[index - 1 : index + 2]
    return index + float(0.5 * (before - after) / min(before - 2 * at + after, -1e-12))


def register(probes: Iterable[tuple[np.ndarray, np.ndarray]]) -> Registration:
    """Measures the shift between two dates, on the same windows of both."""
    products = np.zeros((2 * REACH + 1,) * 2)
    energies = np.zeros(2)
    patterns = np.zeros((2, 2))
    pixels = 0
    for earlier, later in probes:
        valid = ~np.isnan(earlier[0] + later[0])
        if valid.any():
            fine, coarse = zip(_details(earlier, valid), _details(later, valid))
            products += _correlated(*fine)
            energies += [(each**2).sum() for each in fine]
            patterns += [_pattern(each) for each in coarse]
            pixels += np.count_nonzero(valid)
    if energies.min() <= 1e-8 * pixels:
        return Registration()
    products /= np.sqrt(energies.prod())
    noise = 1.5 * _FINE / pixels**0.5
    if products.max() < 5 * noise:
        return Registration(is_unrelated=pixels > 10_000 and bool((patterns[:, 0] > _PATTERNED * patterns[:, 1]).all()))
    row, column = (int(index) for index in np.unravel_index(products.argmax(), products.shape))
    shift = _vertex(products[:, column], row) - REACH, _vertex(products[row], column) - REACH
    distance = float(np.hypot(*shift))
    # Along straight edges every shift fits as well as none, but for noise.
    is_better = products.max() - products[REACH, REACH] > noise * min(distance, 4)
    return Registration(shift if distance >= _LEAST_SHIFT and is_better else None)
