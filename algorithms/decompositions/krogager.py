from __future__ import annotations

from functools import partial

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT, WINDOW, bands_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..styles import rasters


def _krogager(job: Job) -> None:
    job.write_bands(job.call(methods.krogager, job.scene()), partial(rasters.powers, bands=(2, 3, 1)))


KROGAGER = Declaration(
    "krogager",
    "Krogager decomposition",
    Needs.QUAD,
    Help(
        summary="Splits a single-look target into a sphere, a diplane and a helix, whatever its rotation. It suits "
        "man-made targets.",
        method="In the circular basis, ks = |RL|, kd = min(|RR|, |LL|) and kh = ||RR| − |LL||. On averaged data the "
        "moduli are the roots of the mean powers.",
        output="Bands sphere, diplane and helix: ks², kd² and kh² in linear power, drawn as blue, red and green. They "
        "are never negative, and do not sum to the span.",
        departures="PolSARpro writes the amplitudes ks, kd and kh, whose squares these are.",
        reference="Krogager 1990, Electronics Letters 26(18).",
    ),
    (INPUT, WINDOW, bands_output("Krogager powers")),
    _krogager,
)
