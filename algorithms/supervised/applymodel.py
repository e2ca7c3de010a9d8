from __future__ import annotations

import re
from dataclasses import replace

from ...core.classifiers.calibration import calibration_offset
from ...core.classifiers.model import Model
from ...rasters.files.text import read_text
from ...rasters.scene import Scene
from ..framework.common import INPUT, WINDOW, classes_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import File
from ..framework.smoothing import SMOOTHING
from .mapping import CONFIDENCE, MAP_EXTENT, probed_pixels, write_map


def _check_calibration(job: Job, scene: Scene, model: Model) -> None:
    origin, cure = model.origin, "Calibrate both scenes alike, or train on this one."
    kinds = [
        re.search("(sigma|gamma|beta)0", text)
        for text in (origin.calibration if origin else "", scene.facts.calibration)
    ]
    if kinds[0] and kinds[1] and kinds[0][0] != kinds[1][0]:
        job.warn(f"The model was trained on {kinds[0][0]}, but the scene's calibration is {kinds[1][0]}. {cure}")
    job.runner.expect(8)
    powers = model.classifier.class_powers(scene.layout.size)
    offset = calibration_offset(probed_pixels(job, scene), powers, origin.power if origin else None)
    if offset:
        job.warn(
            f"The scene is about {abs(offset):.0f} dB {'brighter' if offset > 0 else 'darker'} than the model's "
            f"classes. It seems to have another calibration or scale, and then the map is wrong. {cure}"
        )


def _run(job: Job) -> None:
    model, scene = Model.from_json(read_text(job["MODEL"], job.warn), job["MODEL"]), job.scene()
    model.check_fits(scene.layout)
    _check_calibration(job, scene.canonical(), model)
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
    Needs.POWER,
    Help(
        summary="Classifies a scene with a model that a supervised classifier saved.",
        method="The model's own rule is applied with its priors and reject limits; for Wishart, the least "
        "L·(ln|Σ| + tr(Σ⁻¹T)) − ln P. The scene may be stored as S2, T or C, but must have the channels and the "
        "radiometric calibration of the one that trained the model. A scene that would fit the classes better if it "
        "were 3 dB or more brighter or darker gets a warning.",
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
