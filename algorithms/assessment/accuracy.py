from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.classes.accuracy import NEGATIVE, Confusion, Pairs, majority_classes, relabelled
from ...core.classes.legend import Legend, MapClass, distinct_colour
from ...core.classes.matching import match_classes
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...rasters.files import metadata
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.comparison import compare_with_areas, compare_with_raster, resampling_warnings, under_areas
from ...rasters.labels.training_places import trained_pixels
from ..framework.common import REPORT, table_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.labelled import CLASS_FIELD, NAME_FIELD, read_classes, warn_of_losses
from ..framework.parameters import Features, Raster, Switch
from ..reports.page import Page
from ..reports.sections import agreement

_SUSPICIOUS_GAIN = 0.05  # in overall accuracy, from renumbering the map's classes


@dataclass(frozen=True)
class _Reference:
    pairs: Pairs
    classes: Legend
    names: Mapping[int, tuple[str, ...]]  # by value
    has_ids: bool
    covers: Callable[[np.ndarray], np.ndarray]  # which of the map's pixels it labels


def _from_raster(job: Job, mapped: ClassMap, lowest: int) -> _Reference:
    reference = job.class_map("REFERENCE").on(mapped.grid)
    pairs = compare_with_raster(job.runner, mapped, reference)
    for warning in resampling_warnings(mapped, reference):
        job.warn(warning)
    zeros, negatives = (sum(n for (truth, _), n in pairs.items() if truth == value) for value in (0, NEGATIVE))
    if zeros and lowest > 0:
        job.warn(
            f"{zeros:,} pixels of the reference are 0, and are left out as unlabelled. If 0 is a class, tick 0 is a "
            "class (ZERO_IS_CLASS); if not, make 0 the layer's no-data value."
        )
    if negatives:
        job.warn(f"{negatives:,} pixels of the reference are negative, and are left out as unlabelled.")
    named = {entry.value: (entry.name,) for entry in reference.legend}
    names = {value: named.get(value, ()) for value in sorted({truth for truth, _ in pairs if truth >= lowest})}
    return _Reference(pairs, reference.legend, names, True, lambda pixels: reference.values_at(pixels) >= lowest)


def _from_areas(job: Job, mapped: ClassMap, lowest: int) -> _Reference:
    labelled = read_classes(job, job["VALIDATION"], mapped.grid, lowest_id=lowest)
    pairs, tallies = compare_with_areas(job.runner, mapped, labelled.areas)
    warn_of_losses(job, labelled.features, labelled.areas, tallies, mapped.grid)
    pairs = relabelled(pairs, {label: entry.value for label, entry in enumerate(labelled.classes, 1)})
    names = {c.value: (c.name, text) for c, text in zip(labelled.classes, labelled.texts)}
    return _Reference(pairs, labelled.classes, names, labelled.has_ids, partial(under_areas, labelled.areas))


def _check_independence(job: Job, mapped: ClassMap, reference: _Reference) -> None:
    pixels, cure = trained_pixels(mapped.items, mapped.grid), "That flatters the accuracy: validate on other areas."
    if pixels is None:  # an older map records only the training layer's file
        if job["VALIDATION"] and metadata.parameters_in(mapped.items).get("TRAINING") == str(job["VALIDATION"]):
            job.warn(f"The validation areas come from the same file as the map's training areas. {cure}")
        return
    on_map = pixels[((pixels >= 0) & (pixels < mapped.grid.whole[2:])).all(axis=1)]
    share = reference.covers(on_map).sum() / len(pixels) if len(on_map) else 0
    if share:
        job.warn(
            f"Training and validation use the same areas: about {max(share, 0.01):.0%} of the pixels that trained this "
            f"map are scored too. {cure}"
        )


def _matched(job: Job, mapped: ClassMap, reference: _Reference) -> tuple[Pairs, dict[int, MapClass]]:
    """The pairs in the map's values, and the classes of those values."""
    values = {value: value for value in reference.names}
    if not job["MATCH"]:
        used = {value for _, value in reference.pairs}
        matching = match_classes(reference.names, mapped.legend, used, has_ids=reference.has_ids)
        values = matching.values
        for warning in matching.warnings:
            job.warn(warning)
    classes = [replace(entry, value=values[entry.value]) for entry in reference.classes if entry.value in values]
    known = {entry.value: entry for entry in [*classes, *(() if job["MATCH"] else mapped.legend)]}
    return relabelled(reference.pairs, values), known


def _write_table(job: Job, confusion: Confusion, classes: Legend) -> None:
    job.write_table(
        ["value", "name", "producers", "users", *(f"mapped_as_{entry.value}" for entry in classes)],
        (
            [entry.value, entry.name, *(f"{share:.6f}" if share == share else "" for share in shares), *row]
            for entry, *shares, row in zip(classes, confusion.producers, confusion.users, confusion.matrix)
        ),
    )


def _run(job: Job) -> None:
    if bool(job["REFERENCE"]) == bool(job["VALIDATION"]):
        raise PolsarError("Give either a reference raster or validation areas, and not both.")
    mapped, lowest = job.class_map("INPUT"), 0 if job["ZERO_IS_CLASS"] else 1
    reference = (_from_raster if job["REFERENCE"] else _from_areas)(job, mapped, lowest)
    pairs, known = _matched(job, mapped, reference)
    confusion = Confusion.of(pairs, match=job["MATCH"], lowest=lowest)
    classes = [known.get(v) or MapClass(v, f"Class {v}", distinct_colour(i)) for i, v in enumerate(confusion.values)]
    if confusion.unmapped:
        job.warn(f"{confusion.unmapped:,} reference pixels are no-data{' or 0' * lowest} in the map, and are left out.")
    strays = sorted({value for _, value in pairs if value > 0} - {entry.value for entry in mapped.legend})
    if strays and metadata.CLASSES in mapped.items:
        job.warn(
            f"The map holds values that its legend lacks ({listed(strays)}). If it was warped or resampled, do that "
            "again by nearest neighbour: other methods make up classes along the edges."
        )
    if not job["MATCH"] and confusion.best_overall > confusion.overall + _SUSPICIOUS_GAIN:
        job.warn(
            f"With its classes numbered otherwise, the map would score {confusion.best_overall:.0%}. Check that both "
            "sides mean the same by each id; for an unsupervised map, tick Give each cluster its majority class."
        )
    _check_independence(job, mapped, reference)
    job.numbers.update(OVERALL=confusion.overall, KAPPA=confusion.kappa)
    job.info(f"Overall accuracy {confusion.overall:.2%}, kappa {confusion.kappa:.4f}")
    _write_table(job, confusion, classes)

    def report(page: Page) -> None:
        page.heading("Agreement with the reference")
        agreement(page, confusion, classes)
        if job["MATCH"]:
            page.heading("Majority class of each cluster")
            page.text("The matching uses the reference labels, so it favours maps with more clusters.")
            names, clusters = ({entry.value: entry.name for entry in side} for side in (classes, mapped.legend))
            matches = sorted(majority_classes(pairs, lowest).items())
            page.table(("Value", "Cluster", "Class"), ((v, clusters.get(v, ""), names[c]) for v, c in matches))

    job.write_report(report)


ACCURACY = Declaration(
    "accuracy",
    "Accuracy assessment",
    None,
    Help(
        summary="Compares a class map with a reference raster, or with validation polygons or points. "
        "Use labels that did not train the classifier.",
        method="From the confusion matrix n: overall = Σ nᵢᵢ / N; producer's = nᵢᵢ / row sum; user's = nᵢᵢ / column "
        "sum; kappa = (overall − chance) / (1 − chance), with chance = Σ row sum · column sum / N². Classes are "
        "matched by name where both sides have names, whatever their case or spacing, and otherwise by value. A "
        "doubtful match gets a warning, and so do validation areas that trained the map. A reference on another grid "
        "is read by nearest neighbour. Pixels that are no-data on either side are left out; rejected pixels count as "
        "wrong.",
        output="OVERALL (0 to 1), KAPPA (−1 to 1), a CSV table with a row for each reference class, and a report.",
        reference="Congalton 1991, Remote Sensing of Environment 37(1).",
    ),
    (
        Raster("INPUT", "Class map", "The map to assess."),
        Raster("REFERENCE", "Reference raster", "True classes; 0 or no-data is unlabelled.", optional=True),
        Features(
            "VALIDATION", "Validation areas", "Polygons or points, in place of a reference raster.", optional=True
        ),
        CLASS_FIELD.but(parent="VALIDATION", optional=True, help="An integer or text field of the validation areas."),
        NAME_FIELD.but(parent="VALIDATION", advanced=True),
        Switch("MATCH", "Give each cluster its majority class", "For unsupervised maps, whose values are not classes."),
        Switch(
            "ZERO_IS_CLASS",
            "0 is a class",
            "For labels such as 0 land and 1 water. A raster whose no-data value is 0 still has no class there.",
            optional=True,
        ),
        table_output("Confusion table", "The matrix and accuracies as CSV."),
        REPORT,
    ),
    _run,
    (("OVERALL", "Overall accuracy"), ("KAPPA", "Kappa")),
)
