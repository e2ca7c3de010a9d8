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


def _kinds(pool: Pool, now: Pool, gap: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Of those pixels, whose `pool` has taken in `now`."""
    both, later = (sum(each.total[plane].take(changed) for plane in DIAGONAL[len(now.total)]) for each in (pool, now))
    weight = pool.weight.take(changed)
    before, earlier = weight - now.weight, np.maximum(both - later, 1e-7 * both)
    both, earlier, later = both / weight, earlier / before, later / now.weight
    in_span = len(DIAGONAL[len(now.total)]) * (before * np.log(both / earlier) + now.weight * np.log(both / later))
    return kinds_of(in_span, gap.take(changed), later > earlier)


class _Sweep(NamedTuple):
    gaps: list[np.ndarray]  # -ln R of each date but the first, against those before it in the sweep
    fewer: np.ndarray  # as `Equality` takes it; NaN where the pixel cannot be judged
    singular: int
    planes: int


@dataclass(frozen=True)
class Omnibus:
    """A date has changed if it differs from all those since the last change, and those with all later ones differ."""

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
        """It puts the means of the earliest dates into `kept`."""
        gaps: list[np.ndarray] = []
        pool: Pool | None = None
        for date in dates:
            planes = read(date)
            own = Pool.of(planes, self.window, self._weights[date])
            if kept is not None and (date + 1) * len(planes) <= _KEPT_PLANES:
                kept[date] = own
            if pool is None:
                pool, powers = own if kept is None else own.copy(), powers_of(planes)
            else:
                pool, gap = pool.joined(own)
                gaps.append(gap)
                for power, plane in zip(powers, DIAGONAL[len(planes)]):
                    power += planes[plane]
        is_lost = np.isnan(sum(gaps[1:], gaps[0]))
        fewer = self.unevenness.fewer_looks(unevenness(powers, self.window))
        # With fewer looks than channels the approximation has no meaning.
        fewer = np.minimum(fewer, min(self.looks) / (len(powers) if len(planes) > 3 else 1)) / self.looks[0]
        fewer[is_lost] = np.nan
        return _Sweep(gaps, fewer, np.count_nonzero(is_lost & ~np.isnan(crop(powers[0], self.halo))), len(planes))

    def _first_change(self, read: ReadDate, *, with_p_values: bool) -> Found:
        """The p-values are those of Q, and then of R₂ to Rₖ."""
        (gaps, fewer, singular, planes), weights = self._sweep(read, range(len(self.looks))), self._weights
        tests, of_pairs = [(Equality.of(planes, *weights), sum(gaps[1:], gaps[0]), fewer)], fewer / self.pair_gain
        tests += [(Equality.of(planes, sum(weights[:j]), weights[j]), gap, of_pairs) for j, gap in enumerate(gaps, 1)]
        verdicts = (test.is_rejected(gap, own, self.significance) for test, gap, own in tests)
        first, is_open = (~np.isnan(fewer)).astype(np.uint8), next(verdicts)
        for date, differs in enumerate(verdicts, 2):
            first += (is_open & differs) * np.uint8(date - UNCHANGED)
            is_open &= ~differs
        p_values = np.array([test.p_values(gap, own) for test, gap, own in tests]) if with_p_values else None
        return Found(first, None, p_values, singular)

    def _in_order(self, read: ReadDate, kept: dict[int, Pool]) -> Iterator[Pool]:
        for date, weight in enumerate(self._weights):
            yield kept.pop(date) if date in kept else Pool.of(read(date), self.window, weight)

    def _every_change(self, read: ReadDate) -> Found:
        kept: dict[int, Pool] = {}
        gaps, fewer, singular, planes = self._sweep(read, range(len(self.looks))[::-1], kept)
        for shorter, longer in zip(gaps, gaps[1:]):
            longer += shorter  # now -ln Q, from ever earlier dates to the end

        def differ_from(date: int) -> np.ndarray:
            return Equality.of(planes, *self._weights[date:]).is_rejected(gaps[-1 - date], fewer, self.significance)

        kinds = np.repeat(~np.isnan(fewer)[None] * np.uint8(UNCHANGED), len(gaps), axis=0)
        dates, is_open = self._in_order(read, kept), differ_from(0)
        pool, of_pairs = next(dates)._replace(weight=np.ones_like(fewer)), fewer / self.pair_gain
        for date, now in enumerate(dates, 1):
            test, (pool, gap) = Equality.of(planes, pool.weight, now.weight), pool.joined(now)
            is_changed = is_open & test.is_rejected(gap, of_pairs, self.significance)
            changed = np.flatnonzero(is_changed)
            kinds[date - 1].put(changed, _kinds(pool, now, gap, changed))
            if date < len(gaps) and changed.size:
                pool.restart(now, is_changed)
                is_open = (is_open & ~is_changed) | (is_changed & differ_from(date))
        return Found(first_of(kinds), kinds, None, singular)

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        if not wanted.kinds:
            return self._first_change(read, with_p_values=wanted.p_values)
        found = self._every_change(read)
        return (
            found._replace(p_values=self._first_change(read, with_p_values=True).p_values) if wanted.p_values else found
        )
