"""The patches of a class map: their number, and their outlines."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.segmentation.connected import TileAreas, areas_in, count_areas
from ...core.segmentation.tracing import trace
from ...core.tiles import Window
from ..grids.grid import Grid
from ..grids.ground_area import has_ground_area, pixel_hectares
from ..running.runner import Runner
from ..scenes.sources import Source
from ..writing.vectors import polygon
from .classmaps import ClassMap

_STRIP_PIXELS = 2**20
_MOST_STRIP_ROWS = 256

Strip = tuple[np.ndarray, np.ndarray]


def _tile_areas(classes: ClassMap, window: Window) -> TileAreas:
    return areas_in(classes.read(window), window.row, window.column)


def count_connected(runner: Runner, classes: ClassMap) -> int:
    return count_areas(runner.map(partial(_tile_areas, classes), runner.tiles(classes.grid)))


class Outline(NamedTuple):
    shape: bytes  # well-known binary, in the map's CRS
    label: int
    pixels: int
    hectares: float | None
    mean: float | None  # of another raster


def strip_windows(grid: Grid) -> list[Window]:
    return grid.whole.tiles(int(np.clip(_STRIP_PIXELS // grid.columns, 1, _MOST_STRIP_ROWS)), grid.columns)


def measured(labels: np.ndarray, grid: Grid, other: Source | None, window: Window) -> Strip:
    """A window's labels; and its pixels, its hectares, and another raster's values with their number."""
    measures = [np.ones(window[2:], np.float32), pixel_hectares(grid, window)]
    if other:
        values = other.read(window)[0]
        measures += [np.where(np.isfinite(values), values, 0), np.isfinite(values)]
    return labels, np.array(measures, np.float64)


def _read_strip(read: Callable[[Window], np.ndarray], grid: Grid, other: Source | None, window: Window) -> Strip:
    return measured(read(window), grid, other, window)


def outlines_of(grid: Grid, strips: Iterable[Strip], corner: tuple[int, ...] = (0, 0)) -> Iterator[Outline]:
    has_area = has_ground_area(grid)
    for patches in trace(strips):
        placed = grid.to_map(patches.vertices + corner)
        ends = np.cumsum(patches.vertex_counts)
        closed = np.insert(placed, ends, placed[ends - patches.vertex_counts], axis=0)
        bounds = [0, *(ends + np.arange(len(ends)) + 1).tolist()]
        rings = (closed[start:end] for start, end in zip(bounds, bounds[1:]))
        rows = zip(patches.labels.tolist(), patches.ring_counts.tolist(), patches.sums.tolist())
        for label, count, (pixels, hectares, *other) in rows:
            mean = other[0] / other[1] if other and other[1] else None
            shape = polygon(itertools.islice(rings, count))
            yield Outline(shape, label, round(pixels), float(f"{hectares:.10g}") if has_area else None, mean)


def outlines(
    runner: Runner, grid: Grid, read: Callable[[Window], np.ndarray], other: Source | None = None
) -> Iterator[Outline]:
    """Outlines the patches of the labels that `read` gives. One pass."""
    return outlines_of(grid, runner.map(partial(_read_strip, read, grid, other), strip_windows(grid)))


def outline_of(mask: np.ndarray, grid: Grid, window: Window) -> bytes:
    """The polygon of a connected mask, which covers that window of the grid."""
    (outline,) = outlines_of(grid, [measured(mask.astype(np.int32), grid, None, window)], window[:2])
    return outline.shape
