from __future__ import annotations

from ...rasters import open_scene
from ...rasters.scene import Scene
from ..framework.common import EXTENT, LOOKS_COLUMNS, LOOKS_ROWS, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import File


def reduced(job: Job, scene: Scene) -> Scene:
    """The scene within EXTENT, multilooked."""
    window = job["EXTENT"].window(scene.grid) if job["EXTENT"] else None
    return scene.resampled(window, job["LOOKS_ROWS"], job["LOOKS_COLUMNS"])


def _describe_and_write(job: Job, scene: Scene) -> None:
    for topic, fact in job.accept(scene).summary().items():
        job.info(f"{topic}: {fact}")
    for note in scene.facts.notes:
        job.info(note)
    job.write_matrix(reduced(job, scene))


IMPORT = Declaration(
    "import",
    "Import a scene",
    None,
    Help(
        summary="Reads a PolSARpro folder (S2, T3, C3, C2 or T2) into one matrix raster, and logs what it found.",
        method="Multilooking averages the valid pixels of each cell, M = (1/n) Σ k kᴴ, and turns S2 into T3. "
        "Pixels that are masked, not finite or without power become no-data.",
        output="A matrix raster in linear power, with the input's georeferencing.",
        reference="Lee and Pottier 2009, Polarimetric Radar Imaging, chapter 3.",
    ),
    (
        File("SOURCE", "Product (a file or its folder)", "Any one file of the product, or the path of its folder."),
        LOOKS_ROWS,
        LOOKS_COLUMNS,
        EXTENT,
        matrix_output("Imported scene"),
    ),
    lambda job: _describe_and_write(job, open_scene(job["SOURCE"])),
)
