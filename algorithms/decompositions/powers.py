"""Decompositions into scattering powers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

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
