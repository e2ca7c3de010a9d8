"""The speckle filters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...core.filters.lee import lee
from ...core.filters.refined_lee import refined_lee
from ...core.steps import Step, chain
from ...core.windows import boxcar
from ..framework.common import INPUT, LOOKS, WINDOW, matrix_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import Number, Parameter

_WINDOW = WINDOW.but(label="Window", help="The filter's odd window size in pixels.", default=7, minimum=3)
_PASSES = Number(
    "PASSES", "Passes", "How often the filter runs, each time on the last result.", 1, minimum=1, maximum=10
)
_OUTPUT = "A matrix raster of the input's kind (T3 for S2), in linear power. No-data stays no-data and does not spread."


def _run(make: Callable[[Job, float], Step], job: Job) -> None:
    scene = job.scene()
    job.runner.expect(1 if job.values.get("LOOKS", 1) else 2)
    step = make(job, job.looks(scene) if "LOOKS" in job.values else 0.0)
    job.write_matrix(scene.filtered(chain(*[step] * job["PASSES"])))


def _filter(
    name: str,
    title: str,
    make: Callable[[Job, float], Step],
    parameters: tuple[Parameter, ...] = (_WINDOW, LOOKS),
    needs: Needs = Needs.ANY,
    **texts: str,
) -> Declaration:
    """`make` gets the job and the looks."""
    everything = (INPUT, *parameters, _PASSES, matrix_output(f"{title.removesuffix(' filter')} filtered"))
    return Declaration(name, title, needs, Help(output=_OUTPUT, **texts), everything, partial(_run, make))


BOXCAR = _filter(
    "boxcar",
    "Boxcar filter",
    lambda job, _: boxcar(job["WINDOW"]),
    (_WINDOW.but(minimum=1),),
    summary="Averages the matrix over a square window. It removes the most speckle, and blurs edges.",
    method="M̂ = (1/n) Σ M over the window's n valid pixels. At the image's edge the window shrinks.",
    reference="Lee and Pottier 2009, Polarimetric Radar Imaging, chapter 5.",
)

LEE = _filter(
    "lee",
    "Lee filter",
    lambda job, looks: lee(job["WINDOW"], looks=looks),
    summary="Averages where the window is homogeneous and leaves the pixel alone where it is not. Edges stay noisy.",
    method="Under multiplicative noise, M̂ = ⟨M⟩ + b (M − ⟨M⟩) with b = (v − m²/L) / (v (1 + 1/L)), at least 0, where "
    "m and v are the span's mean and variance in the window and L the looks. One weight serves all elements.",
    reference="Lee 1980, IEEE TPAMI 2(2); Lee, Grunes and de Grandi 1999, IEEE TGRS 37(5).",
)

REFINED_LEE = _filter(
    "refinedlee",
    "Refined Lee filter",
    lambda job, looks: refined_lee(job["WINDOW"], looks=looks),
    summary="Reduces speckle and keeps edges, by averaging on one side of the strongest edge. A good first choice.",
    method="The means of the span in 3 × 3 sub-windows give the edge's direction, and the half window on the side "
    "closer to the centre's mean is used. There, M̂ = ⟨M⟩ + b (M − ⟨M⟩) with b = (v − m²/L) / (v (1 + 1/L)), at "
    "least 0, where m and v are the span's mean and variance and L the looks. One weight serves all elements.",
    departures="PolSARpro always takes the darker side of the edge, which loses several percent of the mean power. "
    "This takes the closer side, as the paper does.",
    reference="Lee, Grunes and de Grandi 1999, IEEE TGRS 37(5).",
)
