"""Finds the fields of a scene, and outlines them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.classes.legend import MapClass
from ...core.classifiers.contextual.description import Describer
from ...core.fields.basins import edge_map
from ...core.fields.outlining import Rule, TileFields, joined_fields, tile_fields
from ...core.tiles import Window
from ...rasters.files.machine import will_hold
from ...rasters.grids.ground_area import has_ground_area
from ...rasters.labels.described import describer_of
from ...rasters.labels.patches import measured, outlines_of, strip_windows
from ...rasters.scenes.sources import Source
from ..common.extra_files import Extras
from ..common.extras import rasters_to_learn_from
from ..common.inputs import SceneLike
from ..common.keywords import Choice, Quantity, declares
from ..common.plotting import plot_image
from ..common.polygons import Polygons
from ..common.session import Progress, Session, session_for

_OUTLINE = MapClass(1, "Outline", "#e6b800")
FIELD_COLUMNS: dict[str, type] = {"field_id": int, "hectares": float, "pixels": np.int64}
_TILE_VALUES = 2**24  # of a tile's features
_LARGEST_TILE = 1024


def _fields_in(source: Source, describer: Describer, rule: Rule, window: Window) -> tuple[np.ndarray, TileFields]:
    whole = source.grid.whole
    around = window.grown(describer.own_halo + 1).overlap(whole) or window
    will_hold(4 * around.rows * around.columns * describer.own_count)
    features, is_mapped = describer.own_features(source.read(around))
    inner = window.within(around)
    on_seams = np.ones(around[2:], bool)
    on_seams[inner] = False
    near = np.pad(on_seams, 1)
    on_seams = near[2:, 1:-1] | near[:-2, 1:-1] | near[1:-1, 2:] | near[1:-1, :-2]
    return tile_fields(rule, features[(..., *inner)], edge_map(features)[inner], is_mapped[inner], on_seams[inner])


class Fields(Polygons):
    """Outlined fields. They are found when they are asked for, so the scene's files must stay as they were."""

    layer = "fields"

    def __init__(self, session: Session, source: Source, describer: Describer, detail: float) -> None:
        super().__init__(session, source.grid, FIELD_COLUMNS)
        self.grid = source.grid
        self._source = source
        self._describer = describer
        self._rule = Rule(describer.speckle, detail)
        self._count: int | None = None

    def _strips(self) -> Iterator[tuple[Window, np.ndarray]]:
        """Each field has a label of its own. One pass; the tiles' labels wait in the runner's store."""
        self._session.check_unchanged()
        runner = self._session.runner
        grid = self._source.grid
        # The tiles follow from the scene alone, since a seam can move an outline a little.
        side = min(int((_TILE_VALUES / self._describer.own_count) ** 0.5), _LARGEST_TILE)
        down, across = -(-grid.rows // side), -(-grid.columns // side)
        windows = grid.whole.tiles(-(-grid.rows // down), -(-grid.columns // across))
        runner.expect(1)
        tiles: list[TileFields] = []
        key = object()
        for labels, tile in runner.map(partial(_fields_in, self._source, self._describer, self._rule), windows):
            runner.store.put((key, len(tiles)), labels)
            tiles.append(tile)
        tables = joined_fields(self._rule, tiles, sum(not window.row for window in windows))
        for strip in strip_windows(grid):
            runner.check_cancelled()
            labels = np.empty(strip[2:], np.int32)
            for index, window in enumerate(windows):
                if part := window.overlap(strip):
                    own = np.asarray(runner.store.get((key, index)))[part.within(window)]
                    labels[part.within(strip)] = tables[index][own]
            yield strip, labels

    @cached_property
    def array(self) -> np.ndarray:
        """(rows, columns), with a number from 1 for each field; 0 is no-data. It holds the whole scene."""
        with self._session:
            labels = np.concatenate([own for _, own in self._strips()])
        is_used = np.bincount(labels.ravel()) > 0
        is_used[0] = False
        return np.cumsum(is_used, dtype=np.int32)[labels]

    @property
    def figures(self) -> dict[str, Any]:
        return {"polygons": int(self.array.max()) if self._count is None else self._count}

    def _features(self) -> Iterator[tuple[bytes, tuple[int, float | None, int]]]:
        grid = self._source.grid
        strips = (measured(labels, grid, None, window) for window, labels in self._strips())
        number = 0
        for number, outline in enumerate(outlines_of(grid, strips), 1):
            yield outline.shape, (number, outline.hectares, outline.pixels)
        self._count = number

    def plot(self, ax: Any = None, *, band: str = "") -> Any:
        """Draws the outlines, and returns the axes. They are transparent inside, so `ax` may show the scene."""
        fields = self.array
        is_outline = np.zeros(fields.shape, np.uint8)
        is_outline[1:] |= fields[1:] != fields[:-1]
        is_outline[:, 1:] |= fields[:, 1:] != fields[:, :-1]
        return plot_image(ax, is_outline, self.grid, (), [_OUTLINE], None, band)


@declares(Quantity("detail", "Above 1 gives more and smaller fields, and below 1 fewer. Try 2 or 0.5.", 0.1, 10.0))
def outlinefields(
    scene: SceneLike,
    *,
    extra: Extras = None,
    detail: float = 1.0,
    align: bool = True,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Fields:
    """Finds the fields themselves, from one date or a series. Two like fields stay two where a ditch or hedge shows.

    Parameters
    ----------
    extra : sequence of Scene or path
        More rasters, on any grid: other dates or frequencies, or optical bands. All find the edges together.

    Returns
    -------
    Fields

    Examples
    --------
    >>> methods.outlinefields(scene).save("fields.gpkg")
    """
    with session_for("outlinefields", locals()) as session:
        rasters = rasters_to_learn_from(session, scene, extra)
        scene = rasters.scene
        session.runner.expect(20)
        describer = describer_of(session.runner, rasters.source, rasters.kinds, scene.source)
        if not has_ground_area(scene.grid):
            session.warn("The scene is not geocoded, so the hectares are left empty. The field pixels has the sizes.")
        return Fields(session, rasters.source, describer, detail)
