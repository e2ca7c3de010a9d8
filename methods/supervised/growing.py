"""Grows a training area from a point."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ...core.classes.legend import MapClass, distinct_colour
from ...core.classifiers.wishart.growing import grow
from ...core.errors import PolsarError
from ...core.segmentation.tracing import trace
from ...core.steps import Step
from ...rasters.grid import Grid, Window
from ...rasters.sources import Processed
from ...rasters.writing.vectors import TRAINING_FIELDS, polygon, write_features
from ..common.inputs import SceneLike, accepted, averaged
from ..common.keywords import Quantity, declares
from ..common.results import PathLike, Result
from ..common.series.as_scene import scene_or_mean
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW

REGION_LAYER = "region"


@runtime_checkable
class PlacedPoint(Protocol):
    def on(self, grid: Grid) -> Sequence[float]:
        """Gives its (x, y) in the grid's CRS."""


class Region(Result):
    """A grown region. `array` is true inside the region, and covers the `window` of the scene."""

    legend = (MapClass(1, "Region", distinct_colour(0)),)

    def __init__(self, session: Session, grid: Grid, window: Window, mask: np.ndarray) -> None:
        super().__init__(session)
        self._grid = grid
        self.window = window
        self._mask = mask

    @property
    def array(self) -> np.ndarray:
        return self._mask

    @property
    def figures(self) -> dict[str, Any]:
        return {"pixels": int(self._mask.sum())}

    def write(self, path: Path, style: str = "") -> None:
        (patch,) = trace([(self._mask.astype(np.int32), np.zeros((0, *self._mask.shape)))])
        rings = np.split(patch.vertices + self.window[:2], np.cumsum(patch.vertex_counts)[:-1])
        shape = polygon(self._grid.to_map(np.vstack([ring, ring[:1]])) for ring in rings)
        (entry,) = self.legend
        write_features(
            path, REGION_LAYER, self._grid.crs, TRAINING_FIELDS, [(shape, (1, entry.name, entry.colour))], style
        )

    def save(self, path: PathLike) -> None:
        """Writes its outline, as a GeoPackage, shapefile or GeoJSON."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path, layer=REGION_LAYER))


@declares(
    WINDOW,
    Quantity("distance", "Larger values give larger, more varied regions.", 0.0, 100.0),
    Quantity("radius", "The region stays this close to the point.", 2, 300),
)
def growregion(
    scene: SceneLike,
    point: Sequence[float] | PlacedPoint,
    *,
    window: int = 5,
    distance: float = 0.25,
    radius: int = 60,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Region:
    """Outlines the homogeneous area around a point, for use as a training polygon.

    Parameters
    ----------
    point : (x, y)
        Where the region starts, in the scene's CRS.

    Returns
    -------
    Region

    Examples
    --------
    >>> methods.growregion(scene, point=(450_200, 6_099_800)).save("region.gpkg")
    """
    with session_for("growregion", locals()) as session:
        scene = averaged(session, accepted(session, scene_or_mean(session, scene)), window)
        grid = scene.grid
        row, column = grid.to_pixels(np.array([point.on(grid) if isinstance(point, PlacedPoint) else point], float))[0]
        if not (0 <= row < grid.rows and 0 <= column < grid.columns):
            raise PolsarError("The point lies outside the scene. Choose one on it, and check its CRS.")
        reach = Window(int(row), int(column), 1, 1).grown(radius).overlap(grid.whole) or grid.whole
        region = partial(grow, seed=(int(row) - reach.row, int(column) - reach.column), tolerance=distance)
        (mask,) = session.runner.map(Processed(scene.source, Step(region)).read, [reach])
        return Region(session, grid, reach, mask)
