from __future__ import annotations

from ... import methods
from ...methods.common.images import SceneResult
from ..framework.common import SEED, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput, VectorOutput
from ..framework.job import Job
from ..framework.parameters import Number, Switch
from ..styles import vectors


def _run(job: Job) -> None:
    result = job.call(methods.simulate)
    job.write_matrix(SceneResult(job.session, result.scene))
    if job.wants("TRUTH"):
        job.write_map(result.truth, "TRUTH")
    if job.wants("CHANGES"):
        job.write_map(result.changes, "CHANGES")
    if job.wants("TRAINING"):
        result.write_training(job.paths["TRAINING"], vectors.training(result.legend))


_ROWS = Number("ROWS", "Rows")

SIMULATE = Declaration(
    "simulate",
    "Simulate a scene",
    None,
    Help(
        summary="Makes a quad-pol landscape of fields, water, forest and town, with its true classes and training "
        "polygons. Use it to learn the toolbox or to test a method.",
        method="Each class has a mean matrix Σ = Ps·surface + Pd·dihedral + Pv·dipole cloud. Each pixel is an "
        "independent complex Wishart sample of it with L looks. One class of buildings is rotated by 22° about "
        "the line of sight, so that its channel powers resemble the forest's. A realistic landscape adds texture, and "
        "correlates neighbouring pixels.\n\nA later date keeps the texture and draws new speckle. Some soil is "
        "overgrown, grass flooded, crops harvested, and forest cleared or built on.",
        output="A T3 matrix raster in linear power (spans from −22 to +1 dB), the true class map with values 1 to 8, "
        "up to three training squares a class, and the map of when each pixel first changed.",
        reference="Goodman 1963; Lee, Grunes and Kwok 1994.",
    ),
    (
        _ROWS,
        _ROWS.but(name="COLUMNS", label="Columns"),
        Number("LOOKS", "Looks"),
        Switch("REALISTIC", "Realistic landscape", optional=True),
        SEED.but(advanced=False),
        Number("DATE", "Date", optional=True),
        Number("CHANGE", "Parcels that change (%)", optional=True, advanced=True),
        Number("TEXTURE", "Texture", advanced=True),
        Number("TREND", "Fall in power across the range (dB)", advanced=True),
        matrix_output("Simulated scene"),
        RasterOutput("TRUTH", "True classes", "The class of every pixel.", optional=True),
        VectorOutput("TRAINING", "Training polygons", "Squares inside each class.", optional=True),
        RasterOutput(
            "CHANGES",
            "True changes",
            "When each pixel first changed, as Change detection maps it.",
            optional=True,
            default=False,
        ),
    ),
    _run,
    layer_suffix=lambda values: f", date {values['DATE']}" if (values["DATE"] or 1) > 1 else "",
)
