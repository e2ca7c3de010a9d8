"""How much ground a pixel covers."""

from __future__ import annotations

import functools

import numpy as np

from ...core.geometry.ellipsoid import length, to_cartesian
from ...core.geometry.lattice import Lattice
from ...core.tiles import Window
from .crs import is_defined, is_geographic, metres_a_unit, reprojected, wgs84
from .grid import UNREFERENCED, Grid

_TRUE_ENOUGH = 0.01  # a projection that keeps areas this well, such as UTM, is taken at its word


def _on_ellipsoid(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The pixels' areas in hectares, from the chords across each pixel."""
    centres = np.stack([rows.ravel(), columns.ravel()], axis=1) + 0.5
    ends = centres + np.array([[-0.1, 0], [0.1, 0], [0, -0.1], [0, 0.1]])[:, None]
    places = reprojected(grid.to_map(ends.reshape(-1, 2)), grid.crs, wgs84())
    with np.errstate(invalid="ignore"):
        top, bottom, left, right = to_cartesian(places[:, 0], places[:, 1], 0.0).reshape(4, -1, 3)
        return (length(np.cross(bottom - top, right - left)) / 0.04 / 1e4).reshape(rows.shape)


def has_ground_area(grid: Grid) -> bool:
    placed = grid.transform not in (None, UNREFERENCED) and is_defined(grid.crs)
    return placed and (is_geographic(grid.crs) or metres_a_unit(grid.crs) is not None)


@functools.lru_cache(maxsize=8)
def _even_hectares(grid: Grid) -> float | None:
    metres = metres_a_unit(grid.crs)
    if not metres:
        return None
    nominal = abs(np.linalg.det(np.reshape(grid.transform or UNREFERENCED, (2, 3))[:, 1:])) * metres**2 / 1e4
    true = _on_ellipsoid(grid, *np.meshgrid(np.linspace(0, grid.rows - 1, 3), np.linspace(0, grid.columns - 1, 3)))
    return None if (abs(true[np.isfinite(true)] / nominal - 1) > _TRUE_ENOUGH).any() else float(nominal)


def even_hectares(grid: Grid) -> float | None:
    """The hectares of every pixel, if they are known and all alike."""
    return _even_hectares(Grid(grid.rows, grid.columns, grid.transform, grid.crs)) if has_ground_area(grid) else None


def pixel_hectares(grid: Grid, window: Window) -> np.ndarray:
    """The hectares for each pixel of the window; 1 where the grid has no ground area."""
    even = even_hectares(grid) if has_ground_area(grid) else 1.0
    if even:
        return np.broadcast_to(even, window[2:])
    one = float(np.nan_to_num(_on_ellipsoid(grid, np.array([grid.rows / 2]), np.array([grid.columns / 2]))[0]))
    step = int(np.clip(200 / max(one, 1e-9) ** 0.5, 1, 64))  # nodes 20 km apart at most
    lattice = Lattice(window, (step, step))
    return lattice.spread(np.nan_to_num(_on_ellipsoid(grid, *lattice.nodes()))[None])[0]
