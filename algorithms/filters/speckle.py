"""The speckle filters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...core.filters.idan import LARGEST_WINDOW, idan
from ...core.filters.lee import additive_lee, lee, noise_deviation
from ...core.filters.lee_sigma import bright_level, lee_sigma
from ...core.filters.non_local import non_local
from ...core.filters.refined_lee import refined_lee
from ...core.polarimetry.basis import conversion
from ...core.steps import Step, chain
from ...core.windows import boxcar
from ...methods.common.inputs import Needs, looks_of
from ...rasters.probes import probe_images
from ...rasters.scene import Scene
from ..framework.common import INPUT, LOOKS, WINDOW, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Parameter

_WINDOW = WINDOW.but(label="Window", help="The filter's odd window size in pixels.", default=7, minimum=3)
_PASSES = Number(
    "PASSES", "Passes", "How often the filter runs, each time on the last result.", 1, minimum=1, maximum=10
)
_OUTPUT = "A matrix raster of the input's kind (T3 for S2), in linear power. No-data stays no-data and does not spread."


def _looks(job: Job, scene: Scene) -> float:
    return looks_of(job.session, scene, job["LOOKS"])


def _run(make: Callable[[Job, Scene], Step], job: Job) -> None:
    scene = job.scene()
    job.runner.expect(1 + (not job.values.get("LOOKS", 1)) + ("SIGMA" in job.values))
    step = make(job, scene)
    job.write_matrix(scene.filtered(chain(*[step] * job["PASSES"])))


def _filter(
    name: str,
    title: str,
    make: Callable[[Job, Scene], Step],
    parameters: tuple[Parameter, ...] = (_WINDOW, LOOKS),
    **texts: str,
) -> Declaration:
    everything = (INPUT, *parameters, _PASSES, matrix_output(f"{title.removesuffix(' filter')} filtered"))
    return Declaration(name, title, Needs.POWER, Help(output=_OUTPUT, **texts), everything, partial(_run, make))


BOXCAR = _filter(
    "boxcar",
    "Boxcar filter",
    lambda job, _: boxcar(job["WINDOW"]),
    (_WINDOW.but(minimum=1),),
    summary="Reduces speckle by averaging over a square window. It removes the most, and blurs edges.",
    method="M̂ = (1/n) Σ M over the window's n valid pixels. At the image's edge the window shrinks.",
    reference="Lee and Pottier 2009, Polarimetric Radar Imaging, chapter 5.",
)


def _lee(job: Job, scene: Scene) -> Step:
    if job["NOISE"] == "multiplicative":
        return lee(job["WINDOW"], looks=_looks(job, scene))
    noise = job["NOISE_DEVIATION"]
    if not noise:
        noise = noise_deviation(probe_images(job.runner, scene.canonical().source), job["WINDOW"])
        job.info(f"Estimated deviation of the noise: {noise:.4g}")
    return additive_lee(job["WINDOW"], noise=noise)


LEE = _filter(
    "lee",
    "Lee filter",
    _lee,
    (
        _WINDOW,
        LOOKS,
        Choice(
            "NOISE",
            "Noise",
            "Speckle is multiplicative. The additive form smooths dark areas and leaves bright ones noisy.",
            optional=True,
            advanced=True,
            options={"Multiplicative": "multiplicative", "Additive": "additive"},
        ),
        Number(
            "NOISE_DEVIATION",
            "Deviation of additive noise (0 = estimate)",
            "Its standard deviation in the span, in linear power. 0 takes the scene's median within a window.",
            0.0,
            optional=True,
            advanced=True,
            minimum=0.0,
            maximum=1e18,
            decimals=9,
        ),
    ),
    summary="Reduces speckle: it averages where the window is homogeneous and leaves the pixel alone where it is not. "
    "Edges stay noisy.",
    method="Under multiplicative noise, M̂ = ⟨M⟩ + b (M − ⟨M⟩) with b = (v − m²/L) / (v (1 + 1/L)), at least 0, where "
    "m and v are the span's mean and variance in the window and L the looks. One weight serves all elements. Under "
    "additive noise of deviation σ, b = (v − σ²)/v, at least 0.",
    reference="Lee 1980, IEEE TPAMI 2(2); Lee, Grunes and de Grandi 1999, IEEE TGRS 37(5).",
)

REFINED_LEE = _filter(
    "refinedlee",
    "Refined Lee filter",
    lambda job, scene: refined_lee(job["WINDOW"], looks=_looks(job, scene)),
    summary="Reduces speckle and keeps edges, by averaging on one side of the strongest edge. A good first choice.",
    method="The means of the span in 3 × 3 sub-windows give the edge's direction, and the half window on the side "
    "closer to the centre's mean is used. There, M̂ = ⟨M⟩ + b (M − ⟨M⟩) with b = (v − m²/L) / (v (1 + 1/L)), at "
    "least 0, where m and v are the span's mean and variance and L the looks. One weight serves all elements.",
    departures="PolSARpro always takes the darker side of the edge, which loses several percent of the mean power. "
    "This takes the closer side, as the paper does.",
    reference="Lee, Grunes and de Grandi 1999, IEEE TGRS 37(5).",
)


def _in_pauli_basis(scene: Scene, step: Step) -> Step:
    """So that storage does not change the result."""
    stored, pauli = scene.layout.incoherent, scene.layout.canonical
    return chain(conversion(stored, pauli), step, conversion(pauli, stored))


def _lee_sigma(job: Job, scene: Scene) -> Step:
    looks, bright = _looks(job, scene), bright_level(probe_images(job.runner, scene.canonical().source))
    return _in_pauli_basis(scene, lee_sigma(job["WINDOW"], looks=looks, share=job["SIGMA"], bright=bright))


def _idan(job: Job, scene: Scene) -> Step:
    return _in_pauli_basis(scene, idan(job["WINDOW"], looks=_looks(job, scene), channels=scene.layout.size))


LEE_SIGMA = _filter(
    "leesigma",
    "Lee sigma filter",
    _lee_sigma,
    (
        _WINDOW,
        LOOKS,
        Number(
            "SIGMA",
            "Sigma",
            "The share of the speckle that the range holds; more smooths more.",
            0.9,
            advanced=True,
            minimum=0.5,
            maximum=0.99,
        ),
    ),
    summary="Reduces speckle: it averages only the neighbours of similar power and mechanism, and leaves point targets "
    "untouched. It suits towns and ships.",
    method="Lee's filter on 3 × 3 pixels gives a first estimate of each Pauli power. Neighbours count if every one of "
    "theirs is within the sigma range around it, the interval that holds that share of L-look speckle and keeps its "
    "mean. Lee's estimate M̂ = ⟨M⟩ + b (M − ⟨M⟩) then runs over those. A pixel above the scene's 98th percentile is "
    "kept as it is if at least five of the 3 × 3 around it are too.",
    departures="The range is solved for any number of looks, in place of the paper's tables, and is centred once more "
    "on the mean of the pixels in it. Below 4 looks the share left out shrinks in proportion, or single-look water "
    "would lose several percent of its power. On textured land it leaves bright pixels out, and loses 3% of the power "
    "of a part of Flevoland.",
    reference="Lee, Wen, Ainsworth, Chen and Chen 2009, IEEE TGRS 47(1).",
)

IDAN = _filter(
    "idan",
    "IDAN filter",
    _idan,
    (_WINDOW.but(maximum=LARGEST_WINDOW, help="The odd size of the square within which each region grows."), LOOKS),
    summary="Reduces speckle: it grows a connected region of similar pixels around each pixel, and averages over it. "
    "It follows shapes of any form.",
    method="The seed is the 3 × 3 median of each Pauli power. Connected neighbours join if Σ (x − 1 − ln x), with x = "
    "power/seed, passes a test that 85% of one surface's pixels would. The seed becomes the region's mean, and the "
    "pixels along its border are tried again at 99.7%. Lee's estimate M̂ = ⟨M⟩ + b (M − ⟨M⟩) then runs over the "
    "region.",
    departures="The paper tests |x − 1|, which cuts off bright speckle more than dark and so lowers the mean power; "
    "this test keeps it on flat speckle. On textured land it still leaves bright pixels out, and loses 3% of the "
    "power of a part of Flevoland. The window bounds the region, in place of a pixel count.",
    reference="Vasile, Trouvé, Lee and Buzuloiu 2006, IEEE TGRS 44(6).",
)

NON_LOCAL = _filter(
    "nonlocal",
    "Non-local means filter",
    lambda job, scene: non_local(
        job["WINDOW"],
        looks=_looks(job, scene),
        patch=job["PATCH"],
        channels=scene.layout.size,
        phase=scene.layout.has_phase,
    ),
    (
        _WINDOW.but(
            maximum=31, help="The odd size of the square that is searched. 11 or 15 smooths more, and takes longer."
        ),
        LOOKS,
        Number(
            "PATCH", "Patch", "The odd size of the patches that are compared.", 3, advanced=True, minimum=1, maximum=9
        ),
    ),
    summary="Reduces speckle by averaging the pixels whose surroundings look alike. It smooths nearly as much as the "
    "boxcar, and keeps edges.",
    method="Two patches differ by the mean of the Wishart likelihood ratio ln|(A + B)/2| − (ln|A| + ln|B|)/2, after a "
    "tenth of the span over L is added to each diagonal. The weight is 1 up to one standard deviation above the mean "
    "difference within one surface, and falls by e with each further one. That mean and deviation come from simulated "
    "speckle of L looks. Intensities are taken as a diagonal matrix.",
    reference="Chen, Chen, An, Cui and Yang 2011, IEEE TGRS 49(5); Deledalle, Denis, Tupin, Reigber and Jäger 2015, "
    "IEEE TGRS 53(4).",
)
