"""Statistics by zone on a register of parcels, beside QGIS's own Zonal histogram."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.writing.vectors import polygon, write_features

PARCELS = 100_000


def write_parcels(path: Path, grid: Grid) -> Path:
    """Crooked parcels of eight corners that fill the grid."""
    down = round(math.sqrt(PARCELS * grid.rows / grid.columns))
    across = -(-PARCELS // down)
    nodes = np.moveaxis(np.indices((2 * down + 1, 2 * across + 1)), 0, -1).astype(float)
    nodes[1:-1, 1:-1] += np.random.default_rng(0).uniform(-0.3, 0.3, nodes[1:-1, 1:-1].shape)
    places = grid.to_map(nodes.reshape(-1, 2) * (grid.rows / (2 * down), grid.columns / (2 * across))).reshape(
        nodes.shape
    )
    rows, columns = np.array([(0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0), (0, 0)]).T
    corners = (divmod(number, across) for number in range(PARCELS))
    features = ((polygon([places[2 * r + rows, 2 * c + columns]]), [f"{r}/{c}"]) for r, c in corners)
    write_features(path, "parcels", grid.crs, {"name": str}, features, "")
    return path
