"""The SMOOTHING parameter, and the samples of a scene that calibrate it."""

from __future__ import annotations

import numpy as np

from ...core.classifiers.potts import Potts
from ...rasters.labels.sampling import probe_images
from ...rasters.sources import Source
from .job import Job
from .parameters import Number

SMOOTHING = Number(
    "SMOOTHING",
    "Smoothing (0 = off)",
    "The strength of a Markov random field prior that draws a pixel towards the class of similar neighbours, and "
    "stops at edges. 1 removes most speckle from the map; 2 also removes small patches.",
    0.0,
    minimum=0.0,
    maximum=10.0,
)


def fit_prior(job: Job, averaged: Source, strength: float, images: list[np.ndarray] | None = None) -> Potts | None:
    return Potts.fit(strength, images or probe_images(job.runner, averaged)) if strength else None
