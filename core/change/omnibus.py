"""The omnibus test and its factorisation, run through a series (Conradsen, Nielsen and Skriver 2016)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..determinants import log_determinant
from ..kernels.ops import Value
from ..matrices import DIAGONAL, powers_of, span
from ..steps import crop
from ..windows import box_mean
from .equality import Equality
from .legends import UNCHANGED
from .series import Found, ReadDate, kinds_of
from .unevenness import Unevenness, unevenness

_KEPT_PLANES = 60  # of window means between the two sweeps; the other dates are read again


class Pool(NamedTuple):
    """The mean of some dates, and its looks."""

    mean: np.ndarray
    logarithm: np.ndarray  # of its determinant
    looks: Value

    @classmethod
    def of(cls, planes: np.ndarray, window: int, looks: float) -> Pool:
        mean = box_mean(planes, window) if window > 1 else planes
        return cls(mean, log_determinant(mean), looks)

    def joined(self, other: Pool) -> tuple[Pool, np.ndarray]:
        """Also gives -ln R, which is zero where the two are equal."""
        mean = other.mean - self.mean
        mean *= other.looks / (self.looks + other.looks)
        mean += self.mean
        logarithm = log_determinant(mean)
        gap = self.looks * (logarithm - self.logarithm) + other.looks * (logarithm - other.logarithm)
        return Pool(mean, logarithm, self.looks + other.looks), gap


def _kinds(before: Pool, now: Pool, gap: np.ndarray, changed: np.ndarray) -> np.ndarray:
    earlier, later, looks = span(before.mean)[changed], span(now.mean)[changed], before.looks[changed]
    both = (looks * earlier + now.looks * later) / (looks + now.looks)
    in_span = len(DIAGONAL[len(now.mean)]) * (looks * np.log(both / earlier) + now.looks * np.log(both / later))
    return kinds_of(in_span, gap[changed], later > earlier)


@dataclass(frozen=True)
class Omnibus:
    """A date has changed if it differs from all those since the last change, and those with all later ones differ."""

    looks: tuple[float, ...]  # of each date's window means
    window: int
    significance: float
    unevenness: Unevenness
    with_p_values: bool = False

    @property
    def halo(self) -> int:
        return self.window // 2

    def depth(self, planes: int) -> int:
        return min(planes * len(self.looks), _KEPT_PLANES) + 2 * len(self.looks)

    def _backwards(self, read: ReadDate) -> tuple[dict[int, Pool], list[np.ndarray], np.ndarray]:
        """The first dates' means; -ln Q from each date but the last to the end; and the powers of all."""
        kept: dict[int, Pool] = {}
        gaps: list[np.ndarray] = []
        pool: Pool | None = None
        for date in reversed(range(len(self.looks))):
            planes = read(date)
            own = Pool.of(planes, self.window, self.looks[date])
            if (date + 1) * len(planes) <= _KEPT_PLANES:
                kept[date] = own
            if pool is None:
                pool, powers = own, powers_of(planes)
            else:
                pool, gap = pool.joined(own)
                gaps.append(gap + gaps[-1] if gaps else gap)
                powers += powers_of(planes)
        return kept, gaps[::-1], powers

    def _forwards(self, read: ReadDate, kept: dict[int, Pool]) -> Iterator[Pool]:
        for date, looks in enumerate(self.looks):
            yield kept.pop(date) if date in kept else Pool.of(read(date), self.window, looks)

    def __call__(self, read: ReadDate) -> Found:
        """The p-values are those of Q, and then of R₂ to Rₖ from the first date."""
        kept, gaps, powers = self._backwards(read)
        planes, is_judged = len(kept[0].mean), ~np.isnan(gaps[0])
        # With fewer looks than channels the approximation has no meaning.
        fewer = np.minimum(self.unevenness.fewer_looks(unevenness(powers, self.window)), min(self.looks) / len(powers))
        fewer[~is_judged] = np.nan

        def differ_from(date: int) -> np.ndarray:
            return Equality.of(planes, *self.looks[date:]).is_rejected(gaps[date], fewer, self.significance)

        kinds = np.repeat(is_judged[None] * np.uint8(UNCHANGED), len(gaps), axis=0)
        p_values = np.empty((len(self.looks) * self.with_p_values, *fewer.shape), np.float32)
        if self.with_p_values:
            p_values[0] = Equality.of(planes, *self.looks).p_values(gaps[0], fewer)
        dates, is_open = self._forwards(read, kept), differ_from(0)
        from_first = next(dates)
        since_change = from_first._replace(looks=np.full(fewer.shape, from_first.looks, np.float32))
        for date, now in enumerate(dates, 1):
            if self.with_p_values:
                test, (from_first, gap) = Equality.of(planes, from_first.looks, now.looks), from_first.joined(now)
                p_values[date] = test.p_values(gap, fewer)
            pool, gap = since_change.joined(now)
            test = Equality.of(planes, since_change.looks, now.looks)
            changed = is_open & test.is_rejected(gap, fewer, self.significance)
            kinds[date - 1][changed] = _kinds(since_change, now, gap, changed)
            if date < len(gaps):
                for pooled, own in zip(pool, now):
                    np.copyto(pooled, own, where=changed)
                since_change, is_open = pool, np.where(changed, differ_from(date), is_open)
        singular = np.count_nonzero(~np.isnan(crop(powers[0], self.halo)) & ~is_judged)
        return Found(kinds, singular, p_values if self.with_p_values else None)
