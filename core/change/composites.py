"""Statistics of each pixel through the dates. A pixel takes part with the dates that it has."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ..kernels.ops import Value
from ..matrices import powers_of, span

Dates = Iterable[np.ndarray]  # each (planes, rows, columns)


def mean(dates: Dates) -> np.ndarray:
    sums: Value = np.float32(0)
    counts: Value = np.float32(0)
    for planes in dates:
        is_gap = np.isnan(planes[0])
        if is_gap.any():
            planes = np.where(is_gap, np.float32(0), planes)
            counts = counts + ~is_gap
        else:
            counts = counts + np.float32(1)
        sums = np.add(sums, planes, out=sums if np.ndim(sums) else None)
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / counts, np.float32)


def median(dates: Dates) -> np.ndarray:
    """Each channel's median. For matrices, which have no order, that of the dates sorted by their span."""
    stack = np.array(list(dates))
    counts = np.count_nonzero(~np.isnan(stack[:, :1]), axis=0)[None]
    middles = [np.maximum(counts - 1, 0) // 2, counts // 2]
    if stack.shape[1] <= 3:
        stack.sort(axis=0)  # which puts NaN last
    else:
        order = np.argsort([span(planes)[None] for planes in stack], axis=0, kind="stable")
        middles = [np.take_along_axis(order, middle, axis=0) for middle in middles]
    lower, upper = (np.take_along_axis(stack, middle, axis=0)[0] for middle in middles)
    return (lower + upper) / 2


def extreme(dates: Dates, *, brightest: bool) -> np.ndarray:
    """Each channel's least or greatest power. For matrices, the whole matrix of the date with that span."""
    dates = iter(dates)
    best = next(dates).copy()
    for planes in dates:
        if len(planes) <= 3:
            (np.fmax if brightest else np.fmin)(best, planes, out=best)
        else:
            is_better = span(planes) > span(best) if brightest else span(planes) < span(best)
            np.copyto(best, planes, where=is_better | np.isnan(best[0]))
    return best


def _levels(dates: Dates) -> Iterator[np.ndarray]:
    """The decibels of the span, and then of each channel if there are several."""
    for planes in dates:
        spans = span(planes)[None]
        powers = np.concatenate([spans, np.maximum(powers_of(planes), 1e-4 * spans)]) if len(planes) > 1 else spans
        yield 10 * np.log10(powers, dtype=np.float64)


def variability(dates: Dates, tracks: Iterable[object] | None = None) -> np.ndarray:
    """The standard deviation of the decibels: of the span, and then of each channel. It needs two dates of a track.

    `tracks` names that of each date. A date deviates from the mean of its own.
    """
    totals: dict[object, tuple[Value, Value, Value]] = {}
    for levels, track in zip(_levels(dates), tracks or itertools.repeat("")):
        counts, sums, squares = totals.get(track, (0, 0, 0))
        is_known = ~np.isnan(levels[0])
        levels = np.nan_to_num(levels)
        totals[track] = counts + is_known, sums + levels, squares + levels * levels
    scatter = sum(squares - sums * sums / np.maximum(counts, 1) for counts, sums, squares in totals.values())
    freedom = sum(np.maximum(counts - 1, 0) for counts, _, _ in totals.values())
    return np.sqrt(np.maximum(scatter, 0) / np.where(freedom > 0, freedom, np.nan)).astype(np.float32)
