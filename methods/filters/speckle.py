"""The speckle filters."""

from __future__ import annotations

from typing import Any

from ...core import windows
from ...core.filters import idan as core_idan
from ...core.filters import lee as core_lee
from ...core.filters.lee_sigma import bright_level, lee_sigma
from ...core.filters.non_local import non_local
from ...core.filters.refined_lee import refined_lee
from ...core.polarimetry.basis import conversion
from ...core.steps import Step, chain
from ...rasters.running.probes import probe_images
from ...rasters.scenes.scene import Scene
from ..common.averaging import looks_of
from ..common.images import SceneResult
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, OneOf, Quantity, declares
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import LOOKS, WINDOW

_WINDOW = WINDOW.but(meaning="The filter's odd window size in pixels.", minimum=3)
_PASSES = Quantity("passes", "How often the filter runs, each time on the last result.", 1, 10)
_NOISE = OneOf(
    "noise",
    "Speckle is multiplicative. The additive form smooths dark areas and leaves bright ones noisy.",
    ("multiplicative", "additive"),
)
_NOISE_DEVIATION = Quantity(
    "noise_deviation",
    "The deviation of additive noise in the span, in linear power. 0 takes the scene's median within a window.",
    0.0,
    1e18,
)
_SIGMA = Quantity("sigma", "The share of the speckle that the range holds; more smooths more.", 0.5, 0.99)
_REGION = _WINDOW.but(
    meaning="The odd size of the square within which each region grows.", maximum=core_idan.LARGEST_WINDOW
)
_SEARCH = _WINDOW.but(
    meaning="The odd size of the square that is searched. 11 or 15 smooths more, and takes longer.", maximum=31
)
_PATCH = Quantity("patch", "The odd size of the patches that are compared.", 1, 9)


def _opened(session: Session, scene: SceneLike, *, estimates: int) -> Scene:
    """Opens the scene, and tells the progress how many things will be estimated before it is filtered."""
    scene = open_input(session, scene)
    session.runner.expect(1 + estimates)
    return scene


def _filtered(session: Session, scene: Scene, step: Step, passes: int) -> SceneResult:
    return SceneResult(session, scene.filtered(chain(*[step] * passes)))


def _in_pauli_basis(scene: Scene, step: Step) -> Step:
    """Runs a step in the Pauli basis, so that the basis in which a scene is stored does not change the result."""
    stored = scene.layout.incoherent
    pauli = scene.layout.canonical
    return chain(conversion(stored, pauli), step, conversion(pauli, stored))


@declares(_WINDOW.but(minimum=1), _PASSES)
def boxcar(
    scene: SceneLike,
    *,
    window: int = 7,
    passes: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Reduces speckle by averaging over a square window. It removes the most, and blurs edges.

    Examples
    --------
    >>> bool(methods.boxcar(scene, window=5).array[0].std() < scene.read()[0].std())
    True
    """
    with session_for("boxcar", locals()) as session:
        return _filtered(session, _opened(session, scene, estimates=0), windows.boxcar(window), passes)


@declares(_WINDOW, LOOKS, _NOISE, _NOISE_DEVIATION, _PASSES)
def lee(
    scene: SceneLike,
    *,
    window: int = 7,
    looks: float = 0.0,
    noise: Choice = "multiplicative",
    noise_deviation: float = 0.0,
    passes: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Reduces speckle where the window is homogeneous, and leaves the other pixels alone (Lee 1980).

    Examples
    --------
    >>> bool(methods.lee(scene, looks=4).array[0].std() < scene.read()[0].std())
    True
    """
    with session_for("lee", locals()) as session:
        scene = _opened(session, scene, estimates=not looks)
        if noise == "multiplicative":
            return _filtered(session, scene, core_lee.lee(window, looks=looks_of(session, scene, looks)), passes)
        if not noise_deviation:
            noise_deviation = core_lee.noise_deviation(probe_images(session.runner, scene.canonical().source), window)
            session.info(f"Estimated deviation of the noise: {noise_deviation:.4g}")
        return _filtered(session, scene, core_lee.additive_lee(window, noise=noise_deviation), passes)


@declares(_WINDOW, LOOKS, _PASSES)
def refinedlee(
    scene: SceneLike,
    *,
    window: int = 7,
    looks: float = 0.0,
    passes: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Reduces speckle and keeps edges, by averaging on one side of the strongest edge (Lee, Grunes and de Grandi 1999).

    Examples
    --------
    >>> methods.yamaguchi(methods.refinedlee(scene), window=1).array.shape
    (4, 120, 160)
    """
    with session_for("refinedlee", locals()) as session:
        scene = _opened(session, scene, estimates=not looks)
        return _filtered(session, scene, refined_lee(window, looks=looks_of(session, scene, looks)), passes)


@declares(_WINDOW, LOOKS, _SIGMA, _PASSES)
def leesigma(
    scene: SceneLike,
    *,
    window: int = 7,
    looks: float = 0.0,
    sigma: float = 0.9,
    passes: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Reduces speckle by averaging the neighbours of similar power, and keeps point targets (Lee et al. 2009).

    Examples
    --------
    >>> bool(methods.leesigma(scene, looks=4).array[0].std() < scene.read()[0].std())
    True
    """
    with session_for("leesigma", locals()) as session:
        scene = _opened(session, scene, estimates=1 + (not looks))
        looks = looks_of(session, scene, looks)
        bright = bright_level(probe_images(session.runner, scene.canonical().source))
        step = lee_sigma(window, looks=looks, share=sigma, bright=bright)
        return _filtered(session, scene, _in_pauli_basis(scene, step), passes)


@declares(_REGION, LOOKS, _PASSES)
def idan(
    scene: SceneLike,
    *,
    window: int = 7,
    looks: float = 0.0,
    passes: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Reduces speckle by averaging over a region that is grown around each pixel (Vasile et al. 2006).

    Examples
    --------
    >>> bool(methods.idan(scene, looks=4).array[0].std() < scene.read()[0].std())
    True
    """
    with session_for("idan", locals()) as session:
        scene = _opened(session, scene, estimates=not looks)
        step = core_idan.idan(window, looks=looks_of(session, scene, looks), channels=scene.layout.size)
        return _filtered(session, scene, _in_pauli_basis(scene, step), passes)


@declares(_SEARCH, LOOKS, _PATCH, _PASSES)
def nonlocalmeans(
    scene: SceneLike,
    *,
    window: int = 7,
    looks: float = 0.0,
    patch: int = 3,
    passes: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Reduces speckle by averaging the pixels whose surroundings look alike (Chen et al. 2011).

    Examples
    --------
    >>> bool(methods.nonlocalmeans(scene, looks=4).array[0].std() < scene.read()[0].std())
    True
    """
    with session_for("nonlocal", locals()) as session:
        scene = _opened(session, scene, estimates=not looks)
        looks = looks_of(session, scene, looks)
        step = non_local(window, looks=looks, patch=patch, channels=scene.layout.size, phase=scene.layout.has_phase)
        return _filtered(session, scene, step, passes)
