"""Filters every date with the help of the others.

What all dates share, such as roads and field edges, comes from their mean, pixel by pixel. What one date has of its own
is its ratio to that mean, which is smoothed in space.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...cancelling import stop_if_cancelled
from ...kernels.formula import flat
from ...matrices import DIAGONAL, span
from ...steps import crop
from . import ratios
from .ratios import Limits
from .whitening import Whitening, scale_channels

_TOLERANCE = 2.5  # standard deviations of the difference between two guides, up to which pixels are averaged
_MARGIN = 0.2  # added to the limits of an outlier, for the noise of the median that it is compared with
_OUTLIER_TAIL = 1e-5  # the share of speckled pixels that are taken for a change of their own, on either side
_RIM_LOG_ODDS = 1.5  # by which a neighbour's mean must explain a pixel better than its own
_LAG = 4  # pixels between those that are compared to measure speckle; nearer ones share their medians
_MOST_LOOKS = 100.0  # so that data without speckle has limits too
_FEWEST_PAIRS = 100


def halo_of(window: int) -> int:
    return window // 2 + ratios.HALO


def _flat_and_positive(planes: np.ndarray) -> np.ndarray:
    """A flat copy. Noise removal can leave negative powers, which have no ratio, and those become zero."""
    pixels = flat(planes).copy()
    for plane in DIAGONAL[len(pixels)]:
        np.maximum(pixels[plane], 0, out=pixels[plane])
    return pixels


def _reference(dates: Iterable[np.ndarray]) -> np.ndarray:
    """A temporal mean that no bright date dominates: the mean mechanism, times the geometric mean of the span."""
    mechanisms = log_spans = counts = np.float32(0)
    for pixels in dates:
        spans = span(pixels)
        shares = pixels / spans
        logarithms = np.log(spans)
        is_gap = np.isnan(spans)
        if is_gap.any():
            shares[:, is_gap] = logarithms[is_gap] = 0
        mechanisms = np.add(shares, mechanisms, out=shares)
        log_spans = np.add(logarithms, log_spans, out=logarithms)
        counts = counts + ~is_gap
    with np.errstate(invalid="ignore"):
        return mechanisms * (np.exp(log_spans / counts) / counts)


def _ratios(dates: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    pixels = list(map(_flat_and_positive, dates))
    whitening = Whitening.of(_reference(pixels))
    return (whitening.applied(each)[list(DIAGONAL[len(each)])] for each in pixels)


def speckle_in(dates: Sequence[np.ndarray]) -> np.ndarray:
    """Measures the speckle of each date's ratio in one window. Gives (dates, 3).

    Those are the pairs of pixels that were compared, and their median squared distance: of the guides, and in one
    channel of the pixels themselves.
    """
    width = dates[0].shape[2]
    found = np.zeros((len(dates), 3))
    for row, powers in zip(found, _ratios(dates) if min(dates[0].shape[1:]) > _LAG + 2 else ()):
        stop_if_cancelled()
        own = ratios.logarithms(powers)
        guide = np.array([ratios.medians(channel, width) for channel in own])
        distances = np.square(guide[:, _LAG * width :] - guide[:, : -_LAG * width]).sum(axis=0)[width:-width]
        steps = np.square(own[0, _LAG * width :] - own[0, : -_LAG * width])[width:-width]
        is_known = ~np.isnan(distances)
        if is_known.any():
            row[...] = is_known.sum(), np.median(distances[is_known]), np.median(steps[is_known])
    return found


def _limits(distance: float, step: float, channels: int) -> Limits:
    from scipy.special import chdtrc, chdtri, gammainccinv, gammaincinv

    # The logarithm of L looks has a variance of about 1 / (L - 1/2), and a step twice that.
    variance = step / (2 * chdtri(1, 0.5))
    looks = float(np.clip(1 / max(variance, 1e-9) + 0.45, 1, _MOST_LOOKS))
    in_medians = chdtri(channels, chdtrc(1, _TOLERANCE**2)) / chdtri(channels, 0.5)
    return Limits(
        tolerance=in_medians * max(distance, 0.1 / _MOST_LOOKS),
        darkest=float(np.log(gammaincinv(looks, _OUTLIER_TAIL ** (1 / channels)) / looks)) - _MARGIN,
        brightest=float(np.log(gammainccinv(looks, _OUTLIER_TAIL / channels) / looks)) + _MARGIN,
        rim_penalty=_RIM_LOG_ODDS / looks,
    )


def limits_of(speckle: np.ndarray, channels: int) -> list[Limits]:
    """Gives each date its limits, from `speckle_in` of several windows, (windows, dates, 3)."""
    pairs = speckle[..., 0].sum(axis=0)
    measured = (speckle[..., 1:] * speckle[..., :1]).sum(axis=0) / np.maximum(pairs, 1)[:, None]
    is_measured = pairs >= min(_FEWEST_PAIRS, pairs.max())
    measured[~is_measured] = np.median(measured[is_measured], axis=0)
    return [_limits(distance, step, channels) for distance, step in measured.tolist()]


def filtered(dates: Iterable[np.ndarray], window: int, limits: Sequence[Limits]) -> np.ndarray:
    """Filters the dates' images, and gives (dates, planes, rows, columns) without the halo."""
    images = []
    for planes in dates:
        shape = planes.shape
        images.append(_flat_and_positive(planes))
    diagonal = list(DIAGONAL[shape[0]])
    whitening = Whitening.of(_reference(images))

    def inner(pixels: np.ndarray) -> np.ndarray:
        return crop(pixels.reshape(-1, *shape[1:]), halo_of(window))

    results = np.empty((len(images), *inner(images[0]).shape), np.float32)
    corrections = np.zeros_like(inner(images[0][diagonal]))
    counts = np.zeros_like(corrections)
    for result, own_limits in zip(results, limits):
        stop_if_cancelled()
        pixels = images.pop(0)
        means = ratios.smoothed(whitening.applied(pixels), diagonal, shape[2], window, own_limits)
        result[...] = inner(whitening.undone(means))
        # Quegan and Yu's estimate: each pixel's mean ratio to its local means, over the dates.
        for correction, count, plane in zip(corrections, counts, diagonal):
            is_known = result[plane] > 0
            np.add(
                correction, inner(pixels)[plane] / np.where(is_known, result[plane], 1), out=correction, where=is_known
            )
            count += is_known
    corrections /= np.maximum(counts, 1)
    for result in results:
        scale_channels(result, corrections)
    return results
