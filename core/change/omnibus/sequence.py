"""The omnibus test and its factorisation, run through a series (Conradsen, Nielsen and Skriver 2016)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.ops import Value
from ...matrices import DIAGONAL
from ..legends import UNCHANGED
from ..series import Found, ReadDate, Wanted, first_of, kinds_of
from .equality import Equality, Groups
from .pools import Pool
from .unevenness import PowersThroughTime, Unevenness

_KEPT_PLANES = 60  # of window means between the two sweeps; the other dates are read again


def _kinds(pool: Pool, now: Pool, statistic: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Gives the kind of change of the pixels with these flat indices. The `pool` already holds the new date, `now`."""
    diagonal = DIAGONAL[len(now.total)]
    weight = pool.weight.take(changed)
    later_weight = now.weight.take(changed) if np.ndim(now.weight) else now.weight
    earlier_weight = weight - later_weight
    total = sum(pool.total[plane].take(changed) for plane in diagonal)
    later_total = sum(now.total[plane].take(changed) for plane in diagonal)
    # The mean spans of the earlier dates, of the new one, and of all.
    earlier = np.maximum(total - later_total, 1e-7 * total) / earlier_weight
    later = later_total / later_weight
    both = total / weight
    in_span = len(diagonal) * (earlier_weight * np.log(both / earlier) + later_weight * np.log(both / later))
    return kinds_of(in_span, statistic.take(changed), later > earlier)


def _statistics(dates: Iterator[Pool]) -> list[np.ndarray]:
    """-ln R of each date but the first, against those before it."""
    pool = next(dates).copy()
    found = []
    for own in dates:
        pool, statistic = pool.joined(own)
        found.append(statistic)
    return found


class _Sweep(NamedTuple):
    statistics: list[np.ndarray]  # -ln R of each date but the first, against those before it in the sweep
    reduction: np.ndarray  # as `Equality` takes it; NaN where the pixel cannot be judged
    weights: list[Value]  # of each date in the sweep; 0 where a pixel lacks it
    singular: int
    planes: int


@dataclass(frozen=True)
class Omnibus:
    """The detector of significant changes.

    A date is a change if two tests reject. Rⱼ compares it with the dates since the last change. Q compares all dates
    from the last change to the end. Each pixel is tested on the dates that it has.

    That rule dates changes too early in a long series, since each date has its own chance of a false alarm. With
    `likeliest`, Rⱼ must reject at a level that is shared among the dates, or else the date must fit a step best.
    """

    looks: tuple[float, ...]  # of each date's window means
    window: int
    significance: float
    unevenness: Unevenness
    pair_gain: float = 1.0  # Rⱼ's looks over Q's, which is above 1 where the means are not quite Wishart
    likeliest: bool = False

    @property
    def halo(self) -> int:
        return self.window // 2

    @property
    def _weights(self) -> list[float]:
        return [looks / self.looks[0] for looks in self.looks]

    def depth(self, planes: int) -> int:
        return min(planes * len(self.looks), _KEPT_PLANES) + (3 + self._seeks_steps) * len(self.looks)

    def _pool(self, planes: np.ndarray, date: int) -> Pool:
        return Pool.of(planes, self.window, self._weights[date]).with_empty_gaps()

    def _sweep(self, read: ReadDate, dates: Sequence[int], kept: dict[int, Pool] | None = None) -> _Sweep:
        """Pools the dates one by one, in this order. The means of the earliest dates are put into `kept`."""
        statistics: list[np.ndarray] = []
        weights = []
        powers = PowersThroughTime(self.window)
        pool: Pool | None = None
        for date in dates:
            planes = read(date)
            powers.add(planes)
            own = self._pool(planes, date)
            weights.append(own.weight)
            if kept is not None and (date + 1) * len(planes) <= _KEPT_PLANES:
                kept[date] = own
            if pool is None:
                pool = own if kept is None else own.copy()
            else:
                pool, statistic = pool.joined(own)
                statistics.append(statistic)
        has_dates = sum(weight > 0 for weight in weights) > 1
        is_singular = np.isnan(sum(statistics[1:], statistics[0])) & has_dates
        reduction = self.unevenness.look_reduction(powers.unevenness())
        # With fewer looks than channels the approximation has no meaning.
        fewest_looks = len(DIAGONAL[len(planes)]) if len(planes) > 3 else 1
        reduction = np.minimum(reduction, min(self.looks) / fewest_looks) / self.looks[0]
        reduction[is_singular | np.logical_not(has_dates)] = np.nan
        return _Sweep(statistics, reduction, weights, np.count_nonzero(is_singular), len(planes))

    @property
    def _seeks_steps(self) -> bool:
        return self.likeliest and len(self.looks) > 2

    @property
    def _shared_significance(self) -> float:
        return self.significance / (len(self.looks) - 1)

    def _likeliest_first(self, forward: _Sweep, against_later: Sequence[np.ndarray]) -> np.ndarray:
        """The date from 1 of each pixel's first change, if it has one.

        It is the first date that stands out surely. But if one earlier step explains more of the series, it is that.
        `against_later` are the statistics of a sweep from the last date.
        """
        statistics, reduction, weights, _, planes = forward
        step, best_step, stood_out = np.zeros((3, *reduction.shape), np.float32)
        step_date, sure_date = np.zeros((2, *reduction.shape), np.uint8)
        best_step -= np.inf
        for date, (before, statistic) in enumerate(zip(itertools.accumulate(weights), statistics), 1):
            # -ln of the likelihood ratio between the dates before this one and those from it on.
            step += against_later[-date] - (statistics[date - 2] if date > 1 else 0)
            is_better = (step > best_step) & (before > 0) & (weights[date] > 0)
            np.copyto(best_step, step, where=is_better)
            step_date[is_better] = date + 1
            test = Equality.of(planes, before, weights[date])
            is_first = test.is_rejected(statistic, reduction / self.pair_gain, self._shared_significance) & (
                sure_date == 0
            )
            np.copyto(stood_out, statistic, where=is_first)
            sure_date[is_first] = date + 1
        return np.where((sure_date == 0) | ((step_date < sure_date) & (best_step > stood_out)), step_date, sure_date)

    def _first_change(self, read: ReadDate, *, with_p_values: bool) -> Found:
        """Finds the first change, in one sweep or two. The p-values are those of Q, and then of R₂ to Rₖ."""
        kept: dict[int, Pool] = {}
        forward = self._sweep(read, range(len(self.looks)), kept if self._seeks_steps else None)
        statistics, reduction, weights, singular, planes = forward
        of_pairs = reduction / self.pair_gain
        omnibus = Equality.among(planes, Groups.of(weights))
        overall = sum(statistics[1:], statistics[0])
        may_change = omnibus.is_rejected(overall, reduction, self.significance)
        p_values = [omnibus.p_values(overall, reduction)] if with_p_values else []
        first = (~np.isnan(reduction)).astype(np.uint8)
        if self._seeks_steps:
            likeliest = self._likeliest_first(forward, _statistics(self._pools(read, kept, backward=True)))
            first = np.where(may_change, likeliest, first)
            may_change[:] = False
        for date, (before, statistic) in enumerate(zip(itertools.accumulate(weights), statistics), 1):
            test = Equality.of(planes, before, weights[date])
            differs = test.is_rejected(statistic, of_pairs, self.significance)
            first += (may_change & differs) * np.uint8(date)
            may_change &= ~differs
            if with_p_values:
                is_tested = (before > 0) & (weights[date] > 0)
                p_values.append(np.where(is_tested, test.p_values(statistic, of_pairs), np.float32(np.nan)))
        return Found(first, None, np.array(p_values) if with_p_values else None, singular)

    def _pools(self, read: ReadDate, kept: dict[int, Pool], *, backward: bool = False) -> Iterator[Pool]:
        for date in range(len(self.looks))[:: -1 if backward else 1]:
            yield kept.pop(date) if date in kept else self._pool(read(date), date)

    def _every_change(self, read: ReadDate) -> Found:
        """Finds the kind of change in every interval: Q in a sweep from the last date, and then Rⱼ from the first."""
        kept: dict[int, Pool] = {}
        backward = self._sweep(read, range(len(self.looks))[::-1], kept)
        statistics, reduction, weights, singular, planes = backward
        first = None
        if self._seeks_steps:
            forward = backward._replace(statistics=_statistics(self._pools(read, dict(kept))), weights=weights[::-1])
            first = self._likeliest_first(forward, statistics)
        against_later: list[Value] = [0, *(each.copy() for each in statistics if first is not None)]
        for shorter, longer in zip(statistics, statistics[1:]):
            longer += shorter  # now -ln Q, from ever earlier dates to the end

        def differ(groups: Groups, start: int) -> np.ndarray:
            return Equality.among(planes, groups).is_rejected(statistics[-1 - start], reduction, self.significance)

        kinds = np.repeat(~np.isnan(reduction)[None] * np.uint8(UNCHANGED), len(statistics), axis=0)
        dates = self._pools(read, kept)
        pool = next(dates)
        pool = pool._replace(weight=pool.weight * np.ones_like(reduction))
        remaining = Groups.of(weights)
        may_change = differ(remaining, 0)
        of_pairs = reduction / self.pair_gain
        for date, now in enumerate(dates, 1):
            remaining = remaining.plus(weights[-date], sign=-1)
            kinds[date - 1] *= (pool.weight > 0) & (now.weight > 0)
            test = Equality.of(planes, pool.weight, now.weight)
            pool, statistic = pool.joined(now)
            is_changed = may_change & test.is_rejected(statistic, of_pairs, self.significance)
            if first is not None:
                # After the first change: a date that stands out surely, or is more like the later dates.
                is_changed &= (statistic > against_later[-1 - date]) | test.is_rejected(
                    statistic, of_pairs, self._shared_significance
                )
                is_changed = (is_changed & (first <= date)) | (may_change & (first == date + 1))
            changed = np.flatnonzero(is_changed)
            kinds[date - 1].put(changed, _kinds(pool, now, statistic, changed))
            if date < len(statistics) and changed.size:
                pool.restart(now, is_changed)
                may_change = (may_change & ~is_changed) | (is_changed & differ(remaining, date))
        return Found(first_of(kinds), kinds, None, singular)

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        if not wanted.kinds:
            return self._first_change(read, with_p_values=wanted.p_values)
        found = self._every_change(read)
        return (
            found._replace(p_values=self._first_change(read, with_p_values=True).p_values) if wanted.p_values else found
        )
