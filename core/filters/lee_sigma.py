"""The improved Lee sigma filter (Lee, Wen, Ainsworth, Chen and Chen 2009; for matrices, Lee et al. 2015)."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..errors import PolsarError
from ..matrices import DIAGONAL, span
from ..steps import Step, crop, shifted
from ..windows import box_mean, box_sum, check_window
from .neighbours import Weights, lee_over, neighbour_filter, weighted_means
from .weighted import check_looks, lee_weight

# A bright pixel is kept as a point target if this many of the 3 x 3 around it are bright.
_TARGET_PIXELS = 5
_FLOOR = 1e-4  # of the span, for a channel that noise removal has left at or below zero


def sigma_range(looks: float, share: float) -> tuple[float, float, float]:
    """The interval that holds that share of unit-mean speckle and keeps its mean; and the variance within it."""
    from scipy.optimize import brentq
    from scipy.special import gammainc

    def upper_for(lower: float) -> float:  # the mean is kept where x - ln x is equal at both ends
        return float(brentq(lambda x: x - math.log(x) - lower + math.log(lower), 1, 1000))

    def mass(lower: float, extra: int) -> float:
        return float(gammainc(looks + extra, looks * upper_for(lower)) - gammainc(looks + extra, looks * lower))

    lower = float(brentq(lambda x: mass(x, 0) - share, 1e-100, 1 - 1e-5, xtol=1e-14))
    return lower, upper_for(lower), (1 + 1 / looks) * mass(lower, 2) / share - 1


def _in_range(powers: np.ndarray, centres: np.ndarray, limits: tuple[float, ...], halo: int) -> Weights:
    """The neighbours of which every channel lies in the range around its centre."""
    low, high = centres * np.float32(limits[0]), centres * np.float32(limits[1])

    def members_at(down: int, right: int) -> np.ndarray:
        neighbour = shifted(powers, halo, down, right)
        within = ((neighbour >= low) & (neighbour <= high)).all(axis=0)
        # The centre always has a tiny weight, so that it stays as it is where no neighbour is in range.
        return within + np.float32(1e-6) if down == right == 0 else within

    return members_at


def _filter(
    halo: int, looks: float, limits: tuple[float, float, float], bright: float, planes: np.ndarray
) -> np.ndarray:
    total = span(planes)
    powers = np.maximum(planes[list(DIAGONAL[len(planes)])], np.float32(_FLOOR) * total)
    mean, mean_square = (crop(box_mean(each, 3), halo - 1) for each in (powers, powers * powers))
    prior = mean + lee_weight(mean, mean_square, 1 / looks) * (crop(powers, halo) - mean)
    # Nine pixels give a noisy centre for the range, so it is centred again.
    prior = weighted_means(powers, halo, _in_range(powers, prior, limits, halo))
    is_bright = (total > bright).astype(np.uint8)
    target = (crop(box_sum(is_bright, 3), halo - 1) >= _TARGET_PIXELS) & (crop(is_bright, halo) > 0)
    filtered = lee_over(planes, halo, _in_range(powers, prior, limits, halo), limits[2])
    return np.where(target, crop(planes, halo), filtered)


def bright_level(images: list[np.ndarray]) -> float:
    """The span's 98th percentile."""
    return float(np.nanquantile(np.concatenate([span(image).ravel() for image in images]), 0.98))


def lee_sigma(window: int = 7, *, looks: float, share: float = 0.9, bright: float = math.inf) -> Step:
    """Clusters of pixels whose span is above `bright` are point targets, and are left as they are.

    The result depends on the basis, whose diagonal selects the neighbours.
    """
    check_window(window, smallest=3)
    check_looks(looks)
    if not 0.5 <= share <= 0.99:
        raise PolsarError(f"The sigma value is {share}. Choose one from 0.5 to 0.99.")
    # A noisy centre cuts off more bright pixels than dark ones. With few looks that would cost several percent of the
    # power, so the range is widened.
    share = 1 - (1 - share) * min(max(looks, 1) / 4, 1)
    return neighbour_filter(
        partial(_filter, window // 2, looks, sigma_range(max(looks, 0.2), share), bright), window // 2
    )
