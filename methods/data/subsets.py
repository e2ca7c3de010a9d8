"""A part of a scene, multilooked."""

from __future__ import annotations

from typing import cast

from ...core.geometry.radar import RadarGeometry
from ...core.limits import MAX_CELL
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.images.layers import LayerLike
from ...rasters.scenes.scene import Scene
from ...rasters.terrain.dem import AS_STATED
from ...rasters.terrain.footprint import window_showing
from ...rasters.terrain.places import ground_spacing
from ..common.keywords import Quantity
from ..common.options import Extent, window_in
from ..common.session import Session
from .terrain import MapExtent, announced_dem, box_of, ground_under

LOOKS_ROWS = Quantity(
    "looks_rows",
    "This many rows (azimuth lines) are averaged into one. 0 takes as many as make the pixels square on the ground.",
    0,
    MAX_CELL,
)
LOOKS_COLUMNS = LOOKS_ROWS.but(
    name="looks_columns", meaning="This many columns (range samples) are averaged into one. 0 is as for the rows."
)


def square_looks(session: Session, grid: Grid, rows: int, columns: int) -> tuple[int, int]:
    """Each 0 becomes what makes the pixels most nearly square on the ground."""
    if rows and columns:
        return rows, columns
    spacing = ground_spacing(grid)
    if spacing is None:
        session.warn("Nothing says how large the pixels are on the ground, so looks of 0 were taken as 1.")
        return rows or 1, columns or 1
    side = rows * spacing[0] or columns * spacing[1] or max(spacing)
    rows, columns = (
        given or min(max(round(side / step), 1), MAX_CELL) for given, step in zip((rows, columns), spacing)
    )
    session.info(
        f"Looks: {rows} in rows and {columns} in columns, for pixels of {rows * spacing[0]:.1f} x "
        f"{columns * spacing[1]:.1f} m on the ground"
    )
    return rows, columns


def window_by_orbit(
    session: Session, scene: Scene, radar: RadarGeometry, extent: MapExtent, dem: LayerLike | None
) -> Window:
    """The pixels that show the ground in an extent, wherever its heights have moved them."""
    box = box_of(extent, scene.grid.crs)
    ground = None
    if dem:
        heights = announced_dem(session, dem, AS_STATED, radar)
        session.runner.expect(10)
        ground = ground_under(session, radar, heights.matched_to(30), box)
        session.runner.expect(1)
    return window_showing(scene.grid, radar, box, ground)


def subset_of(
    session: Session, scene: Scene, looks: tuple[int, int], extent: Extent | None, dem: LayerLike | None = None
) -> Scene:
    """The scene within an extent, multilooked by that many rows and columns."""
    grid = scene.grid
    looks = square_looks(session, grid, *looks)
    is_on_ground = extent is not None and not isinstance(extent, Window)
    if dem and not (is_on_ground and grid.radar):
        session.warn(
            "The DEM was not used: it only finds an extent in radar geometry. Terrain correction takes it too."
        )
    if is_on_ground and grid.radar and (dem or not scene.is_drawable):
        shown = window_by_orbit(session, scene, grid.radar, cast(MapExtent, extent), dem)
        # A cell more, since multilooking drops an incomplete one.
        return scene.resampled(shown.grown(max(looks)).overlap(grid.whole), *looks)
    return scene.resampled(window_in(grid, extent), *looks)
