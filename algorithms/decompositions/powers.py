"""Decompositions into scattering powers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ... import methods
from ...methods.common.images import BandsResult
from ...methods.common.needs import Needs
from ..framework.common import INPUT, WINDOW, bands_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Parameter, Switch
from ..styles import rasters

DECIBELS = Switch("DECIBELS", "Write decibels")
POWERS_OUTPUT = (
    "Bands double_bounce, volume and surface, drawn as red, green and blue, in linear power or dB. "
    "The powers are never negative and sum to the span."
)


def _run(method: Callable[..., BandsResult], job: Job) -> None:
    job.write_bands(job.call(method, job.scene()), rasters.decibel_powers if job["DECIBELS"] else rasters.powers)


def power_parameters(label: str, *own: Parameter) -> tuple[Parameter, ...]:
    return INPUT, WINDOW, *own, DECIBELS, bands_output(label)


def _three_powers(name: str, title: str, function: Callable[..., BandsResult], **texts: str) -> Declaration:
    return Declaration(
        name,
        f"{title} decomposition",
        Needs.QUAD,
        Help(output=POWERS_OUTPUT, **texts),
        power_parameters(f"{title} powers"),
        partial(_run, function),
    )


PAULI = _three_powers(
    "pauli",
    "Pauli",
    methods.pauli,
    summary="The standard colour view of a quad-pol scene.",
    method="double_bounce = T22 = |HH−VV|²/2, volume = T33 = 2 |HV|², surface = T11 = |HH+VV|²/2. "
    "A negative term, which noise removal can leave, becomes zero.",
    reference="Cloude and Pottier 1996, IEEE TGRS 34(2).",
)

FREEMAN = _three_powers(
    "freeman",
    "Freeman-Durden",
    methods.freeman,
    summary="Splits the power into double-bounce, volume and surface scattering. Rotated buildings count as volume.",
    method="The volume is a cloud of dipoles, Pv = 8 |HV|². What it leaves of |HH|², |VV|² and HH·VV* is fitted by a "
    "Bragg surface and a dihedral; the sign of Re HH·VV* says which leads. Where the volume leaves a co-pol power at "
    "or below zero, all the power is volume.",
    departures="PolSARpro raises every power to the scene's smallest span, so that its sums can exceed the span; here "
    "zeros stay zeros. The volume matrix's middle term is 2/3, where Dabboor's (2-17) prints 1/3.",
    reference="Freeman and Durden 1998, IEEE TGRS 36(3).",
)

IMPROVED_FREEMAN = _three_powers(
    "improvedfreeman",
    "Improved Freeman",
    methods.improvedfreeman,
    summary="Three scattering powers after removing the orientation angle, so that rotated buildings are not taken "
    "for forest.",
    method="T is rotated by 2θ = ½ atan2(2 Re T23, T22 − T33), and the volume is the identity/3. If T11 ≤ T33, Pv = 3 "
    "T11, Ps = 0 and the rest is Pd. Otherwise Pv = 3 T33, and of Ps = T11 − T33 and Pd = T22 − T33 the larger gains "
    "|T12|²/itself from the smaller, up to all of it.",
    departures="PolSARpro uses the one-argument arctangent, and so maximises T33 where T22 < T33. It also raises "
    "every power to the scene's smallest span.",
    reference="An, Cui and Yang 2010, IEEE TGRS 48(6).",
)

VAN_ZYL = _three_powers(
    "vanzyl",
    "van Zyl",
    methods.vanzyl,
    summary="Three scattering powers from the eigenvalues of a reflection-symmetric matrix. It assumes no model of "
    "the canopy.",
    method="The two co-pol eigenvalues are (HH + VV ± √((HH − VV)² + 4 |⟨Shh Svv*⟩|²))/2. The one whose eigenvector "
    "has HH and VV in phase is surface, and the other double bounce. The volume is the third, 2 HV. So a cloud of "
    "dipoles is only a quarter volume.",
    departures="PolSARpro raises every power to the scene's smallest span.",
    reference="van Zyl 1992, Proc. SPIE 1748.",
)

_FOUR_OUTPUT = f"{POWERS_OUTPUT} A fourth band, helix, is part of that sum."


YAMAGUCHI = Declaration(
    "yamaguchi",
    "Yamaguchi decomposition",
    Needs.QUAD,
    Help(
        summary="Double-bounce, volume, surface and helix power. The rotated form suits towns.",
        method="The helix is Pc = 2 |Im T23|. The volume is 4 T33 − 2 Pc, or 15/16 of that where HH and VV differ by "
        "more than 2 dB; if it would be negative, the helix is dropped. Of the rest, S = T11 − Pv/2 and D, the "
        "leading one gains |C|²/itself from the other, with C = T12 + T13 less the volume's part. The rotated form "
        "first turns T so that T33 is least. The form of 2005 takes C = T12, and so treats a wall turned left like "
        "one turned right.",
        output=_FOUR_OUTPUT,
        departures="PolSARpro raises every power to the scene's smallest span, and halves the volume where the helix "
        "is dropped, so that its powers fall short of the span there. Its rotation maximises T33 where "
        "T22 < T33. PolSARpro and polsartools use the first two forms. SNAP uses that of 2005, and turns to "
        "Freeman-Durden where the volume would be negative.",
        reference="Yamaguchi, Moriyama, Ishido and Yamada 2005, IEEE TGRS 43(8); Yamaguchi, Sato, Boerner, Sato and "
        "Yamada 2011, IEEE TGRS 49(6).",
    ),
    power_parameters(
        "Yamaguchi powers",
        Choice("MODE", "Form", labels=("Original (Y4O)", "Rotated (Y4R)", "As in 2005 and SNAP")),
    ),
    partial(_run, methods.yamaguchi),
)

MODEL_FREE = Declaration(
    "modelfree",
    "Model-free decomposition",
    Needs.BOUNCES,
    Help(
        summary="Three or four scattering powers that assume no volume model and do not depend on the target's "
        "rotation.",
        method="With the degree of polarisation m = √(1 − 27 |T|/span³), the volume is (1 − m) span. With four "
        "components, the helix is m span sin 2τ, where tan τ = 2 |Im T23|/span. The rest goes to surface and double "
        "bounce as (1 ± sin 2θ)/2, where tan θ = m span (T11 − T22 − T33) / (T11 (T22 + T33) + m² span²).\n\nHH/VV "
        "data (MF3CD) and compact-pol data (MF3CC) give three powers, with m = √(1 − 4 |C|/span²). The odd- and "
        "even-bounce powers, T11 and T22 or those of opposite and same sense, then stand for T11 and T22 + T33. A "
        "co-pol with a cross-pol channel cannot tell the two bounces apart.",
        output=f"{POWERS_OUTPUT} With four components, a band helix is part of that sum.",
        reference="Dey, Bhattacharya, Ratha, Mandal and Frery 2020, IEEE TGRS; Dey, Bhattacharya, Frery, "
        "López-Martínez and Rao 2021, IEEE JSTARS 14.",
    ),
    power_parameters(
        "Model-free powers",
        Choice("MODE", "Components", labels=("Three (MF3CF)", "Four (MF4CF)")),
    ),
    partial(_run, methods.modelfree),
)
