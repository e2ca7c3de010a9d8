"""The omnibus test and its factorisation, run through a series (Conradsen, Nielsen and Skriver 2016)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...polarimetry.matrices import DIAGONAL, powers_of
from ...steps import crop
from ..legends import UNCHANGED
from ..series import Found, ReadDate, Wanted, first_of, kinds_of
from .equality import Equality
from .pools import Pool
from .unevenness import Unevenness, unevenness

_KEPT_PLANES = 60  # of window means between the two sweeps; the other dates are read again


def _kinds(pool: Pool, now: Pool, statistic: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Gives the kind of change of the pixels with these flat indices. The `pool` already holds the new date, `now`."""
    diagonal = DIAGONAL[len(now.total)]
    weight = pool.weight.take(changed)
    earlier_weight = weight - now.weight
    total = sum(pool.total[plane].take(changed) for plane in diagonal)
    later_total = sum(now.total[plane].take(changed) for plane in diagonal)
    # The mean spans of the earlier dates, of the new one, and of all.
    earlier = np.maximum(total - later_total, 1e-7 * total) / earlier_weight
    later = later_total / now.weight
    both = total / weight
    in_span = len(diagonal) * (earlier_weight * np.log(both / earlier) + now.weight * np.log(both / later))
    return kinds_of(in_span, statistic.take(changed), later > earlier)


class _Sweep(NamedTuple):
    statistics: list[np.ndarray]  # -ln R of each date but the first, against those before it in the sweep
    reduction: np.ndarray  # as `Equality` takes it; NaN where the pixel cannot be judged
    singular: int
    planes: int


@dataclass(frozen=True)
class Omnibus:
    """The detector of significant changes.

    A date is a change if two tests reject. Rⱼ compares it with the dates since the last change. Q compares all dates
    from the last change to the end.
    """

    looks: tuple[float, ...]  # of each date's window means
    window: int
    significance: float
    unevenness: Unevenness
    pair_gain: float = 1.0  # Rⱼ's looks over Q's, which is above 1 where the means are not quite Wishart

    @property
    def halo(self) -> int:
        return self.window // 2

    @property
    def _weights(self) -> list[float]:
        return [looks / self.looks[0] for looks in self.looks]

    def depth(self, planes: int) -> int:
        return min(planes * len(self.looks), _KEPT_PLANES) + 2 * len(self.looks)

    def _sweep(self, read: ReadDate, dates: Sequence[int], kept: dict[int, Pool] | None = None) -> _Sweep:
        """Pools the dates one by one, in this order. The means of the earliest dates are put into `kept`."""
        statistics: list[np.ndarray] = []
        pool: Pool | None = None
        for date in dates:
            planes = read(date)
            own = Pool.of(planes, self.window, self._weights[date])
            if kept is not None and (date + 1) * len(planes) <= _KEPT_PLANES:
                kept[date] = own
            if pool is None:
                pool = own if kept is None else own.copy()
                powers = powers_of(planes)
            else:
                pool, statistic = pool.joined(own)
                statistics.append(statistic)
                for power, plane in zip(powers, DIAGONAL[len(planes)]):
                    power += planes[plane]
        is_lost = np.isnan(sum(statistics[1:], statistics[0]))
        reduction = self.unevenness.look_reduction(unevenness(powers, self.window))
        # With fewer looks than channels the approximation has no meaning.
        reduction = np.minimum(reduction, min(self.looks) / (len(powers) if len(planes) > 3 else 1)) / self.looks[0]
        reduction[is_lost] = np.nan
        return _Sweep(
            statistics, reduction, np.count_nonzero(is_lost & ~np.isnan(crop(powers[0], self.halo))), len(planes)
        )

    def _first_change(self, read: ReadDate, *, with_p_values: bool) -> Found:
        """Finds the first change in one sweep. The p-values are those of Q, and then of R₂ to Rₖ."""
        statistics, reduction, singular, planes = self._sweep(read, range(len(self.looks)))
        weights = self._weights
        of_pairs = reduction / self.pair_gain
        tests = [(Equality.of(planes, *weights), sum(statistics[1:], statistics[0]), reduction)]
        tests += [
            (Equality.of(planes, sum(weights[:j]), weights[j]), statistic, of_pairs)
            for j, statistic in enumerate(statistics, 1)
        ]
        verdicts = (test.is_rejected(statistic, own, self.significance) for test, statistic, own in tests)
        first = (~np.isnan(reduction)).astype(np.uint8)
        may_change = next(verdicts)
        for date, differs in enumerate(verdicts, 2):
            first += (may_change & differs) * np.uint8(date - UNCHANGED)
            may_change &= ~differs
        p_values = (
            np.array([test.p_values(statistic, own) for test, statistic, own in tests]) if with_p_values else None
        )
        return Found(first, None, p_values, singular)

    def _in_order(self, read: ReadDate, kept: dict[int, Pool]) -> Iterator[Pool]:
        for date, weight in enumerate(self._weights):
            yield kept.pop(date) if date in kept else Pool.of(read(date), self.window, weight)

    def _every_change(self, read: ReadDate) -> Found:
        """Finds the kind of change in every interval: Q in a sweep from the last date, and then Rⱼ from the first."""
        kept: dict[int, Pool] = {}
        statistics, reduction, singular, planes = self._sweep(read, range(len(self.looks))[::-1], kept)
        for shorter, longer in zip(statistics, statistics[1:]):
            longer += shorter  # now -ln Q, from ever earlier dates to the end

        def differ_from(date: int) -> np.ndarray:
            return Equality.of(planes, *self._weights[date:]).is_rejected(
                statistics[-1 - date], reduction, self.significance
            )

        kinds = np.repeat(~np.isnan(reduction)[None] * np.uint8(UNCHANGED), len(statistics), axis=0)
        dates = self._in_order(read, kept)
        pool = next(dates)._replace(weight=np.ones_like(reduction))
        may_change = differ_from(0)
        of_pairs = reduction / self.pair_gain
        for date, now in enumerate(dates, 1):
            test = Equality.of(planes, pool.weight, now.weight)
            pool, statistic = pool.joined(now)
            is_changed = may_change & test.is_rejected(statistic, of_pairs, self.significance)
            changed = np.flatnonzero(is_changed)
            kinds[date - 1].put(changed, _kinds(pool, now, statistic, changed))
            if date < len(statistics) and changed.size:
                pool.restart(now, is_changed)
                may_change = (may_change & ~is_changed) | (is_changed & differ_from(date))
        return Found(first_of(kinds), kinds, None, singular)

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        if not wanted.kinds:
            return self._first_change(read, with_p_values=wanted.p_values)
        found = self._every_change(read)
        return (
            found._replace(p_values=self._first_change(read, with_p_values=True).p_values) if wanted.p_values else found
        )
