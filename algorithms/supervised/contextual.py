from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import (
    CLASS_FIELD,
    EXTRA,
    NAME_FIELD,
    REPORT,
    SCENE_OR_SERIES,
    SEED,
    SMOOTHING,
    TRAINING,
    WINDOW,
    classes_output,
)
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice
from ..reports.page import Page, figure
from ..reports.plane import class_centres
from ..reports.sections import class_areas, unlike_ground
from .mapping import CONFIDENCE, HELD_OUT, MAP_EXTENT, MODEL, validation, write_classification


def _run(job: Job) -> None:
    result = job.call(methods.contextual, job["INPUT"])
    write_classification(job, result)

    def report(page: Page) -> None:
        validation(job, page, result.legend, result.held_out, None)
        class_areas(page, result.legend, result.counts, job.hectares())
        if result.unlike:
            unlike_ground(page, result.unlike.picture, result.unlike.share)
        class_centres(page, result.training.classes, result.centres)
        if result.model.extras:
            page.heading("The weight of each raster")
            page.text("From 0 for a raster that was left out, to 1 for the most useful.")
            page.table(("Raster", "Weight"), ((name, figure(weight, 1)) for name, weight in result.model.weights))

    job.write_report(report)


CONTEXTUAL = Declaration(
    "contextual",
    "Contextual classifier (recommended)",
    Needs.POWER,
    Help(
        summary="Makes a land-cover map, and is the most accurate classifier here. It learns from training polygons or "
        "points, and from the rest of the scene. It does its own filtering, so give it unfiltered data where you can.",
        method="Each pixel is averaged with the like pixels around it, and never across an edge. All dates and extra "
        "rasters together find those edges. The features are the logarithms of the powers, the complex coherences, "
        "their mean over the field around, and the texture. A linear discriminant and a kernel ridge regression learn "
        "the classes. Where the areas are few, unlabelled pixels on which both agree help to train. A Potts prior that "
        "is weak across edges then joins neighbours. The manual's page on the contextual classifier has the equations."
        "\n\nEach extra raster gets a weight by how well it tells the classes apart, which the log gives. Where one "
        "has a gap, the others decide. A pixel is mapped where the scene or another date has data.",
        output="A class map with the training layer's ids, names and colours. Confidence is the probability that a "
        "pixel's class is right, calibrated on real scenes for the default smoothing. Ground that is unlike every "
        "training area gets a low one, and the report shows where that is.",
        reference="Dammertz, Sewtz, Hanika and Lensch 2010 (edge-avoiding averaging); Williams and Seeger 2001 "
        "(landmark kernels).",
    ),
    (
        SCENE_OR_SERIES,
        TRAINING,
        CLASS_FIELD,
        NAME_FIELD,
        EXTRA,
        Choice("PRIORS", "Priors", advanced=True, optional=True, labels=("As the areas suggest", "Equal")),
        WINDOW.but(advanced=True, label="Majority window"),
        SMOOTHING,
        SEED,
        MAP_EXTENT,
        classes_output("Contextual classes"),
        MODEL,
        CONFIDENCE,
        REPORT,
    ),
    _run,
    HELD_OUT,
)
