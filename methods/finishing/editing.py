"""Names, merges, repaints and cleans the classes of a map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.classes.editing import edited, read_edits
from ...core.classes.legend import Legend, MapClass
from ...core.classes.matching import is_name
from ...core.classes.table import listed, name_key
from ...core.errors import PolsarError
from ...core.steps import UNCHANGED
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import has_ground_area, pixel_hectares
from ...rasters.images import made_from, metadata
from ...rasters.labels.areas import LabelledArea
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.comparison import compare_with_areas
from ...rasters.labels.edited import Relabelled, sieved
from ...rasters.labels.tables import Areas, feature_table
from ...rasters.scenes.sources import Source
from ..common.class_maps import Labels, class_map
from ..common.keywords import Quantity, declares
from ..common.labelled import Fields, read_classes, warn_about, warn_of_losses
from ..common.results import MapResult
from ..common.session import Progress, Session, session_for
from .legends import whole_legend

_EVEN_ENOUGH = 1.05  # the largest pixel of a map over its smallest


class EditedMap(MapResult):
    def __init__(self, session: Session, source: Relabelled, legend: Legend, least_pixels: int) -> None:
        super().__init__(session, source, UNCHANGED, legend, np.array([0, *(entry.value for entry in legend)]))
        self._relabelled = source
        self._least_pixels = least_pixels
        self._items = {key: text for key, text in source.classes.items.items() if key == metadata.TRAINED_AT}

    def _tiles(self, source: Source) -> Iterable[tuple[Window, np.ndarray]]:
        runner = self._session.runner
        if self._least_pixels < 2 or source is self._kept:
            return runner.read(source)
        runner.expect(3)
        return sieved(runner, self._relabelled, runner.read(source), self._least_pixels)

    def as_class_map(self) -> ClassMap:
        with self._session:
            self._labels(keep=self._least_pixels > 1)  # one window cannot be sieved alone
        return super().as_class_map()


def _least_pixels(session: Session, grid: Grid, minimum_area: float) -> int:
    if not minimum_area:
        return 0
    corners = [Window(row, column, 1, 1) for row in (0, grid.rows - 1) for column in (0, grid.columns - 1)]
    middle, *others = (
        pixel_hectares(grid, place).item() for place in (Window(grid.rows // 2, grid.columns // 2, 1, 1), *corners)
    )
    count = math.ceil(minimum_area / middle * (1 - 1e-9))
    if not has_ground_area(grid):
        session.warn(f"The map is not geocoded, so the minimum area is taken as {count:,} pixels, not as hectares.")
    elif max(others) > _EVEN_ENOUGH * min(others):
        session.warn(
            f"The map's pixels differ in size, so the minimum area of {count:,} pixels is {count * min(others):.3g} to "
            f"{count * max(others):.3g} ha. For one size everywhere, reproject the map to UTM."
        )
    if count > grid.pixels / 2:
        raise PolsarError(f"The minimum area is {count:,} pixels, which is most of the map. Give a smaller one.")
    session.info(f"Patches of fewer than {count:,} pixels are removed.")
    return count


def _corrections(
    session: Session, mapped: ClassMap, areas: Areas, field: str, legend: list[MapClass], old: Mapping[MapClass, int]
) -> list[LabelledArea]:
    """The areas in the layer's order, labelled by their place in the legend, to which new classes are added.

    `old` has the new value of each class as it was before editing.
    """
    table = feature_table(areas, mapped.grid)
    found = read_classes(session, table, mapped.grid, Fields(field))
    by_name = {name_key(entry.name): value for entry, value in [*old.items(), *((c, c.value) for c in legend)]}
    by_value = {**{entry.value: entry.value for entry in legend}, **{entry.value: v for entry, v in old.items()}}
    labels = []
    for entry in found.classes:
        value = by_name.get(name_key(entry.name))
        if value is None and found.has_ids and not is_name(entry.name):
            value = by_value.get(entry.value)
        if value is None:
            is_free = found.has_ids and entry.value not in by_value
            value = entry.value if is_free else max(by_value) + 1
            by_value[value] = by_name[name_key(entry.name)] = value
            legend.append(replace(entry, value=value))
            session.warn(f"The map has no class {entry.name}, so the corrections add it, with the value {value}.")
        labels.append([each.value for each in legend].index(value) + 1)
    _, tallies = compare_with_areas(session.runner, mapped, found.areas)
    overlapping = [feature for feature, count in zip(found.features, tallies.contested) if count]
    warn_about(session, overlapping, "overlapping another class, where the later one is painted")
    none = np.zeros_like(tallies.shared)
    warn_of_losses(session, found.features, found.areas, replace(tallies, contested=none, shared=none), mapped.grid)
    rows = {id(feature): row for row, feature in enumerate(table.features)}
    in_order = sorted(zip(found.features, found.areas), key=lambda pair: rows[id(pair[0])])
    return [replace(area, label=labels[area.label - 1]) for _, area in in_order]


@declares(
    Quantity(
        "minimum_area",
        "In hectares, or in pixels where the map is not geocoded. A smaller patch takes the class of its largest "
        "neighbour. 0 keeps all.",
        0.0,
    )
)
def editclasses(
    original: Labels,
    *,
    classes: Sequence[Any] | None = None,
    corrections: Areas | None = None,
    class_field: str = "class_id",
    minimum_area: float = 0.0,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> EditedMap:
    """Names, merges and recolours the classes of a map, repaints it under polygons, and removes small patches.

    Parameters
    ----------
    original : result, path or array
        The map. It is not changed.
    classes : sequence of (value, name, colour)
        Classes of one name merge, under their lowest value. An empty name or colour keeps what was.
    corrections : path or array
        Polygons in a file that OGR opens, or (rows, columns) of class values. Their pixels get their class.
    class_field : str
        The field of that file with each polygon's class: a value of the map, or a name.

    Returns
    -------
    EditedMap

    Examples
    --------
    >>> table = [(1, "Water", "#2b6fd1"), (2, "Land", ""), (3, "Land", "")]
    >>> [entry.name for entry in methods.editclasses("truth.tif", classes=table, minimum_area=0.5).legend][:2]
    ['Water', 'Land']
    """
    with session_for("editclasses", locals()) as session:
        edits = read_edits(() if classes is None else classes)
        mapped = class_map(session, original)
        session.sources = {key: text for key, text in mapped.items.items() if key == made_from.KEY}
        least_pixels = _least_pixels(session, mapped.grid, minimum_area)
        session.runner.expect(6)
        before = whole_legend(session, mapped, [edit.value for edit in edits])
        if absent := sorted({edit.value for edit in edits} - {entry.value for entry in before}):
            session.warn(f"The map has no class with these values, so their rows are not used: {listed(absent)}.")
        legend, values = edited(before, edits)
        for entry in legend:
            if len(members := [old for old, new in values.items() if new == entry.value]) > 1:
                session.info(f"The classes {listed(members)} are merged into {entry.name}.")
        if not legend[0].value:
            legend[0] = replace(legend[0], value=max(values) + 1)
            values = {old: new or legend[0].value for old, new in values.items()}
            session.warn(f"0 is no-data in the new map, so {legend[0].name} gets the value {legend[0].value}.")
        old = {entry: values[entry.value] for entry in before}
        painted = [] if corrections is None else _corrections(session, mapped, corrections, class_field, legend, old)
        in_order = sorted(legend, key=lambda entry: entry.value)
        labels = {entry.value: label for label, entry in enumerate(in_order, 1)}
        source = Relabelled(
            mapped,
            np.array(list(values)),
            np.array([labels[new] for new in values.values()], np.min_scalar_type(len(legend))),
            [replace(area, label=labels[legend[area.label - 1].value]) for area in painted],
        )
        session.runner.expect(1)
        return EditedMap(session, source, in_order, least_pixels)
