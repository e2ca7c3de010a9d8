"""What the supervised algorithms share: the map, the confidence raster and the report of a model."""

from __future__ import annotations

from ...core.classes.accuracy import Confusion
from ...core.classes.legend import Legend
from ...methods.supervised import Classification
from ..framework.common import EXTENT
from ..framework.destinations import FileOutput, RasterOutput
from ..framework.job import Job
from ..reports.page import Page
from ..reports.sections import agreement
from ..styles import rasters

MAP_EXTENT = EXTENT.but(advanced=True, help="Only this extent is classified; training uses the whole scene.")
HELD_OUT = (("HELD_OUT", "Accuracy on held-out areas (with the report)"),)
MODEL = FileOutput("MODEL", "Model", "A JSON file for Apply a model.", default=False, filter="JSON files (*.json)")
CONFIDENCE = RasterOutput(
    "CONFIDENCE", "Confidence", "The winning class's probability, from 0 to 1.", default=False, optional=True
)


def write_classification(job: Job, result: Classification) -> None:
    job.write_map(result, confidence=job.paths.get("CONFIDENCE"), model=job.paths.get("MODEL"))
    job.style("CONFIDENCE", rasters.ramp(0.0, 1.0))


def _by_label(page: Page, confusion: Confusion, legend: Legend) -> None:
    agreement(page, confusion, [legend[label - 1] for label in confusion.values])


def validation(job: Job, page: Page, legend: Legend, held_out: Confusion | None, on_training: Confusion | None) -> None:
    page.heading("Accuracy on held-out areas")
    if held_out:
        job.numbers["HELD_OUT"] = held_out.overall
        page.text(
            "Each polygon or point was classified, without smoothing, by a model trained without it, in up to five "
            "folds. Classes with only one area cannot be tested. Areas in the same field as another flatter the result."
        )
        _by_label(page, held_out, legend)
    else:
        page.text("Draw at least two areas of a class, so that one can be held out.")
    if on_training:
        page.heading("Accuracy on the training pixels")
        page.text("The model has seen these pixels, so this overstates the map's accuracy.")
        _by_label(page, on_training, legend)
