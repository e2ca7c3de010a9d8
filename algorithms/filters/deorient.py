from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT, WINDOW, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..styles import matrices, rasters


def _run(job: Job) -> None:
    result = job.call(methods.deorient, job.scene())
    if not job.wants("ANGLE"):
        job.write_matrix(result)
        return
    result.write_with_angle(job.paths["OUTPUT"], job.paths["ANGLE"])
    matrices.save(result.written, result.scene.layout)
    job.style("ANGLE", rasters.ramp(-45, 45, rasters.DIVERGING))


DEORIENT = Declaration(
    "deorient",
    "Remove the orientation angle",
    Needs.QUAD,
    Help(
        summary="Rotates each matrix about the line of sight so that its cross-pol power is least. This undoes the "
        "effect of slopes and of buildings that do not face the radar. Filter first, or set a window.",
        method="T(θ) = Q T Qᵀ, where Q turns the second and third Pauli components by 2θ = ½ atan2(2 Re T23, T22 − "
        "T33). Afterwards Re T23 is zero. The span, entropy, anisotropy and alpha do not change.",
        output="A matrix raster of the input's kind (T3 for S2), and θ in degrees from −45 to 45.",
        departures="PolSARpro uses the one-argument arctangent, and so maximises T33 where T22 < T33.",
        reference="An, Cui and Yang 2010, IEEE TGRS 48(6).",
    ),
    (
        INPUT,
        WINDOW,
        matrix_output("Deoriented scene"),
        RasterOutput("ANGLE", "Orientation angle", "The angle θ that was removed, in degrees.", False, optional=True),
    ),
    _run,
)
