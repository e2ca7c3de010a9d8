from __future__ import annotations

from ... import methods
from ...core.classes.stratified import Estimate, StratifiedSample
from ...methods.assessment.accuracy import Assessment
from ...rasters.labels.classmaps import ClassMap
from ..framework.common import CLASS_FIELD, NAME_FIELD, REPORT, table_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Features, Raster, Switch
from ..reports.lengths import metres_across
from ..reports.page import Figure, Page, figure, labelled, percent
from ..reports.sections import agreement, class_map, confusion_matrix, failed_classes, heat_cell, heat_map


def _within(estimate: Estimate, scale: float = 100, digits: int = 1, unit: str = "%") -> Figure:
    value, margin = (figure(scale * part, digits) for part in estimate)
    return Figure(f"{value} ± {margin}{unit}" if estimate.value == estimate.value else "–")


def _weighted(page: Page, result: Assessment, sample: StratifiedSample) -> None:
    digits = 0 if sample.sizes.sum() > 1000 else 2
    unit = "ha" if result.area_unit == "hectares" else "pixels"
    page.verdict(f"Overall accuracy {_within(sample.overall)}, weighted by area, from {sample.counts.sum():,} points.")
    page.heading("Areas and accuracies, with 95% intervals")
    page.table(
        (
            "Class",
            f"Mapped ({unit})",
            f"Estimated ({unit})",
            f"Cautious interval ({unit})",
            "User's accuracy",
            "Producer's accuracy",
            "Points",
        ),
        (
            (
                labelled(entry),
                figure(sample.mapped_area(i), digits),
                _within(sample.area(i), 1, digits, ""),
                " to ".join(figure(bound, digits) for bound in sample.area_bounds(i)),
                _within(sample.users(i)),
                _within(sample.producers(i)),
                int(sample.counts[sample.mapped_as == i].sum()),
            )
            for i, entry in enumerate(result.legend)
        ),
    )
    page.text("Report the estimated areas: the mapped ones are biased by the map's errors (Olofsson et al. 2014).")
    page.text(
        "The ± intervals are the usual ones. Where few errors or none were sampled, they are too narrow: ± 0 does not "
        "mean that there is no error. The cautious intervals allow for that. That of the overall accuracy is "
        f"{' to '.join(map(percent, sample.overall_bounds))}."
    )
    page.heading("Shares of the map's area (%)")
    page.text("Rows are the reference, columns the map.")
    shares = sample.matrix
    heat_map(page, result.legend, lambda a, b: heat_cell(figure(100 * shares[a, b], 2), shares[a, b], good=a == b))
    page.heading("Points")
    confusion_matrix(page, result.array, result.legend)


def _run(job: Job) -> None:
    result = job.call(methods.accuracy, job["INPUT"])
    figures = result.figures
    sample = result.sample
    job.take_figures(figures, "OVERALL", "KAPPA", *["OVERALL_MARGIN"] * bool(sample))
    job.take_figures(result.answers._asdict(), "OTHER", "CANNOT_TELL")
    margin = f" ± {sample.overall.margin:.2%}" if sample else ""
    job.info(f"Overall accuracy {figures['overall']:.2%}{margin}, kappa {figures['kappa']:.4f}")
    job.write_table(result)

    def report(page: Page) -> None:
        mapped = ClassMap.open(job["INPUT"])
        page.metres_across = metres_across(mapped.grid)
        class_map(page, mapped, mapped.legend or ([] if job["MATCH"] else result.legend))
        if sample:
            _weighted(page, result, sample)
            producers = [sample.producers(index).value for index in range(len(result.legend))]
        else:
            page.verdict(f"{percent(figures['overall'])} of the reference pixels are right.")
            page.heading("Agreement with the reference")
            agreement(page, result.confusion, result.legend)
            producers = result.confusion.producers.tolist()
        job.fail(page, failed_classes(result.legend, producers, "against the reference"))
        if any(result.answers):
            page.heading("Points with no class of the map")
            rows = zip(("Other", "Cannot tell"), result.answers, ("Counted as wrong", "Left out"))
            page.table(("Label", "Points", "In the figures"), rows)
        if job["MATCH"]:
            page.heading("Majority class of each cluster")
            page.text("The matching uses the reference labels, so it favours maps with more clusters.")
            matches = ((cluster.value, cluster.name, majority.name) for cluster, majority in result.matches)
            page.table(("Value", "Cluster", "Class"), matches)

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
        "wrong. So do points of a sample that are labelled Other, and those labelled Cannot tell are left out."
        "\n\nFor a stratified sample, the count nᵢⱼ of map class i and true class j becomes the share of the "
        "area Wᵢ nᵢⱼ / nᵢ, where Wᵢ is the class's share of the map. Intervals are 1.96 standard errors. Those are "
        "too narrow where few errors were sampled, so areas also get a cautious interval, from each stratum's Wilson "
        "interval. Classes of the map that share a name are one class. In a "
        "geographic CRS, or a projection that changes areas by more than 1%, each pixel's area is taken on the "
        "ellipsoid.",
        output="The OVERALL accuracy (0 to 1), KAPPA (−1 to 1), a CSV table with a row for each reference class, and a "
        "report. With a stratified sample, all are weighted by area, and the table and report also have each class's "
        "estimated area in hectares. Every figure then has a 95% interval.",
        reference="Congalton 1991, Remote Sensing of Environment 37(1); Olofsson et al. 2014, the same, 148.",
    ),
    (
        Raster("INPUT", "Class map", "The map to assess."),
        Raster("REFERENCE", "Reference raster", "True classes; 0 or no-data is unlabelled.", optional=True),
        Features(
            "VALIDATION", "Validation areas", "Polygons or points, in place of a reference raster.", optional=True
        ),
        CLASS_FIELD.but(parent="VALIDATION", optional=True, help="An integer or text field of the validation areas."),
        NAME_FIELD.but(parent="VALIDATION", advanced=True),
        Switch("STRATIFIED", "Stratified sample", optional=True),
        Switch("MATCH", "Give each cluster its majority class"),
        Switch("ZERO_IS_CLASS", "0 is a class", optional=True),
        table_output("Confusion table", "The matrix and accuracies as CSV."),
        REPORT,
    ),
    _run,
    (
        ("OVERALL", "Overall accuracy"),
        ("KAPPA", "Kappa"),
        ("OVERALL_MARGIN", "Half its 95% interval (stratified sample)"),
        ("OTHER", "Points labelled Other"),
        ("CANNOT_TELL", "Points labelled Cannot tell"),
    ),
)
