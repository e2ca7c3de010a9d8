"""Dates pooled into one Wishart sample, and the likelihood ratio of pooling them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.formula import flat
from ...kernels.jit import Kernel
from ...kernels.ops import Value
from ...polarimetry.determinants import log_determinant
from ...polarimetry.matrices import DIAGONAL
from ...windows import box_mean


class Pool(NamedTuple):
    """Some dates together. Their weights are their looks, in any unit."""

    total: np.ndarray  # the weighted sum
    logarithm: np.ndarray  # of the mean's determinant
    weight: Value

    @classmethod
    def of(cls, planes: np.ndarray, window: int, weight: float = 1.0) -> Pool:
        mean = box_mean(planes, window) if window > 1 else planes
        return cls(mean if weight == 1 else mean * weight, log_determinant(mean), weight)

    def copy(self) -> Pool:
        return self._replace(total=self.total.copy())

    def joined(self, other: Pool) -> tuple[Pool, np.ndarray]:
        """Takes over this pool's array. Also gives -ln R in that unit, which is zero where the two are equal."""
        total, weight = np.add(self.total, other.total, out=self.total), self.weight + other.weight
        logarithm = log_determinant(total)
        logarithm -= len(DIAGONAL[len(total)]) * np.log(weight, dtype=np.float32)
        gap = self.weight * (logarithm - self.logarithm) + other.weight * (logarithm - other.logarithm)
        return Pool(total, logarithm, weight), gap

    def restart(self, other: Pool, where: np.ndarray) -> None:
        """In place. Its weight must be an array."""
        mask, pairs = where.ravel(), ((self.total, other.total), (self.logarithm[None], other.logarithm[None]))
        for own, new in ((flat(own), flat(new)) for own, new in pairs):
            if not _replace_loop.ran(own, new, mask):
                np.copyto(own, new, where=mask)
        np.copyto(self.weight, np.float32(other.weight), where=where)


@Kernel
def _replace_loop(planes: np.ndarray, others: np.ndarray, where: np.ndarray) -> None:
    for plane in range(len(planes)):
        own, new = planes[plane], others[plane]
        for i in range(len(where)):
            old, other = own[i], new[i]
            own[i] = other if where[i] else old
