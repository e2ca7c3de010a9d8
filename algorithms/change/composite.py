from __future__ import annotations

import numpy as np

from ... import methods
from ...methods.change.composites import VARIABILITY
from ...methods.common.images import SceneResult
from ...methods.common.needs import Needs
from ..framework.common import INPUTS, SCALE, SERIES_EXTENT
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..framework.parameters import Choice, Day
from ..styles import rasters

_STATISTIC = Choice(
    "STATISTIC",
    "Statistic",
    labels=("Mean", "Median", "Darkest", "Brightest", "Variability", "Three periods in colour"),
)


def _variability_style(sample: np.ndarray) -> str:
    return rasters.ramp(*rasters.value_range(sample[0], 99.5), rasters.MAGMA)


def _run(job: Job) -> None:
    result = job.call(methods.composite)
    if isinstance(result, SceneResult):
        job.write_matrix(result)
    else:
        job.write_bands(result, _variability_style if job["STATISTIC"] == VARIABILITY else rasters.periods)


COMPOSITE = Declaration(
    "composite",
    "Composite",
    Needs.POWER,
    Help(
        summary="Makes one image of many dates: their mean, median, darkest or brightest scene, their variability, or "
        "three periods in colour. The mean has far less speckle than one date, and the darkest shows all floods. Of "
        "the frames or bursts of one pass, it is the mosaic.",
        output="It covers all the ground of all dates. The first four statistics give a matrix raster. Variability is "
        "the standard deviation of the decibels: of the span, and then of each channel. Speckle alone gives about 2.3 "
        "dB in one channel of 4 looks, so run the Temporal filter first. The three periods are the mean span of the "
        "first, second and last third of the dates, drawn as red, green and blue. Grey ground did not change.",
        method="Each pixel takes part with the dates that it has. Means are taken in linear power. Without phase, each "
        "channel has its own median, least and greatest value. With phase, the dates are sorted by their span, and "
        "the whole matrix is taken. Where frames of one pass overlap, the earlier one is taken.",
    ),
    (
        INPUTS,
        _STATISTIC,
        Day("START", "Start", "The first day of the period. Empty is the first date."),
        Day("END", "End", "The last day of the period. Empty is the last date."),
        SCALE,
        SERIES_EXTENT,
        RasterOutput("OUTPUT", "Composite", "A matrix raster, or a GeoTIFF with named float bands."),
    ),
    _run,
    layer_suffix=lambda values: f", {_STATISTIC.labels[values['STATISTIC']].lower()}",
)
