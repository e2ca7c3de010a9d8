"""Averaging among like pixels: along the row and then down the column, with one neighbour on each side.

Stages at growing distances reach far at a small cost (the edge-avoiding à-trous transform of Dammertz et al. 2010).
Every pixel is treated alike, so a result does not depend on where the image begins.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...cancelling import stop_if_cancelled
from ...kernels.jit import Kernel, inline
from ...recycling import empty_planes

_ROOT_OF_THIRD = 3**-0.5
_CUT_OFF = 2.25  # times the scale
_VALUES_AT_ONCE = 2**16  # so that NumPy's temporary arrays stay in the processor's cache


def _runs(count: int) -> list[slice]:
    return [slice(start, min(start + _VALUES_AT_ONCE, count)) for start in range(0, count, _VALUES_AT_ONCE)]


@inline
def _add_squares(here: np.ndarray, there: np.ndarray, total: np.ndarray) -> None:
    for i in range(len(there)):
        total[i] += (here[i] - there[i]) * (here[i] - there[i])


@Kernel
def _squares_loop(guide: np.ndarray, distance: int, steps: np.ndarray) -> None:
    rows = guide.shape[1]
    for first in range(distance):
        for row in range(first, rows, distance):  # so that the row below is read next
            steps[0, row] = 0
            steps[1, row] = 0
            for plane in range(len(guide)):
                _add_squares(guide[plane, row], guide[plane, row, distance:], steps[0, row])
                if row + distance < rows:
                    _add_squares(guide[plane, row], guide[plane, row + distance], steps[1, row])


def squared_steps(guide: np.ndarray, distance: int) -> np.ndarray:
    """The squared difference from the pixel that far to the right, and from that below. NaN where there is none."""
    guide = np.ascontiguousarray(guide)
    steps = empty_planes((2, *guide.shape[1:]))
    if not _squares_loop.ran(guide, distance, steps):
        flat = guide.reshape(len(guide), -1)
        differences = np.empty((len(flat), _VALUES_AT_ONCE // 4), np.float32)
        for squares, offset in zip(steps.reshape(2, -1), (distance, distance * guide.shape[2])):
            for start in range(0, len(squares) - offset, differences.shape[1]):
                there = flat[:, start + offset :][:, : differences.shape[1]]
                run = slice(start, start + there.shape[1])
                own = np.subtract(flat[:, run], there, out=differences[:, : there.shape[1]])
                np.einsum("pn,pn->n", own, own, out=squares[run])
    steps[0, :, -distance:] = steps[1, -distance:] = np.nan
    return steps


def pairs_in(has_data: np.ndarray, distance: int) -> np.ndarray:
    """Whether both pixels of each step have data."""
    pairs = np.zeros((2, *has_data.shape), bool)
    pairs[0, :, :-distance] = has_data[:, :-distance] & has_data[:, distance:]
    pairs[1, :-distance] = has_data[:-distance] & has_data[distance:]
    return pairs


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def _exchange_along(row: np.ndarray, shares: np.ndarray, distance: int, flows: np.ndarray) -> None:
    there, onward = row[distance:], flows[distance:]
    for i in range(len(there)):
        onward[i] = shares[i] * (there[i] - row[i])


@Kernel
def _exchange_loop(planes: np.ndarray, shares: np.ndarray, distance: int, out: np.ndarray) -> None:
    # No loop writes one row of the planes while it reads another: the compiler would fear overlap, and not vectorise.
    count, rows, columns = planes.shape
    along = np.zeros(columns + distance, np.float32)
    onward = along[distance:]
    waiting = np.zeros((count, columns), np.float32)  # the row above, averaged along itself
    owed = np.zeros((count, columns), np.float32)  # that, less what it gave upwards
    finished = np.empty(columns, np.float32)
    for first in range(min(distance, rows)):
        for row in range(first, rows, distance):
            share = shares[1, row - distance] if row > first else np.zeros(columns, np.float32)
            for plane in range(count):
                here, above, result = planes[plane, row], waiting[plane], owed[plane]
                _exchange_along(here, shares[0, row], distance, along)
                for i in range(columns):
                    value = here[i] + onward[i] - along[i]
                    flow = share[i] * (value - above[i])
                    finished[i] = result[i] + flow
                    above[i] = value
                    result[i] = value - flow
                if row > first:
                    _copy(finished, out[plane, row - distance])
                if row + distance >= rows:
                    _copy(result, out[plane, row])


@Kernel
def _shares_loop(squares: np.ndarray, factor: float) -> None:
    for i in range(len(squares)):
        ratio = squares[i] * np.float32(factor)
        root = np.float32(_ROOT_OF_THIRD) - ratio * ratio
        squares[i] = root * root if root > 0 else np.float32(0)


@dataclass(frozen=True)
class Bonds:
    """The share of their difference that a pixel exchanges with its neighbour to the right, and with that below.

    A third on both sides gives the plain mean of the three.
    """

    shares: np.ndarray
    distance: int

    @classmethod
    def of(cls, squares: np.ndarray, scale: float, distance: int) -> Bonds:
        """Overwrites `squared_steps`. The share is Tukey's biweight, so a field leaks nothing into a road."""
        flat = squares.reshape(-1)
        factor = _ROOT_OF_THIRD**0.5 / (_CUT_OFF * scale)
        if not _shares_loop.ran(flat, factor):
            zeros = np.zeros(
                min(len(flat), _VALUES_AT_ONCE), np.float32
            )  # NumPy compares faster with these than with 0
            for part in (flat[run] for run in _runs(len(flat))):
                part *= np.float32(factor)
                np.subtract(np.float32(_ROOT_OF_THIRD), np.square(part, out=part), out=part)
                np.square(np.fmax(part, zeros[: len(part)], out=part), out=part)
        return cls(squares, distance)

    @classmethod
    def even(cls, share: float, shape: tuple[int, ...]) -> Bonds:
        """The same share between all adjacent pixels, which blurs."""
        shares = empty_planes((2, *shape))
        shares[:] = share
        shares[0, :, -1:] = shares[1, -1:] = 0
        return cls(shares, 1)

    def within(self, has_data: np.ndarray | None) -> Bonds:
        """Those between pixels that have data in one raster. None stands for all."""
        return self if has_data is None else Bonds(self.shares * pairs_in(has_data, self.distance), self.distance)

    def average(self, planes: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Averages finite, contiguous (planes, rows, columns), in place or into `out`."""
        stop_if_cancelled()
        out = planes if out is None else out
        if not _exchange_loop.ran(planes, self.shares, self.distance, out):
            flows = empty_planes([planes[0].size])
            for given, plane in zip(planes.reshape(len(planes), -1), out.reshape(len(planes), -1)):
                if out is not planes:
                    plane[:] = given
                for shares, offset in zip(self.shares.reshape(2, -1), (self.distance, self.distance * planes.shape[2])):
                    flow = np.subtract(plane[offset:], plane[:-offset], out=flows[:-offset])
                    flow *= shares[:-offset]
                    plane[:-offset] += flow
                    plane[offset:] -= flow
        return out
