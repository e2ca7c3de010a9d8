"""Compares a class map with reference labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.classes.accuracy import NEGATIVE, Confusion, Pairs, majority_classes, merged, relabelled
from ...core.classes.legend import Legend, MapClass, distinct_colour
from ...core.classes.matching import match_classes
from ...core.classes.stratified import StratifiedSample
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...rasters.grids.ground_area import has_ground_area
from ...rasters.images import metadata
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.comparison import compare_with_areas, compare_with_raster, resampling_warnings, under_areas
from ...rasters.labels.tables import Areas, feature_table
from ...rasters.labels.training_places import trained_pixels
from ..common.class_maps import Labels, by_name, class_map
from ..common.keywords import Flag, declares
from ..common.labelled import Fields, Labelled, read_classes, warn_of_losses
from ..common.results import TableResult
from ..common.session import Progress, Session, session_for
from .answers import Answers, with_answers
from .area_estimates import check_intervals, is_stratified, stratified_sample, was_drawn_by_value

_SUSPICIOUS_GAIN = 0.05  # in overall accuracy, from renumbering the map's classes
_NO_ANSWERS = Answers()


@dataclass(frozen=True)
class _Reference:
    pairs: Pairs
    classes: Legend
    names: Mapping[int, tuple[str, ...]]  # by value
    has_ids: bool
    covers: Callable[[np.ndarray], np.ndarray]  # which of the map's pixels it labels
    path: str = ""  # of validation areas
    labelled: Labelled | None = None
    answers: Answers = _NO_ANSWERS


def _from_raster(session: Session, mapped: ClassMap, labels: Labels, lowest: int) -> _Reference:
    reference = class_map(session, labels).on(mapped.grid)
    pairs = compare_with_raster(session.runner, mapped, reference)
    for warning in resampling_warnings(mapped, reference):
        session.warn(warning)
    zeros, negatives = (sum(n for (truth, _), n in pairs.items() if truth == value) for value in (0, NEGATIVE))
    if zeros and lowest > 0 and not isinstance(labels, np.ndarray):  # an array has no other way to say "none"
        session.warn(
            f"{zeros:,} pixels of the reference are 0, and are left out as unlabelled. If 0 is a class, tick 0 is a "
            "class (ZERO_IS_CLASS); if not, make 0 the layer's no-data value."
        )
    if negatives:
        session.warn(f"{negatives:,} pixels of the reference are negative, and are left out as unlabelled.")
    named = {entry.value: (entry.name,) for entry in reference.legend}
    names = {value: named.get(value, ()) for value in sorted({truth for truth, _ in pairs if truth >= lowest})}
    return _Reference(pairs, reference.legend, names, True, lambda pixels: reference.values_at(pixels) >= lowest)


def _from_areas(session: Session, mapped: ClassMap, areas: Areas, fields: Fields, lowest: int) -> _Reference:
    table, answers = with_answers(session, feature_table(areas, mapped.grid), fields.of_class, mapped.legend)
    labelled = read_classes(session, table, mapped.grid, fields, lowest_id=lowest)
    pairs, tallies = compare_with_areas(session.runner, mapped, labelled.areas)
    warn_of_losses(session, labelled.features, labelled.areas, tallies, mapped.grid)
    pairs = relabelled(pairs, {label: entry.value for label, entry in enumerate(labelled.classes, 1)})
    names = {c.value: (c.name, text) for c, text in zip(labelled.classes, labelled.texts)}
    return _Reference(
        pairs,
        labelled.classes,
        names,
        labelled.has_ids,
        partial(under_areas, labelled.areas),
        table.path,
        labelled,
        answers,
    )


def _check_independence(session: Session, mapped: ClassMap, reference: _Reference, by_chance: float) -> None:
    """A random sample hits a share of the training pixels `by_chance`."""
    pixels = trained_pixels(mapped.items, mapped.grid)
    cure = "That overstates the accuracy: validate on other areas."
    if pixels is None:  # an older map records only the training layer's file
        if reference.path and metadata.parameters_in(mapped.items).get("TRAINING") == reference.path:
            session.warn(f"The validation areas come from the same file as the map's training areas. {cure}")
        return
    on_map = pixels[((pixels >= 0) & (pixels < mapped.grid.whole[2:])).all(axis=1)]
    share = reference.covers(on_map).sum() / len(pixels) if len(on_map) else 0
    if share > by_chance:
        session.warn(
            f"Training and validation use the same areas: about {max(share, 0.01):.0%} of the pixels that trained this "
            f"map are scored too. {cure}"
        )


def _matched(
    session: Session, mapped: ClassMap, reference: _Reference, by_majority: bool
) -> tuple[Pairs, dict[int, MapClass]]:
    """The pairs in the map's values, and the classes of those values."""
    values = {value: value for value in reference.names}
    if not by_majority:
        used = {value for _, value in reference.pairs}
        matching = match_classes(reference.names, mapped.legend, used, has_ids=reference.has_ids)
        values = matching.values
        for warning in matching.warnings:
            session.warn(warning)
    classes = [replace(entry, value=values[entry.value]) for entry in reference.classes if entry.value in values]
    known = {entry.value: entry for entry in [*classes, *(() if by_majority else mapped.legend)]}
    return relabelled(reference.pairs, values), known


class Assessment(TableResult):
    """A map's accuracy.

    `array` is the confusion matrix, with the reference in its rows, in the order of the `legend`.

    `confusion` has the producer's and user's accuracies. `matches` pairs each cluster with its majority class.
    """

    sample: StratifiedSample | None = None  # with it, the figures and the table are weighted by area
    area_unit = "pixels"
    answers = _NO_ANSWERS  # how many points were labelled "other" and "cannot tell"

    def __init__(
        self, session: Session, confusion: Confusion, legend: Legend, matches: list[tuple[MapClass, MapClass]]
    ) -> None:
        super().__init__(session)
        self.confusion = confusion
        self.legend = legend
        self.matches = matches

    @property
    def array(self) -> np.ndarray:
        return self.confusion.matrix

    @property
    def figures(self) -> dict[str, Any]:
        if not self.sample:
            return {"overall": self.confusion.overall, "kappa": self.confusion.kappa}
        return {
            "overall": self.sample.overall.value,
            "overall_margin": self.sample.overall.margin,
            "kappa": Confusion(self.confusion.values, self.sample.matrix).kappa,
            "areas": {entry.value: self.sample.area(index) for index, entry in enumerate(self.legend)},
            "overall_bounds": self.sample.overall_bounds,
            "area_bounds": {entry.value: self.sample.area_bounds(index) for index, entry in enumerate(self.legend)},
        }

    def _weighted_table(self, sample: StratifiedSample) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        rows = []
        for index, (entry, counts) in enumerate(zip(self.legend, self.array)):
            (producers, of_producers) = sample.producers(index)
            (users, of_users) = sample.users(index)
            numbers = (producers, users, of_producers, of_users, sample.mapped_area(index), *sample.area(index))
            bounds = (f"{bound:.6f}" for bound in sample.area_bounds(index))
            rows.append([entry.value, entry.name, *(f"{n:.6f}" if n == n else "" for n in numbers), *counts, *bounds])
        areas = (f"{name}_{self.area_unit}" for name in ("mapped_area", "area", "area_margin"))
        header = ["value", "name", "producers", "users", "producers_margin", "users_margin", *areas]
        header += [f"mapped_as_{entry.value}" for entry in self.legend]
        return [*header, f"area_lower_{self.area_unit}", f"area_upper_{self.area_unit}"], rows

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        if self.sample:
            return self._weighted_table(self.sample)
        rows = (
            [entry.value, entry.name, *(f"{share:.6f}" if share == share else "" for share in shares), *row]
            for entry, *shares, row in zip(self.legend, self.confusion.producers, self.confusion.users, self.array)
        )
        return ["value", "name", "producers", "users", *(f"mapped_as_{entry.value}" for entry in self.legend)], rows


def _check_values(session: Session, mapped: ClassMap, pairs: Pairs, confusion: Confusion, by_majority: bool) -> None:
    strays = sorted({value for _, value in pairs if value > 0} - {entry.value for entry in mapped.legend})
    if strays and metadata.CLASSES in mapped.items:
        session.warn(
            f"The map holds values that its legend lacks ({listed(strays)}). If it was warped or resampled, do that "
            "again by nearest neighbour: other methods make up classes along the edges."
        )
    if not by_majority and confusion.best_overall > confusion.overall + _SUSPICIOUS_GAIN:
        session.warn(
            f"With its classes numbered otherwise, the map would score {confusion.best_overall:.0%}. Check that both "
            "sides mean the same by each id; for an unsupervised map, tick Give each cluster its majority class."
        )


@declares(
    Flag(
        "stratified",
        "The validation points were drawn at random from each class of this map. Those of Sample points for validation "
        "are always taken so.",
    ),
    Flag("match", "For unsupervised maps, whose values are not classes."),
    Flag(
        "zero_is_class",
        "For labels such as 0 land and 1 water. A raster whose no-data value is 0 still has no class there.",
    ),
)
def accuracy(
    classes: Labels,
    reference: Labels | None = None,
    *,
    validation: Areas | None = None,
    class_field: str = "class_id",
    name_field: str = "",
    match: bool = False,
    zero_is_class: bool = False,
    stratified: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Assessment:
    """Compares a class map with a reference raster, or with validation areas (Congalton 1991).

    Classes are matched by name where both sides have names, and otherwise by value.

    Parameters
    ----------
    classes : result, path or array
        The map to assess.
    reference : result, path or array
        The true classes; 0 or no-data is unlabelled. A raster may lie on another grid.
    validation : path or array
        In place of `reference`: polygons or points in a file that OGR opens, or (rows, columns) of class ids.
    class_field, name_field : str
        The fields of that file with each feature's class and with its name.

    Returns
    -------
    Assessment
        Its `figures` are "overall", from 0 to 1, and "kappa", from −1 to 1. With `stratified` they are weighted by
        area, "overall_margin" is half the 95% interval, and "areas" has each class's hectares and their margin.
        "overall_bounds" and "area_bounds" are cautious intervals, which also hold where no error was sampled.

    Examples
    --------
    >>> clusters = methods.wisharthaalpha(scene)
    >>> methods.accuracy(clusters, reference="truth.tif", match=True).save("confusion.csv")
    """
    with session_for("accuracy", locals()) as session:
        mapped = class_map(session, classes)
        lowest = 0 if zero_is_class else 1
        if isinstance(validation, np.ndarray) and reference is None:
            reference = validation
            validation = None
        if reference is not None and validation is None:
            truth = _from_raster(session, mapped, reference, lowest)
        elif validation is not None and reference is None:
            truth = _from_areas(session, mapped, validation, Fields(class_field, name_field), lowest)
        else:
            raise PolsarError("Give either a reference raster or validation areas, and not both.")
        by_value, known = _matched(session, mapped, truth, match)
        named = by_name(session, mapped)
        by_value = merged(by_value, {} if match else named.merged, {})
        pairs = merged(by_value, {}, named.merged)
        confusion = Confusion.of(pairs, match=match, lowest=lowest)
        legend = {
            v: known.get(v) or MapClass(v, f"Class {v}", distinct_colour(i)) for i, v in enumerate(confusion.values)
        }
        if confusion.unmapped:
            no_class = "no-data" if zero_is_class else "no-data or 0"
            session.warn(f"{confusion.unmapped:,} reference pixels are {no_class} in the map, and are left out.")
        _check_values(session, mapped, pairs, confusion, match)
        if truth.labelled:
            stratified = is_stratified(session, named, truth.labelled, stratified=stratified)
        _check_independence(session, mapped, truth, 0.1 if stratified else 0.0)
        clusters = {c.value: c for c in mapped.legend}
        majorities = majority_classes(pairs, lowest) if match else {}
        matches = [(clusters.get(v) or MapClass(v, "", "#999999"), legend[majorities[v]]) for v in sorted(majorities)]
        result = Assessment(session, confusion, list(legend.values()), matches)
        result.answers = truth.answers
        if stratified:
            firsts = {value: majorities.get(first, first) for value, first in named.merged.items()}
            strata = (mapped, by_value) if was_drawn_by_value(named, by_value, truth.labelled) else (named, pairs)
            result.sample = stratified_sample(session, *strata, confusion.values, {**majorities, **firsts}, lowest)
            result.area_unit = "hectares" if has_ground_area(mapped.grid) else "pixels"
            check_intervals(session, result.sample, result.legend, result.area_unit)
        return result
