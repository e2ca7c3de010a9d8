"""A class map as polygons: its own patches, or the user's parcels."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.change.legends import days_of
from ...core.classes.legend import Legend, MapClass
from ...core.classes.table import listed, name_key
from ...core.errors import PolsarError
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import has_ground_area, pixel_hectares
from ...rasters.images.layers import LayerLike
from ...rasters.labels.areas import LabelledArea, NumberedAreas, Tallies, by_tile
from ...rasters.labels.edited import Relabelled
from ...rasters.labels.patches import outlines
from ...rasters.labels.tables import Areas, FeatureTable, feature_table
from ...rasters.scenes.sources import InMemory, Source, Stack
from ..common.class_maps import Labels, by_name, class_map
from ..common.keywords import declares
from ..common.labelled import placed, warn_of_losses
from ..common.polygons import Polygons, kept_names, write_with_columns
from ..common.session import Progress, Session, session_for
from .fields import FIELD_COLUMNS
from .legends import whole_legend

_MANY = 100_000  # polygons, which QGIS draws slowly
_PURE = 0.9  # of a parcel
_SIZES = ("hectares", "pixels")

Row = Sequence[object]


class ClassPolygons(Polygons):
    """`columns` names the attributes. `array` has a row of those that are numbers for each polygon; NaN is none."""

    layer = "classes"

    def __init__(self, session: Session, labels: Relabelled, legend: Legend, confidence: Source | None) -> None:
        columns: dict[str, type] = {"class_id": int, "class_name": str, "hectares": float, "pixels": np.int64}
        columns.update({"confidence": float} if confidence else {})
        super().__init__(session, labels.grid, columns)
        self._days = {entry.value: days for entry in legend if (days := days_of(entry.name))}
        self._numbers = len(columns)
        self.columns.update(self._day_columns)
        self.legend = legend
        self._labels = labels
        self._confidence = confidence
        self._count: int | None = None

    @property
    def _day_columns(self) -> dict[str, type]:
        """The fields for the first and last day of a change. Only a map of changes has them."""
        return dict.fromkeys(("date_from", "date_to"), datetime.date) if self._days else {}

    def _days_of(self, entry: MapClass | None) -> Sequence[str | None]:
        return self._days.get(entry.value if entry else 0, (None, None)) if self._days else ()

    def _features(self) -> Iterator[tuple[bytes, Row]]:
        self._session.check_unchanged()
        count = 0
        for outline in outlines(self._session.runner, self._labels.grid, self._labels.labels_in, self._confidence):
            entry = self.legend[outline.label - 1]
            row = entry.value, entry.name, outline.hectares, outline.pixels, outline.mean
            yield outline.shape, (*row[: self._numbers], *self._days_of(entry))
            count += 1
        self._count = count
        if count > _MANY:
            self._session.warn(f"There are {count:,} polygons. For fewer, set a minimum area in Edit classes first.")

    @cached_property
    def array(self) -> np.ndarray:
        with self._session:
            rows = [[row[0], *row[2 : self._numbers]] for _, row in self._features()]
        return np.array(rows, float).reshape(-1, self._numbers - 1)

    @property
    def figures(self) -> dict[str, Any]:
        return {"polygons": len(self.array) if self._count is None else self._count}


def _tallied(labels: Relabelled, confidence: Source | None, job: tuple[Window, NumberedAreas]) -> np.ndarray:
    """Rows of an area's index, a label, its pixels in the area, and the sum and the number of their confidences."""
    window, areas = job
    mapped = labels.labels_in(window)
    sure = confidence.read(window)[0] if confidence else np.full(window[2:], np.nan, np.float32)
    rows = [np.zeros((0, 5))]
    for index, area in areas:
        part = area.bounds.overlap(window) or window
        mask = area.mask(part)
        own, values = mapped[part.within(window)][mask], sure[part.within(window)][mask]
        is_known = np.isfinite(values)
        sums = [np.bincount(own, weights) for weights in (None, np.where(is_known, values, 0), is_known)]
        rows.append(np.column_stack([np.full(len(sums[0]), index), np.arange(len(sums[0])), *sums])[sums[0] > 0])
    return np.concatenate(rows)


def _pixel_hectares(grid: Grid, area: LabelledArea) -> float:
    row, column, rows, columns = area.bounds
    return float(pixel_hectares(grid, Window(row + rows // 2, column + columns // 2, 1, 1)).item())


def _hectares(grid: Grid, area: LabelledArea) -> float | None:
    """The area of the polygon itself, also where it reaches beyond the map."""
    if not has_ground_area(grid) or not area.polygons:
        return None
    pixels = 0.0
    for polygon in area.polygons:
        for position, ring in enumerate(polygon):
            rows, columns = (ring - ring[0]).T
            pixels += abs(rows[1:] @ columns[:-1] - rows[:-1] @ columns[1:]) / 2 * (-1 if position else 1)
    return pixels * _pixel_hectares(grid, area)


class Parcels(ClassPolygons):
    def __init__(
        self, session: Session, labels: Relabelled, legend: Legend, confidence: Source | None, table: FeatureTable
    ) -> None:
        super().__init__(session, labels, legend, confidence)
        self.columns = {**dict(list(self.columns.items())[: self._numbers]), "share": float, "class_ha": float}
        self._numbers += 2
        self.columns.update(self._day_columns)
        is_outlined = set(FIELD_COLUMNS) <= set(table.fields)  # then its sizes are ours, and are given anew
        self._table = replace(table, fields=[name for name in table.fields if not (is_outlined and name in _SIZES)])
        self._count = len(table.features)
        grid = labels.grid
        features, areas = placed(session, table, grid, [(feature, 1) for feature in table.features])
        jobs = by_tile(areas, session.runner.tiles(grid))
        found = np.concatenate([np.zeros((0, 5)), *session.runner.map(partial(_tallied, labels, confidence), jobs)])
        owners = found[:, 0].astype(np.intp)
        on_map, valid, sure, known = (
            np.bincount(owners, weights, len(areas)) for weights in (found[:, 2], *(found[:, 2:].T * (found[:, 1] > 0)))
        )
        if not valid.any():
            raise PolsarError(f"No polygon of {table.name} lies on the map's classes. Check the layer's CRS.")
        warn_of_losses(session, features, areas, Tallies(on_map, valid, 0 * valid, 0 * valid), grid)
        if np.count_nonzero(valid) < len(table.features):
            session.warn("Polygons that were left out stay in the output, with no class.")
        pairs, places = np.unique(found[found[:, 1] > 0, :2].astype(np.intp), axis=0, return_inverse=True)
        pixels = np.bincount(places.ravel(), found[found[:, 1] > 0, 2])
        rising = np.lexsort((-pairs[:, 1], pixels))  # so the largest comes last, and of equals the first class
        majorities = {
            owner: (legend[label - 1], n) for (owner, label), n in zip(pairs[rising].tolist(), pixels[rising])
        }
        self._rows: dict[int, Row] = {}
        for index, (feature, area) in enumerate(zip(features, areas)):
            entry, count = majorities.get(index, (None, 0))
            mean = [float(sure[index] / known[index]) if known[index] else None] * bool(confidence)
            share = float(count / valid[index]) if entry else None
            hectares = _hectares(grid, area)
            own = min(count * _pixel_hectares(grid, area), hectares) if entry and hectares else None
            row = entry and entry.value, entry and entry.name, hectares, int(valid[index]), *mean, share, own
            self._rows[feature.id] = (*row, *self._days_of(entry))
        if any(count < _PURE * valid[owner] for owner, (_, count) in majorities.items()):
            session.info(
                "Some parcels hold several classes. class_ha has the hectares of the majority class alone. For those "
                "of every class, run Statistics by zone."
            )

    def _features(self) -> Iterator[tuple[bytes, Row]]:
        return ((b"", self._rows.get(each.id, [None] * len(self.columns))) for each in self._table.features)

    def as_table(self) -> FeatureTable:
        table = self._table
        names = kept_names(self._session, table, self.columns)
        fields = [*names.values(), *self.columns]
        features = [
            replace(feature, attributes=dict(zip(fields, [*map(feature.attributes.get, names), *cells])))
            for feature, (_, cells) in zip(table.features, self._features())
        ]
        kinds = {kept: table.kinds[name] for name, kept in names.items() if name in table.kinds}
        return replace(table, fields=fields, features=features, kinds={**kinds, **self.columns})

    def write(self, path: Path, style: str = "") -> None:
        write_with_columns(self._session, path, self.layer, self._table, self.columns, self._rows, style)


def _confidence(session: Session, given: LayerLike | np.ndarray, grid: Grid) -> Source:
    source: Source
    if isinstance(given, np.ndarray):
        source = InMemory(Grid(*np.atleast_2d(given).shape[-2:]), given.reshape(-1, *given.shape[-2:]))
    else:
        contents = session.open_raster(given)
        if len(contents.bands) != 1 or contents.bands[0].is_complex:
            raise PolsarError(f"{given} is no confidence, which has one band. Choose the classifier's Confidence.")
        source = Stack(contents.grid, tuple(contents.bands))
    if not source.grid.aligned_with(grid):
        raise PolsarError("The confidence lies on another grid than the map. Choose the one that was made with it.")
    return source


def _chosen(legend: Legend, only: str) -> np.ndarray:
    wanted = {name_key(each) for each in only.split(";")} - {""}
    keys = [{name_key(entry.name), str(entry.value)} for entry in legend]
    if absent := wanted.difference(*keys):
        names = listed(entry.name for entry in legend)
        raise PolsarError(f"The map has no class {listed(sorted(absent))}. Choose among: {names}.")
    return np.array([not wanted or bool(wanted & own) for own in keys])


@declares()
def classpolygons(
    classes: Labels,
    *,
    fields: Areas | None = None,
    confidence: LayerLike | np.ndarray | None = None,
    only: str = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> ClassPolygons:
    """Outlines each patch of a class map, with its class and hectares. Or gives each parcel its majority class.

    Parameters
    ----------
    classes : result, path or array
        The map. Classes that share a name are one.
    fields : path, or the result of `outlinefields`
        Your own polygons, in any CRS. They keep their attributes, and gain the majority class, its share and its
        hectares. `zonestatistics` gives those of every class.
    confidence : path or array
        The classifier's confidence, which is averaged over each polygon.
    only : str
        The names or values of the classes to outline, with semicolons between them. Empty is all.

    Returns
    -------
    ClassPolygons

    Examples
    --------
    >>> methods.classpolygons("truth.tif").save("classes.gpkg")
    """
    with session_for("classpolygons", locals()) as session:
        mapped = class_map(session, classes)
        sure = None if confidence is None else _confidence(session, confidence, mapped.grid)
        session.runner.expect(6)
        mapped = by_name(session, replace(mapped, legend=tuple(whole_legend(session, mapped))))
        legend = mapped.legend
        values = np.array([entry.value for entry in legend])
        if only and fields is not None:
            raise PolsarError("A parcel's majority is taken among all classes. Clear Only these classes (ONLY).")
        labels = Relabelled(mapped, values, (np.arange(len(legend), dtype=np.int32) + 1) * _chosen(legend, only))
        if not has_ground_area(mapped.grid):
            session.warn("The map is not geocoded, so the hectares are left empty. The field pixels has the sizes.")
        session.runner.expect(1)
        if fields is None:
            return ClassPolygons(session, labels, legend, sure)
        return Parcels(session, labels, legend, sure, feature_table(fields, mapped.grid))
