"""Counts connected areas of equal label, a tile at a time. Pixels connect along edges, not corners."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


def components(nodes: int, first: np.ndarray, second: np.ndarray) -> tuple[int, np.ndarray]:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_matrix((np.ones(len(first)), (first, second)), (nodes, nodes)), directed=False)


@dataclass(frozen=True)
class TileAreas:
    """A tile's count, and its four borders as rows of labels and of area numbers."""

    row: int
    column: int
    count: int
    top: np.ndarray
    bottom: np.ndarray
    left: np.ndarray
    right: np.ndarray


def areas_in(labels: np.ndarray, row: int = 0, column: int = 0) -> TileAreas:
    starts = np.ones(labels.shape, bool)
    starts[:, 1:] = labels[:, 1:] != labels[:, :-1]
    runs = np.cumsum(starts, dtype=np.int32).reshape(labels.shape) - 1
    touching = (labels[1:] == labels[:-1]) & (starts[1:] | starts[:-1])
    _, area_of_run = components(int(runs[-1, -1]) + 1, runs[1:][touching], runs[:-1][touching])
    count = np.count_nonzero(np.bincount(area_of_run[labels[starts] > 0]))
    top, bottom, left, right = (
        np.array([labels[edge], area_of_run[runs[edge]]], np.int64)
        for edge in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1])
    )
    return TileAreas(row, column, int(count), top, bottom, left, right)


def count_areas(tiles: Iterable[TileAreas]) -> int:
    """Tiles come row by row. Label 0 is no-data."""
    count = 0
    links = [np.zeros((2, 0), np.int64)]
    above: dict[int, np.ndarray] = {}
    beside: dict[int, np.ndarray] = {}
    for index, tile in enumerate(tiles):
        unique = np.array([[0], [index << 32]])
        for ours, theirs in ((tile.top + unique, above.get(tile.column)), (tile.left + unique, beside.get(tile.row))):
            if theirs is not None:
                joined = (ours[0] == theirs[0]) & (ours[0] > 0)
                links.append(np.unique([ours[1, joined], theirs[1, joined]], axis=1))
        above[tile.column] = tile.bottom + unique
        beside = {tile.row: tile.right + unique}
        count += tile.count
    nodes, pairs = np.unique(np.concatenate(links, axis=1).ravel(), return_inverse=True)
    return count - len(nodes) + components(len(nodes), *pairs.reshape(2, -1))[0] if len(nodes) else count
