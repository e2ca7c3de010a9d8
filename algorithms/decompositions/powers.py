"""Decompositions into scattering powers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from ...core.decompositions.freeman import freeman, improved_freeman
from ...core.decompositions.pauli import POWER_BANDS, decibels, pauli
from ...core.steps import Step, chain
from ...rasters.scene import Scene
from ..framework.common import INPUT, WINDOW, bands_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import Parameter, Switch
from ..styles import rasters

DECIBELS = Switch(
    "DECIBELS", "Write decibels", "Writes 10 log₁₀ of each power. A power of zero is put 60 dB below the pixel's total."
)
POWERS_OUTPUT = (
    "Bands double_bounce, volume and surface, drawn as red, green and blue, in linear power or dB. "
    "The powers are never negative and sum to the span."
)


def write_powers(job: Job, scene: Scene, step: Step, bands: Sequence[str] = POWER_BANDS) -> None:
    if job["DECIBELS"]:
        job.write_bands(scene, chain(step, decibels()), bands, rasters.decibel_powers)
    else:
        job.write_bands(scene, step, bands, rasters.powers)


def _run(make: Callable[[], Step], incoherent: bool, job: Job) -> None:
    write_powers(job, job.averaged(incoherent=incoherent), make())


def power_parameters(label: str, *own: Parameter, window: int = 5) -> tuple[Parameter, ...]:
    return INPUT, WINDOW.but(default=window), *own, DECIBELS, bands_output(label)


def _three_powers(name: str, title: str, make: Callable[[], Step], window: int = 5, **texts: str) -> Declaration:
    return Declaration(
        name,
        f"{title} decomposition",
        Needs.QUAD,
        Help(output=POWERS_OUTPUT, **texts),
        power_parameters(f"{title} powers", window=window),
        partial(_run, make, window > 1),
    )


PAULI = _three_powers(
    "pauli",
    "Pauli",
    pauli,
    window=1,
    summary="The standard colour view of a quad-pol scene.",
    method="double_bounce = T22 = |HH−VV|²/2, volume = T33 = 2 |HV|², surface = T11 = |HH+VV|²/2. "
    "A negative term, which noise removal can leave, becomes zero.",
    reference="Cloude and Pottier 1996, IEEE TGRS 34(2).",
)

FREEMAN = _three_powers(
    "freeman",
    "Freeman-Durden",
    freeman,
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
    improved_freeman,
    summary="Three scattering powers after removing the orientation angle, so that rotated buildings are not taken "
    "for forest.",
    method="T is rotated by 2θ = ½ atan2(2 Re T23, T22 − T33), and the volume is the identity/3. If T11 ≤ T33, Pv = 3 "
    "T11, Ps = 0 and the rest is Pd. Otherwise Pv = 3 T33, and of Ps = T11 − T33 and Pd = T22 − T33 the larger gains "
    "|T12|²/itself from the smaller, up to all of it.",
    departures="PolSARpro uses the one-argument arctangent, and so maximises T33 where T22 < T33. It also raises "
    "every power to the scene's smallest span.",
    reference="An, Cui and Yang 2010, IEEE TGRS 48(6).",
)
