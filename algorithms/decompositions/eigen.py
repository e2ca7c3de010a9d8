"""Decompositions by eigenvectors."""

from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT, WINDOW, bands_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..framework.parameters import Switch
from ..styles import rasters

_ALONE = {
    "ENTROPY": ("Entropy H", 1, rasters.VIRIDIS),
    "ANISOTROPY": ("Anisotropy A", 1, rasters.MAGMA),
    "ALPHA": ("Alpha (degrees)", 90, rasters.MECHANISMS),
}


def _haalpha(job: Job) -> None:
    style = rasters.composite((3, 1, 2), ((0, 90), (0, 1), (0, 1)))
    job.write_bands(job.call(methods.haalpha, job.scene()), lambda _: style, list(_ALONE))
    for name, (_, top, colours) in _ALONE.items():
        job.style(name, rasters.ramp(0, top, colours))


HAALPHA = Declaration(
    "haalpha",
    "H/A/α decomposition",
    Needs.PHASE,
    Help(
        summary="Entropy, anisotropy and mean alpha angle: how random the scattering is, and of which kind.",
        method="With eigenvalues λ₁ ≥ λ₂ ≥ λ₃ of T, pᵢ = λᵢ/Σλ, and eigenvectors [cos αᵢ, sin αᵢ cos βᵢ e^jδᵢ, "
        "sin αᵢ sin βᵢ e^jγᵢ]: H = −Σ pᵢ log₃ pᵢ, A = (λ₂−λ₃)/(λ₂+λ₃) and α = Σ pᵢ αᵢ; β, δ and γ are averaged "
        "likewise. Negative eigenvalues count as zero. A is 0 at rank one, and an undefined angle is 0.\n\n"
        "For dual-pol data H uses log₂, and the second band is (λ₁−λ₂)/(λ₁+λ₂), the degree of polarisation, which is "
        "not the quad-pol anisotropy. HH/VV is analysed as T2 and other pairs as C2. H/α zones has lines of its own "
        "for such data.",
        output="Bands entropy (0 to 1), anisotropy (0 to 1) and alpha (0° surface, 45° dipole, 90° double bounce), "
        "drawn with alpha red, entropy green and anisotropy blue. Each also comes as a layer of its own, with a ramp. "
        "Extras: beta (0° to 90°), delta and gamma (−180° to 180°), lambda1 to lambda3 (linear power), alpha1 to "
        "alpha3 (0° to 90°), span, p1 to p3 (0 to 1), and each eigenvector's own beta, delta and gamma; dual-pol has "
        "no beta, gamma or third eigenvalue.",
        departures="The paper prints H = 0.62 for diag(0, 1, 1); the value is 0.6309.",
        reference="Cloude and Pottier 1997, IEEE TGRS 35(1).",
    ),
    (
        INPUT,
        WINDOW,
        Switch("EXTRAS", "Also write β, δ, γ, eigenvalues and span"),
        bands_output("Entropy, anisotropy and alpha"),
        *(
            RasterOutput(name, label, "This band alone, with its ramp and legend.", optional=True)
            for name, (label, *_) in _ALONE.items()
        ),
    ),
    _haalpha,
)


def _touzi(job: Job) -> None:
    job.write_bands(job.call(methods.touzi, job.scene()), lambda _: rasters.ramp(0, 90, rasters.MECHANISMS))


TOUZI = Declaration(
    "touzi",
    "Touzi decomposition",
    Needs.QUAD,
    Help(
        summary="Describes each eigenvector by a scattering type, its phase and a helicity, none of which depends on "
        "the target's rotation. The phase helps in wetlands.",
        method="Each eigenvector of T is written R(2ψ) [cos αs cos 2τm, sin αs e^jΦs, −j cos αs sin 2τm], where R "
        "rotates the last two components. The bands are the means over the eigenvectors, weighted by their "
        "eigenvalues. An undefined angle is 0.",
        output="Bands alpha_s (0° surface, 45° dipole, 90° dihedral), which is drawn; phi_s (−90° to 90°); tau_m (0° "
        "symmetric, ±45° helix); psi (−90° to 90°). Extras are the same four of each eigenvector, the dominant one "
        "first.",
        departures="PolSARpro, SNAP and polsartools negate Φs and τm where |ψ| > 45°, so theirs change with the "
        "target's rotation. Elsewhere they agree.",
        reference="Touzi 2007, IEEE TGRS 45(1).",
    ),
    (
        INPUT,
        WINDOW,
        Switch("EXTRAS", "Also write each eigenvector's parameters"),
        bands_output("Touzi parameters"),
    ),
    _touzi,
)
