from __future__ import annotations

import math
import re
from functools import partial

import numpy as np

from ...core.classes.accuracy import confusion
from ...core.classifiers.model import Model
from ...core.classifiers.supervised import WishartClassifier
from ...core.classifiers.training import held_out
from ...core.errors import PolsarError
from ..framework.common import INPUT, LOOKS, REPORT, WINDOW, classes_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.labelled import CLASS_FIELD, NAME_FIELD, TRAINING, Training, read_training
from ..framework.parameters import Choice, Number, Text
from ..framework.smoothing import SMOOTHING
from ..reports.page import Page
from ..reports.plane import class_centres
from ..reports.sections import class_areas
from .mapping import CONFIDENCE, HELD_OUT, MAP_EXTENT, MODEL, origin_of, validation, write_map


def _priors(job: Job, training: Training) -> np.ndarray:
    if job["PRIORS"] < 2:
        if job["PRIOR_VALUES"].strip():
            job.warn("The prior weights are not used, because Priors is not set to Given.")
        return training.pixels if job["PRIORS"] else np.ones(len(training.classes))
    try:
        weights = np.array([float(word) for word in re.split(r"[\s,;]+", job["PRIOR_VALUES"].strip())])
    except ValueError:
        weights = np.zeros(0)
    if len(weights) != len(training.classes) or not all(0 < weight < math.inf for weight in weights):
        raise PolsarError(
            f"The prior weights '{job['PRIOR_VALUES']}' do not fit the classes. Give {len(training.classes)} positive "
            f"numbers with decimal points, separated by commas, for: {', '.join(c.name for c in training.classes)}."
        )
    return weights


def _run(job: Job) -> None:
    scene = job.scene().canonical()
    job.runner.expect(2)
    training = read_training(job, job.averaged(scene, incoherent=False).source)
    priors, samples = _priors(job, training), training.samples
    looks = job["LOOKS"] * job["WINDOW"] ** 2
    classifier = WishartClassifier.fit(samples, priors=priors, looks=looks, reject=job["REJECT"])
    job.info(f"Trained {len(priors)} classes on {len(samples.labels):,} pixels of {classifier.looks:.1f} looks.")
    for entry, singular in zip(training.classes, classifier.singular):
        if singular:
            job.warn(f"The centre of the class {entry.name} is singular, and was regularised. Give it more pixels.")
    origin = origin_of(job, scene, training)
    model = Model(scene.layout, job["WINDOW"], tuple(training.classes), classifier, job["SMOOTHING"], origin)
    counts = write_map(job, scene, model)

    def report(page: Page) -> None:
        class_areas(page, model.legend, counts, scene.grid)
        class_centres(page, training.classes, classifier.centres)
        unseen = held_out(
            samples, partial(WishartClassifier.fit, priors=priors, looks=classifier.looks), job.runner.map
        )
        validation(job, page, model.legend, unseen, confusion(samples.labels, classifier.label(samples.features)))

    job.write_report(report)


WISHART = Declaration(
    "wishartsupervised",
    "Supervised Wishart",
    Needs.PHASE,
    Help(
        summary="Classifies a scene from training polygons or points, by maximum likelihood.",
        method="Each class's centre Σ is the mean matrix of its training pixels. A pixel T goes to the class with the "
        "least L·d − ln P, where d = ln|Σ| + tr(Σ⁻¹T), L is the looks after averaging and P the prior. On "
        "single-look data with window 1 this is the complex Gaussian rule. With a reject factor r, a pixel is "
        "rejected where d > mean + r σ of the winning class's own training distances.",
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
        Choice(
            "PRIORS",
            "Priors",
            "How likely each class is before its pixels are seen.",
            advanced=True,
            options=("Equal", "In proportion to the training pixels", "Given"),
        ),
        Text(
            "PRIOR_VALUES",
            "Given prior weights",
            "One positive weight a class, in the order of the ids (or of the names, for text classes): 2, 1, 0.5.",
            advanced=True,
        ),
        Number(
            "REJECT",
            "Reject factor (0 = off)",
            "Pixels more than this many standard deviations beyond their class's mean distance are rejected. Try 3.",
            0.0,
            minimum=0.0,
            maximum=1000.0,
        ),
        SMOOTHING,
        LOOKS.but(
            advanced=True,
            help="The input's looks, which weigh the data against the priors. 0 estimates them from the training "
            "pixels.",
        ),
        MAP_EXTENT,
        classes_output("Supervised Wishart classes"),
        MODEL,
        CONFIDENCE,
        REPORT,
    ),
    _run,
    HELD_OUT,
)
