"""The likelihood-ratio test that Wishart matrices have one mean, in Box's approximation.

Conradsen, Nielsen and Skriver (2016) give it for equal looks. With groups of nᵢ looks, their k/n - 1/(n k) is
Σ 1/nᵢ - 1/Σ nᵢ, and likewise for the squares. Their Q is the test of k groups, and their Rⱼ that of two.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ..kernels.ops import Value
from ..matrices import DIAGONAL

_USUAL_OMEGA = (-0.02, 0.1)


def _tail(freedom: int, omega: Value, z: Value) -> Value:
    from scipy.special import chdtrc

    return np.clip((1 - omega) * chdtrc(freedom, z) + omega * chdtrc(freedom + 4, z), 0, 1)


@functools.lru_cache(maxsize=1024)
def _doubtful(freedom: int, significance: float) -> tuple[float, float]:
    """Outside this range of z, every usual ω gives the same verdict."""
    low, high = np.zeros(2), np.full(2, 4.0 * freedom + 2000)
    for _ in range(30):
        middle = (low + high) / 2
        above = _tail(freedom, np.array(_USUAL_OMEGA), middle) > significance
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return 0.999 * float(low.min()), 1.001 * float(high.max())


@dataclass(frozen=True)
class Equality:
    planes: int  # of a matrix; up to three are independent intensities
    groups: int
    inverse_looks: Value  # Σ 1/nᵢ - 1/Σ nᵢ
    inverse_squares: Value

    @classmethod
    def of(cls, planes: int, *looks: Value) -> Equality:
        whole = sum(looks)
        return cls(planes, len(looks), sum(1 / n for n in looks) - 1 / whole, sum(n**-2 for n in looks) - whole**-2)

    @property
    def freedom(self) -> int:
        return (self.groups - 1) * self.planes

    @property
    def _terms(self) -> tuple[int, int]:
        size = len(DIAGONAL[self.planes])
        return (size * (2 * size**2 - 1), size**2 * (size**2 - 1)) if self.planes > 3 else (size, 0)

    @property
    def shrinkage(self) -> Value:
        """1 - ρ."""
        return self._terms[0] / (6 * self.freedom) * self.inverse_looks

    def _z_and_omega(self, gap: np.ndarray, fewer: Value) -> tuple[np.ndarray, np.ndarray]:
        shrinkage = self.shrinkage * fewer
        rho = 1 - shrinkage
        omega = (self._terms[1] / 24 * self.inverse_squares * fewer**2 - self.freedom / 4 * shrinkage**2) / rho**2
        return np.maximum(gap, 0) * (2 * rho / fewer), np.broadcast_to(omega, gap.shape)

    def p_values(self, gap: np.ndarray, fewer: Value = 1.0) -> np.ndarray:
        """`gap` is minus the logarithm of the likelihood ratio. The true looks are `fewer` times fewer than stated."""
        z, omega = self._z_and_omega(gap, fewer)
        return _tail(self.freedom, omega, z.astype(np.float64)).astype(np.float32)

    def is_rejected(self, gap: np.ndarray, fewer: Value, significance: float) -> np.ndarray:
        """Where the p-value is at most that. It is slow to compute, and only a few pixels need it."""
        z, omega = self._z_and_omega(gap, fewer)
        low, high = _doubtful(self.freedom, significance)
        rejected = z > high
        unsure = np.flatnonzero(((z >= low) & ~rejected) | (omega < _USUAL_OMEGA[0]) | (omega > _USUAL_OMEGA[1]))
        exact = _tail(self.freedom, omega.flat[unsure], z.flat[unsure].astype(np.float64))
        rejected.flat[unsure] = exact <= significance
        return rejected
