from __future__ import annotations

from functools import partial

from ... import methods
from ...core.decompositions.density import density
from ...methods.assessment.plane import Plane
from ...methods.common.needs import Needs
from ..framework.common import CLASS_FIELD, INPUT, NAME_FIELD, REPORT, TRAINING, WINDOW
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..framework.parameters import Number
from ..reports.page import Page
from ..reports.plane import density_plane
from ..styles import rasters
from ..unsupervised.zones import CONVENTION

_BOX = tuple(
    Number(name, f"Selection: {label}", advanced=True)
    for name, label in (
        ("ENTROPY_MIN", "least entropy"),
        ("ENTROPY_MAX", "greatest entropy"),
        ("ALPHA_MIN", "least α"),
        ("ALPHA_MAX", "greatest α"),
    )
)


def _report(plane: Plane, page: Page) -> None:
    row, column = divmod(int(plane.array.argmax()), plane.array.shape[1])
    page.verdict(
        f"The scene's pixels lie densest at an entropy of {(column + 0.5) / 100:.2f} and an α of {89.5 - row:.0f}°."
    )
    page.text(
        "Darker cells hold more pixels, on a logarithmic scale. Curves I and II bound what is possible."
        + ("" if plane.zones else " Compact-pol data has no zones.")
    )
    page.add(density_plane(plane.array, plane.zones, f"Whole scene, {plane.array.sum():,} pixels"))
    if plane.training:
        page.heading("Classes")
        for entry, pixels in zip(plane.training.classes, plane.training.samples.by_class()):
            page.add(density_plane(density(pixels), plane.zones, entry.name, size=(420, 310)))


def _run(job: Job) -> None:
    plane = job.call(methods.halphaplane, job.scene_or_mean())
    job.runner.expect(1 + job.wants("SELECTION") * job.wants("REPORT"))
    if job.wants("SELECTION"):
        plane.write_selection(job.paths["SELECTION"])
        job.style("SELECTION", rasters.selection(plane.legend))
        job.take_figures(plane.figures, "PIXELS")
    if job.wants("DENSITY"):
        plane.write(job.paths["DENSITY"])
        job.style("DENSITY", rasters.ramp(0.0, float(plane.array.max())))
    job.write_report(partial(_report, plane))


PLANE = Declaration(
    "halphaplane",
    "H/α plane",
    Needs.PHASE,
    Help(
        summary="Plots where the scene's pixels, and those of each training class, lie in the H/α plane. It can also "
        "select the pixels in a box of the plane.",
        method="Pixels are counted in cells of 0.01 in entropy by 1° in α. Curve I is that of T = diag(1, m, m), and "
        "curve II that of diag(0, 1, m) and diag(m, 1, 1), for m from 0 to 1. Dual-pol data has its own curves, and "
        "the zones of Ji and Wu 2015. Those of a cross-pol pair appear bent, since they hold for k = [co, 2 cross]. "
        "Compact-pol data has no zones.",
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
