"""Whether dates lie on each other, from the cross-correlation of their edges."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

REACH = 16  # pixels
_FINE = 3  # the sides in pixels of the two means whose difference shows the edges
_COARSE = 11
_LEAST_SHIFT = 0.9  # pixels; a smaller shift counts as none, since dates are moved by whole pixels
_PATTERNED = 0.3  # the correlation between neighbouring coarse windows, of which speckle alone gives none
_PEAK_RADIUS = 4  # pixels
_MOST_ELSEWHERE = 0.8  # the share of the best fit that any fit beyond its radius may reach
_STRONGEST_EDGE = 4  # times the median, so that one shore does not outweigh all other edges
_ABOVE_THE_REST = 4.5  # standard deviations of the fits beyond its radius
_SURE = 5  # standard deviations of the correlation that speckle alone gives


class Registration(NamedTuple):
    shift: tuple[float, float] | None = None  # rows down and columns right, by which the later date surely lies off
    peak: float = 0.0  # the correlation where the edges fit best; 0 unless that is more than speckle gives
    is_in_doubt: bool = False  # more pixels might show a shift
    is_unrelated: bool = False  # each date has a pattern, and within reach they share none


class Edges(NamedTuple):
    """One date's edges in some windows of one size. The images are (windows, rows, columns), and 0 in gaps."""

    fine: np.ndarray  # the band-passed logarithm of the span
    coarse: np.ndarray  # what that leaves out
    is_valid: np.ndarray
    spectrum: np.ndarray  # of the fine part

    @classmethod
    def of(cls, log_spans: np.ndarray) -> Edges:
        from scipy import fft, ndimage

        is_valid = np.isfinite(log_spans)
        mean = log_spans[is_valid].mean() if is_valid.any() else 0
        values, weights = np.where(is_valid, log_spans - mean, 0).astype(np.float32), is_valid.astype(np.float32)

        def smoothed(side: int) -> np.ndarray:
            if is_valid.all():
                return ndimage.uniform_filter(values, (1, side, side))
            sums, counts = (ndimage.uniform_filter(each, (1, side, side)) for each in (values, weights))
            return weights * sums / np.maximum(counts, 1e-3)

        coarse = smoothed(_COARSE)
        fine = smoothed(_FINE) - coarse
        if strongest := is_valid.any() and _STRONGEST_EDGE * np.median(abs(fine[is_valid][::7])):
            np.clip(fine, -strongest, strongest, out=fine)
        return cls(fine, coarse, is_valid, fft.rfft2(fine, _padded_size(fine)))

    @property
    def is_patterned(self) -> bool:
        """Whether neighbouring coarse windows are alike."""
        coarse = self.coarse
        down, across = coarse[:, _COARSE:] * coarse[:, :-_COARSE], coarse[..., _COARSE:] * coarse[..., :-_COARSE]
        return bool((down.sum() + across.sum()) / 2 > _PATTERNED * np.square(coarse).sum())


def _padded_size(images: np.ndarray) -> list[int]:
    from scipy import fft

    return [fft.next_fast_len(side + REACH + 1, real=True) for side in images.shape[1:]]


def _noise(pixels: float) -> float:
    """The standard deviation of the correlation between the edges of unrelated speckle."""
    return float(1.5 * _FINE / max(pixels, 1) ** 0.5)


def _vertex(values: np.ndarray, index: int) -> float:
    """The position of a peak between samples, by a parabola through three."""
    if not 0 < index < len(values) - 1:
        return index
    before, at, after = values[index - 1 : index + 2]
    return index + float(0.5 * (before - after) / min(before - 2 * at + after, -1e-12))


def _most_ground_moved(earlier: Edges, later: Edges, shift: tuple[float, float]) -> bool:
    """Whether the shift improves the fit when each pixel counts the same, so that no strong edge decides alone."""
    before, after = np.sign(earlier.fine), np.sign(later.fine)
    moved = np.roll(after, [-round(part) for part in shift], (1, 2))
    return bool(np.sum(before * moved) > np.sum(before * after))


def register(earlier: Edges, later: Edges) -> Registration:
    """Measures the shift between two dates, on the same windows of both."""
    from scipy import fft

    is_shared = earlier.is_valid & later.is_valid
    pixels = np.count_nonzero(is_shared)
    energies = [float(np.square(each.fine * is_shared).sum()) for each in (earlier, later)]
    if min(energies) <= 1e-8 * pixels:
        return Registration()
    size, shifts = _padded_size(earlier.fine), np.arange(-REACH, REACH + 1)
    products = fft.irfft2((earlier.spectrum.conj() * later.spectrum).sum(axis=0), size)
    products = products[np.ix_(shifts % size[0], shifts % size[1])] / np.sqrt(np.prod(energies))
    peak, noise = float(products.max()), _noise(pixels)
    if peak < _SURE * noise:
        is_patterned = earlier.is_patterned and later.is_patterned
        return Registration(
            is_in_doubt=is_patterned, is_unrelated=is_patterned and pixels > 10_000 and peak < 4 * noise
        )
    row, column = (int(index) for index in np.unravel_index(products.argmax(), products.shape))
    shift = _vertex(products[:, column], row) - REACH, _vertex(products[row], column) - REACH
    distance = float(np.hypot(*shift))
    is_better = peak - products[REACH, REACH] > noise * min(distance, 4)
    # A shift gives one peak. A shore that moves gives a ridge or a ring, and unrelated edges give many peaks.
    elsewhere = products[np.hypot(shifts[:, None] - shifts[row], shifts - shifts[column]) > _PEAK_RADIUS]
    stands_out = peak > max(elsewhere.max() / _MOST_ELSEWHERE, _ABOVE_THE_REST * elsewhere.std())
    is_sure = distance >= _LEAST_SHIFT and is_better and stands_out and _most_ground_moved(earlier, later, shift)
    return Registration(shift if is_sure else None, peak, is_in_doubt=distance >= 0.5)


def stray_dates(steps: Sequence[Registration], main: int, *, is_fixed: bool) -> list[int]:
    """The dates that lie elsewhere than most do, from each date's registration on the one before.

    The `main` date stays in a tie, and always if it `is_fixed`.
    """
    places = np.cumsum([(0, 0), *(step.shift or (0, 0) for step in steps)], axis=0)
    is_near = np.hypot(*(places[:, None] - places).T) < _LEAST_SHIFT
    usual = main if is_fixed else np.argmax(2 * is_near.sum(axis=1) + is_near[main])
    return np.flatnonzero(~is_near[usual]).tolist()


def groups_by_edges(edges: Sequence[np.ndarray]) -> np.ndarray:
    """Numbers the dates so that those with one number show the same edges, from the `fine` part of each.

    Two dates are linked if they fit at least half as well as each fits its best partner.
    """
    from scipy.sparse.csgraph import connected_components

    vectors = np.array([each.ravel() / (np.linalg.norm(each) or 1) for each in edges])
    correlations = vectors @ vectors.T - 2 * np.eye(len(edges))
    best = correlations.max(axis=1)
    is_linked = correlations > np.maximum(np.maximum.outer(best, best) / 2, _SURE * _noise(vectors.shape[1]))
    return connected_components(is_linked, directed=False)[1]
