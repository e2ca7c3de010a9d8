"""The looks of window means, measured with the test's own statistic, so that correlated speckle is allowed for.

Two means of the same ground differ by speckle alone. They are taken from different dates, which change can only set
further apart, and from neighbouring windows of one date, which texture can. So the highest estimate is the best.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...polarimetry.matrices import powers_of
from ..differences import lacks_speckle
from ..series import ReadDate
from .equality import Equality
from .pools import Pool
from .unevenness import Unevenness, unevenness

_CLEARANCE = 6  # pixels between neighbouring windows, beyond the reach of correlation
_KEPT_SHARE = 0.95
_FEWEST_GAPS, _MOST_GAPS = 30, 150_000
_TAIL, _ENOUGH_FOR_TAIL = 0.015, 10_000
_LEAST_CONTRAST = 0.15  # in the logarithm of the unevenness, from which its effect can be measured
_UNLIKE = 1.5  # a date's looks count as the others' unless they differ by this factor


class Gaps(NamedTuple):
    """Pairs of windows, each (2, pairs): their -ln R as if each had one look, and their unevenness."""

    in_space: list[np.ndarray]  # of each date
    in_time: list[np.ndarray]  # of each interval
    overall: list[np.ndarray]  # -ln Q of all dates, as the only entry


class Looks(NamedTuple):
    each: np.ndarray  # of each date, or NaN
    unevenness: Unevenness = Unevenness()
    pair_gain: float = 1.0  # as `Omnibus` takes it


def _thinned(pool: Pool, stride: int) -> Pool:
    return Pool(pool.total[:, ::stride, ::stride].copy(), pool.logarithm[::stride, ::stride].copy(), 1.0)


def _between(pools: Iterable[Pool], uneven: np.ndarray) -> np.ndarray:
    """Copies, and ground without speckle, say nothing about it."""
    first, *others = pools
    pool, gaps, last = first.copy(), np.float32(0), first
    for other in others:
        pool, gap = pool.joined(other)
        gaps, last = gaps + np.where(other.total[0] == last.total[0], np.float32(np.nan), gap), other
    pairs = np.stack([gaps, uneven])
    return pairs[:, (pairs > 0).all(axis=0)]


def _in_space(pool: Pool, uneven: np.ndarray, lag: int, stride: int) -> np.ndarray:
    found = [np.zeros((2, 0), np.float32)]
    for first, second in (np.s_[:-lag, :], np.s_[lag:, :]), (np.s_[:, :-lag], np.s_[:, lag:]):
        one, other = (Pool(pool.total[(..., *end)], pool.logarithm[end], 1.0) for end in (first, second))
        if one.logarithm.size:
            found.append(
                _between(
                    (_thinned(one, stride), _thinned(other, stride)),
                    (uneven[first] + uneven[second])[::stride, ::stride] / 2,
                )
            )
    return np.concatenate(found, axis=1)


def gaps_in(read: ReadDate, dates: int, window: int, probed: int) -> Gaps:
    """Of one probe, which is read with its halo. The more pixels are `probed` in all, the fewer of them are kept."""
    stride = math.ceil(math.sqrt(probed * dates / _MOST_GAPS))
    uneven = unevenness(sum((powers_of(read(date)) for date in range(1, dates)), powers_of(read(0))), window)
    in_space, pools = [], []
    for date in range(dates):
        planes = read(date)
        pool = Pool.of(planes * np.float32(np.nan) if lacks_speckle(planes) else planes, window)
        in_space.append(_in_space(pool, uneven, window + _CLEARANCE, stride))
        pools.append(_thinned(pool, stride))
    uneven = uneven[::stride, ::stride]
    return Gaps(in_space, [_between(pair, uneven) for pair in zip(pools, pools[1:])], [_between(pools, uneven)])


def _looks_of(gaps: np.ndarray, planes: int, groups: int = 2) -> float:
    """The scale at which the gaps are χ², found from below so that real differences are left out. NaN if too few."""
    from scipy.special import chdtr, chdtri

    ordered = np.sort(gaps).astype(np.float64)
    if len(ordered) < _FEWEST_GAPS:
        return float("nan")
    test = Equality.of(planes, *[1.0] * groups)
    limit, sums = chdtri(test.freedom, 1 - _KEPT_SHARE), np.cumsum(ordered)
    expected = test.freedom * chdtr(test.freedom + 2, limit) / _KEPT_SHARE
    scale = chdtri(test.freedom, 0.8) / ordered[len(ordered) // 5]
    for _ in range(100):
        kept = max(int(np.searchsorted(ordered, limit / scale)), 1)
        scale = expected * kept / sums[kept - 1]
    return float(scale / 2 + test.shrinkage)


def _looks_by_tail(gaps: np.ndarray, planes: int, groups: int) -> float:
    """A mean of correlated single looks is not quite Wishart: its tail is lighter than the bulk of the gaps implies."""
    from scipy.special import chdtri

    if len(gaps) < _ENOUGH_FOR_TAIL:
        return float("nan")
    test = Equality.of(planes, *[1.0] * groups)
    return float(chdtri(test.freedom, _TAIL) / np.quantile(gaps, 1 - _TAIL) / 2 + test.shrinkage)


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


def _shares(in_space: Sequence[np.ndarray]) -> np.ndarray:
    """Each date's looks over the usual ones."""
    if min(map(len, in_space)) < _FEWEST_GAPS:
        return np.ones(len(in_space))
    levels = np.log([np.quantile(gaps, 0.35) for gaps in in_space], dtype=np.float64)
    offsets = np.sort(levels)[len(levels) // 2] - levels
    return np.where(abs(offsets) < np.log(_UNLIKE), 1, np.exp(offsets))


def averaged_looks(probes: Sequence[Gaps], planes: int) -> Looks:
    spatial, temporal, overall = ([np.concatenate(one, axis=1) for one in zip(*parts)] for parts in zip(*probes))
    if not any(pairs.size for pairs in spatial):  # as in a scene so small that all its windows overlap
        return Looks(np.full(len(spatial), np.nan))
    effect = _effect_of_unevenness(
        np.concatenate(temporal if any(p.size for p in temporal) else spatial, axis=1), planes
    )
    in_space, in_time, (of_all,) = (
        [gaps / effect.fewer_looks(uneven) for gaps, uneven in parts] for parts in (spatial, temporal, overall)
    )
    shares = _shares(in_space)
    # Two dates differ as two of their looks' harmonic mean do.
    of_pairs = 2 / (1 / shares[1:] + 1 / shares[:-1])
    in_space_alike, in_time_alike = (
        np.concatenate([weight * gaps for weight, gaps in zip(weights, parts)])
        for weights, parts in ((shares, in_space), (of_pairs, in_time))
    )
    estimates = [_looks_of(in_space_alike, planes), _looks_of(in_time_alike, planes)]
    if (shares == 1).all():
        estimates += [estimate(of_all, planes, len(shares)) for estimate in (_looks_of, _looks_by_tail)]
    usual = np.fmax.reduce(estimates)
    return Looks(shares * usual, effect, float(np.fmax(_looks_by_tail(in_time_alike, planes, 2) / usual, 1)))
