from __future__ import annotations

from ... import methods
from ...core.classifiers.cameron import LEGEND
from ...methods.common.needs import Needs
from ..framework.common import INPUT, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job


def _run(job: Job) -> None:
    job.write_map(job.call(methods.cameron, job.scene()))


CAMERON = Declaration(
    "cameron",
    "Cameron scatterer types",
    Needs.SCATTERING,
    Help(
        summary="Names the elementary scatterer that each single-look pixel resembles. It suits bright, man-made "
        "targets; on fields and forest it gives speckle.",
        method="A matrix more than 45° from the reciprocal ones is non-reciprocal. One more than 22.5° from its "
        "largest symmetric component is a helix if within 22.5° of one, and else asymmetric. The rest are turned to "
        "diag(1, z) and take the nearest of z = 1 (trihedral), −1 (dihedral), 0 (dipole), ½ (cylinder), −½ (narrow "
        "dihedral) and ±j (quarter wave). The left helix is [[1, j], [j, −1]].",
        output=f"A class map: {', '.join(f'{entry.value} {entry.name.lower()}' for entry in LEGEND)}.",
        departures="PolSARpro has the cylinder and the narrow dihedral the other way round.",
        reference="Cameron, Youssef and Leung 1996, IEEE TGRS 34(3).",
    ),
    (INPUT, classes_output("Cameron classes")),
    _run,
)
