"""Distances between Wishart classes, and hierarchical merging by them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .distance import regularised

# From the class sums of the first and of the second member of each pair.
PairDistance = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _centres(sums: np.ndarray) -> np.ndarray:
    return regularised(sums[:, :-1] / sums[:, -1:])[0]


def _log_determinants(sums: np.ndarray) -> np.ndarray:
    return np.linalg.slogdet(_centres(sums))[1]


def _relative_eigenvalues(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The eigenvalues of one matrix relative to another: those of V₁⁻¹ V₂, on which every distance that ignores basis
    and scale depends.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(_centres(first)))
    values = np.linalg.eigvalsh(whitening @ _centres(second) @ whitening.conj().swapaxes(1, 2))
    return np.maximum(values, 1e-15 * values[:, -1:])


def _exponent(values: np.ndarray, beta: np.ndarray | float) -> np.ndarray:
    return np.maximum((np.log(beta + (1 - beta) / values) + (1 - beta) * np.log(values)).sum(axis=1), 0)


def chernoff(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The maximum over β of Dabboor's (5-11), for one look."""
    values = _relative_eigenvalues(first, second)
    beta = np.full((len(values), 1), 0.5)
    for halving in range(2, 34):  # the exponent is concave in β
        slope = ((values - 1) / (beta * values + 1 - beta) - np.log(values)).sum(axis=1, keepdims=True)
        beta += np.sign(slope) * 0.5**halving
    return _exponent(values, beta)


def bhattacharyya(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return _exponent(_relative_eigenvalues(first, second), 0.5)


def bartlett(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """ln(|V₁ + V₂|² / (|V₁| |V₂|)) - 2 q ln 2."""
    return 2 * bhattacharyya(first, second)


def wishart_test(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Dabboor's (5-21), which grows with the classes' sizes."""
    joint, one, other = (sums[:, -1] * _log_determinants(sums) for sums in (first + second, first, second))
    return np.maximum(joint - one - other, 0)


def between_class(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The mean of the two Wishart distances from one centre to the other (Lee et al. 2004)."""
    values = _relative_eigenvalues(first, second)
    return 0.5 * (_log_determinants(first) + _log_determinants(second) + (values + 1 / values).sum(axis=1))


@dataclass(frozen=True)
class Merge:
    """The class `gone` joins `kept`; both are indices of first classes."""

    kept: int
    gone: int
    distance: float


def merge_order(
    sums: np.ndarray,
    distance: PairDistance,
    allowed: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> list[Merge]:
    """Merges the closest pair again and again. `allowed(counts, first, second)` may rule pairs out."""
    sums = sums.copy()
    merges = []
    first, second = np.triu_indices(len(sums), 1)
    distances = distance(sums[first], sums[second]) if len(first) else np.zeros(0)
    while len(first):
        candidates = np.where(allowed(sums[:, -1], first, second), distances, np.inf) if allowed else distances
        best = int(candidates.argmin())
        if candidates[best] == np.inf:
            break
        kept = int(first[best])
        gone = int(second[best])
        merges.append(Merge(kept, gone, float(distances[best])))
        sums[kept] += sums[gone]
        sums[gone] = 0
        remaining = (first != gone) & (second != gone)
        first = first[remaining]
        second = second[remaining]
        distances = distances[remaining]
        stale = (first == kept) | (second == kept)
        if stale.any():
            distances[stale] = distance(sums[first[stale]], sums[second[stale]])
    return merges


def merged(sums: np.ndarray, merges: list[Merge]) -> tuple[np.ndarray, np.ndarray]:
    """The sums of the classes that are left, and the index among them of each first class."""
    owners = np.arange(len(sums))
    for merge in merges:
        owners[owners == merge.gone] = merge.kept
    _, owners = np.unique(owners, return_inverse=True)
    joined = np.zeros((owners.max() + 1, sums.shape[1]))
    np.add.at(joined, owners, sums)
    return joined, owners
