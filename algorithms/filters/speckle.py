"""The speckle filters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ... import methods
from ...methods.common.images import SceneResult
from ...methods.common.needs import Needs
from ..framework.common import INPUT, LOOKS, WINDOW, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Parameter

_WINDOW = WINDOW.but(label="Window")
_PASSES = Number("PASSES", "Passes")
_OUTPUT = "A matrix raster of the input's kind (T3 for S2), in linear power. No-data stays no-data and does not spread."


def _run(method: Callable[..., SceneResult], job: Job) -> None:
    job.write_matrix(job.call(method, job.scene()))


def _filter(
    name: str,
    title: str,
    function: Callable[..., SceneResult],
    parameters: tuple[Parameter, ...] = (_WINDOW, LOOKS),
    **texts: str,
) -> Declaration:
    everything = (INPUT, *parameters, _PASSES, matrix_output(f"{title.removesuffix(' filter')} filtered"))
    return Declaration(name, title, Needs.POWER, Help(output=_OUTPUT, **texts), everything, partial(_run, function))


BOXCAR = _filter(
    "boxcar",
    "Boxcar filter",
    methods.boxcar,
    (_WINDOW,),
    summary="Reduces speckle by averaging over a square window. It removes the most, and blurs edges.",
    method="M̂ = (1/n) Σ M over the window's n valid pixels. At the image's edge the window shrinks.",
    reference="Lee and Pottier 2009, Polarimetric Radar Imaging, chapter 5.",
)


LEE = _filter(
    "lee",
    "Lee filter",
    methods.lee,
    (
        _WINDOW,
        LOOKS,
        Choice("NOISE", "Noise", optional=True, advanced=True, labels=("Multiplicative", "Additive")),
        Number(
            "NOISE_DEVIATION", "Deviation of additive noise (0 = estimate)", optional=True, advanced=True, decimals=9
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
    "Refined Lee filter (recommended)",
    methods.refinedlee,
    summary="Reduces speckle and keeps edges, by averaging on one side of the strongest edge. A good first choice.",
    method="The means of the span in 3 × 3 sub-windows give the edge's direction, and the half window on the side "
    "closer to the centre's mean is used. There, M̂ = ⟨M⟩ + b (M − ⟨M⟩) with b = (v − m²/L) / (v (1 + 1/L)), at "
    "least 0, where m and v are the span's mean and variance and L the looks. One weight serves all elements.",
    departures="PolSARpro always takes the darker side of the edge, which loses several percent of the mean power. "
    "This takes the closer side, as the paper does.",
    reference="Lee, Grunes and de Grandi 1999, IEEE TGRS 37(5).",
)


LEE_SIGMA = _filter(
    "leesigma",
    "Lee sigma filter",
    methods.leesigma,
    (
        _WINDOW,
        LOOKS,
        Number("SIGMA", "Sigma", advanced=True),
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
    methods.idan,
    (_WINDOW, LOOKS),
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
    methods.nonlocalmeans,
    (
        _WINDOW,
        LOOKS,
        Number("PATCH", "Patch", advanced=True),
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
