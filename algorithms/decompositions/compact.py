from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT, WINDOW, bands_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice
from ..styles import rasters


def _compact(job: Job) -> None:
    job.write_bands(job.call(methods.compact, job.scene()), rasters.powers)


COMPACT = Declaration(
    "compact",
    "Compact-pol decomposition",
    Needs.COMPACT,
    Help(
        summary="The Stokes vector and three scattering powers of compact-pol data. Convert makes such data from "
        "quad-pol; Import a scene can state the channels of a product that does not.",
        method="s0 = C11 + C22, s1 = C11 − C22, s2 = 2 Re C12, s3 = −2 Im C12, and m = √(s1² + s2² + s3²)/s0. The "
        "volume is (1 − m) s0. Surface and double bounce are m s0 (1 ± sin 2χ)/2, or m s0 (1 ± sin δ)/2. With o = −s3 "
        "after right and +s3 after left circular transmission, sin 2χ = o/(m s0) and δ = atan2(o, s2), so that both "
        "are positive for a single bounce. Right circular is (H − jV)/√2.",
        output="Bands double_bounce, volume and surface, which sum to s0 and are drawn as red, green and blue; s0 to "
        "s3, all in linear power; m (0 to 1); chi (−45° to 45°); delta (−180° to 180°).",
        departures="Publications and missions differ in the sign of s3. If water comes out as double bounce, state "
        "the other hand on import. PolSARpro writes the roots of the three powers, and has the other sign of χ after "
        "left circular transmission.",
        reference="Raney 2007, IEEE TGRS 45(11); Raney, Cahill, Patterson and Bussey 2012, JGR 117.",
    ),
    (
        INPUT,
        WINDOW,
        Choice("MODE", "Powers", labels=("m-χ", "m-δ")),
        bands_output("Compact-pol powers"),
    ),
    _compact,
)
