"""Splits an image into the basins of its edge map: small pieces, none of which crosses an edge."""

from __future__ import annotations

import numpy as np


def edge_map(features: np.ndarray) -> np.ndarray:
    """The root mean square difference between the pixels on either side of each. Features that are NaN do not count.

    In a raster's gap the others keep more speckle, which would pass for borders. So the map is multiplied by the share
    of the features that a pixel has.
    """
    total = np.zeros(features.shape[1:], np.float32)
    counted = np.zeros_like(total)
    present = np.full_like(total, len(features))
    for plane in features:
        has_gaps = np.isnan(plane).any()
        if has_gaps:
            present -= np.isnan(plane)
        for inner, step in ((np.s_[1:-1], plane[2:] - plane[:-2]), (np.s_[:, 1:-1], plane[:, 2:] - plane[:, :-2])):
            counted[inner] += ~np.isnan(step) if has_gaps else 1
            total[inner] += np.square(np.nan_to_num(step, copy=False) if has_gaps else step, out=step)
    return np.sqrt(total / np.maximum(counted, 1)) * (present / len(features))


def basins(edges: np.ndarray, has_data: np.ndarray) -> np.ndarray:
    """Numbers the basins from 1; 0 is no-data. Each pixel flows to the lowest of its four neighbours."""
    columns = edges.shape[1]
    heights = np.pad(np.where(has_data, edges, np.float32(np.inf)), 1, constant_values=np.inf)
    lowest = heights[1:-1, 1:-1].copy()
    moves = np.zeros(edges.shape, np.int32)
    for move, neighbour in (
        (-columns, heights[:-2, 1:-1]),
        (-1, heights[1:-1, :-2]),
        (1, heights[1:-1, 2:]),
        (columns, heights[2:, 1:-1]),
    ):
        # On a plateau all flow up or to the left, so that it becomes one basin.
        moves += (neighbour <= lowest if move < 0 else neighbour < lowest) * (np.int32(move) - moves)
        np.minimum(lowest, neighbour, out=lowest)
    moves *= has_data
    sinks = np.arange(edges.size) + moves.ravel()
    while not np.array_equal(farther := sinks[sinks], sinks):
        sinks = farther
    is_sink = ((moves == 0) & has_data).ravel()
    return (np.cumsum(is_sink, dtype=np.int32) * is_sink)[sinks].reshape(edges.shape)
