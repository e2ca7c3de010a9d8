"""Reads the pixels under training areas, within a bound on their number."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.classifiers.training import Samples
from ...core.streaming import pixel_keys, smallest_keys
from ...core.tiles import Window
from ..running.runner import Runner
from ..scenes.sources import Source, read_at
from .areas import LabelledArea, NumberedAreas, Tallies, by_tile, cover

MAX_SAMPLES = 1_000_000
# A map records where it was trained by this many random pixels, and one pixel each of up to as many areas.
_PLACES = 250


@dataclass(frozen=True)
class Gathered:
    samples: Samples
    tallies: Tallies
    class_pixels: np.ndarray  # by label, before thinning
    some_pixels: np.ndarray  # rows of (row, column): a random few of the samples, and one of each area


def _gather_tile(source: Source, most: int, seed: int, job: tuple[Window, NumberedAreas]) -> tuple[np.ndarray, ...]:
    window, areas = job
    coverage = cover(window, areas)
    rows, columns = np.nonzero((coverage.labels > 0) | coverage.contested)
    planes = read_at(source, window, rows, columns)
    valid = np.zeros(window[2:], bool)
    valid[rows, columns] = ~np.isnan(planes[0])
    usable = np.flatnonzero((coverage.labels[rows, columns] > 0) & valid[rows, columns])
    rows, columns = rows[usable], columns[usable]
    keys = pixel_keys(rows + window.row, columns + window.column, seed)
    labels = coverage.labels[rows, columns]
    kept = smallest_keys(keys, labels, most)
    rows, columns = rows[kept], columns[kept]
    pixels = np.column_stack([rows + window.row, columns + window.column]).astype(np.int32)
    chosen = keys[kept], labels[kept], coverage.owners[rows, columns], pixels, planes[:, usable[kept]].T
    return coverage.tallies(valid), np.bincount(labels), *chosen


def gather(runner: Runner, source: Source, areas: Sequence[LabelledArea], most: int = 0, seed: int = 0) -> Gathered:
    """Reads the training pixels: at most `most` pixels a class, drawn at random where there are more. One pass."""
    classes = max(area.label for area in areas)
    most = most or MAX_SAMPLES // len({area.label for area in areas})
    tallies = []
    class_pixels = np.zeros(classes + 1, np.int64)
    parts: list[list[np.ndarray]] = []

    def merged() -> list[np.ndarray]:
        columns = [np.concatenate(column) for column in zip(*parts)]
        kept = smallest_keys(columns[0], columns[1], most)
        return [column[kept] for column in columns]

    jobs = by_tile(areas, runner.tiles_of(source))
    for counted, pixels, *part in runner.map(partial(_gather_tile, source, most, seed), jobs):
        tallies.append(counted)
        class_pixels[: len(pixels)] += pixels
        parts.append(part)
        if sum(len(part[0]) for part in parts) > 1.5 * most * classes:
            parts = [merged()]
    nothing = [np.zeros(0, int)] * 3 + [np.zeros((0, 2), int), np.zeros((0, 0), np.float32)]
    keys, labels, owners, pixels, features = merged() if parts else nothing
    shuffled = np.argsort(keys)
    of_each_area = shuffled[np.sort(np.unique(owners[shuffled], return_index=True)[1])]
    some = pixels[np.union1d(shuffled[:_PLACES], of_each_area[:_PLACES])]
    samples = Samples(np.ascontiguousarray(features.T), labels, owners)
    return Gathered(samples, Tallies.of(len(areas), tallies), class_pixels, some)
