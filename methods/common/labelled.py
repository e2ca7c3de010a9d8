"""Reads classes from training or validation areas, and says what could not be used."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.classes.legend import MapClass, colours_for
from ...core.classes.table import Group, cell_text, listed, name_key, read_class_table
from ...core.classifiers.origin import Places
from ...core.classifiers.training import Samples
from ...core.errors import PolsarError
from ...rasters.grids.grid import Grid
from ...rasters.labels.areas import LabelledArea, Tallies, losses
from ...rasters.labels.sampling import Gathered, gather
from ...rasters.labels.tables import Areas, Feature, FeatureTable, feature_table
from ...rasters.labels.training_places import places_of
from ...rasters.scenes.sources import Source
from .session import Session


class Fields(NamedTuple):
    of_class: str
    of_name: str = ""


def warn_about(session: Session, features: Sequence[Feature], problem: str) -> None:
    ids = [feature.id for feature in features if feature.id >= 0]  # QGIS numbers unsaved features below zero
    unsaved = f"; {len(features) - len(ids)} not saved yet" * (len(ids) < len(features))
    if features:
        which = f": id {listed(ids)}{unsaved}" * bool(ids)
        session.warn(f"{len(features)} feature{'s' * (len(features) > 1)} {problem}{which}.")


def warn_of_losses(
    session: Session, features: list[Feature], areas: list[LabelledArea], tallies: Tallies, grid: Grid
) -> None:
    for problem, indices in losses(areas, tallies, grid.whole).items():
        warn_about(session, [features[index] for index in indices], problem)


def field_of(table: FeatureTable, name: str) -> str:
    found = name if name in table.fields else next((f for f in table.fields if f.lower() == name.lower()), None)
    if found is None:
        cure = f"Choose one of: {', '.join(table.fields)}" if table.fields else "Add a field with each feature's class"
        raise PolsarError(f"{table.name} has no field '{name}'. {cure}.")
    table.check_encoding([found])
    return found


def _texts(members: Sequence[Feature], column: str) -> list[str]:
    """The different texts in a column, which need not exist."""
    cells = (value for f in members for name, value in f.attributes.items() if name.lower() == column.lower())
    texts: dict[str, str] = {}
    for text in filter(None, (str(cell).strip() for cell in cells if cell is not None)):
        texts.setdefault(name_key(text), text)
    return list(texts.values())


def _describe(
    session: Session, table: FeatureTable, field: str, name_field: str, group: Group, has_ids: bool
) -> MapClass:
    """The colour is empty where the layer has none."""
    members = [table.features[row] for row in group.rows]
    legend = {name_key(cell_text(value)): entry for value, entry in table.categories.items()}
    shown = {name_key(cell_text(feature.attributes.get(table.category_field))) for feature in members}
    label, colour = legend.get(shown.pop(), ("", "")) if len(shown) == 1 else ("", "")
    # A legend on another field, such as the names, gives only the colours.
    labels = [label] if label and table.category_field == field and name_key(label) != name_key(group.text) else []
    names = _texts(members, name_field) or labels or (_texts(members, "class_name") if has_ids else [])
    if len(names) > 1:
        session.warn(f"The class {group.text} has the names {listed(names)}. They are one class, named {names[0]}.")
    colour = next(filter(None, [colour, *_texts(members, "colour"), *_texts(members, "color")]), "")
    name = names[0] if names else f"Class {group.text}" if has_ids else group.text
    return MapClass(group.value, name, colour.lower() if re.fullmatch("#[0-9a-fA-F]{6}", colour) else "")


@dataclass(frozen=True)
class Labelled:
    """Labelled areas on a grid.

    `areas[i]` is `features[i]`, and its label is its class's position in `classes`, from 1.
    """

    classes: list[MapClass]
    texts: list[str]  # of each class, in the class field
    has_ids: bool
    features: list[Feature]
    areas: list[LabelledArea]


def placed(
    session: Session, table: FeatureTable, grid: Grid, labelled: list[tuple[Feature, int]]
) -> tuple[list[Feature], list[LabelledArea]]:
    session.reads_table(table)
    areas, repaired = table.areas(grid, labelled)
    warn_about(session, repaired, "with invalid geometry, repaired")
    warn_about(
        session, [f for (f, _), area in zip(labelled, areas) if not area], "with no usable polygon or point, left out"
    )
    if not any(areas):
        raise PolsarError(f"{table.name} has no usable polygons or points. Draw some, and give each a class.")
    return [f for (f, _), area in zip(labelled, areas) if area], [area for area in areas if area]


def gathered(
    session: Session, source: Source, features: list[Feature], areas: list[LabelledArea], most: int = 0, seed: int = 0
) -> Gathered:
    found = gather(session.runner, source, areas, most, seed)
    warn_of_losses(session, features, areas, found.tallies, source.grid)
    if len(found.samples.labels) < found.class_pixels.sum():
        session.info(
            f"{len(found.samples.labels):,} of the areas' {found.class_pixels.sum():,} pixels were drawn at random."
        )
    return found


def pixels_by_feature(session: Session, source: Source, table: FeatureTable) -> list[tuple[Feature, np.ndarray]]:
    """Whatever their classes: the features that have usable pixels, each with its (planes, pixels). One pass."""
    features, areas = placed(session, table, source.grid, [(feature, 1) for feature in table.features])
    samples = gathered(session, source, features, areas).samples
    return [(features[area], samples.features[:, samples.areas == area]) for area in np.unique(samples.areas)]


def read_classes(session: Session, table: FeatureTable, grid: Grid, fields: Fields, *, lowest_id: int = 1) -> Labelled:
    field = field_of(table, fields.of_class or "class_id")
    name_field = field_of(table, fields.of_name) if fields.of_name else ""
    cells = [feature.attributes[field] for feature in table.features]
    found = read_class_table(cells, f"The field '{field}' of {table.name}", lowest_id=lowest_id)
    for reason, rows in found.left_out.items():
        warn_about(session, [table.features[row] for row in rows], f"{reason} in '{field}', left out")
    for warning in found.warnings:
        session.warn(warning)
    if found.has_ids and not name_field:
        table.check_encoding(name for name in table.fields if name.lower() == "class_name")
    classes = [_describe(session, table, field, name_field, group, found.has_ids) for group in found.groups]
    spare = iter(colours_for([c.name for c in classes if not c.colour], [c.colour for c in classes if c.colour]))
    classes = [replace(entry, colour=entry.colour or next(spare)) for entry in classes]
    namesakes: dict[str, list[MapClass]] = {}
    for entry in classes:
        namesakes.setdefault(name_key(entry.name), []).append(entry)
    for same in (same for same in namesakes.values() if len(same) > 1):
        session.warn(f"The classes {listed(c.value for c in same)} are all named {same[0].name}, and are kept apart.")
    labelled = [(table.features[row], label) for label, group in enumerate(found.groups, 1) for row in group.rows]
    return Labelled(
        classes, [group.text for group in found.groups], found.has_ids, *placed(session, table, grid, labelled)
    )


@dataclass(frozen=True)
class Training:
    """The training pixels, of only classes that have pixels. `samples.areas` are indices into `features`."""

    classes: list[MapClass]
    samples: Samples
    pixels: np.ndarray  # of each class, before thinning
    features: list[Feature]
    places: Places
    numbers: list[int]  # of each feature within its class, from 1

    def area_name(self, area: int) -> str:
        """As the panel lists it. QGIS numbers unsaved features below zero, which means nothing to anyone."""
        feature = self.features[area]
        return f"area {self.numbers[area]}" + f" (feature {feature.id})" * (feature.id >= 0)


def read_training(
    session: Session,
    source: Source,
    training: Areas,
    fields: Fields,
    *,
    most: int = 0,
    most_in_all: int = 0,
    seed: int = 0,
    fewest_classes: int = 2,
) -> Training:
    """The source's pixels under the areas, at most `most` a class and `most_in_all` together. One pass."""
    table = feature_table(training, source.grid)
    labelled = read_classes(session, table, source.grid, fields)
    most = min(most, most_in_all // len(labelled.classes)) if most_in_all else most
    found = gathered(session, source, labelled.features, labelled.areas, most, seed)
    present = np.flatnonzero(found.class_pixels)
    for label, entry in enumerate(labelled.classes, 1):
        if label not in present:
            session.warn(f"The class {entry.name} has no usable pixels, and is left out.")
    if len(present) < fewest_classes:
        raise PolsarError(
            f"{len(present)} of the classes in {table.name} have usable pixels, and at least "
            f"{fewest_classes} are needed. Draw areas of more classes on valid data, and check the layer's CRS."
        )
    samples = replace(found.samples, labels=np.searchsorted(present, found.samples.labels) + 1)
    classes = [labelled.classes[label - 1] for label in present]
    places = places_of(source.grid, found.some_pixels)
    counters = {area.label: itertools.count(1) for area in labelled.areas}
    numbers = [next(counters[area.label]) for area in labelled.areas]
    return Training(classes, samples, found.class_pixels[present], labelled.features, places, numbers)
