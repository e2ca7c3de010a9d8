from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Features


def _run(job: Job) -> None:
    result = job.call(methods.estimatelooks, job.scene())
    job.info(f"Equivalent number of looks: {result.looks:.2f}")
    job.take_figures(result.figures, "LOOKS")


ESTIMATE_LOOKS = Declaration(
    "estimatelooks",
    "Estimate the number of looks",
    Needs.POWER,
    Help(
        summary="Measures how much speckle a scene has, as its equivalent number of looks.",
        method="The maximum-likelihood estimate solves ⟨ln|C|⟩ − ln|⟨C⟩| = Σᵢ ψ(L − i) − q ln L, corrected for the "
        "number of pixels. Each polygon has its own mean. Without polygons, it takes the most common value among 12 × "
        "12 cells spread over the scene. Where the matrices are singular (fewer looks than channels) or lack phase, "
        "the same estimator runs on the powers.\n\nTexture lowers the estimate. On filtered data, whose neighbouring "
        "pixels are correlated, small cells raise it: draw large polygons there.",
        output="The number of looks, from 0.2 to 1000, in the log and as LOOKS.",
        reference="Anfinsen, Doulgeris and Eltoft 2009, IEEE TGRS 47(11).",
    ),
    (
        INPUT,
        Features(
            "TRAINING", "Homogeneous areas", "Polygons that each lie on one even surface.", optional=True, points=False
        ),
    ),
    _run,
    (("LOOKS", "Equivalent number of looks"),),
)
