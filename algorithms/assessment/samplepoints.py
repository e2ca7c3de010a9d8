from __future__ import annotations

from ... import methods
from ...core.classes.stratified import MAX_POINTS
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
        "published. Give each point its true class, from better imagery or the field, and then run Accuracy "
        "assessment with Stratified sample ticked.",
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
        Number("COUNT", "Points (0 = by the standard error)", "How many to draw in all.", 0, maximum=MAX_POINTS),
        Number(
            "STANDARD_ERROR",
            "Wanted standard error",
            "Of the overall accuracy, as a fraction: 0.02 gives about ±4 points at 95%. It counts where Points is 0.",
            0.02,
            minimum=0.001,
            decimals=4,
            maximum=0.5,
        ),
        Number(
            "MINIMUM",
            "Least points a class",
            "As far as the count allows. A rare class needs 50 or more for a useful user's accuracy.",
            30,
            minimum=2,
            maximum=MAX_POINTS,
        ),
        Number(
            "EXPECTED_ACCURACY",
            "Expected accuracy",
            "A guess at the classes' user's accuracy. A lower one gives more points.",
            0.8,
            advanced=True,
            minimum=0.5,
            maximum=0.99,
        ),
        Switch(
            "ZERO_IS_CLASS",
            "0 is a class",
            "For a map in which 0 is a class, such as dry ground in a map of a flood, and not no-data.",
            optional=True,
        ),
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
