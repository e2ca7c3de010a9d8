from __future__ import annotations

from dataclasses import replace

from ...core.classifiers.model import Model
from ...rasters.text import read_text
from ..framework.common import INPUT, WINDOW, classes_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import File
from ..framework.smoothing import SMOOTHING
from .mapping import CONFIDENCE, MAP_EXTENT, write_map


def _run(job: Job) -> None:
    model, scene = Model.from_json(read_text(job["MODEL"]), job["MODEL"]), job.scene()
    model.check_fits(scene.layout)
    write_map(
        job,
        scene.canonical(),
        replace(
            model,
            window=job["WINDOW"] or model.window,
            smoothing=model.smoothing if job["SMOOTHING"] is None else job["SMOOTHING"],
        ),
    )


APPLY_MODEL = Declaration(
    "applymodel",
    "Apply a model",
    Needs.ANY,
    Help(
        summary="Classifies a scene with a model that a supervised classifier saved.",
        method="The model's own rule is applied with its priors and reject limits; for Wishart, the least "
        "L·(ln|Σ| + tr(Σ⁻¹T)) − ln P. The scene may be stored as S2, T or C, but must have the channels and the "
        "radiometric calibration of the one that trained the model.",
        output="A class map with the model's ids, names and colours, and the winner's probability from 0 to 1.",
        reference="Lee, Grunes and Kwok 1994, IJRS 15(11).",
    ),
    (
        INPUT,
        File("MODEL", "Model", "A JSON model file.", filter="JSON files (*.json)"),
        WINDOW.but(
            label="Averaging window (0 = as in training)",
            help="The odd size of the boxcar that is applied first. 0 takes the model's.",
            default=0,
            minimum=0,
            advanced=True,
        ),
        SMOOTHING.but(label="Smoothing (empty = as in training)", default=None, optional=True),
        MAP_EXTENT.but(help="Only this extent is classified. Empty is the whole scene."),
        classes_output("Classes"),
        CONFIDENCE,
    ),
    _run,
)
