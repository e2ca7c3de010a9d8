"""The ratio of two matrices: L⁻¹ C L⁻ᴴ, where L Lᴴ is the reference. For intensities it is the plain ratio.

Both it and its inverse keep a matrix positive semi-definite.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ...matrices import DIAGONAL, span

_LOADING = 1e-3  # of the span, added to each power of the reference
_SHRINKAGE = 0.05  # of the reference's coherences, since the mean of a few looks may be singular

Lower = dict[tuple[int, int], np.ndarray]  # a lower triangular matrix of images, by row and column


def _pairs(planes: int) -> list[tuple[int, int, int]]:
    """The row, the column and the real plane of each term above the diagonal."""
    diagonal = DIAGONAL[planes]
    pairs = itertools.combinations(range(len(diagonal)), 2) if planes > 3 else ()
    return [(row, column, diagonal[row] + 2 * (column - row) - 1) for row, column in pairs]


def scale_channels(planes: np.ndarray, factors: np.ndarray) -> None:
    """Multiplies each channel's power by its factor, in place. The coherences stay."""
    for plane, factor in zip(DIAGONAL[len(planes)], factors):
        planes[plane] *= factor
    for row, column, real in _pairs(len(planes)):
        planes[real : real + 2] *= np.sqrt(factors[row]) * np.sqrt(factors[column])


def _terms(planes: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    terms = {(row, row): planes[plane] for row, plane in enumerate(DIAGONAL[len(planes)])}
    for row, column, real in _pairs(len(planes)):
        terms[row, column] = planes[real] + np.complex64(1j) * planes[real + 1]
        terms[column, row] = terms[row, column].conj()
    return terms


def _congruence(lower: Lower, planes: np.ndarray) -> np.ndarray:
    """lower @ matrix @ lowerᴴ."""
    terms = _terms(planes)
    size = len(DIAGONAL[len(planes)])
    left = {(i, j): sum(lower[i, k] * terms[k, j] for k in range(i + 1)) for i in range(size) for j in range(size)}

    def product(i: int, j: int) -> np.ndarray:
        return np.asarray(sum(left[i, k] * lower[j, k].conj() for k in range(j + 1)))

    result = np.empty_like(planes)
    for row, plane in enumerate(DIAGONAL[len(planes)]):
        result[plane] = product(row, row).real
    for row, column, real in _pairs(len(planes)):
        term = product(row, column)
        result[real] = term.real
        result[real + 1] = term.imag
    return result


def _cholesky(coherences: np.ndarray) -> Lower:
    terms = _terms(coherences)
    lower: Lower = {}
    for row in range(len(DIAGONAL[len(coherences)])):
        for column in range(row + 1):
            rest = terms[row, column] - sum(lower[row, k] * lower[column, k].conj() for k in range(column))
            # The floor serves real data whose mean has a negative eigenvalue.
            lower[row, column] = (
                np.sqrt(np.maximum(rest.real, _SHRINKAGE)) if row == column else rest / lower[column, column]
            )
    return lower


def _inverse(lower: Lower) -> Lower:
    inverse: Lower = {}
    for row, column in sorted(lower):
        known = sum(lower[row, k] * inverse[k, column] for k in range(column, row))
        inverse[row, column] = (np.float32(row == column) - known) / lower[row, row]
    return inverse


@dataclass(frozen=True)
class Whitening:
    """A reference, as its powers and the Cholesky factor of its coherences. Intensities have no such factor."""

    powers: np.ndarray
    inverse_powers: np.ndarray
    lower: Lower
    inverse: Lower

    @classmethod
    def of(cls, reference: np.ndarray) -> Whitening:
        diagonal = list(DIAGONAL[len(reference)])
        powers = reference[diagonal] + np.float32(_LOADING) * span(reference)
        if len(reference) <= 3:
            return cls(powers, 1 / powers, {}, {})
        coherences = reference.copy()
        scale_channels(coherences, (1 - _SHRINKAGE) / powers)
        coherences[diagonal] = 1
        with np.errstate(invalid="ignore"):
            lower = _cholesky(coherences)
            return cls(powers, 1 / powers, lower, _inverse(lower))

    def applied(self, planes: np.ndarray) -> np.ndarray:
        """The ratio of these planes to the reference."""
        if not self.lower:
            return planes * self.inverse_powers
        scaled = planes.copy()
        scale_channels(scaled, self.inverse_powers)
        return _congruence(self.inverse, scaled)

    def undone(self, ratio: np.ndarray) -> np.ndarray:
        """The planes that have this ratio. It may be overwritten."""
        planes = _congruence(self.lower, ratio) if self.lower else ratio
        scale_channels(planes, self.powers)
        return planes
