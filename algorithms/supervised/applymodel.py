from __future__ import annotations

from ... import methods
from ...core.errors import PolsarError
from ...methods.common.needs import Needs
from ...methods.quantities.maps import QuantityMap
from ..framework.common import EXTRA, SCENE_OR_SERIES, SMOOTHING, WINDOW, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import File
from .mapping import CONFIDENCE, MAP_EXTENT, write_classification
from .regression import write_quantity


def _run(job: Job) -> None:
    result = job.call(methods.applymodel, job["INPUT"])
    if not isinstance(result, QuantityMap):
        write_classification(job, result)
    elif job.wants("CONFIDENCE"):
        raise PolsarError("A regression has its interval in the output, and no confidence. Skip Confidence.")
    else:
        write_quantity(job, result)


APPLY_MODEL = Declaration(
    "applymodel",
    "Apply a model",
    Needs.POWER,
    Help(
        summary="Maps a scene with a model that a supervised classifier or a regression saved.",
        method="The model's own rule is applied with its priors and reject limits; for Wishart, the least "
        "L·(ln|Σ| + tr(Σ⁻¹T)) − ln P. The scene may be stored as S2, T or C, but must have the channels and the "
        "radiometric calibration of the one that trained the model. Another unit, calibration or radar band is "
        "refused. Where the incidence angle is known, the scene is brought to that of the model.",
        output="A class map with the model's ids, names and colours, and the winner's probability from 0 to 1. A "
        "regression gives its estimate and interval instead.",
        reference="Lee, Grunes and Kwok 1994, IJRS 15(11).",
    ),
    (
        SCENE_OR_SERIES,
        File("MODEL", "Model", "A JSON model file.", filter="JSON files (*.json)"),
        EXTRA.but(
            help="If the model was trained with extra rasters, give those of this scene. Dates are paired by their "
            "time of year and track, in any order, and a missing one is a gap. Other rasters are matched by name, and "
            "else in their order."
        ),
        WINDOW.but(label="Averaging window (0 = as in training)", advanced=True),
        SMOOTHING.but(label="Smoothing (empty = as in training)", optional=True),
        MAP_EXTENT.but(help="Only this extent is mapped. Empty is the whole scene."),
        classes_output("Map").but(help="A class map, or a regression's three bands."),
        CONFIDENCE,
    ),
    _run,
)
