"""Dates pooled into one Wishart sample, and the likelihood ratio of pooling them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.formula import flat
from ...kernels.jit import Kernel
from ...kernels.ops import Value
from ...matrices import DIAGONAL
from ...polarimetry.determinants import log_determinant
from ...windows import box_mean


class Pool(NamedTuple):
    """The window means of one or more dates, taken as one sample. Their weights are their looks, in any unit."""

    total: np.ndarray  # the weighted sum of the matrices
    log_determinant: np.ndarray  # of their mean
    weight: Value

    @classmethod
    def of(cls, planes: np.ndarray, window: int, weight: float = 1.0) -> Pool:
        mean = box_mean(planes, window) if window > 1 else planes
        return cls(mean if weight == 1 else mean * weight, log_determinant(mean), weight)

    def with_empty_gaps(self) -> Pool:
        """The pool with a weight of zero, in place of NaN, where there is no data."""
        is_gap = np.isnan(self.total[0])
        if not is_gap.any():
            return self
        return Pool(*(np.where(is_gap, np.float32(0), np.float32(each)) for each in self))

    def copy(self) -> Pool:
        return self._replace(total=self.total.copy())

    def joined(self, other: Pool) -> tuple[Pool, np.ndarray]:
        """Gives the pool of both, and the statistic -ln R, which is zero where their means are equal.

        This pool's array is overwritten.
        """
        total = np.add(self.total, other.total, out=self.total)
        weight = self.weight + other.weight
        of_both = log_determinant(total)
        of_both -= len(DIAGONAL[len(total)]) * np.log(weight + (weight == 0), dtype=np.float32)
        if np.ndim(weight):
            of_both[weight == 0] = 0
        statistic = self.weight * (of_both - self.log_determinant) + other.weight * (of_both - other.log_determinant)
        if np.ndim(weight):
            statistic *= (self.weight > 0) & (other.weight > 0)
        return Pool(total, of_both, weight), statistic

    def restart(self, other: Pool, where: np.ndarray) -> None:
        """Replaces this pool by the other at those pixels, in place. This pool's weight must be an array."""
        mask = where.ravel()
        pairs = (self.total, other.total), (self.log_determinant[None], other.log_determinant[None])
        for own, new in ((flat(own), flat(new)) for own, new in pairs):
            if not _replace_loop.ran(own, new, mask):
                np.copyto(own, new, where=mask)
        np.copyto(self.weight, np.float32(other.weight), where=where)


@Kernel
def _replace_loop(planes: np.ndarray, others: np.ndarray, where: np.ndarray) -> None:
    for plane in range(len(planes)):
        own = planes[plane]
        new = others[plane]
        for i in range(len(where)):
            old = own[i]
            other = new[i]
            own[i] = other if where[i] else old
