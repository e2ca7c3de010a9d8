"""Averaging among like pixels: along the row and then down the column, with one neighbour on each side.

Stages at growing distances reach far at a small cost (the edge-avoiding à-trous transform of Dammertz et al. 2010).
Every pixel is treated alike, so a result does not depend on where the image begins.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...cancelling import stop_if_cancelled
from ...kernels.jit import Kernel

_VALUES_AT_ONCE = 2**17  # so that NumPy's temporary arrays stay in the processor's cache
_RUN = 2048


@Kernel
def _squares_loop(guide: np.ndarray, offset: int, squares: np.ndarray) -> None:
    for start in range(0, len(squares), _RUN):
        total = squares[start : start + _RUN]
        total[:] = 0
        for plane in range(len(guide)):
            here, there = guide[plane, start:], guide[plane, start + offset :]
            for i in range(len(total)):
                total[i] += (here[i] - there[i]) * (here[i] - there[i])


def _runs(planes: int, count: int) -> list[slice]:
    step = max(_VALUES_AT_ONCE // planes, _RUN)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def squared_steps(guide: np.ndarray, distance: int) -> np.ndarray:
    """The squared difference from the pixel that far to the right, and from that below. NaN where there is none."""
    _, rows, columns = guide.shape
    flat = np.ascontiguousarray(guide).reshape(len(guide), -1)
    steps = np.full((2, rows, columns), np.nan, np.float32)
    for squares, offset in zip(steps.reshape(2, -1), (distance, distance * columns)):
        squares = squares[:-offset]
        if not _squares_loop.ran(flat, offset, squares):
            for run in _runs(len(flat), len(squares)):
                differences = flat[:, run] - flat[:, offset:][:, run]
                np.einsum("pn,pn->n", differences, differences, out=squares[run])
    steps[0, :, -distance:] = np.nan
    return steps


def pairs_in(has_data: np.ndarray, distance: int) -> np.ndarray:
    """Whether both pixels of each step have data."""
    pairs = np.zeros((2, *has_data.shape), bool)
    pairs[0, :, :-distance] = has_data[:, :-distance] & has_data[:, distance:]
    pairs[1, :-distance] = has_data[:-distance] & has_data[distance:]
    return pairs


@Kernel
def _means_loop(values: np.ndarray, taps: np.ndarray, offset: int, means: np.ndarray) -> None:
    count = values.shape[1]
    for start in range(0, count, _RUN):
        stop = min(start + _RUN, count)
        first = max(start, offset)
        for plane in range(len(values)):
            mean, weight, value = means[plane, start:stop], taps[0, start:], values[plane, start:]
            for i in range(len(mean)):
                mean[i] = weight[i] * value[i]
            weight, value = taps[1, start:], values[plane, start + offset : stop + offset]
            for i in range(len(value)):
                mean[i] += weight[i] * value[i]
            mean, weight, value = means[plane, first:stop], taps[2, first:], values[plane, first - offset :]
            for i in range(len(mean)):
                mean[i] += weight[i] * value[i]


def _line_means(values: np.ndarray, weights: np.ndarray, offset: int) -> np.ndarray:
    """Averages each of (planes, pixels) with the two that lie `offset` away. The pixel itself has the weight 1."""
    taps = np.zeros((3, len(weights)), np.float32)
    taps[1] = weights
    taps[2, offset:] = weights[:-offset]
    np.reciprocal(1 + taps[1] + taps[2], out=taps[0])
    taps[1:] *= taps[0]
    means = np.empty_like(values)
    if not _means_loop.ran(values, taps, offset, means):
        for run in _runs(*values.shape):
            mean = np.multiply(values[:, run], taps[0, run], out=means[:, run])
            after = values[:, run.start + offset : run.stop + offset]
            mean[:, : after.shape[1]] += after * taps[1, run][: after.shape[1]]
            first = max(run.start, offset)
            if first < run.stop:
                means[:, first : run.stop] += values[:, first - offset : run.stop - offset] * taps[2, first : run.stop]
    return means


@dataclass(frozen=True)
class Bonds:
    """The weights between each pixel and its neighbours to the right and below. They are 0 only towards no-data."""

    weights: np.ndarray
    distance: int

    @classmethod
    def of(cls, squares: np.ndarray, scale: float, distance: int) -> Bonds:
        """From `squared_steps`. The exponent is squared, so that a bright field leaks next to nothing into a road."""
        weights = np.square(np.minimum(squares / np.float32(scale), np.float32(5.5)))
        np.exp(np.negative(weights, out=weights), out=weights)
        return cls(np.fmax(weights, np.float32(0), out=weights), distance)

    def within(self, has_data: np.ndarray | None) -> Bonds:
        """Those between pixels that have data in one raster. None stands for all."""
        return self if has_data is None else Bonds(self.weights * pairs_in(has_data, self.distance), self.distance)

    def at_least(self, weight: float) -> Bonds:
        return Bonds(np.maximum(self.weights, np.float32(weight) * (self.weights > 0)), self.distance)

    def mean(self, planes: np.ndarray) -> np.ndarray:
        """Averages finite (planes, rows, columns)."""
        stop_if_cancelled()
        values = np.ascontiguousarray(planes).reshape(len(planes), -1)
        for weights, offset in zip(self.weights, (self.distance, self.distance * planes.shape[2])):
            values = _line_means(values, weights.ravel(), offset)
        return values.reshape(planes.shape)
