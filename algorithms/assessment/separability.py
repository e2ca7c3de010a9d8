from __future__ import annotations

from ... import methods
from ...core.classifiers.wishart.separability import CONFUSABLE
from ...methods.common.needs import Needs
from ..framework.common import CLASS_FIELD, INPUT, NAME_FIELD, REPORT, TRAINING, WINDOW, table_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice
from ..reports.page import Page, figure, labelled, percent
from ..reports.plane import class_centres
from ..reports.sections import heat_cell, heat_map

_LISTED = 30


def _run(job: Job) -> None:
    result = job.call(methods.separability, job.scene_or_mean())
    classes = result.legend
    distances = result.array
    bounds = result.bounds
    confusable = result.confusable
    odd = result.outliers
    for a, b in confusable[:_LISTED]:
        job.info(f"Confusable: {classes[a].name} and {classes[b].name} (error up to {bounds[a, b]:.0%})")
    for each in odd[:_LISTED]:
        job.info(f"Outlying: {classes[each.label - 1].name}, {result.training.area_name(each.area)}")
    job.take_figures(result.figures, "LEAST_DISTANCE", "CONFUSABLE", "OUTLYING")
    job.write_table(result)

    def report(page: Page) -> None:
        page.verdict(
            f"Confusable pairs of classes: {len(confusable)} of {len(result.pairs)}. Outlying areas: {len(odd)}."
        )
        page.heading("Confusable pairs")
        page.text(
            f"At the {result.model.looks:.1f} looks measured in the training areas, {len(confusable)} of "
            f"{len(result.pairs)} pairs may lose more than {CONFUSABLE:.0%} of their pixels to each other."
            + " Average more, merge such classes, or use the contextual classifier."
            * bool(confusable)
        )
        rows = (
            (labelled(classes[a]), labelled(classes[b]), figure(distances[a, b], 3), percent(bounds[a, b]))
            for a, b in confusable[:_LISTED]
        )
        page.table(("Class", "Class", "Distance", "Error up to"), rows)
        page.heading("Outlying areas")
        page.text(
            f"{len(odd)} areas lie far from the rest of their class, or closer to another. Check that each is "
            "labelled rightly; if it is, draw more areas like it."
            if odd
            else "None."
        )
        page.table(
            ("Area", "Class", "Distance to the rest", "Resembles"),
            (
                (
                    result.training.area_name(o.area),
                    labelled(classes[o.label - 1]),
                    figure(o.distance, 3),
                    labelled(classes[o.resembles - 1]) if o.resembles else "",
                )
                for o in odd[:_LISTED]
            ),
        )
        page.heading("All distances")
        page.text("For one look; the redder, the more confusable.")
        heat_map(
            page,
            classes,
            lambda a, b: heat_cell(figure(distances[a, b], 2) if a != b else "·", 2 * bounds[a, b] * (a != b)),
        )
        class_centres(page, classes, result.model.centres)

    job.write_report(report)


SEPARABILITY = Declaration(
    "separability",
    "Class separability",
    Needs.POWER,
    Help(
        summary="Says which training classes will be confused, and which polygons do not fit their class.",
        method="The Chernoff distance between class means is the maximum over β of ln(|β V₁⁻¹ + (1−β) V₂⁻¹| |V₁|^β "
        "|V₂|^(1−β)); Bhattacharyya's takes β = ½. A pixel of L looks is confused with a chance of at most ½ "
        "exp(−L·distance), and pairs above 5% are named. An area is outlying if another class is closer than the rest "
        "of its own, or if it is five times farther from that rest than the class's median area.",
        output="A report, a table of all pairs, and LEAST_DISTANCE. Distances are for one look, from 0 (equal) up.",
        reference="Dabboor 2011, PhD dissertation, University of Calgary, section 5.2.",
    ),
    (
        INPUT,
        TRAINING,
        CLASS_FIELD,
        NAME_FIELD,
        WINDOW,
        Choice("DISTANCE", "Distance", labels=("Chernoff", "Bhattacharyya")),
        table_output("Pair table", "Every pair's distance and error bound, as CSV."),
        REPORT,
    ),
    _run,
    (
        ("LEAST_DISTANCE", "Distance of the closest pair"),
        ("CONFUSABLE", "Confusable pairs"),
        ("OUTLYING", "Outlying areas"),
    ),
)
