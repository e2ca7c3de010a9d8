from __future__ import annotations

from ... import methods
from ..framework.common import CLASS_FIELD, REPORT, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Features, Number, Raster, Table
from ..reports.page import Page
from ..reports.sections import class_areas, largest_classes


def _run(job: Job) -> None:
    result = job.call(methods.editclasses, job["INPUT"])
    job.write_map(result)
    job.take_figures(result.figures, "CLASS_COUNT")

    def report(page: Page) -> None:
        largest_classes(page, result.legend, result.counts)
        class_areas(page, result.legend, result.counts, job.hectares())

    job.write_report(report)


EDIT_CLASSES = Declaration(
    "editclasses",
    "Edit classes (name, merge, clean)",
    None,
    Help(
        summary="Names, merges and recolours the classes of a map, repaints it under polygons, and removes specks. "
        "The names and colours that you gave the layer in its symbology are kept. The panel's Edit tab does the same "
        "by hand.",
        output="A new class map; the original is not changed. Merged classes get their lowest value.",
        method="First the classes are merged, then the corrections are painted, and then GDAL's sieve removes the "
        "small patches. It is repeated until nothing changes. A patch is connected along edges, not corners. No-data "
        "stays no-data, so a small island in it stays too, and so does a small correction.\n\nA correction's class "
        "is found by its name, or by its value if it has no name. One that the map lacks is added.",
    ),
    (
        Raster("INPUT", "Class map", "Any map of class numbers, such as clusters."),
        Table(
            "CLASSES",
            "Names and colours",
            "A row for each class that changes. Rows of one name merge, and a blank keeps what was. Write a colour as "
            "#2b6fd1, or by a plain name such as blue.",
            headers=("Value", "Name", "Colour"),
        ),
        Features(
            "CORRECTIONS", "Corrections", "Polygons in any CRS, to paint over the map.", optional=True, points=False
        ),
        CLASS_FIELD.but(parent="CORRECTIONS", optional=True, help="Each correction's class: a value or a name."),
        Number("MINIMUM_AREA", "Minimum area (hectares)"),
        classes_output("Edited classes"),
        REPORT.but(default=False),
    ),
    _run,
    (("CLASS_COUNT", "Classes"),),
)
