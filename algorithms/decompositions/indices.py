from __future__ import annotations

import numpy as np

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT, WINDOW, bands_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..styles import rasters


def _indices(job: Job) -> None:
    result = job.call(methods.indices, job.scene())
    bands = result.bands
    shown = next(bands.index(name) for name in ("rvi", "dual_rvi", "degree_of_polarisation", "span") if name in bands)

    def style(sample: np.ndarray) -> str:
        low, high = rasters.value_range(sample[shown])
        return rasters.ramp(low, high, band=shown + 1)

    job.write_bands(result, style)


INDICES = Declaration(
    "indices",
    "Polarimetric indices",
    Needs.ANY,
    Help(
        summary="Span, channel powers and ratios, coherence, and vegetation indices. It writes every index that the "
        "data can give; intensities without phase give those of powers alone.",
        method="With HH, HV and VV as mean powers: span = HH + 2 HV + VV, or the sum of a pair. rvi = 8 HV/span. rfdi "
        "= (HH − HV)/(HH + HV). copol_coherence and copol_phase are the modulus and angle of ⟨Shh Svv*⟩/√(HH·VV). "
        "degree_of_polarisation m = √(1 − q^q |C|/span^q) for a q × q matrix. pedestal_height = λ₃/λ₁. "
        "shannon_entropy = ln((πe)^q |C|).\n\nFor a co-pol and a cross-pol channel: dual_rvi = 4 cross/(co + cross), "
        "and dprvi = 1 − m λ₁/span. In ratios and determinants, a power of zero counts as a millionth of the "
        "span.\n\neigenvalue_rvi = 4 λ₃/span. With d as 2/π of the angle between two Kennaugh matrices, grvi = (1 − "
        "d)(p/q)^(2d), where d is to the generalised volume with the pixel's HH/VV ratio, and p and q are the least "
        "and greatest d to a trihedral, a cylinder, a dihedral and a narrow dihedral. For compact-pol, cprvi = (1 − "
        "1.5 d)(p/q)^(3d), where d is to the ideal depolariser, and p and q are the weaker and stronger circular "
        "power.",
        output="Powers are linear. Ratios run from 0 up. rvi and dual_rvi run from 0 to 4, not to 1: a dipole cloud "
        "gives 1, and rotated buildings more. rfdi runs from −1 to 1, and copol_phase from −180° to 180°. Coherence, "
        "degree_of_polarisation, pedestal_height, dprvi, grvi and cprvi run from 0 to 1, and eigenvalue_rvi to 4/3. "
        "shannon_entropy is in nats, has no bounds, and depends on the calibration.",
        departures="What PolSARpro and polsartools call RVI is eigenvalue_rvi here. It equals rvi for a dipole cloud.",
        reference="Kim and van Zyl 2009 (RVI); Mitchard et al. 2012 (RFDI); Barakat 1977; Durden, van Zyl and Zebker "
        "1990 (pedestal); Réfrégier and Morio 2006 (Shannon); Trudel, Charbonneau and Leconte 2012 (dual-pol RVI); "
        "Mandal et al. 2020 (DpRVI, CpRVI); Ratha et al. 2019 (GRVI).",
    ),
    (INPUT, WINDOW, bands_output("Indices")),
    _indices,
)
