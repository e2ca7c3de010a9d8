"""Reads classes from a vector layer, and says what could not be used."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.classifiers.training import Samples
from ...core.errors import PolsarError
from ...core.legend import Legend, MapClass, distinct_colour
from ...core.limits import MAX_CLASS_VALUE, MAX_CLASSES
from ...rasters.areas import Area
from ...rasters.grid import Grid
from ...rasters.sampling import Gathered, gather
from ...rasters.sources import Source
from .features import Feature, FeatureTable
from .job import Job
from .parameters import Features, Field

TRAINING = Features("TRAINING", "Training areas", "Polygons or points of known classes, in any CRS.")
CLASS_FIELD = Field(
    "CLASS_FIELD",
    "Class field",
    "An integer or text field. Integer ids, from 1 up, become the map's values.",
    "class_id",
    parent="TRAINING",
)
NAME_FIELD = Field(
    "NAME_FIELD",
    "Name field",
    "The classes' names. Empty takes the layer's legend, or a field class_name if there is one.",
    optional=True,
    parent="TRAINING",
)

_NAMED_AT_MOST = 10


def warn_about(job: Job, features: Sequence[Feature], problem: str) -> None:
    if features:
        ids = ", ".join(str(feature.id) for feature in features[:_NAMED_AT_MOST])
        more = " and others" if len(features) > _NAMED_AT_MOST else ""
        job.warn(f"{len(features)} feature{'s' * (len(features) > 1)} {problem}: id {ids}{more}.")


def _field(table: FeatureTable, name: str) -> str:
    found = name if name in table.fields else next((f for f in table.fields if f.lower() == name.lower()), None)
    if found is None:
        raise PolsarError(f"{table.name} has no field '{name}'. Choose one of: {', '.join(table.fields)}.")
    return found


def _key(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else str(int(value)) if value.is_integer() else str(value)
    text = "" if value is None else str(value).strip()
    return str(int(text)) if re.fullmatch("[+-]?[0-9]{1,18}", text) else text


def _values(table: FeatureTable, field: str, keys: set[str], known: Legend) -> dict[str, int]:
    if len(keys) > MAX_CLASSES:
        raise PolsarError(
            f"The field '{field}' has {len(keys)} values, above the limit of {MAX_CLASSES} classes. Choose the class "
            "field."
        )
    if all(re.fullmatch("-?[0-9]+", key) for key in keys):
        wrong = [key for key in keys if not 0 < int(key) <= MAX_CLASS_VALUE]
        if wrong:
            raise PolsarError(
                f"The field '{field}' of {table.name} holds the class {min(wrong)}, but ids run from 1 to "
                f"{MAX_CLASS_VALUE:,} because 0 is no-data. Renumber it, or choose a text field."
            )
        return {key: int(key) for key in keys}
    named = {entry.name.casefold(): entry.value for entry in known}
    values = {key: named[key.casefold()] for key in keys if key.casefold() in named}
    first = max(named.values(), default=0) + 1
    return {**values, **{key: first + index for index, key in enumerate(sorted(keys - set(values)))}}


def _describe(table: FeatureTable, field: str, name_field: str, key: str, members: list[Feature]) -> tuple[str, str]:
    """A class's name and colour; the colour may be empty."""

    def first(column: str) -> str:
        texts = (str(f.attributes[column]).strip() for f in members if f.attributes.get(column) is not None)
        return next(filter(None, texts), "")

    label, colour = table.categories.get(key, ("", "")) if table.category_field == field else ("", "")
    if table.category_field != field:  # a legend on another field, such as the names, still gives colours
        shown = {_key(f.attributes.get(table.category_field)) for f in members}
        colour = table.categories.get(shown.pop(), ("", ""))[1] if len(shown) == 1 else ""
    numeric = key.isdecimal()
    unasked = (label if label != key else "") or (first("class_name") if numeric else "")
    name = first(name_field) or unasked or (f"Class {key}" if numeric else key)
    colour = colour or first("colour") or first("color")
    return name, colour.lower() if re.fullmatch("#[0-9a-fA-F]{6}", colour) else ""


@dataclass(frozen=True)
class Labelled:
    """`areas[i]` is `features[i]`, and its label is its class's position in `classes`, from 1."""

    classes: list[MapClass]
    features: list[Feature]
    areas: list[Area]


def placed(
    job: Job, table: FeatureTable, grid: Grid, labelled: list[tuple[Feature, int]]
) -> tuple[list[Feature], list[Area]]:
    areas, repaired = table.areas(grid, labelled)
    warn_about(job, repaired, "with invalid geometry, repaired")
    warn_about(
        job, [f for (f, _), area in zip(labelled, areas) if not area], "with no usable polygon or point, left out"
    )
    if not any(areas):
        raise PolsarError(f"{table.name} has no usable polygons or points. Draw some, and give each a class.")
    return [f for (f, _), area in zip(labelled, areas) if area], [area for area in areas if area]


def gathered(job: Job, source: Source, features: list[Feature], areas: list[Area], most: int = 0) -> Gathered:
    found = gather(job.runner, source, areas, most, job.values.get("SEED", 0))
    for chosen, problem in (
        (found.on_image == 0, "off the image or too small to hold a pixel's centre, left out"),
        ((found.on_image > 0) & (found.valid == 0), "on no-data only, left out"),
        (found.contested > 0, "overlapping another class, where the shared pixels are left out"),
    ):
        warn_about(job, [features[index] for index in np.flatnonzero(chosen)], problem)
    return found


def read_classes(job: Job, table: FeatureTable, grid: Grid, known: Legend = ()) -> Labelled:
    """Text classes take the value that `known` has for that name."""
    field = _field(table, job["CLASS_FIELD"])
    name_field = _field(table, job["NAME_FIELD"]) if job.values.get("NAME_FIELD") else ""
    members: dict[str, list[Feature]] = {}
    for feature in table.features:
        members.setdefault(_key(feature.attributes[field]), []).append(feature)
    warn_about(job, members.pop("", []), f"with no class in '{field}', left out")
    values = _values(table, field, set(members), known)
    classes, labelled = [], []
    for label, value in enumerate(sorted(set(values.values())), 1):
        keys = sorted(key for key in members if values[key] == value)
        features = [feature for key in keys for feature in members[key]]
        name, colour = _describe(table, field, name_field, keys[0], features)
        classes.append(MapClass(value, name, colour or distinct_colour(label - 1)))
        labelled += [(feature, label) for feature in features]
    return Labelled(classes, *placed(job, table, grid, labelled))


@dataclass(frozen=True)
class Training:
    """Only classes that have pixels. `samples.areas` are indices into `features` and `areas`."""

    classes: list[MapClass]
    samples: Samples
    pixels: np.ndarray  # of each class, before thinning
    features: list[Feature]
    areas: list[Area]


def read_training(job: Job, source: Source, *, most: int = 0, fewest_classes: int = 2) -> Training:
    """The source's pixels under TRAINING. One pass."""
    labelled = read_classes(job, job["TRAINING"], source.grid)
    found = gathered(job, source, labelled.features, labelled.areas, most)
    present = np.flatnonzero(found.class_pixels)
    for label, entry in enumerate(labelled.classes, 1):
        if label not in present:
            job.warn(f"The class {entry.name} has no usable pixels, and is left out.")
    if len(present) < fewest_classes:
        raise PolsarError(
            f"{len(present)} of the classes in {job['TRAINING'].name} have usable pixels, and at least "
            f"{fewest_classes} are needed. Draw areas of more classes on valid data, and check the layer's CRS."
        )
    samples = replace(found.samples, labels=np.searchsorted(present, found.samples.labels) + 1)
    classes = [labelled.classes[label - 1] for label in present]
    return Training(classes, samples, found.class_pixels[present], labelled.features, labelled.areas)
