"""Agreement between a class map and reference labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import PolsarError
from ..limits import MAX_CLASSES

Pairs = Counter[tuple[int, int]]  # pixels by (reference value, map value)

NO_DATA, NEGATIVE = -1, -2  # among class values; NEGATIVE stands for any value below zero

_MAX_VALUES = 4 * MAX_CLASSES


def check_value_count(pairs: Pairs) -> None:
    if len({value for pair in pairs for value in pair}) > _MAX_VALUES:
        raise PolsarError(
            f"There are more than {_MAX_VALUES} different values, so this is no class map. "
            "Choose rasters that hold one whole number for each class."
        )


def count_pairs(reference: np.ndarray, mapped: np.ndarray, unlabelled: int = 0) -> Pairs:
    """Counts the pixels that have a reference label."""
    labelled = reference != unlabelled
    codes = (reference[labelled].astype(np.int64) << 32) + mapped[labelled].astype(np.int64) + 2**31
    codes, counts = np.unique(codes, return_counts=True)
    return Counter({(code >> 32, (code & 0xFFFFFFFF) - 2**31): n for code, n in zip(codes.tolist(), counts.tolist())})


def summed(parts: Iterable[Pairs]) -> Pairs:
    pairs: Pairs = Counter()
    for part in parts:
        pairs.update(part)
        check_value_count(pairs)
    return pairs


def relabelled(pairs: Pairs, values: Mapping[int, int]) -> Pairs:
    """The matrix with these values for the reference's. Pixels of any other reference value are dropped."""
    changed: Pairs = Counter()
    for (truth, mapped), count in pairs.items():
        if truth in values:
            changed[values[truth], mapped] += count
    return changed


def merged(pairs: Pairs, of_reference: Mapping[int, int], of_map: Mapping[int, int]) -> Pairs:
    """The matrix with these values in place of the reference's and of the map's. Other values stay."""
    changed: Pairs = Counter()
    for (truth, mapped), count in pairs.items():
        changed[of_reference.get(truth, truth), of_map.get(mapped, mapped)] += count
    return changed


def majority_classes(pairs: Pairs, lowest: int = 1) -> dict[int, int]:
    """For each map value from `lowest` up, the reference class that most of its pixels have."""
    rising = sorted(pairs, key=lambda pair: (pairs[pair], -pair[0]))
    return {mapped: reference for reference, mapped in rising if mapped >= lowest}


@dataclass(frozen=True)
class Confusion:
    """Rows are the reference and columns the map. Pixels that the map leaves as no-data are counted apart."""

    values: list[int]
    matrix: np.ndarray
    unmapped: int = 0

    @classmethod
    def of(cls, pairs: Pairs, *, match: bool = False, lowest: int = 1) -> Confusion:
        """Map values below `lowest` are no-data."""
        check_value_count(pairs)
        renamed = majority_classes(pairs, lowest) if match else {}
        scored = [(truth, renamed.get(mapped, mapped), n) for (truth, mapped), n in pairs.items() if mapped >= lowest]
        if not scored:
            raise PolsarError(
                "No pixel has both a class in the map and a reference label. "
                "Check that the two cover the same ground and have the right CRS."
            )
        values = sorted({value for entry in scored for value in entry[:2]})
        index = {value: position for position, value in enumerate(values)}
        matrix = np.zeros((len(values), len(values)), np.int64)
        for truth, mapped, count in scored:
            matrix[index[truth], index[mapped]] += count
        return cls(values, matrix, sum(pairs.values()) - int(matrix.sum()))

    @property
    def overall(self) -> float:
        return float(np.trace(self.matrix) / self.matrix.sum())

    @property
    def best_overall(self) -> float:
        """The overall accuracy if the map's classes were renumbered, one to one, in the best way."""
        from scipy.optimize import linear_sum_assignment

        return float(self.matrix[linear_sum_assignment(self.matrix, maximize=True)].sum() / self.matrix.sum())

    @property
    def kappa(self) -> float:
        """Cohen's kappa; 1 where both sides hold one and the same class."""
        shares = self.matrix / self.matrix.sum()
        chance = float(shares.sum(axis=0) @ shares.sum(axis=1))
        return (self.overall - chance) / (1 - chance) if chance < 1 else 1.0

    @property
    def producers(self) -> np.ndarray:
        """The share of each reference class that the map found; NaN where the reference lacks the class."""
        with np.errstate(invalid="ignore"):
            return np.diag(self.matrix) / self.matrix.sum(axis=1)

    @property
    def users(self) -> np.ndarray:
        """The share of each map class that is right; NaN where the map lacks the class."""
        with np.errstate(invalid="ignore"):
            return np.diag(self.matrix) / self.matrix.sum(axis=0)


def confusion(reference: np.ndarray, mapped: np.ndarray, *, match: bool = False) -> Confusion:
    return Confusion.of(count_pairs(reference, mapped), match=match)
