from __future__ import annotations

from ... import methods
from ...methods.assessment.sample_points import refuse_to_replace_features
from ...rasters.writing.vectors import SAMPLE_LAYER
from ..framework.common import SEED
from ..framework.declaration import Declaration, Help
from ..framework.destinations import VectorOutput
from ..framework.job import Job
from ..framework.parameters import Number, Raster, Switch
from ..styles import vectors


def _run(job: Job) -> None:
    refuse_to_replace_features(job.staging.final(job.paths["OUTPUT"]))
    sample = job.call(methods.samplepoints, job["INPUT"])
    sample.write(job.paths["OUTPUT"], vectors.sample(sample.legend))
    job.take_figures(sample.figures, "POINTS", "EXPECTED_ERROR")


SAMPLE_POINTS = Declaration(
    "samplepoints",
    "Sample points for validation",
    None,
    Help(
        summary="Draws a stratified random sample from a class map, for an accuracy and class areas that can be "
        "published. Give each point its true class, from better imagery or the field: the panel's Label tab takes one "
        "key a point. Then run Accuracy assessment with Stratified sample ticked.",
        output="Points at pixel centres, in random order. Their form asks only for class_id, from a list of the map's "
        "classes; they are white until they have one. The map's own class is in the hidden field stratum, so that it "
        "does not sway you. A file that holds features is never replaced.",
        method="Within a class every hectare is equally likely. Each class gets its least number of points, or its "
        "share by area W if that is more. Without a count, it is the smallest for which √(Σ Wᵢ² U (1 − U) / (nᵢ − 1)) "
        "meets the standard error, where U is the expected accuracy.",
        reference="Olofsson et al. 2014, Remote Sensing of Environment 148.",
    ),
    (
        Raster(
            "INPUT", "Class map", "The map to assess. Its classes are the strata, and those that share a name are one."
        ),
        Number("COUNT", "Points (0 = by the standard error)"),
        Number("STANDARD_ERROR", "Wanted standard error", decimals=4),
        Number("MINIMUM", "Least points a class"),
        Number("EXPECTED_ACCURACY", "Expected accuracy", advanced=True),
        Switch("ZERO_IS_CLASS", "0 is a class", optional=True),
        SEED,
        VectorOutput(
            "OUTPUT",
            "Sample",
            "Save it to a file: a temporary one is lost when QGIS closes.",
            layer=SAMPLE_LAYER,
            points=True,
        ),
    ),
    _run,
    (("POINTS", "Points drawn"), ("EXPECTED_ERROR", "Expected standard error")),
)
