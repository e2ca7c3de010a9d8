"""The looks of window means, measured with the test's own statistic, so that correlated speckle is allowed for.

Two means of the same ground differ by speckle alone. They are taken from consecutive dates, which change can only set
further apart, and from neighbouring windows of one date, which texture can. So the higher estimate is the better one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..matrices import powers_of
from .equality import Equality
from .omnibus import Pool
from .series import ReadDate
from .unevenness import Unevenness, unevenness

_CLEARANCE = 6  # pixels between neighbouring windows, beyond the reach of correlation
_KEPT_SHARE = 0.95
_FEWEST_GAPS = 30
_LEAST_CONTRAST = 0.15  # in the logarithm of the unevenness, from which its effect can be measured
_UNLIKE = 1.3  # a date's looks count as the others' unless they differ by this factor


class Gaps(NamedTuple):
    """Pairs of windows, each (2, pairs): their -ln R as if each had one look, and their unevenness."""

    in_space: list[np.ndarray]  # of each date
    in_time: list[np.ndarray]  # of each interval


def _between(one: Pool, other: Pool, uneven: np.ndarray, stride: int) -> np.ndarray:
    """Copies, and ground without speckle, say nothing about it."""
    one, other = (Pool(p.mean[:, ::stride, ::stride], p.logarithm[::stride, ::stride], 1.0) for p in (one, other))
    pairs = np.stack([one.joined(other)[1], uneven[::stride, ::stride]])
    return pairs[:, (pairs > 0).all(axis=0) & (one.mean[0] != other.mean[0])]


def _in_space(pool: Pool, uneven: np.ndarray, lag: int, stride: int) -> np.ndarray:
    found = [np.zeros((2, 0), np.float32)]
    for first, second in (np.s_[:-lag, :], np.s_[lag:, :]), (np.s_[:, :-lag], np.s_[:, lag:]):
        one, other = (Pool(pool.mean[(..., *end)], pool.logarithm[end], 1.0) for end in (first, second))
        if one.logarithm.size:
            found.append(_between(one, other, (uneven[first] + uneven[second]) / 2, stride))
    return np.concatenate(found, axis=1)


def gaps_in(read: ReadDate, dates: int, window: int) -> Gaps:
    """Of one probe, which is read with its halo. More dates are sampled more thinly."""
    stride = 1 + (window > 1) + dates // 16
    uneven = unevenness(sum((powers_of(read(date)) for date in range(1, dates)), powers_of(read(0))), window)
    gaps, before = Gaps([], []), None
    for date in range(dates):
        pool = Pool.of(read(date), window, 1.0)
        gaps.in_space.append(_in_space(pool, uneven, window + _CLEARANCE, stride))
        if before:
            gaps.in_time.append(_between(before, pool, uneven, stride))
        before = pool
    return gaps


def _looks_of(gaps: np.ndarray, planes: int) -> float:
    """The scale at which the gaps are χ², found from below so that real differences are left out. NaN if too few."""
    from scipy.special import chdtr, chdtri

    ordered = np.sort(gaps).astype(np.float64)
    if len(ordered) < _FEWEST_GAPS:
        return float("nan")
    limit, sums = chdtri(planes, 1 - _KEPT_SHARE), np.cumsum(ordered)
    expected = planes * chdtr(planes + 2, limit) / _KEPT_SHARE
    scale = chdtri(planes, 0.8) / ordered[len(ordered) // 5]
    for _ in range(100):
        kept = max(int(np.searchsorted(ordered, limit / scale)), 1)
        scale = expected * kept / sums[kept - 1]
    return float(scale / 2 + Equality.of(planes, 1.0, 1.0).shrinkage)


def _effect_of_unevenness(pairs: np.ndarray, planes: int) -> Unevenness:
    if not pairs.size:
        return Unevenness()
    gaps, uneven = pairs
    is_high, exponent = uneven > np.quantile(uneven, 0.75), 1.0
    contrast = np.log(uneven[is_high]).mean() - np.log(uneven[~is_high]).mean() if is_high.any() else 0
    if contrast > _LEAST_CONTRAST:
        high, low = (_looks_of((gaps / uneven)[part], planes) for part in (is_high, ~is_high))
        exponent = np.clip(1 - np.nan_to_num(np.log(high / low)) / contrast, 0.6, 1)
    return Unevenness(float(np.median(uneven)), float(exponent))


def averaged_looks(probes: Sequence[Gaps], planes: int) -> tuple[np.ndarray, Unevenness]:
    """Each date's looks, or NaN; and how they fall in uneven windows."""
    spatial, temporal = ([np.concatenate(one, axis=1) for one in zip(*parts)] for parts in zip(*probes))
    effect = _effect_of_unevenness(
        np.concatenate(temporal if any(p.size for p in temporal) else spatial, axis=1), planes
    )
    in_space, in_time = ([gaps / effect.fewer_looks(uneven) for gaps, uneven in parts] for parts in (spatial, temporal))
    own = np.array([_looks_of(gaps, planes) for gaps in in_space])
    shares = np.nan_to_num(own / np.nanmedian(own), nan=1) if np.isfinite(own).any() else np.ones(len(own))
    if len(shares) > 2 or shares.max() < _UNLIKE * shares.min():
        shares[abs(np.log(shares)) < np.log(_UNLIKE)] = 1
    # Two dates differ as two of their looks' harmonic mean do.
    of_pairs = 2 / (1 / shares[1:] + 1 / shares[:-1])
    by_space, by_time = (
        _looks_of(np.concatenate([weight * gaps for weight, gaps in zip(weights, parts)]), planes)
        for weights, parts in ((shares, in_space), (of_pairs, in_time))
    )
    return shares * np.fmax(by_space, by_time), effect
