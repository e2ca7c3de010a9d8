"""Measures the looks of window means with the test's own statistic, so that correlated speckle is allowed for.

Two means of the same ground differ by speckle alone. Such pairs are taken from two dates, and from neighbouring windows
of one date. Change and texture can only set a pair further apart, so the highest estimate is the best.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..series import ReadDate, lacks_speckle
from . import constants
from .equality import Equality
from .pools import Pool
from .unevenness import PowersThroughTime, Unevenness


class WindowPairs(NamedTuple):
    """Compared windows. Each array is (2, pairs): -ln R as if each window had one look, and their unevenness."""

    in_space: list[np.ndarray]  # of each date
    in_time: list[np.ndarray]  # of each interval
    overall: list[np.ndarray]  # -ln Q of all dates, as the only entry


class Looks(NamedTuple):
    each: np.ndarray  # of each date, or NaN
    unevenness: Unevenness = Unevenness()
    pair_gain: float = 1.0  # as `Omnibus` takes it


def _thinned(pool: Pool, stride: int) -> Pool:
    return Pool(pool.total[:, ::stride, ::stride].copy(), pool.log_determinant[::stride, ::stride].copy(), 1.0)


def _compared(pools: Iterable[Pool], uneven: np.ndarray) -> np.ndarray:
    """Gives the statistic of these pools, and the unevenness. Windows that are exact copies are left out."""
    previous, *others = pools
    pool = previous.copy()
    statistics = np.float32(0)
    for other in others:
        pool, statistic = pool.joined(other)
        statistics = statistics + np.where(other.total[0] == previous.total[0], np.float32(np.nan), statistic)
        previous = other
    pairs = np.stack([statistics, uneven])
    return pairs[:, (pairs > 0).all(axis=0)]


def _compared_in_space(pool: Pool, uneven: np.ndarray, lag: int, stride: int) -> np.ndarray:
    """Compares each window of one date with those `lag` pixels below it and to its right."""
    found = [np.zeros((2, 0), np.float32)]
    for first, second in (np.s_[:-lag, :], np.s_[lag:, :]), (np.s_[:, :-lag], np.s_[:, lag:]):
        both = [Pool(pool.total[(..., *part)], pool.log_determinant[part], 1.0) for part in (first, second)]
        if both[0].log_determinant.size:
            mean_unevenness = (uneven[first] + uneven[second])[::stride, ::stride] / 2
            found.append(_compared((_thinned(each, stride) for each in both), mean_unevenness))
    return np.concatenate(found, axis=1)


def window_pairs(read: ReadDate, dates: int, window: int, probed: int) -> WindowPairs:
    """Compares the windows of one probe, which is read with its halo.

    The more pixels are `probed` in all, the fewer of them are kept.
    """
    stride = math.ceil(math.sqrt(probed * dates / constants.MOST_PAIRS))
    powers = PowersThroughTime(window)
    for date in range(dates):
        powers.add(read(date))
    uneven = powers.unevenness()
    in_space = []
    pools = []
    for date in range(dates):
        planes = read(date)
        pool = Pool.of(planes * np.float32(np.nan) if lacks_speckle(planes) else planes, window)
        in_space.append(_compared_in_space(pool, uneven, window + constants.CLEARANCE, stride))
        pools.append(_thinned(pool, stride))
    uneven = uneven[::stride, ::stride]
    in_time = [_compared(pair, uneven) for pair in zip(pools, pools[1:])]
    return WindowPairs(in_space, in_time, [_compared(pools, uneven)])


def _looks_by_bulk(statistics: np.ndarray, planes: int, groups: int = 2) -> float:
    """The looks at which the statistics are χ², or NaN if there are too few.

    The fit starts from the smallest ones, so that real differences stay out of it.
    """
    from scipy.special import chdtr, chdtri

    ordered = np.sort(statistics).astype(np.float64)
    if len(ordered) < constants.FEWEST_PAIRS:
        return float("nan")
    test = Equality.of(planes, *[1.0] * groups)
    limit = chdtri(test.freedom, 1 - constants.FITTED_SHARE)
    mean_below_limit = test.freedom * chdtr(test.freedom + 2, limit) / constants.FITTED_SHARE
    sums = np.cumsum(ordered)
    scale = chdtri(test.freedom, 0.8) / ordered[len(ordered) // 5]  # which matches the lowest fifth
    for _ in range(100):
        kept = max(int(np.searchsorted(ordered, limit / scale)), 1)
        scale = mean_below_limit * kept / sums[kept - 1]
    return float(scale / 2 + test.shrinkage)


def _looks_by_tail(statistics: np.ndarray, planes: int, groups: int) -> float:
    """The looks at which the statistics' tail is that of χ², or NaN if there are too few.

    A mean of correlated single looks is not quite Wishart: its tail is lighter than the bulk implies.
    """
    from scipy.special import chdtri

    if len(statistics) < constants.FEWEST_PAIRS_FOR_TAIL:
        return float("nan")
    test = Equality.of(planes, *[1.0] * groups)
    scale = chdtri(test.freedom, constants.TAIL) / np.quantile(statistics, 1 - constants.TAIL)
    return float(scale / 2 + test.shrinkage)


def _effect_of_unevenness(pairs: np.ndarray, planes: int) -> Unevenness:
    """Measures how fast the looks fall with the unevenness, from the uneven windows against the others."""
    if not pairs.size:
        return Unevenness()
    statistics, uneven = pairs
    is_high = uneven > np.quantile(uneven, constants.UNEVEN_QUANTILE)
    contrast = np.log(uneven[is_high]).mean() - np.log(uneven[~is_high]).mean() if is_high.any() else 0
    exponent = 1.0
    if contrast > constants.LEAST_UNEVENNESS_CONTRAST:
        high, low = (_looks_by_bulk((statistics / uneven)[part], planes) for part in (is_high, ~is_high))
        exponent = np.clip(1 - np.nan_to_num(np.log(high / low)) / contrast, constants.LEAST_UNEVENNESS_EXPONENT, 1)
    return Unevenness(float(np.median(uneven)), float(exponent))


def _relative_looks(in_space: Sequence[np.ndarray]) -> np.ndarray:
    """Each date's looks as a multiple of the median date's."""
    relative = np.ones(len(in_space))
    known = [date for date, each in enumerate(in_space) if len(each) >= constants.FEWEST_PAIRS]
    if known:
        levels = np.log([np.quantile(in_space[date], constants.COMPARED_QUANTILE) for date in known], dtype=np.float64)
        offsets = np.sort(levels)[len(levels) // 2] - levels
        relative[known] = np.where(abs(offsets) < np.log(constants.LEAST_LOOKS_RATIO), 1, np.exp(offsets))
    return relative


def averaged_looks(probes: Sequence[WindowPairs], planes: int) -> Looks:
    """Estimates each date's looks after averaging, from the compared windows of all probes."""
    joined = WindowPairs(*([np.concatenate(one, axis=1) for one in zip(*parts)] for parts in zip(*probes)))
    if not any(pairs.size for pairs in joined.in_space):  # as in a scene so small that all its windows overlap
        return Looks(np.full(len(joined.in_space), np.nan))
    without_texture = joined.in_time if any(pairs.size for pairs in joined.in_time) else joined.in_space
    effect = _effect_of_unevenness(np.concatenate(without_texture, axis=1), planes)

    def evened(parts: list[np.ndarray]) -> list[np.ndarray]:
        return [statistics / effect.look_reduction(uneven) for statistics, uneven in parts]

    relative = _relative_looks(evened(joined.in_space))
    # Two dates differ as much as two dates do that both have the harmonic mean of their looks.
    of_intervals = 2 / (1 / relative[1:] + 1 / relative[:-1])
    in_space = np.concatenate([looks * each for looks, each in zip(relative, evened(joined.in_space))])
    in_time = np.concatenate([looks * each for looks, each in zip(of_intervals, evened(joined.in_time))])
    estimates = [_looks_by_bulk(in_space, planes), _looks_by_bulk(in_time, planes)]
    if (relative == 1).all():
        (overall,) = evened(joined.overall)
        estimates += [estimate(overall, planes, len(relative)) for estimate in (_looks_by_bulk, _looks_by_tail)]
    usual = np.fmax.reduce(estimates)
    return Looks(relative * usual, effect, float(np.fmax(_looks_by_tail(in_time, planes, 2) / usual, 1)))
