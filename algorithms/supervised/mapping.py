"""What the supervised algorithms share: the map, the confidence raster and the report of a model."""

from __future__ import annotations

import numpy as np

from ...core.classes.accuracy import Confusion
from ...core.classes.legend import Legend
from ...core.classifiers.calibration import typical_power
from ...core.classifiers.decision import decision
from ...core.classifiers.model import Model, Origin
from ...core.windows import boxcar
from ...rasters.labels.sampling import probe_images, valid_pixels
from ...rasters.labels.training_places import as_items
from ...rasters.scene import Scene
from ...rasters.sources import Cropped, Processed
from ..framework.common import EXTENT
from ..framework.destinations import FileOutput, RasterOutput
from ..framework.job import Job
from ..framework.labelled import Training
from ..framework.smoothing import fit_prior
from ..reports.page import Page
from ..reports.sections import agreement
from ..styles import rasters

MAP_EXTENT = EXTENT.but(advanced=True, help="Only this extent is classified; training uses the whole scene.")
HELD_OUT = (("HELD_OUT", "Accuracy on held-out areas (with the report)"),)
MODEL = FileOutput("MODEL", "Model", "A JSON file for Apply a model.", default=False, filter="JSON files (*.json)")
CONFIDENCE = RasterOutput(
    "CONFIDENCE", "Confidence", "The winning class's probability, from 0 to 1.", default=False, optional=True
)


def probed_pixels(job: Job, scene: Scene) -> np.ndarray:
    """From all over the scene, with most of their speckle averaged away."""
    return valid_pixels(probe_images(job.runner, scene.filtered(boxcar(5)).source, side=24, count=8))


def origin_of(job: Job, scene: Scene, training: Training) -> Origin:
    job.runner.expect(3)
    power = round(typical_power(probed_pixels(job, scene)), 2) if job.wants("MODEL") else None
    return Origin(training.places, scene.facts.calibration, power)


def write_map(job: Job, scene: Scene, model: Model, images: list[np.ndarray] | None = None) -> dict[int, int]:
    """Classifies a scene in its canonical layout. `images` are probes of the averaged scene, if they are at hand."""
    averaged = Processed(scene.source, model.classifier.averaging(model.window))
    job.runner.expect(2 if model.smoothing and not images else 1)
    step = decision(
        model.classifier, fit_prior(job, averaged, model.smoothing, images), confidence=job.wants("CONFIDENCE")
    )
    result = Cropped(Processed(averaged, step), job["EXTENT"].window(scene.grid) if job["EXTENT"] else scene.grid.whole)
    extra = job.band_writer("CONFIDENCE", result.grid, ("confidence",)) if job.wants("CONFIDENCE") else None
    trained_at = as_items(model.origin.places if model.origin else None, scene.grid)
    counts = job.write_classes(result, model.legend, model.values, extra, items=trained_at)
    if extra:
        job.style("CONFIDENCE", rasters.ramp(0.0, 1.0))
    if job.wants("MODEL"):
        job.paths["MODEL"].write_text(model.to_json(), encoding="utf-8")
    return counts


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
