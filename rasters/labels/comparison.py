"""Counts a class map's pixels against reference labels."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.classes.accuracy import NO_DATA, Pairs, count_pairs, summed
from ...core.tiles import Window
from ..running.runner import Runner
from .areas import LabelledArea, NumberedAreas, Tallies, by_tile, cover
from .classmaps import ClassMap


def _raster_pairs(mapped: ClassMap, reference: ClassMap, window: Window) -> Pairs:
    return count_pairs(reference.values(window), mapped.values(window), NO_DATA)


def compare_with_raster(runner: Runner, mapped: ClassMap, reference: ClassMap) -> Pairs:
    """Counts the confusion between a map and a reference raster. `reference` is on the map's grid."""
    return summed(runner.map(partial(_raster_pairs, mapped, reference), runner.tiles(mapped.grid)))


def resampling_warnings(mapped: ClassMap, reference: ClassMap) -> list[str]:
    if reference.target is None:
        return []
    rows, columns = reference.grid.rows, reference.grid.columns
    corners = reference.grid.pixels_on(mapped.grid, np.array([[0, 0], [0, columns], [rows, 0], [rows, columns]], float))
    down, across = (corners[2] - corners[0]) / rows, (corners[1] - corners[0]) / columns
    size = abs(down[0] * across[1] - down[1] * across[0])
    warnings = []
    if not 0.9 < size < 1.1:
        warnings.append(
            f"A pixel of the reference covers {size:.3g} pixels of the map. It was read at the centre of each of the "
            "map's pixels, and all counts are in those."
        )
    if not ((corners > -0.5) & (corners < np.add(mapped.grid.whole[2:], 0.5))).all():
        warnings.append("The reference reaches beyond the map. What lies outside is left out.")
    return warnings


def _area_pairs(mapped: ClassMap, job: tuple[Window, NumberedAreas]) -> tuple[Pairs, np.ndarray]:
    coverage = cover(*job)
    values = mapped.values(job[0])
    return count_pairs(coverage.labels, values), coverage.tallies(values != NO_DATA)


def compare_with_areas(runner: Runner, mapped: ClassMap, areas: Sequence[LabelledArea]) -> tuple[Pairs, Tallies]:
    """The reference value in each pair is an area's label."""
    results = list(runner.map(partial(_area_pairs, mapped), by_tile(areas, runner.tiles(mapped.grid))))
    return summed(pairs for pairs, _ in results), Tallies.of(len(areas), (tallies for _, tallies in results))


def under_areas(areas: Sequence[LabelledArea], pixels: np.ndarray) -> np.ndarray:
    """Which of these rows of (row, column) an area covers."""
    covered = np.zeros(len(pixels), bool)
    cells = [Window(row, column, 1, 1) for row, column in pixels.tolist()]
    for cell, near in by_tile(areas, cells):
        covered[(pixels == cell[:2]).all(axis=1)] = any(area.mask(cell).item() for _, area in near)
    return covered
