"""Maps by fixed rules, which learn nothing from the scene."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...core.classifiers import cameron as scatterers
from ...core.classifiers.zones import Zones
from ...core.ground import noise_floor_level
from ...core.kernels.formula import flat
from ...core.matrices import Layout
from ...core.steps import labelling
from ...rasters.running.probes import probe_images, valid_pixels
from ...rasters.scenes.scene import Scene
from ..common.averaging import averaged
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, Flag, OneOf, Quantity, declares
from ..common.masks import MaskLike, scene_within
from ..common.needs import Needs
from ..common.results import MapResult
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW

CONVENTIONS = {"cloude-pottier": Zones(), "polsarpro": Zones.of_polsarpro()}
_SIDES = ("lower", "upper")
_EMPTY = "Empty takes the convention's value."

CONVENTION = OneOf(
    "convention",
    "Cloude and Pottier cut low entropy at α = 42.5° and 47.5° and number from Z1 (high entropy, multiple "
    "scattering) to Z9 (low entropy, surface). PolSARpro and SNAP cut at 42° and 48° and number from 1 (low "
    "entropy, high α) to 9.",
    tuple(CONVENTIONS),
)


def conventional_zones(session: Session, convention: Choice, layout: Layout) -> Zones:
    if not layout.channels:
        session.warn("The input does not name its channels, so the zones are those of VV/VH. Name them on import.")
    return CONVENTIONS[str(convention)].for_layout(layout)


def warn_of_noise_floor(session: Session, scene: Scene) -> None:
    """Warns if dark ground has the high entropy of thermal noise, which the zones take for vegetation. One pass."""
    pixels = flat(valid_pixels(probe_images(session.runner, scene.source, side=32, count=8)))
    is_calibrated = bool(re.search("(sigma|gamma|beta)0|^calibrated", scene.facts.calibration))
    level = noise_floor_level(pixels, is_calibrated=is_calibrated)
    if level is not None:
        session.warn(
            f"Dark ground, with a span of about {level:.0f} dB, lies at the radar's noise floor. Thermal noise is "
            "unpolarised, so calm water, smooth ground and shadow get a high entropy there, and fall into the zones of "
            "vegetation. Disregard the zones on that ground, or use a method that also takes the power, such as "
            "Wishart H/α or contextual clusters."
        )


@declares(
    WINDOW,
    CONVENTION,
    Flag("anisotropy", "Splits each zone in two, at the anisotropy boundary."),
    *(Quantity(f"entropy_{side}", f"The {side} boundary of medium entropy. {_EMPTY}", 0.0, 1.0) for side in _SIDES),
    *(
        Quantity(f"alpha_{entropy}_{side}", f"The {side} boundary of α at {entropy} entropy. {_EMPTY}", 0.0, 90.0)
        for entropy in ("low", "medium", "high")
        for side in _SIDES
    ),
    Quantity("anisotropy_boundary", f"The anisotropy at which a zone is split. {_EMPTY}", 0.0, 1.0),
)
def halphazones(
    scene: SceneLike,
    *,
    window: int = 5,
    convention: Choice = "cloude-pottier",
    anisotropy: bool = False,
    entropy_lower: float | None = None,
    entropy_upper: float | None = None,
    alpha_low_lower: float | None = None,
    alpha_low_upper: float | None = None,
    alpha_medium_lower: float | None = None,
    alpha_medium_upper: float | None = None,
    alpha_high_lower: float | None = None,
    alpha_high_upper: float | None = None,
    anisotropy_boundary: float | None = None,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> MapResult:
    """Classifies each pixel by its zone in the H/α plane (Cloude and Pottier 1997; for dual-pol, Ji and Wu 2015).

    Returns
    -------
    MapResult
        Its `model` is the zones.

    Examples
    --------
    >>> methods.halphazones(scene).legend[8].name
    'Z9 Low-entropy surface'
    """
    with session_for("halphazones", locals()) as session:
        scene = open_input(session, scene, Needs.LINEAR)
        if anisotropy:
            Needs.QUAD.check(scene.layout, "Splitting by anisotropy")
        zones = conventional_zones(session, convention, scene.layout)
        given = (entropy_lower, entropy_upper, alpha_low_lower, alpha_low_upper, alpha_medium_lower, alpha_medium_upper)
        given_last = (alpha_high_lower, alpha_high_upper, anisotropy_boundary)
        usual = [*zones.entropy, *(angle for pair in zones.alpha for angle in pair), zones.anisotropy]
        cuts = [default if value is None else value for value, default in zip([*given, *given_last], usual)]
        entropy, *alpha = zip(cuts[0:8:2], cuts[1:8:2])
        zones = replace(zones, entropy=entropy, alpha=tuple(alpha), anisotropy=cuts[8])
        scene = averaged(session, scene, window)
        session.runner.expect(10)
        warn_of_noise_floor(session, scene_within(session, scene))
        session.runner.expect(1)
        step = labelling(partial(zones.classify, split=anisotropy))
        result = MapResult(session, scene.source, step, zones.legend(split=anisotropy))
        result.model = zones
        return result


@declares()
def cameron(
    scene: SceneLike,
    *,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> MapResult:
    """Names the elementary scatterer that each single-look pixel resembles (Cameron, Youssef and Leung 1996).

    Parameters
    ----------
    scene : Scene or path
        A scattering matrix (S2).

    Returns
    -------
    MapResult

    Examples
    --------
    >>> methods.cameron("slc.tif").legend[0].name
    'Trihedral'
    """
    with session_for("cameron", locals()) as session:
        source = open_input(session, scene, Needs.SCATTERING).source
        return MapResult(session, source, labelling(scatterers.cameron), scatterers.LEGEND)
