"""The water map: its pixels, tile by tile, and its figures."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.classes.legend import MapClass
from ...core.steps import UNCHANGED, crop
from ...core.tiles import Window
from ...core.water import constants
from ...core.water.flood import (
    DRY,
    EARLIER_WATER,
    POSSIBLE_WATER,
    SHADOW,
    WATER,
    Earlier,
    labels_of,
    sort_by_earlier_dates,
)
from ...core.water.levels import HALO, LEVEL, SHARP_LEVEL
from ...core.water.patches import CELL, REACH
from ...core.water.rule import CALIBRATION, Rule
from ...rasters.files.machine import will_hold
from ...rasters.grids.ground_area import has_ground_area, pixel_hectares
from ...rasters.scenes.sources import DerivedSource, Source
from ..common.results import MapResult
from ..common.session import Session
from .terrain import Terrain

_DRY = MapClass(DRY, "Dry", "#e9e4d4")
_ONE_DATE = (_DRY, MapClass(WATER, "Water", "#2b6fd1"), MapClass(POSSIBLE_WATER, "Possible water", "#b3cdf0"))
_WITH_EARLIER = (
    _DRY,
    MapClass(WATER, "New water", "#e6332a"),
    MapClass(EARLIER_WATER, "Water on both dates", "#2b6fd1"),
    MapClass(POSSIBLE_WATER, "Possible water", "#f5bcb4"),
)
_VALUES = np.array([0, DRY, WATER, EARLIER_WATER, POSSIBLE_WATER, DRY, DRY, DRY])  # of each label
_SAMPLE_SIDE = 600
_NEARLY_ALL = 0.999
_HELD_PLANES = 20  # at once, and twice as many with earlier dates

SHADOW_CAVEAT = "In hills, radar shadow looks like water. Give a DEM to leave it out."


@dataclass(frozen=True)
class WaterLabels(DerivedSource):
    """Each pixel's label, its level, its sharp level, and 1 where it is water that no earlier date covers."""

    rule: Rule
    earlier: tuple[tuple[Source, float], ...]  # each with the decibels that bring it to today's level
    terrain: Terrain | None

    tile_scale = (4, 1 / 2)  # large and square, since a label depends on pixels far away

    def _powers(self, source: Source, window: Window, gain: float = 0.0) -> np.ndarray:
        powers = self.rule.levels.powers(source.read(window.grown(HALO)))
        return powers * np.float32(10 ** (gain / 10)) if gain else powers

    def read(self, window: Window) -> np.ndarray:
        around = window.grown(REACH).in_cells(CELL, CELL).in_pixels(CELL, CELL).overlap(self.grid.whole) or window
        will_hold(4 * _HELD_PLANES * (1 + bool(self.earlier)) * around.rows * around.columns)
        inner = window.within(around)
        powers = self._powers(self.source, around)
        planes = self.rule.levels(powers)
        labels = labels_of(self.rule, planes, self.rule.water(crop(powers, HALO), planes))
        is_unseen = np.zeros(window[2:], bool)
        if self.earlier and self.rule.may_be_water(planes).any():
            earlier = Earlier.of((self._powers(source, around, gain) for source, gain in self.earlier), powers)
            labels = sort_by_earlier_dates(self.rule, planes, labels, earlier)
            is_unseen = (labels[inner] == WATER) & np.isnan(earlier.darkening[inner])
        labels = np.where(is_unseen, np.uint8(POSSIBLE_WATER), labels[inner])
        if self.terrain and (labels != DRY).any():
            excluded = self.terrain.labels(window)
            labels = np.where((labels != DRY) & (excluded > 0), excluded, labels)
        level = planes[LEVEL][inner]
        return np.array([labels * ~np.isnan(level), level, planes[SHARP_LEVEL][inner], is_unseen], np.float32)


class WaterMap(MapResult):
    """1 is dry, 2 water and 4 possible water. With earlier dates, 2 is new water and 3 water on both."""

    model: Rule
    _outside = (0, np.nan, np.nan, 0)

    def __init__(self, session: Session, labels: WaterLabels, window: Window) -> None:
        legend = _WITH_EARLIER if labels.earlier else _ONE_DATE
        super().__init__(session, labels, UNCHANGED, legend, _VALUES, window=window)
        self.model = labels.rule
        self._has_terrain = labels.terrain is not None
        self._sizes = np.zeros(0)
        self._sample = np.zeros((3, 0, 0), np.float32)

    def _watched(self, tiles: Iterable[tuple[Window, np.ndarray]]) -> Iterable[tuple[Window, np.ndarray]]:
        sizes = np.zeros(SHADOW + 1)
        step = math.ceil(max(self.grid.whole[2:]) / _SAMPLE_SIDE)
        sample = np.zeros((3, *self.grid.whole.in_cells(step, step)[2:]), np.float32)
        unseen = 0
        for window, planes in tiles:
            if len(planes) > 1:
                hectares = pixel_hectares(self.grid, window).ravel()
                sizes += np.bincount(planes[0].astype(np.intp).ravel(), hectares, len(sizes))
                own = planes[:3, -window.row % step :: step, -window.column % step :: step]
                top, left = math.ceil(window.row / step), math.ceil(window.column / step)
                sample[:, top : top + own.shape[1], left : left + own.shape[2]] = own
                unseen += np.count_nonzero(planes[3])
            yield window, planes[:1]
        if sizes.any():
            self._sizes, self._sample = sizes, sample
            self._warn_of_doubts(unseen)

    def _warn_of_doubts(self, unseen: int) -> None:
        warn = self._session.warn
        water = self._sizes[[WATER, EARLIER_WATER]].sum()
        levels = self._sample[1][self._sample[0] == DRY] + self.model.offsets[LEVEL]
        has_slopes = np.count_nonzero(levels > constants.FACING_SLOPES) > constants.FACING_SHARE * levels.size
        if water and has_slopes and self.model.basis == CALIBRATION and not self._has_terrain:
            warn(f"{SHADOW_CAVEAT} This scene has very bright ground, as slopes and towns give.")
        if unseen:
            warn(f"No earlier date covers {unseen:,} pixels of water. They may be a lake, and count as possible.")
        if water > _NEARLY_ALL * self._sizes[DRY:].sum():
            warn(
                "Nearly the whole scene is taken for water. If it is desert, or is not calibrated, that is wrong: "
                "give a Threshold (THRESHOLD)."
            )

    @property
    def sizes(self) -> np.ndarray:
        """The hectares of each label of `core.water.flood`; its pixels where the scene is not geocoded."""
        return self._sizes if self.counts else np.zeros(0)

    @property
    def sample(self) -> np.ndarray:
        """Three small images of the whole map: its values, the level in decibels, and the level less smoothed."""
        labels, *levels = self._sample if self.counts else np.zeros((3, 0, 0))
        return np.array([_VALUES[labels.astype(np.intp)], *levels], np.float32)

    @property
    def figures(self) -> dict[str, Any]:
        has_area = has_ground_area(self.grid)
        return {
            **super().figures,
            "hectares": float(self.sizes[WATER]) if has_area else None,
            "possible_hectares": float(self.sizes[POSSIBLE_WATER]) if has_area else None,
            "threshold_db": self.model.threshold,
        }
