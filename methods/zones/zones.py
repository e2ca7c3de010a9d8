"""The zones that figures are summed over: polygons, the classes of another map, or the whole map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Union

import numpy as np

from ...core.classes.table import cell_text
from ...core.errors import PolsarError
from ...core.limits import MAX_CLASSES
from ...core.tiles import Window
from ...core.zones.coverage import Spans, ZoneSums, spans_of_edges, spans_of_map
from ...rasters.grids.crs import reprojection
from ...rasters.grids.grid import Grid
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.outlines import POINT, Outlines
from ...rasters.labels.tables import Areas, Feature, FeatureTable, feature_table
from ...rasters.scenes.regridding import onto
from ...rasters.scenes.sources import Source
from ...rasters.writing.vectors import polygon
from ..common.class_maps import Labels, by_name, class_map
from ..common.labelled import field_of, warn_about
from ..common.session import Session
from ..finishing.legends import completed_legend

WHOLE_MAP = "Whole map"


# What a worker gets of the zones in its tile. None is one zone that covers all.
Shapes = Union[Outlines, Source, None]


def spans_in(shapes: Shapes, window: Window) -> Spans:
    if isinstance(shapes, Outlines):
        starts, ends, zones = shapes.edges()
        return spans_of_edges(starts - window[:2], ends - window[:2], zones, window[2:])
    if shapes is None:
        return spans_of_map(np.zeros(window[2:], np.int8))
    return spans_of_map(np.nan_to_num(shapes.read(window)[0], nan=-1).astype(np.int32))


@dataclass(frozen=True)
class Zones:
    """The features of `table` are the zones. Those of a zone map are known only once it has been read."""

    table: FeatureTable
    names: Sequence[str]
    shapes: Shapes = None
    zone_map: ClassMap | None = None

    def jobs(self, tiles: Sequence[Window]) -> Iterator[tuple[Window, Shapes]]:
        """The tiles that a zone may touch, each with what lies there."""
        for tile in tiles:
            if not isinstance(self.shapes, Outlines):
                yield tile, self.shapes
            elif len((near := self.shapes.near(tile)).sizes):
                yield tile, near


def _made_table(grid: Grid, kinds: dict[str, type], features: list[Feature]) -> FeatureTable:
    return FeatureTable("zones", "", list(kinds), features, partial(reprojection, grid.crs), crs=grid.crs, kinds=kinds)


def whole_map(grid: Grid) -> Zones:
    corners = np.array([(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)]) * grid.whole[2:]
    frame = Feature(1, polygon([grid.to_map(corners)]), {"zone": WHOLE_MAP})
    return Zones(_made_table(grid, {"zone": str}, [frame]), [WHOLE_MAP])


def zones_of_map(session: Session, source: Labels, grid: Grid) -> Zones:
    classes = by_name(session, class_map(session, source))
    placement = onto(grid, classes.as_source(), 1, classes.path, blend=False, scene="the map")
    if placement.warning:
        session.warn(placement.warning)
    return Zones(_made_table(grid, {"zone_id": int, "zone": str}, []), [], placement.source, classes)


def zones_that_occur(session: Session, zones: Zones, classes: ClassMap, found: ZoneSums) -> tuple[Zones, ZoneSums]:
    """Makes the zones of a zone map from the values that were met, and numbers their sums by position."""
    values, places = np.unique(found.zones, return_inverse=True)
    if len(values) > MAX_CLASSES:
        raise PolsarError(f"{classes.path} has more than {MAX_CLASSES} different values. Choose a class map.")
    pixels = dict(zip(values.tolist(), np.bincount(places, found.sums[:, 0]).astype(int).tolist()))
    legend = [entry for entry in completed_legend(session, classes, pixels) if entry.value in pixels]
    features = [Feature(entry.value, b"", {"zone_id": entry.value, "zone": entry.name}) for entry in legend]
    kept = [entry.value for entry in legend]
    is_zone = np.isin(found.zones, kept)
    zones = replace(zones, table=replace(zones.table, features=features), names=[entry.name for entry in legend])
    return zones, ZoneSums(np.searchsorted(kept, found.zones[is_zone]), found.classes[is_zone], found.sums[is_zone])


def name_field_of(table: FeatureTable, chosen: str) -> str:
    """By default it is a field that is called name, or else zone. Empty if there is none."""
    usual = next((field for name in ("name", "zone") for field in table.fields if field.lower() == name), "")
    return field_of(table, chosen or usual) if chosen or usual else ""


def _names(table: FeatureTable, name_field: str) -> list[str]:
    """A zone without a name goes by its feature's id."""
    field = name_field_of(table, name_field)
    cells = (feature.attributes[field] if field else None for feature in table.features)
    return [str(each.id) if cell in (None, "") else cell_text(cell) for each, cell in zip(table.features, cells)]


def zones_of_polygons(session: Session, areas: Areas, name_field: str, grid: Grid) -> Zones:
    if isinstance(areas, np.ndarray):
        raise PolsarError("The zones are an array. Give it as the zone map, or give a file of polygons.")
    table = feature_table(areas, grid)
    session.reads_table(table)
    names = _names(table, name_field)
    outlines, repaired = table.outlines(grid, table.features)
    outlines = outlines.only(outlines.roles != POINT)
    if not len(outlines.sizes):
        raise PolsarError(f"{table.name} has no usable polygons. Choose a layer of polygons, and check its CRS.")
    warn_about(session, repaired, "with invalid geometry, repaired")
    return Zones(table, names, outlines)
