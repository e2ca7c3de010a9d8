"""Intensity-driven adaptive neighbourhoods (Vasile, Trouvé, Lee and Buzuloiu 2006).

Every pixel's region grows at once: it is held as one integer for each row of the window, with a bit a column.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..matrices import DIAGONAL, span
from ..steps import Step, crop, shifted
from ..windows import check_window
from .neighbours import lee_over, neighbour_filter, offsets, weighted_means
from .weighted import check_looks

LARGEST_WINDOW = 15
_STRICT, _LOOSE = 0.85, 0.997  # the share of one surface's pixels that pass each test


def _median_of_nine(powers: np.ndarray, halo: int) -> np.ndarray:
    """A neighbour without data counts as the pixel itself."""
    own = crop(powers, halo)
    values = [np.where(np.isnan(v), own, v) for v in (shifted(powers, halo, *offset) for offset in offsets(1))]

    def ordered(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        low, high = np.minimum(a, b), np.maximum(a, b)
        return np.minimum(low, c), np.maximum(low, np.minimum(high, c)), np.maximum(high, c)

    lows, middles, highs = zip(*(ordered(*values[start : start + 3]) for start in (0, 3, 6)))
    return ordered(ordered(*lows)[2], ordered(*middles)[1], ordered(*highs)[0])[1]


def _passing(powers: np.ndarray, logs: np.ndarray, seed: np.ndarray, limit: float, halo: int) -> np.ndarray:
    """The neighbours whose Σ (x - 1 - ln x), for x = power / seed, is within the limit."""
    inverse = 1 / seed
    bound = np.float32(limit + len(powers)) - np.log(seed).sum(axis=0)
    bits = np.zeros((2 * halo + 1, *bound.shape), np.uint16)
    for down, right in offsets(halo):
        deviance = -shifted(logs, halo, down, right)
        for scale, neighbour in zip(inverse, shifted(powers, halo, down, right)):
            deviance += scale * neighbour
        bits[halo + down] |= (deviance <= bound) * np.uint16(1 << (halo + right))
    return bits


def _dilated(region: np.ndarray) -> np.ndarray:
    wide = region | (region << 1) | (region >> 1)
    grown = wide.copy()
    grown[1:] |= wide[:-1]
    grown[:-1] |= wide[1:]
    return grown


def _members(region: np.ndarray, down: int, right: int) -> np.ndarray:
    halo = len(region) // 2
    return (region[halo + down] & np.uint16(1 << (halo + right))) > 0


def _filter(halo: int, looks: float, median: float, limits: tuple[float, float], planes: np.ndarray) -> np.ndarray:
    powers = np.maximum(planes[list(DIAGONAL[len(planes)])], np.float32(1e-6) * span(planes))
    logs = np.log(powers).sum(axis=0)
    allowed = _passing(powers, logs, _median_of_nine(powers, halo) / np.float32(median), limits[0], halo)
    region = np.zeros_like(allowed)
    region[halo] = 1 << halo
    allowed |= region
    for _ in range(2 * halo):
        region = _dilated(region) & allowed
    seed = weighted_means(powers, halo, partial(_members, region))
    region |= _dilated(region) & _passing(powers, logs, seed, limits[1], halo)
    return lee_over(planes, halo, partial(_members, region), 1 / looks)


def idan(window: int = 7, *, looks: float, channels: int = 3) -> Step:
    """The window bounds the region. The result depends on the basis, whose diagonal drives it."""
    from scipy.special import digamma, gammaincinv

    check_window(window, smallest=3, largest=LARGEST_WINDOW)
    check_looks(looks)
    # The deviance is about chi-squared with a degree of freedom for each channel, and its mean is known exactly.
    unit = 2 * (np.log(looks) - digamma(looks))
    strict, loose = (float(unit * gammaincinv(channels / 2, share)) for share in (_STRICT, _LOOSE))
    return neighbour_filter(
        partial(_filter, window // 2, looks, gammaincinv(looks, 0.5) / looks, (strict, loose)), window // 2
    )
