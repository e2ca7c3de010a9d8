from __future__ import annotations

from functools import partial

import numpy as np

from ...core.classes.legend import MapClass
from ...core.classifiers.zones import Zones
from ...core.decompositions.density import BINS, density, inside, scene_density
from ...core.errors import PolsarError
from ...core.steps import labelling
from ...core.streaming import NO_VALID_PIXELS
from ...rasters.grid import Grid
from ...rasters.scene import Scene
from ...rasters.sources import Processed
from ...rasters.writing.writer import ClassWriter
from ..framework.common import INPUT, REPORT, WINDOW
from ..framework.declaration import Declaration, Help, Needs
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..framework.labelled import CLASS_FIELD, NAME_FIELD, TRAINING, read_training
from ..framework.parameters import Number
from ..reports.page import Page
from ..reports.plane import density_plane
from ..styles import rasters
from ..unsupervised.zones import CONVENTION, conventional_zones

_BOX = tuple(
    Number(
        name,
        f"Selection: {label}",
        "A side of the box whose pixels are selected.",
        default,
        advanced=True,
        minimum=0.0,
        maximum=top,
    )
    for name, label, default, top in (
        ("ENTROPY_MIN", "least entropy", 0.0, 1.0),
        ("ENTROPY_MAX", "greatest entropy", 1.0, 1.0),
        ("ALPHA_MIN", "least α", 0.0, 90.0),
        ("ALPHA_MAX", "greatest α", 90.0, 90.0),
    )
)


def _write_selection(job: Job, scene: Scene) -> None:
    h1, h2, alpha1, alpha2 = (job[side.name] for side in _BOX)
    legend = [MapClass(1, f"H {h1:.2f} to {h2:.2f}, α {alpha1:.0f}° to {alpha2:.0f}°", "#ffff00")]
    selected = Processed(scene.source, labelling(partial(inside, (h1, h2, alpha1, alpha2))))
    job.numbers["PIXELS"] = 0
    with ClassWriter(job.paths["SELECTION"], scene.grid, legend, job.provenance) as writer:
        for window, labels in job.runner.read(selected):
            writer.write(window, labels)
            job.numbers["PIXELS"] += int(np.count_nonzero(labels))
    job.style("SELECTION", rasters.classes(legend))


def _write_density(job: Job, scene: Scene, zones: Zones | None) -> None:
    counts = scene_density(job.runner.blocks(scene.source, once=True))
    if not counts.any():
        raise PolsarError(NO_VALID_PIXELS)
    if job.wants("DENSITY"):
        with job.band_writer("DENSITY", Grid(*BINS), ("pixels",)) as writer:
            writer.write(writer.grid.whole, counts[None])
        job.style("DENSITY", rasters.ramp(0.0, float(counts.max())))
    training = read_training(job, scene.source, fewest_classes=1) if job["TRAINING"] else None

    def report(page: Page) -> None:
        page.text(
            "Darker cells hold more pixels, on a logarithmic scale. Curves I and II bound what is possible."
            + ("" if zones else " The quad-pol zones do not hold for dual-pol data.")
        )
        page.add(density_plane(counts, zones, f"Whole scene, {counts.sum():,} pixels"))
        if training:
            page.heading("Classes")
            for entry, pixels in zip(training.classes, training.samples.by_class()):
                page.add(density_plane(density(pixels), zones, entry.name, size=(420, 310)))

    job.write_report(report)


def _run(job: Job) -> None:
    scene = job.averaged()
    job.runner.expect(1 + job.wants("SELECTION") * job.wants("REPORT"))
    if job.wants("SELECTION"):
        _write_selection(job, scene)
    if job.wants("REPORT") or job.wants("DENSITY"):
        _write_density(job, scene, conventional_zones(job) if scene.layout.quad else None)


PLANE = Declaration(
    "halphaplane",
    "H/α plane",
    Needs.PHASE,
    Help(
        summary="Plots where the scene's pixels, and those of each training class, lie in the H/α plane. It can also "
        "select the pixels in a box of the plane.",
        method="Pixels are counted in cells of 0.01 in entropy by 1° in α. Curve I is that of T = diag(1, m, m), and "
        "curve II that of diag(0, 1, m) and diag(m, 1, 1), for m from 0 to 1. Dual-pol data has its own curves and no "
        "zones.",
        output="A report. Optionally the counts as a 90 × 100 raster with α falling down the rows, and a map that is "
        "1 in the box, with its PIXELS.",
        reference="Cloude and Pottier 1997, IEEE TGRS 35(1).",
    ),
    (
        INPUT,
        TRAINING.but(optional=True, help="Polygons or points; each class gets a plot of its own."),
        CLASS_FIELD.but(optional=True),
        NAME_FIELD.but(advanced=True),
        WINDOW,
        CONVENTION.but(advanced=True),
        *_BOX,
        RasterOutput(
            "SELECTION",
            "Selected pixels",
            "The pixels inside the box of the advanced parameters.",
            False,
            optional=True,
        ),
        RasterOutput("DENSITY", "Counts in the plane", "The plotted counts, as a small raster.", False, optional=True),
        REPORT,
    ),
    _run,
    (("PIXELS", "Selected pixels"),),
)
