from __future__ import annotations

from functools import partial

import numpy as np

from ...core.classifiers.contextual import PIXELS_A_CLASS, ContextualClassifier
from ...core.classifiers.edges import smoothing, smoothing_scales
from ...core.classifiers.model import Model
from ...core.classifiers.training import held_out
from ...core.kernels.formula import flat
from ...rasters.labels.sampling import probe_images, valid_pixels
from ..framework.common import INPUT, REPORT, SEED, WINDOW, classes_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.labelled import CLASS_FIELD, NAME_FIELD, TRAINING, read_training
from ..framework.smoothing import SMOOTHING
from ..reports.page import Page
from ..reports.plane import class_centres
from ..reports.sections import class_areas
from .mapping import CONFIDENCE, HELD_OUT, MAP_EXTENT, MODEL, origin_of, validation, write_map

_UNLABELLED = 20_000


def _run(job: Job) -> None:
    scene, runner = job.scene().canonical(), job.runner
    runner.expect(8)
    images = probe_images(runner, scene.source, side=64, count=5)
    (scales,) = runner.map(partial(smoothing_scales, job["WINDOW"]), [images])
    averaged = scene.filtered(smoothing(job["WINDOW"], scales)).source
    training = read_training(job, averaged, most=PIXELS_A_CLASS)
    images = probe_images(runner, averaged)
    pixels = valid_pixels(images)
    unlabelled = flat(pixels[:, np.random.default_rng(job["SEED"]).permutation(pixels.shape[1])[:_UNLABELLED]])
    fit = partial(ContextualClassifier.fit, unlabelled=unlabelled, scales=scales, seed=job["SEED"])
    (classifier,) = runner.map(fit, [training.samples])
    unseen = held_out(training.samples, fit, runner.map) if job.wants("REPORT") else None
    origin = origin_of(job, scene, training)
    model = Model(scene.layout, job["WINDOW"], tuple(training.classes), classifier, job["SMOOTHING"], origin)
    counts = write_map(job, scene, model, images)

    def report(page: Page) -> None:
        class_areas(page, model.legend, counts, scene.grid)
        if scene.layout.has_phase:
            class_centres(page, training.classes, np.array([each.mean(axis=1) for each in training.samples.by_class()]))
        validation(job, page, model.legend, unseen, None)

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
