from __future__ import annotations

from dataclasses import replace

from ...core.accuracy import Confusion, Pairs, majority_classes
from ...core.errors import PolsarError
from ...core.legend import Legend, MapClass, distinct_colour
from ...rasters.classmaps import ClassMap, compare_with_areas, compare_with_raster
from ..framework.common import REPORT, table_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.labelled import CLASS_FIELD, NAME_FIELD, read_classes, warn_about
from ..framework.parameters import Features, Raster, Switch
from ..reports.page import Page
from ..reports.sections import agreement


def _compare(job: Job, mapped: ClassMap) -> tuple[Pairs, Legend]:
    if bool(job["REFERENCE"]) == bool(job["VALIDATION"]):
        raise PolsarError("Give either a reference raster or validation areas, and not both.")
    if job["REFERENCE"]:
        reference = ClassMap.open(job["REFERENCE"])
        return compare_with_raster(job.runner, mapped, reference), reference.legend
    labelled = read_classes(job, job["VALIDATION"], mapped.grid, () if job["MATCH"] else mapped.legend)
    outside = [f for f, area in zip(labelled.features, labelled.areas) if not area.bounds.overlap(mapped.grid.whole)]
    warn_about(job, outside, "off the map, left out")
    areas = [replace(area, label=labelled.classes[area.label - 1].value) for area in labelled.areas]
    pairs, contested = compare_with_areas(job.runner, mapped, areas)
    warn_about(
        job,
        [labelled.features[i] for i in contested],
        "overlapping another class, where the shared pixels are left out",
    )
    return pairs, labelled.classes


def _write_table(job: Job, confusion: Confusion, classes: Legend) -> None:
    job.write_table(
        ["value", "name", "producers", "users", *(f"mapped_as_{entry.value}" for entry in classes)],
        (
            [entry.value, entry.name, *(f"{share:.6f}" if share == share else "" for share in shares), *row]
            for entry, *shares, row in zip(classes, confusion.producers, confusion.users, confusion.matrix)
        ),
    )


def _run(job: Job) -> None:
    mapped = ClassMap.open(job["INPUT"])
    pairs, reference = _compare(job, mapped)
    confusion = Confusion.of(pairs, match=job["MATCH"])
    known = {entry.value: entry for entry in [*reference, *(() if job["MATCH"] else mapped.legend)]}
    classes = [known.get(v) or MapClass(v, f"Class {v}", distinct_colour(i)) for i, v in enumerate(confusion.values)]
    if confusion.unmapped:
        job.warn(f"{confusion.unmapped:,} reference pixels are no-data in the map, and are left out.")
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
            matches = sorted(majority_classes(pairs).items())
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
        "matched by value, and text classes by name. A reference on another grid is read by nearest neighbour. "
        "Pixels that are no-data on either side are left out; rejected pixels count as wrong.",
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
        table_output("Confusion table", "The matrix and accuracies as CSV."),
        REPORT,
    ),
    _run,
    (("OVERALL", "Overall accuracy"), ("KAPPA", "Kappa")),
)
