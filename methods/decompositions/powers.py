"""Decompositions into scattering powers."""

from __future__ import annotations

from typing import Any

from ...core.decompositions import compact as core_compact
from ...core.decompositions import freeman as core_freeman
from ...core.decompositions import krogager as core_krogager
from ...core.decompositions import pauli as core_pauli
from ...core.decompositions import vanzyl as core_vanzyl
from ...core.decompositions import yamaguchi as core_yamaguchi
from ...core.decompositions.model_free import model_free, model_free_of_pair
from ...core.steps import Step, chain
from ...rasters.scenes.scene import Scene
from ..common.averaging import averaged
from ..common.images import BandsResult
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, Flag, OneOf, declares
from ..common.needs import Needs
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW

_DECIBELS = Flag("decibels", "Writes 10 log₁₀ of each power. A power of zero is put 60 dB below the pixel's total.")
_FORM = OneOf(
    "mode", "The rotated form removes the orientation angle first. That of 2005 leaves T13 out.", ("Y4O", "Y4R", "2005")
)
_COMPONENTS = OneOf("mode", "Whether a helix is split off.", ("MF3CF", "MF4CF"))
_ANGLE = OneOf("mode", "Which angle divides the polarised power.", ("chi", "delta"))


def _powers(session: Session, scene: Scene, step: Step, in_decibels: bool) -> BandsResult:
    return BandsResult.of(session, scene, chain(step, core_pauli.decibels()) if in_decibels else step)


@declares(WINDOW, _DECIBELS)
def pauli(
    scene: SceneLike,
    *,
    window: int = 1,
    decibels: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """The three Pauli powers of a quad-pol scene, which are its standard colour view.

    Examples
    --------
    >>> methods.pauli(scene).bands
    ('double_bounce', 'volume', 'surface')
    """
    with session_for("pauli", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.QUAD), window, incoherent=False)
        return _powers(session, scene, core_pauli.pauli(), decibels)


@declares(WINDOW, _DECIBELS)
def freeman(
    scene: SceneLike,
    *,
    window: int = 5,
    decibels: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Splits quad-pol power into double-bounce, volume and surface scattering (Freeman and Durden 1998).

    Examples
    --------
    >>> methods.freeman(scene).bands
    ('double_bounce', 'volume', 'surface')
    """
    with session_for("freeman", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.QUAD), window)
        return _powers(session, scene, core_freeman.freeman(), decibels)


@declares(WINDOW, _DECIBELS)
def improvedfreeman(
    scene: SceneLike,
    *,
    window: int = 5,
    decibels: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Three scattering powers of a quad-pol scene, after removing the orientation angle (An, Cui and Yang 2010).

    Examples
    --------
    >>> methods.improvedfreeman(scene).bands
    ('double_bounce', 'volume', 'surface')
    """
    with session_for("improvedfreeman", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.QUAD), window)
        return _powers(session, scene, core_freeman.improved_freeman(), decibels)


@declares(WINDOW, _DECIBELS)
def vanzyl(
    scene: SceneLike,
    *,
    window: int = 5,
    decibels: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Three scattering powers from the eigenvalues of a reflection-symmetric quad-pol matrix (van Zyl 1992).

    Examples
    --------
    >>> methods.vanzyl(scene).bands
    ('double_bounce', 'volume', 'surface')
    """
    with session_for("vanzyl", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.QUAD), window)
        return _powers(session, scene, core_vanzyl.vanzyl(), decibels)


@declares(WINDOW, _FORM, _DECIBELS)
def yamaguchi(
    scene: SceneLike,
    *,
    window: int = 5,
    mode: Choice = "Y4O",
    decibels: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Splits quad-pol power into double-bounce, volume, surface and helix scattering (Yamaguchi et al. 2011).

    Examples
    --------
    >>> methods.yamaguchi(scene, mode="Y4R").bands
    ('double_bounce', 'volume', 'surface', 'helix')
    """
    with session_for("yamaguchi", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.QUAD), window)
        step = core_yamaguchi.yamaguchi(rotated=mode == "Y4R", of_2005=mode == "2005")
        return _powers(session, scene, step, decibels)


@declares(WINDOW, _COMPONENTS, _DECIBELS)
def modelfree(
    scene: SceneLike,
    *,
    window: int = 5,
    mode: Choice = "MF3CF",
    decibels: bool = False,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Scattering powers of quad-pol, HH/VV or compact-pol data that assume no volume model (Dey et al. 2020).

    Examples
    --------
    >>> methods.modelfree(scene, mode="MF4CF").bands
    ('double_bounce', 'volume', 'surface', 'helix')
    """
    with session_for("modelfree", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.BOUNCES), window)
        if mode == "MF4CF":
            Needs.QUAD.check(scene.layout, "The helix of the four-component form (choose three components instead)")
        step = model_free(helix=mode == "MF4CF") if scene.layout.quad else model_free_of_pair(scene.layout)
        return _powers(session, scene, step, decibels)


@declares(WINDOW)
def krogager(
    scene: SceneLike,
    *,
    window: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """Splits a single-look quad-pol target into a sphere, a diplane and a helix (Krogager 1990).

    Examples
    --------
    >>> methods.krogager(scene).bands
    ('sphere', 'diplane', 'helix')
    """
    with session_for("krogager", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.QUAD), window, incoherent=False)
        return BandsResult.of(session, scene, core_krogager.krogager())


@declares(WINDOW, _ANGLE)
def compact(
    scene: SceneLike,
    *,
    window: int = 5,
    mode: Choice = "chi",
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> BandsResult:
    """The three scattering powers and the Stokes vector of compact-pol data (Raney et al. 2012).

    Examples
    --------
    >>> methods.compact(methods.convert(scene, channels="RH/RV")).bands[:4]
    ('double_bounce', 'volume', 'surface', 's0')
    """
    with session_for("compact", locals()) as session:
        scene = averaged(session, open_input(session, scene, Needs.COMPACT), window)
        step = core_compact.compact(right=scene.layout.channels[0][0] == "R", by_delta=mode == "delta")
        return BandsResult.of(session, scene, step)
