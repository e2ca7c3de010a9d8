"""What the supervised algorithms share: the map, the confidence raster and the report of a model."""

from __future__ import annotations

from ...core.classes.accuracy import Confusion
from ...core.classes.legend import Legend
from ...core.classes.table import listed
from ...methods.supervised.maps import Classification, TrainedMap
from ..framework.common import EXTENT
from ..framework.destinations import FileOutput, RasterOutput
from ..framework.job import Job
from ..reports.page import Page, percent
from ..reports.sections import agreement, failed_classes
from ..styles import rasters

MAP_EXTENT = EXTENT.but(advanced=True, help="Only this extent is mapped; training uses the whole scene.")
HELD_OUT = (("HELD_OUT", "Accuracy on held-out areas (with the report)"),)
MODEL = FileOutput("MODEL", "Model", "A JSON file for Apply a model.", default=False, filter="JSON files (*.json)")
CONFIDENCE = RasterOutput(
    "CONFIDENCE", "Confidence", "How likely the class is to be right, from 0 to 1.", default=False, optional=True
)


def write_classification(job: Job, result: Classification) -> None:
    if isinstance(result, TrainedMap) and job.wants("REPORT"):
        job.runner.expect(2)  # testing on held-out areas can take as long as the map
        job.numbers.update({"HELD_OUT": result.held_out.overall} if result.held_out else {})
    job.write_map(result, confidence=job.paths.get("CONFIDENCE"), model=job.paths.get("MODEL"))
    job.style("CONFIDENCE", rasters.ramp(0.0, 1.0))


def _by_label(page: Page, confusion: Confusion, legend: Legend) -> None:
    agreement(page, confusion, [legend[label - 1] for label in confusion.values])


def _verdict(job: Job, page: Page, legend: Legend, held_out: Confusion) -> None:
    classes = [legend[label - 1] for label in held_out.values]
    tested = {entry.value for entry, count in zip(classes, held_out.matrix.sum(axis=1)) if count}
    untested = [entry.name for entry in legend if entry.value not in tested and entry.name != "Rejected"]
    lacking = f" Not tested, because they have only one area: {listed(untested)}." * bool(untested)
    page.verdict(f"{percent(held_out.overall)} of the held-out pixels are right.{lacking}")
    if failed := failed_classes(classes, held_out.producers.tolist(), "on held-out areas"):
        job.fail(page, f"{failed} Check the labels of those areas, and draw more like them.")


def validation(job: Job, page: Page, legend: Legend, held_out: Confusion | None, on_training: Confusion | None) -> None:
    if not held_out:
        page.verdict("The accuracy is unknown. Draw at least two areas of a class, so that one can be held out.")
    else:
        _verdict(job, page, legend, held_out)
        page.heading("Accuracy on held-out areas")
        page.text(
            "Each polygon or point was classified, without smoothing, by a model trained without it, in up to five "
            "folds. Classes with only one area cannot be tested. Two areas in one field make the result too optimistic."
        )
        _by_label(page, held_out, legend)
    if on_training:
        page.heading("Accuracy on the training pixels")
        page.text("The model has seen these pixels, so this overstates the map's accuracy.")
        _by_label(page, on_training, legend)
