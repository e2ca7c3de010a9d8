"""The Wishart distance d = ln|Σ| + tr(Σ⁻¹ T), which on planes is one dot product (Lee, Grunes and Kwok 1994).

Intensities without phase, which have under four planes, are diagonal matrices.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...kernels.formula import flat, product
from ...kernels.jit import Kernel, kernel_family
from ...matrices import DIAGONAL, to_matrices, to_planes

SMALLEST_EIGENVALUE = 1e-6  # as a share of the largest

_RUN = 512
_FOREIGN = 1e12  # the extra distance to a class of another group
# NumPy computes this many distances at a time, so that they stay in the processor's cache.
_NUMPY_PRODUCTS = 2**18


def _spectra(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    has_phase = centres.shape[1] >= 4
    matrices = to_matrices(centres.T) if has_phase else centres[:, None] * np.eye(centres.shape[1])
    values, vectors = np.linalg.eigh(matrices)
    floor = SMALLEST_EIGENVALUE * values[:, -1:]
    return np.maximum(values, floor), vectors, (values < floor).any(axis=1)


def _from_spectra(values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kj,klj->kil", vectors, values, vectors.conj())


def regularised(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centres (classes, planes) as positive definite matrices, and which of them were singular."""
    values, vectors, singular = _spectra(centres)
    return _from_spectra(values, vectors), singular


@kernel_family
def _nearest_loop(planes: int, grouped: bool) -> Callable[..., None]:
    def nearest(pixels: np.ndarray, table: np.ndarray, members: np.ndarray, labels: np.ndarray) -> None:
        """Labels each pixel with its nearest class.

        `table` has a row a class, in pairs: the weights, the offset and the group.
        """
        # One buffer at fixed offsets, as in `formula`: the planes, the best distances, their labels, the groups.
        run = np.zeros((planes + 3) * _RUN, np.float32)
        best = planes * _RUN
        winner = (planes + 1) * _RUN
        group = (planes + 2) * _RUN
        for start in range(0, pixels.shape[1], _RUN):
            count = min(_RUN, pixels.shape[1] - start)
            for plane in range(planes):
                read = pixels[plane, start : start + count]
                for i in range(count):
                    run[plane * _RUN + i] = read[i]
            if grouped:
                read = members[start : start + count]
                for i in range(count):
                    run[group + i] = read[i]
            for i in range(_RUN):
                run[best + i] = np.inf
                run[winner + i] = 0.0
            for pair in range(len(table) // 2):
                first = table[2 * pair]
                second = table[2 * pair + 1]
                label = np.float32(2 * pair + 1)
                for i in range(_RUN):
                    one = first[planes]
                    other = second[planes]
                    for plane in range(planes):
                        one += first[plane] * run[plane * _RUN + i]
                        other += second[plane] * run[plane * _RUN + i]
                    if grouped:
                        one += np.float32(0 if run[group + i] == first[planes + 1] else _FOREIGN)
                        other += np.float32(0 if run[group + i] == second[planes + 1] else _FOREIGN)
                    candidate, distance = (label + np.float32(1), other) if other < one else (label, one)
                    closer = distance < run[best + i]
                    run[winner + i] = candidate if closer else run[winner + i]
                    run[best + i] = distance if closer else run[best + i]
            written = labels[start : start + count]
            for i in range(count):
                written[i] = np.int32(run[winner + i])

    return nearest


@dataclass(frozen=True)
class Groups:
    """Keeps each pixel among the classes of its own group."""

    of_classes: np.ndarray
    of_pixels: Callable[[np.ndarray], np.ndarray]  # float32


@dataclass(frozen=True)
class Distances:
    """Linear distances to a set of classes: weights (classes, planes) and offsets (classes)."""

    weights: np.ndarray
    offsets: np.ndarray
    groups: Groups | None = None

    @classmethod
    def to(cls, centres: np.ndarray, groups: Groups | None = None) -> Distances:
        values, vectors, _ = _spectra(centres)
        weights = 2 * to_planes(_from_spectra(1 / values, vectors)).T
        diagonal = DIAGONAL[weights.shape[1]]
        weights[:, diagonal] /= 2
        weights = weights if centres.shape[1] >= 4 else weights[:, diagonal]
        return cls(np.ascontiguousarray(weights), np.log(values).sum(axis=1), groups)

    def subset(self, indices: np.ndarray) -> Distances:
        groups = self.groups and replace(self.groups, of_classes=self.groups.of_classes[indices])
        return Distances(self.weights[indices], self.offsets[indices], groups)

    def of(self, pixels: np.ndarray) -> np.ndarray:
        """Every distance of (planes, pixels), as (classes, pixels) in float64."""
        distances = self.weights @ pixels.astype(np.float64)
        distances += self.offsets[:, None]
        return distances

    @property
    def run(self) -> int:
        return max(_NUMPY_PRODUCTS // len(self.offsets) // 1024, 1) * 1024

    def relative(self, pixels: np.ndarray) -> np.ndarray:
        """Like `of`, less the least offset, which keeps float32 as exact as the data at any scale."""
        distances = product(self.weights.astype(np.float32), pixels)
        distances += (self.offsets - self.offsets.min()).astype(np.float32)[:, None]
        if self.groups:
            distances += np.float32(_FOREIGN) * (self.groups.of_classes[:, None] != self.groups.of_pixels(pixels))
        return distances

    def nearest(self, planes: np.ndarray) -> np.ndarray:
        """The label of each pixel's nearest class, flattened."""
        pixels = flat(planes)
        labels = np.empty(pixels.shape[1], np.uint16)
        groups = self.groups.of_classes if self.groups else 0 * self.offsets
        table = np.column_stack([self.weights, self.offsets - self.offsets.min(), groups])
        # The loop takes classes two at a time, so the last row is repeated in case their number is odd.
        table = np.array([*table, table[-1]], np.float32)
        loop = _nearest_loop(len(pixels), bool(self.groups))
        if loop.takes(pixels, table, pixels[0], labels):
            loop(pixels, table, self.groups.of_pixels(pixels) if self.groups else pixels[0], labels)
            return labels
        countdown = np.arange(len(self.offsets), 0, -1, dtype=np.min_scalar_type(len(self.offsets) + 1))[:, None]
        with np.errstate(invalid="ignore", over="ignore"):
            for start in range(0, len(labels), self.run):
                distances = self.relative(pixels[:, start : start + self.run])
                # argmin along a short axis is several times slower than these three passes.
                first = ((distances == distances.min(axis=0)) * countdown).max(axis=0)
                labels[start : start + self.run] = (len(countdown) + 1 - first) * (first > 0)
        return labels


@Kernel
def _moves_loop(pixels: np.ndarray, before: np.ndarray, after: np.ndarray, sums: np.ndarray) -> None:
    planes = len(pixels)
    moved = np.empty(len(after) + 1, np.uint32)
    count = 0
    for i in range(len(after)):
        moved[count] = i
        count += before[i] != after[i]
    for i in moved[:count]:
        old = before[i]
        new = after[i]
        for plane in range(planes):
            sums[new, plane] += pixels[plane, i]
        sums[new, planes] += 1.0
        if old:
            for plane in range(planes):
                sums[old, plane] -= pixels[plane, i]
            sums[old, planes] -= 1.0


def _sums_by_label(pixels: np.ndarray, labels: np.ndarray, classes: int) -> np.ndarray:
    indices = labels.astype(np.intp)
    return np.array([np.bincount(indices, values, classes + 1) for values in [*pixels, None]], np.float64).T[1:]


def class_sums(pixels: np.ndarray, labels: np.ndarray, classes: int, before: np.ndarray | None = None) -> np.ndarray:
    """For labels 1 to `classes`, the float64 sum of each plane and then the pixel count.

    Given the labels `before`, it gives the change in those sums, and visits only the pixels that moved.
    """
    sums = np.zeros((classes + 1, len(pixels) + 1))
    labels = labels.astype(np.uint16, copy=False)
    if _moves_loop.ran(flat(pixels), np.zeros_like(labels) if before is None else before, labels, sums):
        return sums[1:]
    if before is None:
        return _sums_by_label(pixels, labels, classes)
    moved = np.flatnonzero(labels != before)
    movers = np.array([plane[moved] for plane in pixels])
    return _sums_by_label(movers, labels[moved], classes) - _sums_by_label(movers, before[moved], classes)
