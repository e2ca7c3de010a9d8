from __future__ import annotations

from ... import methods
from ...core.limits import MAX_DATES
from ..framework.common import SEED, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput, VectorOutput
from ..framework.job import Job
from ..framework.parameters import Number, Switch
from ..styles import vectors


def _run(job: Job) -> None:
    result = job.call(methods.simulate)
    job.write_matrix(result.scene)
    if job.wants("TRUTH"):
        job.write_map(result.truth, "TRUTH")
    if job.wants("CHANGES"):
        job.write_map(result.changes, "CHANGES")
    if job.wants("TRAINING"):
        result.write_training(job.paths["TRAINING"], vectors.training(result.legend))


_ROWS = Number("ROWS", "Rows", "The scene's height in pixels of 10 m.", 512, minimum=16, maximum=100_000)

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
        _ROWS.but(name="COLUMNS", label="Columns", help="The scene's width in pixels of 10 m."),
        Number("LOOKS", "Looks", "More looks give less speckle.", 4, minimum=1, maximum=1000),
        Switch(
            "REALISTIC",
            "Realistic landscape",
            "Irregular fields that differ within and between them, streets, hills, and speckle that is correlated "
            "between neighbours (up to 16 looks). Without it, the parcels are rectangles of pure Wishart speckle.",
            optional=True,
        ),
        SEED.but(advanced=False),
        Number(
            "DATE",
            "Date",
            "From 2 on, a later date of the same landscape. Keep the other settings as they were for date 1.",
            1,
            optional=True,
            minimum=1,
            maximum=MAX_DATES,
        ),
        Number(
            "CHANGE",
            "Parcels that change (%)",
            "The share of the fields and woods that change from each date to the next. With 0, only the speckle does.",
            15.0,
            optional=True,
            advanced=True,
            minimum=0.0,
            maximum=100.0,
        ),
        Number(
            "TEXTURE",
            "Texture",
            "0 is pure Wishart speckle. At 1, parcels differ by up to ±2 dB and pixels have gamma-distributed texture.",
            0.0,
            advanced=True,
            minimum=0.0,
            maximum=1.0,
        ),
        Number(
            "TREND",
            "Fall in power across the range (dB)",
            "Imitates a growing incidence angle from the first column to the last.",
            0.0,
            advanced=True,
            minimum=-30.0,
            maximum=30.0,
        ),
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
