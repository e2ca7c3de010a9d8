"""Traces the patches of a map of labels, a strip of rows at a time. A patch is connected along edges, not corners.

Every ring is simple, and neighbours have the same vertices along their border, so the polygons are valid and leave no
gaps under any projection. GDAL's polygoniser ensures neither.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .connected import components

# Rings run clockwise on the screen, so the patch lies to the right of each step. These are in the order of right turns.
_EAST, _SOUTH, _WEST, _NORTH = range(4)


class Patches(NamedTuple):
    """Some whole patches. Each has its outer ring, and then its holes. A ring's first vertex is not repeated."""

    labels: np.ndarray
    sums: np.ndarray  # (patches, measures)
    ring_counts: np.ndarray  # of each patch
    vertex_counts: np.ndarray  # of each ring
    vertices: np.ndarray  # rows of (row, column), on the pixels' corners


def _steps(labels: np.ndarray, owners: np.ndarray, top: int) -> np.ndarray:
    """Rows of (patch, row, column, direction) for the steps that leave a corner or a junction, in reading order.

    Takes the vertices between each pair of rows.
    """
    labels, owners = (np.pad(each, ((0, 0), (1, 1))) for each in (labels, owners))
    across, down = labels[:, 1:] != labels[:, :-1], labels[1:] != labels[:-1]
    rows, columns = np.nonzero((across[1:] | across[:-1]) & (down[:, 1:] | down[:, :-1]))
    to_the_right = rows[:, None] + (1, 1, 0, 0), columns[:, None] + (1, 0, 0, 1)
    own = labels[to_the_right]
    vertices, directions = np.nonzero((own > 0) & (own != np.roll(own, 1, axis=1)))
    found = owners[to_the_right][vertices, directions], rows[vertices] + top, columns[vertices], directions
    return np.array(found, np.int32).T


def _successors(steps: np.ndarray) -> np.ndarray:
    """The step that follows each. They are sorted by patch, and then in reading order."""
    is_new = np.append(True, (steps[1:, :3] != steps[:-1, :3]).any(axis=1))
    vertex = np.cumsum(is_new) - 1
    directions = steps[:, 3]
    leaving = np.full((vertex[-1] + 1, 4), -1, np.int32)
    leaving[vertex, directions] = np.arange(len(steps))
    by_column = np.argsort(steps[is_new, 0].astype(np.int64) << 32 | steps[is_new, 2], kind="stable")
    places = np.empty_like(by_column)
    places[by_column] = np.arange(len(places))
    sign = np.where(directions <= _SOUTH, 1, -1)
    is_level = (directions == _EAST) | (directions == _WEST)
    ends = np.where(is_level, vertex + sign, by_column.take(places[vertex] + sign, mode="clip"))
    # Where a patch touches itself at a corner, turning left keeps the rings on either side apart.
    left = leaving[ends, (directions - 1) % 4]
    return np.where(left >= 0, left, leaving.max(axis=1)[ends])


def _rings(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order

    steps = steps[np.argsort(steps[:, 0], kind="stable")]
    size = len(steps)
    successors = _successors(steps)
    count, rings = components(size, np.arange(size), successors)
    firsts = np.empty(count, np.intp)
    firsts[rings[::-1]] = np.arange(size)[::-1]
    firsts.sort()
    # Each ring is cut open and tied to the next, so that one walk puts all in order.
    onward = np.arange(size)
    onward[firsts] = np.roll(firsts, -1)
    chain = csr_matrix((np.ones(size), onward[successors], np.arange(size + 1)), (size, size))
    order = breadth_first_order(chain, 0, return_predecessors=False)
    return np.unique(steps[firsts, 0], return_counts=True)[1], np.bincount(rings)[rings[firsts]], steps[order, 1:3]


class _Tracer:
    """Holds the patches that reach the last row so far. They are numbered from 0."""

    def __init__(self, columns: int, measures: int) -> None:
        self._top = 0
        self._last_row = np.zeros(columns, np.int32)
        self._last_owners = np.zeros(columns, np.int32)
        self._labels = np.zeros(0, np.int32)
        self._sums = np.zeros((0, measures))
        self._steps = np.zeros((0, 4), np.int32)

    def add(self, strip: np.ndarray, measures: np.ndarray) -> Patches | None:
        """Gives the patches that end above the strip's last row."""
        starts = np.ones(strip.shape, bool)
        starts[:, 1:] = strip[:, 1:] != strip[:, :-1]
        runs = np.cumsum(starts, dtype=np.int32).reshape(strip.shape) + np.int32(len(self._labels) - 1)
        labels, nodes = np.vstack([self._last_row, strip]), np.vstack([self._last_owners, runs])
        is_link = (labels[1:] == labels[:-1]) & (strip > 0) & (starts | np.roll(starts, 1, axis=0))
        is_link[0] = (strip[0] == self._last_row) & (strip[0] > 0)
        count, patches = components(int(runs[-1, -1]) + 1, nodes[1:][is_link], nodes[:-1][is_link])

        own_labels = np.zeros(count, np.int32)
        own_labels[patches] = np.append(self._labels, strip[starts])
        sums = np.zeros((count, len(measures)))
        for index, measure in enumerate(measures):
            of_runs = np.add.reduceat(measure.ravel(), np.flatnonzero(starts), dtype=np.float64)
            sums[:, index] = np.bincount(patches, np.append(self._sums[:, index], of_runs))
        steps = np.vstack([self._steps, _steps(labels, nodes, self._top)])
        steps[:, 0] = patches[steps[:, 0]]

        is_open = np.zeros(count, bool)
        is_open[patches[runs[-1, strip[-1] > 0]]] = True
        numbers = np.maximum(np.cumsum(is_open, dtype=np.int32) - 1, 0)
        goes_on = is_open[steps[:, 0]]
        self._top += len(strip)
        self._last_row, self._last_owners = strip[-1].copy(), numbers[patches[runs[-1]]]
        self._labels, self._sums, self._steps = own_labels[is_open], sums[is_open], steps[goes_on]
        self._steps[:, 0] = numbers[self._steps[:, 0]]
        is_done = ~is_open & (own_labels > 0)
        return Patches(own_labels[is_done], sums[is_done], *_rings(steps[~goes_on])) if is_done.any() else None


def trace(strips: Iterable[tuple[np.ndarray, np.ndarray]]) -> Iterator[Patches]:
    """Takes each strip's labels, with 0 for none, and (measures, rows, columns) that are summed over each patch."""
    tracer = None
    for labels, measures in strips:
        tracer = tracer or _Tracer(labels.shape[1], len(measures))
        if patches := tracer.add(labels, measures):
            yield patches
    if tracer and (patches := tracer.add(np.zeros_like(labels[:1]), np.zeros_like(measures[:, :1]))):
        yield patches
