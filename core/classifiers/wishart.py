"""The Wishart distance d = ln|Σ| + tr(Σ⁻¹ T), which on planes is one dot product (Lee, Grunes and Kwok 1994)."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import backend
from ..formula import flat
from ..jit import Kernel
from ..matrices import DIAGONAL, to_matrices, to_planes

SMALLEST_EIGENVALUE = 1e-6  # as a share of the largest

_RUN = 256
_FOREIGN = 1e12  # the extra distance to a class of another group
_NUMPY_PRODUCTS = 2**17  # distances at a time; they stay in cache


def regularised(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centres (classes, planes) as positive definite matrices, and which of them were singular."""
    values, vectors = np.linalg.eigh(to_matrices(centres.T))
    floor = SMALLEST_EIGENVALUE * values[:, -1:]
    matrices = (vectors * np.maximum(values, floor)[:, None, :]) @ vectors.conj().swapaxes(1, 2)
    return matrices, (values < floor).any(axis=1)


@functools.cache
def _nearest_loop(planes: int, grouped: bool) -> Kernel:
    def nearest(
        pixels: np.ndarray,
        weights: np.ndarray,
        offsets: np.ndarray,
        groups: np.ndarray,
        members: np.ndarray,
        labels: np.ndarray,
    ) -> None:
        # One buffer at fixed offsets, as in `formula`: the planes, the best distances, their labels, the groups.
        run = np.zeros((planes + 3) * _RUN)
        best, winner, group = planes * _RUN, (planes + 1) * _RUN, (planes + 2) * _RUN
        for start in range(0, pixels.shape[1], _RUN):
            count = min(_RUN, pixels.shape[1] - start)
            for plane in range(planes):
                read = pixels[plane, start : start + count]
                for i in range(count):
                    run[plane * _RUN + i] = read[i]
            if grouped:
                run[group : group + count] = members[start : start + count]
            for i in range(_RUN):
                run[best + i], run[winner + i] = np.inf, 0.0
            for label in range(len(offsets)):
                row, offset, own = weights[label], offsets[label], groups[label]
                for i in range(_RUN):
                    distance = offset
                    for plane in range(planes):
                        distance += row[plane] * run[plane * _RUN + i]
                    if grouped:
                        distance += 0.0 if run[group + i] == own else _FOREIGN
                    closer = distance < run[best + i]
                    run[winner + i] = label + 1.0 if closer else run[winner + i]
                    run[best + i] = distance if closer else run[best + i]
            written = labels[start : start + count]
            for i in range(count):
                written[i] = np.int32(run[winner + i])

    return Kernel(nearest)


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
        matrices, _ = regularised(centres)
        weights = 2 * to_planes(np.linalg.inv(matrices)).T
        weights[:, DIAGONAL[centres.shape[1]]] /= 2
        return cls(np.ascontiguousarray(weights), np.linalg.slogdet(matrices)[1], groups)

    def subset(self, indices: np.ndarray) -> Distances:
        groups = self.groups and replace(self.groups, of_classes=self.groups.of_classes[indices])
        return Distances(self.weights[indices], self.offsets[indices], groups)

    def of(self, pixels: np.ndarray) -> np.ndarray:
        """Every distance of (planes, pixels), as (classes, pixels) in float64."""
        distances = self.weights @ pixels.astype(np.float64)
        distances += self.offsets[:, None]
        if self.groups:
            distances += _FOREIGN * (self.groups.of_classes[:, None] != self.groups.of_pixels(pixels))
        return distances

    @property
    def run(self) -> int:
        return max(_NUMPY_PRODUCTS // len(self.offsets), 256)

    def nearest(self, planes: np.ndarray) -> np.ndarray:
        """The label of each pixel's nearest class, flattened."""
        pixels = flat(planes)
        labels = np.empty(pixels.shape[1], np.uint16)
        if backend.compiled():
            groups = self.groups.of_classes.astype(np.float64) if self.groups else self.offsets
            members = self.groups.of_pixels(pixels) if self.groups else pixels[0]
            _nearest_loop(len(pixels), bool(self.groups))(pixels, self.weights, self.offsets, groups, members, labels)
            return labels
        countdown = np.arange(len(self.offsets), 0, -1, dtype=np.uint16)[:, None]
        with np.errstate(invalid="ignore"):
            for start in range(0, len(labels), self.run):
                distances = self.of(pixels[:, start : start + self.run])
                # argmin along a short axis is several times slower than these three passes.
                first = ((distances == distances.min(axis=0)) * countdown).max(axis=0)
                labels[start : start + self.run] = (len(countdown) + 1 - first) * (first > 0)
        return labels


@Kernel
def _class_sums_loop(pixels: np.ndarray, labels: np.ndarray, sums: np.ndarray) -> None:
    planes = len(pixels)
    for i in range(len(labels)):
        label = labels[i]
        for plane in range(planes):
            sums[label, plane] += pixels[plane, i]
        sums[label, planes] += 1.0


def class_sums(pixels: np.ndarray, labels: np.ndarray, classes: int) -> np.ndarray:
    """For labels 1 to `classes`, the float64 sum of each plane and then the pixel count."""
    sums = np.zeros((classes + 1, len(pixels) + 1))
    if backend.compiled():
        _class_sums_loop(flat(pixels), labels.astype(np.uint16, copy=False), sums)
    else:
        indices = labels.astype(np.intp)
        for plane, values in enumerate([*pixels, None]):
            sums[:, plane] = np.bincount(indices, values, classes + 1)
    return sums[1:]
