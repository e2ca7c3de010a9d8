"""Grows a region from a seed pixel by Wishart distance."""

from __future__ import annotations

import numpy as np

from ...errors import PolsarError
from ...kernels.formula import flat
from ...matrices import DIAGONAL
from .distance import Distances

_OF_ITS_OWN = 2.3  # times the lower distances around the seed; a textured cover needs more than the tolerance
_SPECKLE_TAIL = 0.1  # the share of a field's pixels that speckle alone takes beyond the automatic tolerance
_LEAST_TOLERANCE = 0.01
_SMALL_HOLE = 50  # pixels
_PLAINLY_DIFFERENT = 3  # times the tolerance


def speckle_tolerance(planes: np.ndarray, apart: int) -> float:
    """A tolerance that speckle alone seldom exceeds, from pixels that lie `apart` and so have speckle of their own."""
    from scipy.special import chdtri

    pairs = np.concatenate([flat(planes[:, :-apart:2, ::2]), flat(planes[:, apart::2, ::2])]).astype(np.float64)
    first, second = np.split(pairs[:, ~np.isnan(pairs).any(axis=0)], 2)
    if not first.size:
        return _LEAST_TOLERANCE
    # To second order, this is the Wishart distance of either pixel from the mean of their field.
    own = [Distances.to(each.T).offsets for each in (first, second, (first + second) / 2)]
    quartile = np.quantile(2 * own[2] - own[0] - own[1], 0.25)  # which pairs across an edge hardly move
    return max(float(quartile * chdtri(len(planes), _SPECKLE_TAIL) / chdtri(len(planes), 0.75)), _LEAST_TOLERANCE)


def grow(planes: np.ndarray, seed: tuple[int, int], tolerance: float) -> np.ndarray:
    """The pixels connected to the seed with tr(Σ⁻¹T) - ln|Σ⁻¹T| - q within the tolerance; holes are filled.

    Σ starts as the mean around the seed and is then the region's mean, so that one noisy pixel does not decide.
    """
    from scipy import ndimage

    valid = ~np.isnan(planes[0])
    if not valid[seed]:
        raise PolsarError("The point lies on no-data. Choose one on the scene's data.")
    pixels = flat(planes)[:, valid.ravel()]
    own = Distances.to(pixels.T.astype(np.float64)).offsets + len(DIAGONAL[len(planes)])
    start = np.zeros(valid.shape, bool)
    start[max(seed[0] - 1, 0) : seed[0] + 2, max(seed[1] - 1, 0) : seed[1] + 2] = True
    region = start = start & valid
    near = ndimage.maximum_filter(start, 11) & valid
    for _ in range(3):
        mean = Distances.to(planes[:, region].mean(axis=1, dtype=np.float64)[None])
        close = np.zeros(valid.shape)
        distances = np.zeros(valid.shape)
        distances[valid] = mean.of(pixels)[0] - own
        close[valid] = distances[valid] <= max(
            tolerance, min(_OF_ITS_OWN * np.quantile(distances[near], 0.25), 3 * tolerance)
        )
        # The vote closes speckle's lace, and opening cuts the bridges that would leak into another field.
        voted = ndimage.gaussian_filter(close, 2.5) > 0.5 * ndimage.gaussian_filter(valid.astype(float), 2.5)
        parts, _ = ndimage.label(ndimage.binary_opening(voted & valid, np.ones((3, 3))) | start)
        region = parts == parts[seed]
    disc = np.hypot(*np.ogrid[-4:5, -4:5]) < 4.5
    parts, _ = ndimage.label(ndimage.binary_closing(np.pad(region, 4), disc)[4:-4, 4:-4] & valid)
    region = parts == parts[seed]
    holes, count = ndimage.label(ndimage.binary_fill_holes(region) & ~region & valid)
    if not count:
        return region
    sizes = np.bincount(holes[valid])[1:]
    means = np.array([np.bincount(holes[valid], plane)[1:] for plane in pixels]) / sizes
    apart = mean.of(means)[0] - Distances.to(means.T).offsets - len(DIAGONAL[len(planes)])
    return region | np.append(False, (sizes <= _SMALL_HOLE) | (apart < _PLAINLY_DIFFERENT * tolerance))[holes]
