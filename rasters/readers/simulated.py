"""A simulated landscape as a scene with a place on the map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.matrices import Layout
from ...core.simulation.landscape import Landscape
from ...core.tiles import Window
from ..grids.crs import crs_wkt
from ..grids.grid import Grid
from ..scenes.scene import Facts, Scene
from ..scenes.sources import blank

_NORTH_SEA = (450_000.0, 10.0, 0.0, 6_100_000.0, 0.0, -10.0)  # so that nobody takes it for a real place


@dataclass(frozen=True)
class Simulated:
    """A source of the landscape's T3 planes."""

    landscape: Landscape
    grid: Grid

    def read(self, window: Window) -> np.ndarray:
        planes, inside, view = blank(9, window, self.grid)
        if inside:
            view[...] = self.landscape.coherency(*inside)
        return planes


@dataclass(frozen=True)
class TrueLabels:
    labels: Callable[[int, int, int, int], np.ndarray]
    grid: Grid

    def read(self, window: Window) -> np.ndarray:
        return self.labels(*window)[None]


def simulated_scene(landscape: Landscape) -> Scene:
    grid = Grid(landscape.rows, landscape.columns, _NORTH_SEA, crs_wkt("EPSG:32631", "the simulated scene"))
    return Scene(Layout("T3"), Simulated(landscape, grid), looks=landscape.looks, facts=Facts(sensor="simulated"))
