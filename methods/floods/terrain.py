"""Where a DEM says that dark ground is no water."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.errors import PolsarError
from ...core.tiles import Window
from ...core.water.flood import SHADOW, STEEP
from ...core.water.slopes import is_shadow, is_steep
from ...rasters.grids.ground_area import has_ground_area
from ...rasters.images.layers import Layer, LayerLike
from ...rasters.running.probes import overview_of
from ...rasters.scenes.regridding import onto
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source
from ...rasters.terrain.dem import AS_STATED, open_dem
from ...rasters.terrain.places import globe_places, pixel_metres
from ..common.session import Session

_SLOPE_METRES = 30  # on each side of a pixel
_LONGEST_SHADOW = 1000  # metres
_MOST_REACH = 300  # pixels


@dataclass(frozen=True)
class Terrain:
    heights: Source
    metres: tuple[float, float]
    looks_right: tuple[bool, ...]  # each way in which the beam may run along the rows

    def labels(self, window: Window) -> np.ndarray:
        """`STEEP`, `SHADOW` or 0."""
        apart = min(math.ceil(_SLOPE_METRES / min(self.metres)), _MOST_REACH // 8)
        reach = max(min(math.ceil(_LONGEST_SHADOW / self.metres[1]), _MOST_REACH), apart)
        around = Window(window.row - apart, window.column - reach, window.rows + 2 * apart, window.columns + 2 * reach)
        heights = self.heights.read(around)[0]
        labels = is_steep(heights, self.metres, apart) * np.uint8(STEEP)
        for looks_right in self.looks_right:
            labels[is_shadow(heights, self.metres[1], reach, looks_right=looks_right) & (labels == 0)] = SHADOW
        return labels[window.within(around)]


def _cover(heights: Source, scene: Source, window: Window) -> tuple[int, int]:
    has_data = ~np.isnan(scene.read(window)[0])
    return int(has_data.sum()), int((has_data & ~np.isnan(heights.read(window)[0])).sum())


def terrain_of(session: Session, scene: Scene, dem: LayerLike) -> Terrain:
    grid = scene.grid
    if not has_ground_area(grid) or not grid.transform:
        raise PolsarError("A DEM needs a geocoded scene. Run Terrain correction on the scene first, or give no DEM.")
    longitude, latitude = globe_places(grid, np.array([grid.rows / 2]), np.array([grid.columns / 2]))
    opened = session.runner.opening([dem], partial(open_dem, Layer.of(dem), AS_STATED, (longitude[0], latitude[0])))
    session.depends_on(opened.files)
    for warning in opened.warnings:
        session.warn(warning)
    heights = onto(grid, opened.dem.source, 1, "The DEM").source
    windows = overview_of(session.runner, scene.source).windows(32, 8)
    wanted, covered = np.sum(
        list(session.runner.map(partial(_cover, heights, scene.source), windows, is_light=True)), 0
    )
    if wanted and not covered:
        raise PolsarError(f"The DEM {dem} has no heights where the scene has data. Check its place and CRS.")
    if covered < 0.98 * wanted:
        session.warn(
            f"The DEM has no heights on about {1 - covered / wanted:.0%} of the scene, which is taken as flat."
        )
    # Sentinel-1 looks to the right of its track: east as it ascends.
    direction = scene.facts.acquired.direction if scene.facts.sensor.upper().startswith(("SENTINEL", "S1")) else ""
    looks_right = ((direction == "ascending") == (grid.transform[1] > 0),) if direction else (True, False)
    if not direction:
        session.info("The radar's look direction is not known, so shadows to the east and to the west are left out.")
    return Terrain(heights, pixel_metres(grid, grid.rows / 2, grid.columns / 2), looks_right)
