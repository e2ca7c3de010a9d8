from __future__ import annotations

from ... import methods
from ...methods.inputs import Needs
from ..framework.common import CLASS_FIELD, INPUT, NAME_FIELD, REPORT, SEED, SMOOTHING, TRAINING, WINDOW, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..reports.page import Page
from ..reports.plane import class_centres
from ..reports.sections import class_areas
from .mapping import CONFIDENCE, HELD_OUT, MAP_EXTENT, MODEL, validation, write_classification


def _run(job: Job) -> None:
    result = job.call(methods.contextual, job.scene())
    write_classification(job, result)

    def report(page: Page) -> None:
        class_areas(page, result.legend, result.counts, result.grid)
        class_centres(page, result.training.classes, result.centres)
        validation(job, page, result.legend, result.held_out, None)

    job.write_report(report)


CONTEXTUAL = Declaration(
    "contextual",
    "Contextual classifier (recommended)",
    Needs.POWER,
    Help(
        summary="The most accurate classifier here. It learns from training polygons or points, and from the rest of "
        "the scene. It does its own filtering, so give it unfiltered data where you can.",
        method="The matrices are averaged in six edge-aware stages that reach 20 pixels; each weights its neighbours "
        "by exp(−(difference / scale)⁴), with the scale measured on the scene's own speckle. The features are "
        "the logarithms of the powers and the complex coherences. A linear discriminant and a kernel ridge regression "
        "learn from up to 400 pixels a class. Twice, the unlabelled pixels on which both agree are added and both "
        "learn again; classes with few areas rely on this most. A Potts prior that stops at edges then joins the "
        "probabilities of neighbours. Pixel coordinates are never used.",
        output="A class map with the training layer's ids, names and colours. Confidence is the winner's probability "
        "after smoothing, from 1/classes to 1; it ranks pixels, and is not calibrated.",
        reference="Dammertz, Sewtz, Hanika and Lensch 2010 (edge-avoiding averaging); Williams and Seeger 2001 "
        "(landmark kernels).",
    ),
    (
        INPUT,
        TRAINING,
        CLASS_FIELD,
        NAME_FIELD,
        WINDOW.but(
            default=3,
            advanced=True,
            help="The boxcar on which the first stages judge similarity. It mixes no pixels itself.",
        ),
        SMOOTHING.but(default=1.0),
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
