"""The improved Lee sigma filter (Lee, Wen, Ainsworth, Chen and Chen 2009; for matrices, Lee et al. 2015)."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..errors import PolsarError
from ..matrices import span
from ..steps import Step, crop, shifted
from ..windows import box_mean, box_sum, check_window
from .neighbours import Weights, lee_over, neighbour_filter, weighted_means
from .weighted import blend, check_looks, lee_weight, moments

# A bright pixel is kept as a point target if this many of the 3 x 3 around it are bright.
_TARGET_PIXELS = 5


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


def _in_range(power: np.ndarray, centre: np.ndarray, limits: tuple[float, ...], halo: int) -> Weights:
    low, high = centre * np.float32(limits[0]), centre * np.float32(limits[1])

    def members_at(down: int, right: int) -> np.ndarray:
        neighbour = shifted(power, halo, down, right)
        within = (neighbour >= low) & (neighbour <= high)
        # The centre always has a tiny weight, so that it stays as it is where no neighbour is in range.
        return within + np.float32(1e-6) if down == right == 0 else within

    return members_at


def _filter(
    halo: int, looks: float, limits: tuple[float, float, float], bright: float, planes: np.ndarray
) -> np.ndarray:
    powers = moments(planes)[1:]
    power, (mean, mean_square) = powers[0], crop(box_mean(powers, 3), halo - 1)
    prior = blend(crop(powers[:1], halo), mean[None].copy(), lee_weight(mean, mean_square, 1 / looks))[0]
    # Nine pixels give a noisy centre for the range, so it is centred again.
    prior = weighted_means(powers[:1], halo, _in_range(power, prior, limits, halo))[0]
    is_bright = (power > bright).astype(np.uint8)
    target = (crop(box_sum(is_bright, 3), halo - 1) >= _TARGET_PIXELS) & (crop(is_bright, halo) > 0)
    return np.where(
        target, crop(planes, halo), lee_over(planes, halo, _in_range(power, prior, limits, halo), limits[2])
    )


def bright_level(images: list[np.ndarray]) -> float:
    """The span's 98th percentile."""
    return float(np.nanquantile(np.concatenate([span(image).ravel() for image in images]), 0.98))


def lee_sigma(window: int = 7, *, looks: float, share: float = 0.9, bright: float = math.inf) -> Step:
    """Clusters of pixels whose span is above `bright` are point targets, and are left as they are."""
    check_window(window, smallest=3)
    check_looks(looks)
    if not 0.5 <= share <= 0.99:
        raise PolsarError(f"The sigma value is {share}. Choose one from 0.5 to 0.99.")
    # The range is that of one channel, but it is tested on the span, which has fewer dark pixels. With few looks it
    # would cut off more bright pixels than dark ones and lose 4% of the power, so it is widened.
    share = 1 - (1 - share) * min(max(looks, 1) / 4, 1)
    return neighbour_filter(
        partial(_filter, window // 2, looks, sigma_range(max(looks, 0.2), share), bright), window // 2
    )
