"""Grows a training area from a point."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ...core.classes.legend import MapClass, distinct_colour
from ...core.classifiers.wishart.growing import grow, speckle_tolerance
from ...core.errors import PolsarError
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.labels.areas import LabelledArea
from ...rasters.labels.patches import outline_of
from ...rasters.labels.tables import Areas, FeatureTable, feature_table
from ...rasters.scenes.sources import Source
from ...rasters.writing.vectors import TRAINING_FIELDS, write_features
from ..common.averaging import averaged
from ..common.inputs import SceneLike, scene_or_mean
from ..common.keywords import Choice, Quantity, declares
from ..common.results import PathLike, Result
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
        shape = outline_of(self._mask, self._grid, self.window)
        (entry,) = self.legend
        write_features(
            path, REGION_LAYER, self._grid.crs, TRAINING_FIELDS, [(shape, (1, entry.name, entry.colour))], style
        )

    def save(self, path: PathLike) -> None:
        """Writes its outline, as a GeoPackage, shapefile or GeoJSON."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path, layer=REGION_LAYER))


def _areas_near(table: FeatureTable, grid: Grid, reach: Window) -> list[LabelledArea]:
    areas, _ = table.areas(grid, [(feature, 1) for feature in table.features])
    return [area for area in areas if area and area.bounds.overlap(reach)]


def _grown(
    source: Source, seed: tuple[int, int], others: Sequence[LabelledArea], distance: float, window: int, reach: Window
) -> tuple[np.ndarray, float]:
    planes = source.read(reach)
    tolerance = distance or speckle_tolerance(planes, window + 1)
    for mask in (area.mask(reach) for area in others):
        if mask[seed]:
            raise PolsarError("The point lies in an area that exists. Choose one beside it, or remove that area.")
        planes = np.where(mask, np.float32(np.nan), planes)
    return grow(planes, seed, tolerance), tolerance


@declares(
    WINDOW,
    Quantity("distance", "Larger values give larger, more varied regions. 0 follows the scene's speckle.", 0.0, 100.0),
    Quantity("radius", "The region stays this close to the point.", 2, 300),
)
def growregion(
    scene: SceneLike,
    point: Sequence[float] | PlacedPoint,
    *,
    window: int = 5,
    distance: float = 0.0,
    radius: int = 60,
    areas: Areas | None = None,
    align: bool = True,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Region:
    """Outlines the homogeneous area around a point, for use as a training polygon.

    Parameters
    ----------
    point : (x, y)
        Where the region starts, in the scene's CRS.
    areas : path or array
        Other areas, at which the region stops.

    Returns
    -------
    Region

    Examples
    --------
    >>> methods.growregion(scene, point=(450_200, 6_099_800)).save("region.gpkg")
    """
    with session_for("growregion", locals()) as session:
        scene = averaged(session, scene_or_mean(session, scene), window)
        grid = scene.grid
        row, column = grid.to_pixels(np.array([point.on(grid) if isinstance(point, PlacedPoint) else point], float))[0]
        if not (0 <= row < grid.rows and 0 <= column < grid.columns):
            raise PolsarError("The point lies outside the scene. Choose one on it, and check its CRS.")
        reach = Window(int(row), int(column), 1, 1).grown(radius).overlap(grid.whole) or grid.whole
        others = [] if areas is None else _areas_near(feature_table(areas, grid), grid, reach)
        region = partial(_grown, scene.source, (int(row) - reach.row, int(column) - reach.column), others)
        ((mask, tolerance),) = session.runner.map(partial(region, distance, window), [reach])
        session.info(f"Largest Wishart distance: {tolerance:.2g}")
        return Region(session, grid, reach, mask)
