from __future__ import annotations

from ... import methods
from ...methods.common.inputs import Needs
from ...methods.supervised.classifiers import weights_of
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
from ..reports.page import Page, figure
from ..reports.plane import class_centres
from ..reports.sections import class_areas
from .mapping import CONFIDENCE, HELD_OUT, MAP_EXTENT, MODEL, validation, write_classification


def _run(job: Job) -> None:
    result = job.call(methods.contextual, job["INPUT"])
    write_classification(job, result)

    def report(page: Page) -> None:
        validation(job, page, result.legend, result.held_out, None)
        class_areas(page, result.legend, result.counts, job.hectares())
        class_centres(page, result.training.classes, result.centres)
        if result.model.extras:
            page.heading("The weight of each raster")
            page.text("From 0 for a raster that was left out, to 1 for the most useful.")
            page.table(("Raster", "Weight"), ((name, figure(weight, 1)) for name, weight in weights_of(result.model)))

    job.write_report(report)


CONTEXTUAL = Declaration(
    "contextual",
    "Contextual classifier (recommended)",
    Needs.POWER,
    Help(
        summary="Makes a land-cover map, and is the most accurate classifier here. It learns from training polygons or "
        "points, and from the rest of the scene. It does its own filtering, so give it unfiltered data where you can.",
        method="Each cell of 3 × 3 pixels takes in the similar pixels nearby, and becomes a superpixel. Its matrix is "
        "averaged without crossing edges. The features are the logarithms of the powers, the complex coherences, "
        "their mean over the field around, and the texture. A linear discriminant and a kernel ridge regression learn "
        "the classes. Where the areas are few, unlabelled cells on which both agree help to train. A Potts prior that "
        "stops at edges then joins neighbours. The manual's page on the contextual classifier has the equations."
        "\n\nEach extra raster is described in the same way, and gets a weight by how well it tells the classes apart. "
        "With two or more areas a class, a useless raster gets a low weight. With one, check the weights in the log.",
        output="A class map with the training layer's ids, names and colours. Confidence is the probability that a "
        "pixel's class is right, provided that the pixel is of one of the classes. It is calibrated on held-out areas "
        "of real scenes, for the default smoothing.",
        reference="Achanta et al. 2012 (superpixels); Dammertz, Sewtz, Hanika and Lensch 2010 (edge-avoiding "
        "averaging); Williams and Seeger 2001 (landmark kernels).",
    ),
    (
        SCENE_OR_SERIES,
        TRAINING,
        CLASS_FIELD,
        NAME_FIELD,
        EXTRA,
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
