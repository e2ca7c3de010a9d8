from __future__ import annotations

from ... import methods
from ..framework.common import CLASS_FIELD, NAME_FIELD, REPORT, table_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Features, Raster, Switch
from ..reports.page import Page
from ..reports.sections import agreement


def _run(job: Job) -> None:
    result = job.call(methods.accuracy, job["INPUT"])
    job.take_figures(result.figures, "OVERALL", "KAPPA")
    job.info(f"Overall accuracy {result.confusion.overall:.2%}, kappa {result.confusion.kappa:.4f}")
    job.write_table(result)

    def report(page: Page) -> None:
        page.heading("Agreement with the reference")
        agreement(page, result.confusion, result.legend)
        if job["MATCH"]:
            page.heading("Majority class of each cluster")
            page.text("The matching uses the reference labels, so it favours maps with more clusters.")
            rows = ((cluster.value, cluster.name, majority.name) for cluster, majority in result.matches)
            page.table(("Value", "Cluster", "Class"), rows)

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
