"""A class map's classes as strata: their sizes, and random pixels of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.classes.accuracy import NEGATIVE, NO_DATA
from ...core.errors import PolsarError
from ...core.limits import MAX_CLASSES
from ...core.streaming import pixel_keys, smallest_keys
from ...core.tiles import Window
from ..grids.ground_area import pixel_hectares
from ..running.runner import Runner
from .classmaps import ClassMap


@dataclass(frozen=True)
class Strata:
    values: list[int]
    pixels: np.ndarray
    sizes: np.ndarray  # in hectares, or in pixels where the grid has no ground area


def _sizes_in(classes: ClassMap, lowest: int, window: Window) -> list[tuple[int, int, float]]:
    mapped = classes.values(window).ravel()
    if mapped.max() < 2**16:  # counting is several times faster than sorting
        values, index = np.arange(NEGATIVE, mapped.max() + 1), mapped.astype(np.intp) - NEGATIVE
    else:
        values, index = np.unique(mapped, return_inverse=True)
    pixels, sizes = np.bincount(index), np.bincount(index, pixel_hectares(classes.grid, window).ravel())
    is_class = (pixels > 0) & (values >= lowest) & (values != NO_DATA)
    return list(zip(*(each[is_class].tolist() for each in (values, pixels, sizes))))


def strata_of(runner: Runner, classes: ClassMap, lowest: int = 1) -> Strata:
    """Values below `lowest` are no class. One pass."""
    pixels: Counter[int] = Counter()
    sizes: dict[int, float] = {}
    for found in runner.map(partial(_sizes_in, classes, lowest), runner.tiles(classes.grid)):
        for value, count, size in found:
            pixels[value] = pixels[value] + count
            sizes[value] = sizes.get(value, 0.0) + size
        if len(pixels) > MAX_CLASSES + 1:
            raise PolsarError(f"{classes.path} has more than {MAX_CLASSES} different values. Choose a class map.")
    if not pixels:
        raise PolsarError(f"{classes.path} has no pixel with a class. Choose a class map, in which 0 is no-data.")
    values = sorted(pixels)
    return Strata(values, np.array([pixels[v] for v in values]), np.array([sizes[v] for v in values]))


def _firsts(drawn: np.ndarray, counts: Mapping[int, int]) -> np.ndarray:
    """Keeps, of rows of (key, value, row, column), each value's with the smallest keys."""
    values = sorted(counts)
    wanted = np.array([counts[value] for value in values])[np.searchsorted(values, drawn[:, 1])]
    return drawn[smallest_keys(drawn[:, 0], drawn[:, 1], wanted)]


def _drawn_in(classes: ClassMap, counts: Mapping[int, int], seed: int, window: Window) -> np.ndarray:
    mapped = classes.values(window)
    rows, columns = np.nonzero(mapped >= min(counts))
    # Exponential keys over the area make every hectare equally likely (Efraimidis and Spirakis 2006).
    keys = -np.log1p(-pixel_keys(rows + window.row, columns + window.column, seed))
    keys /= np.maximum(pixel_hectares(classes.grid, window)[rows, columns], 1e-30)
    return _firsts(np.column_stack([keys, mapped[rows, columns], rows + window.row, columns + window.column]), counts)


def draw_pixels(runner: Runner, classes: ClassMap, counts: Mapping[int, int], seed: int) -> np.ndarray:
    """Rows of (value, row, column) in random order: so many of each of the map's values. One pass."""
    drawn = np.zeros((0, 4))
    for part in runner.map(partial(_drawn_in, classes, counts, seed), runner.tiles(classes.grid)):
        drawn = _firsts(np.concatenate([drawn, part]), counts)
    return np.random.default_rng(seed).permutation(drawn[:, 1:].astype(np.int64))
