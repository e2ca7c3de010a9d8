"""The likelihood-ratio test that Wishart matrices have one mean, in Box's approximation.

Conradsen, Nielsen and Skriver (2016) give it for equal looks. With groups of nᵢ looks, their k/n - 1/(n k) is
Σ 1/nᵢ - 1/Σ nᵢ, and likewise for the squares. Their Q is the test of k groups, and their Rⱼ that of two.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.ops import Value
from ...matrices import DIAGONAL

_USUAL_OMEGA = (-0.02, 0.1)


def _tail(freedom: Value, omega: Value, z: Value) -> Value:
    from scipy.special import chdtrc

    return np.clip((1 - omega) * chdtrc(freedom, z) + omega * chdtrc(freedom + 4, z), 0, 1)


@functools.lru_cache(maxsize=1024)
def _undecided_range(freedom: int, significance: float) -> tuple[float, float]:
    """The range of z within which the test's result depends on ω. It is found by bisection."""
    low, high = np.zeros(2), np.full(2, 4.0 * freedom + 2000)
    for _ in range(30):
        middle = (low + high) / 2
        above = _tail(freedom, np.array(_USUAL_OMEGA), middle) > significance
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return 0.999 * float(low.min()), 1.001 * float(high.max())


class Groups(NamedTuple):
    """Sums over the looks n of some groups of samples. Each is an array where pixels differ in their dates."""

    number: Value = 0
    looks: Value = 0.0
    inverses: Value = 0.0
    inverse_squares: Value = 0.0

    def plus(self, looks: Value, sign: int = 1) -> Groups:
        """Adds a group, or with a sign of -1 takes it away. Where its looks are 0, there is no group."""
        is_there = looks > 0
        inverse = is_there / (looks + (looks == 0))
        changes = (is_there * 1, looks, inverse, inverse**2)
        return Groups(*(own + sign * change for own, change in zip(self, changes)))

    @classmethod
    def of(cls, looks: Iterable[Value]) -> Groups:
        return functools.reduce(cls.plus, looks, cls())


@dataclass(frozen=True)
class Equality:
    """The test for some groups of samples. A statistic is minus the logarithm of the likelihood ratio."""

    planes: int  # of a matrix; up to three are independent intensities
    groups: Value
    inverse_looks: Value  # Σ 1/nᵢ - 1/Σ nᵢ
    inverse_squares: Value  # Σ 1/nᵢ² - 1/(Σ nᵢ)²

    @classmethod
    def of(cls, planes: int, *looks: Value) -> Equality:
        """The test of groups with these looks. Where a group has none, the statistic is zero, and any looks serve."""
        looks = tuple(n + (n == 0) for n in looks)
        inverses = [1 / n for n in looks]
        of_all = 1 / sum(looks)
        return cls(planes, len(looks), sum(inverses) - of_all, sum(each**2 for each in inverses) - of_all**2)

    @classmethod
    def among(cls, planes: int, groups: Groups) -> Equality:
        """The test of whichever groups each pixel has. With fewer than two, it never rejects."""
        is_test = groups.number > 1
        of_all = is_test / np.where(is_test, groups.looks, 1)
        terms = groups.inverses * is_test - of_all, groups.inverse_squares * is_test - of_all**2
        numbers = np.maximum(groups.number, 2)
        if not np.ndim(numbers):
            return cls(planes, int(numbers), *map(float, terms))
        return cls(planes, numbers.astype(np.int16), *(term.astype(np.float32) for term in terms))

    @property
    def freedom(self) -> Value:
        return (self.groups - 1) * self.planes

    @property
    def _terms(self) -> tuple[int, int]:
        """p (2p² - 1) and p² (p² - 1) for a p x p matrix; for intensities, their sums over the channels."""
        size = len(DIAGONAL[self.planes])
        return (size * (2 * size**2 - 1), size**2 * (size**2 - 1)) if self.planes > 3 else (size, 0)

    @property
    def shrinkage(self) -> Value:
        """1 - ρ."""
        return self._terms[0] / (6 * self.freedom) * self.inverse_looks

    def _z(self, statistic: np.ndarray, reduction: Value) -> np.ndarray:
        return statistic * (2 / reduction - 2 * self.shrinkage)

    def _omega(self, reduction: Value) -> Value:
        shrinkage = self.shrinkage * reduction
        return (self._terms[1] / 24 * self.inverse_squares * reduction**2 - self.freedom / 4 * shrinkage**2) / (
            1 - shrinkage
        ) ** 2

    def p_values(self, statistic: np.ndarray, reduction: Value = 1.0) -> np.ndarray:
        """Gives the p-values. The true looks are the stated ones divided by `reduction`."""
        return _tail(
            self.freedom, self._omega(reduction), np.maximum(self._z(statistic, reduction), 0, dtype=np.float64)
        ).astype(np.float32)

    def _most_reduction(self) -> float:
        """The reduction of the looks up to which ρ stays above 0.9, and so ω within its usual range."""
        shrinkage = max(float(np.max(self.shrinkage)), 1e-9)
        squares = float(np.max(self.inverse_squares))
        by_freedom = float(np.max(self.freedom)) / 4 * shrinkage**2 / -_USUAL_OMEGA[0]
        return min(0.1 / shrinkage, 0.9 / max(by_freedom, self._terms[1] / 24 * squares / _USUAL_OMEGA[1]) ** 0.5)

    def _undecided(self, significance: float) -> tuple[Value, Value]:
        if not np.ndim(self.groups):
            return _undecided_range(self.freedom, significance)
        fewest = int(self.groups.min())
        counts = range(fewest, int(self.groups.max()) + 1)
        table = np.array([_undecided_range((count - 1) * self.planes, significance) for count in counts], np.float32)
        return table[:, 0].take(self.groups - fewest), table[:, 1].take(self.groups - fewest)

    def is_rejected(self, statistic: np.ndarray, reduction: np.ndarray, significance: float) -> np.ndarray:
        """Whether the p-value is at most the significance. P-values are slow, so only borderline pixels get one."""
        z = self._z(statistic, reduction)
        low, high = self._undecided(significance)
        rejected = z > high
        unsure = np.flatnonzero(((z >= low) & ~rejected) | (reduction > self._most_reduction()))
        sums = self.groups, self.inverse_looks, self.inverse_squares
        own = Equality(self.planes, *(each.take(unsure) if np.ndim(each) else each for each in sums))
        rejected.put(unsure, own.p_values(statistic.take(unsure), reduction.take(unsure)) <= significance)
        return rejected
