"""Decides which regions are one field: first within each tile, and then across the seams by the same rule.

docs/finishing.md has the equation, and says where its constants were chosen.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .basins import basins
from .regions import Borders, Regions, merge

# The mean squared difference of the features at which two large regions are two fields, as a multiple of the speckle's:
# data of many looks shows fainter borders. It stays within a range, which is 0.9 to 1.7 dB.
FIELD_VARIANCE = 1.6
FIELD_VARIANCE_RANGE = (0.04, 0.16)
# A region's mean varies this much more than that of independent pixels would, since its basins follow the speckle.
SPECKLE_FACTOR = 8.0
# The features of one quad-pol date. With more, a difference counts for more, since crops differ on a few dates only.
# With fewer, a border's contrast and a small region's mean count for less, since speckle moves both more.
USUAL_FEATURES = 13
# A border's contrast is its mean edge map over that inside the two regions. Differences count in full at the first
# value. At the second, a ditch or a hedge parts even two regions that are alike.
USUAL_CONTRAST = 1.6
PARTING_CONTRAST = 2.6
# In pixels. A smaller region joins its most similar neighbour.
SMALLEST_FIELD = 25


@dataclass(frozen=True)
class Rule:
    speckle: float  # the typical squared difference between neighbouring pixels
    detail: float

    def costs(self, regions: Regions) -> np.ndarray:
        borders = regions.borders
        pixels = regions.pixels[borders.pairs]
        inside = (regions.edges[borders.pairs] / pixels).mean(axis=0)
        contrast = borders.strengths / borders.lengths / np.maximum(inside, 1e-6)
        richness = regions.sums.shape[1] / USUAL_FEATURES
        between_large = float(np.clip(FIELD_VARIANCE * self.speckle, *FIELD_VARIANCE_RANGE))
        allowed = between_large + SPECKLE_FACTOR * self.speckle / richness * (1 / pixels).sum(axis=0)
        by_means = math.sqrt(max(richness, 1)) * regions.differences() / allowed * np.square(contrast / USUAL_CONTRAST)
        by_border = math.sqrt(min(richness, 1)) * np.square(np.maximum(contrast - 1, 0) / (PARTING_CONTRAST - 1))
        return self.detail * (by_means + by_border)

    def _costs_of_small(self, regions: Regions) -> np.ndarray:
        """Below 1 beside a region that is too small, and does not go on beyond a seam."""
        is_small = (regions.pixels < SMALLEST_FIELD / self.detail) & (regions.cut == 0)
        costs = self.costs(regions)
        return np.where(is_small[regions.borders.pairs].any(axis=0), 0.5 * costs / (1 + costs), 1)

    def fields(self, regions: Regions, *, is_whole: bool = False) -> tuple[Regions, np.ndarray]:
        """Gives the merged regions, and each old one's new number. If `is_whole`, all seams have been joined."""
        regions, numbers = merge(regions, partial(_at_seams, self) if is_whole else self.costs)
        regions = replace(regions, cut=0 * regions.cut) if is_whole else regions
        regions, final = merge(regions, self._costs_of_small)
        return regions, final[numbers]


def _at_seams(rule: Rule, regions: Regions) -> np.ndarray:
    """What a tile has kept apart stays so, unless a seam cut it."""
    return np.where((regions.cut[regions.borders.pairs] > 0).any(axis=0), rule.costs(regions), 1)


class Side(NamedTuple):
    """The labels and the edge map along one side of a tile."""

    labels: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True)
class TileFields:
    """What the other tiles need of one tile's fields. Label 0 is no-data."""

    count: int  # of its labels, with 0
    regions: Regions  # at the seams
    labels: np.ndarray  # of those regions
    top: Side
    bottom: Side
    left: Side
    right: Side


def tile_fields(
    rule: Rule, features: np.ndarray, edges: np.ndarray, has_data: np.ndarray, on_seams: np.ndarray
) -> tuple[np.ndarray, TileFields]:
    labels = basins(edges, has_data)
    regions, numbers = rule.fields(Regions.of(labels, features, edges, on_seams))
    labels = numbers.astype(np.min_scalar_type(numbers.max()))[labels]
    sides = (Side(labels[at].copy(), edges[at].copy()) for at in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]))
    return labels, TileFields(len(regions.pixels), *regions.at_seams(), *sides)


def joined_fields(rule: Rule, tiles: Sequence[TileFields], across: int) -> list[np.ndarray]:
    """For each tile, a table from its labels to the scene's. The tiles come row by row, that many `across`."""
    starts = np.cumsum([0, *(len(tile.labels) for tile in tiles)])
    seams = []
    for index, tile in enumerate(tiles):
        pairs = [(tile.top, index - across, tiles[index - across].bottom)] if index >= across else []
        pairs += [(tile.left, index - 1, tiles[index - 1].right)] if index % across else []
        for ours, other, theirs in pairs:
            # Counted from 1 for a moment, since 0 stands for no-data.
            first, second = (
                (np.searchsorted(tiles[at].labels, side.labels) + starts[at] + 1) * (side.labels > 0)
                for at, side in ((index, ours), (other, theirs))
            )
            seam = Borders.between(first, second, (ours.edges, theirs.edges))
            seams.append(replace(seam, pairs=seam.pairs - 1))
    _, numbers = rule.fields(Regions.side_by_side([tile.regions for tile in tiles], seams), is_whole=True)
    tables = []
    unused = len(numbers) + 1
    for tile, start in zip(tiles, starts):
        table = np.arange(unused, unused + tile.count, dtype=np.int32)
        table[tile.labels] = numbers[start : start + len(tile.labels)] + 1
        table[0] = 0
        tables.append(table)
        unused += tile.count
    return tables
