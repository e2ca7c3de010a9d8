"""Decompositions whose bands are not the usual three powers."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.decompositions import compact, krogager
from ...core.decompositions.indices import indices
from ..framework.common import INPUT, WINDOW, bands_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import Choice
from ..styles import rasters


def _krogager(job: Job) -> None:
    style = partial(rasters.powers, bands=(2, 3, 1))
    job.write_bands(job.averaged(incoherent=False), krogager.krogager(), krogager.BANDS, style)


def _compact(job: Job) -> None:
    scene = job.averaged()
    step = compact.compact(right=scene.layout.channels[0][0] == "R", by_delta=bool(job["MODE"]))
    job.write_bands(scene, step, compact.BANDS, rasters.powers)


def _indices(job: Job) -> None:
    scene = job.averaged()
    step, bands = indices(scene.layout)
    shown = next(bands.index(name) for name in ("rvi", "dual_rvi", "degree_of_polarisation", "span") if name in bands)

    def style(sample: np.ndarray) -> str:
        low, high = rasters.value_range(sample[shown])
        return rasters.ramp(low, high, band=shown + 1)

    job.info(f"Bands: {', '.join(bands)}")
    job.write_bands(scene, step, bands, style)


KROGAGER = Declaration(
    "krogager",
    "Krogager decomposition",
    Needs.QUAD,
    Help(
        summary="Splits a single-look target into a sphere, a diplane and a helix, whatever its rotation. It suits "
        "man-made targets.",
        method="In the circular basis, ks = |RL|, kd = min(|RR|, |LL|) and kh = ||RR| − |LL||. On averaged data the "
        "moduli are the roots of the mean powers.",
        output="sphere, diplane and helix: ks², kd² and kh² in linear power, drawn as blue, red and green. They are "
        "never negative, and do not sum to the span.",
        reference="Krogager 1990, Electronics Letters 26(18).",
    ),
    (INPUT, WINDOW.but(default=1), bands_output("Krogager powers")),
    _krogager,
)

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
        output="double_bounce, volume and surface, which sum to s0 and are drawn as red, green and blue; s0 to s3, "
        "all in linear power; m (0 to 1); chi (−45° to 45°); delta (−180° to 180°).",
        departures="Publications and missions differ in the sign of s3. If water comes out as double bounce, state "
        "the other hand on import.",
        reference="Raney 2007, IEEE TGRS 45(11); Raney, Cahill, Patterson and Bussey 2012, JGR 117.",
    ),
    (
        INPUT,
        WINDOW,
        Choice("MODE", "Powers", "Which angle divides the polarised power.", options=("m-χ", "m-δ")),
        bands_output("Compact-pol powers"),
    ),
    _compact,
)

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
        "and dprvi = 1 − m λ₁/span. In ratios and determinants, a power of zero counts as a millionth of the span.",
        output="Powers are linear. Ratios run from 0 up. rvi and dual_rvi run from 0 to 4, not to 1: a dipole cloud "
        "gives 1, and rotated buildings more. rfdi runs from −1 to 1, and copol_phase from −180° to 180°. Coherence, "
        "degree_of_polarisation, pedestal_height and dprvi run from 0 to 1. shannon_entropy is in nats, has no "
        "bounds, and depends on the calibration.",
        reference="Kim and van Zyl 2009 (RVI); Mitchard et al. 2012 (RFDI); Barakat 1977; Durden, van Zyl and Zebker "
        "1990 (pedestal); Réfrégier and Morio 2006 (Shannon); Trudel, Charbonneau and Leconte 2012 (dual-pol RVI); "
        "Mandal et al. 2020 (DpRVI).",
    ),
    (INPUT, WINDOW, bands_output("Indices")),
    _indices,
)
