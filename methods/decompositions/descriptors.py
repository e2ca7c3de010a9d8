"""Decompositions by eigenvectors, and the everyday indices."""

from __future__ import annotations

from typing import Any

from ...core.decompositions import haalpha as core_haalpha
from ...core.decompositions import indices as core_indices
from ...core.decompositions import touzi as core_touzi
from ...rasters.scenes.sources import Processed
from ..common.averaging import averaged
from ..common.images import BandsResult
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, Flag, declares
from ..common.needs import Needs
from ..common.session import Progress, session_for
from ..common.shared_keywords import WINDOW


@declares(WINDOW, Flag("extras", "Adds the other eigenvector parameters as bands."))
def haalpha(
    scene: SceneLike,
    *,
    window: int = 5,
    extras: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Entropy, anisotropy and the mean α angle in degrees, of a scene with phase (Cloude and Pottier 1997).

    Examples
    --------
    >>> entropy, anisotropy, alpha = methods.haalpha(scene).array
    """
    with session_for("haalpha", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.PHASE), window)
        return BandsResult.of(session, scene, core_haalpha.haalpha(quad=scene.layout.quad, extras=extras))


@declares(WINDOW, Flag("extras", "Adds alpha_s1 to psi3, twelve bands in all."))
def touzi(
    scene: SceneLike,
    *,
    window: int = 5,
    extras: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """The scattering type, its phase and the helicity of a quad-pol scene, in degrees (Touzi 2007).

    Examples
    --------
    >>> methods.touzi(scene).bands[0]
    'alpha_s'
    """
    with session_for("touzi", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.QUAD), window)
        return BandsResult.of(session, scene, core_touzi.touzi(extras=extras))


@declares(WINDOW)
def indices(
    scene: SceneLike,
    *,
    window: int = 5,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Every index that the scene's channels allow: powers, ratios, coherence and vegetation indices.

    Examples
    --------
    >>> "rvi" in methods.indices(scene).bands
    True
    """
    with session_for("indices", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.ANY), window)
        step, bands = core_indices.indices(scene.layout)
        session.info(f"Bands: {', '.join(bands)}")
        return BandsResult(session, Processed(scene.source, step), bands)
