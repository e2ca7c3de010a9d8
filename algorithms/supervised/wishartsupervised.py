from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import (
    CLASS_FIELD,
    INPUT,
    LOOKS,
    NAME_FIELD,
    REPORT,
    SMOOTHING,
    TRAINING,
    WINDOW,
    classes_output,
)
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Text
from ..reports.page import Page
from ..reports.plane import class_centres
from ..reports.sections import class_areas
from .mapping import CONFIDENCE, HELD_OUT, MAP_EXTENT, MODEL, validation, write_classification


def _run(job: Job) -> None:
    result = job.call(methods.wishartsupervised, job["INPUT"])
    write_classification(job, result)

    def report(page: Page) -> None:
        validation(job, page, result.legend, result.held_out, result.on_training)
        class_areas(page, result.legend, result.counts, job.hectares())
        class_centres(page, result.training.classes, result.centres)

    job.write_report(report)


WISHART = Declaration(
    "wishartsupervised",
    "Supervised Wishart",
    Needs.POWER,
    Help(
        summary="Classifies a scene from training polygons or points, by maximum likelihood.",
        method="Each class's centre Σ is the mean matrix of its training pixels. A pixel T goes to the class with the "
        "least L·d − ln P, where d = ln|Σ| + tr(Σ⁻¹T), L is the looks after averaging and P the prior. On "
        "single-look data with window 1 this is the complex Gaussian rule. Intensities without phase are taken as a "
        "diagonal matrix. With a reject factor r, a pixel is rejected where d > mean + r σ of the winning class's own "
        "training distances.",
        output="A class map with the training layer's ids, names and colours; rejected pixels get the class Rejected, "
        "one above the highest id. Confidence is the winner's posterior probability, from 1/classes to 1.",
        departures="PolSARpro's tutorial prints the reject rule as d > r σ, which changes with the data's scale "
        "because d holds ln|Σ|. Adding the mean removes that.",
        reference="Lee, Grunes and Kwok 1994, IJRS 15(11).",
    ),
    (
        INPUT,
        TRAINING,
        CLASS_FIELD,
        NAME_FIELD,
        WINDOW,
        Choice("PRIORS", "Priors", advanced=True, labels=("Equal", "In proportion to the training pixels", "Given")),
        Text(
            "PRIOR_VALUES",
            "Given prior weights",
            "One positive weight a class, in the order of the ids (or of the names, for text classes): 2, 1, 0.5.",
            advanced=True,
        ),
        Number("REJECT", "Reject factor (0 = off)"),
        SMOOTHING,
        LOOKS.but(advanced=True),
        MAP_EXTENT,
        classes_output("Supervised Wishart classes"),
        MODEL,
        CONFIDENCE,
        REPORT,
    ),
    _run,
    HELD_OUT,
)
