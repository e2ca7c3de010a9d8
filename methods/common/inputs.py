"""A method's scene: opened, checked against what the method needs, and averaged."""

from __future__ import annotations

from enum import Enum
from functools import partial
from typing import Any, Union

import numpy as np

from ...core.classes.table import listed
from ...core.decompositions.haalpha import haalpha_of
from ...core.errors import PolsarError
from ...core.matrices import CO_POL_PAIR, Layout, element_names
from ...core.windows import boxcar
from ...rasters import open_scene
from ...rasters.images.layers import LayerLike
from ...rasters.labels.classmaps import ClassMap
from ...rasters.running.probes import estimate_looks, overview_of
from ...rasters.scenes.scene import Scene
from .results import MapResult, Result
from .session import Session

SceneLike = Union[Scene, LayerLike, Any]  # also an array, a DataArray or a result
Labels = Union[MapResult, LayerLike, np.ndarray]


class Unsuitable(PolsarError):
    """A scene of a kind that the method does not take."""

    def __init__(self, message: str, layout: Layout) -> None:
        super().__init__(message)
        self.layout = layout


class Needs(Enum):
    """The data that a method takes."""

    POWER = "any scene, even a single channel"
    ANY = "quad-pol or dual-pol data, with or without phase"
    PHASE = "quad-pol or dual-pol data with phase"
    QUAD = "quad-pol data with phase"
    LINEAR = "quad-pol data or two linear channels, with phase"
    BOUNCES = "quad-pol, HH/VV or compact-pol data with phase"
    SCATTERING = "a single-look scattering matrix (S2)"
    COMPACT = "compact-pol data (RH/RV or LH/LV) with phase"

    def met_by(self, layout: Layout) -> bool:
        return {
            Needs.POWER: True,
            Needs.ANY: layout.size > 1,
            Needs.PHASE: layout.has_phase,
            Needs.QUAD: layout.has_phase and layout.quad,
            Needs.LINEAR: layout.has_phase and not layout.compact,
            Needs.BOUNCES: layout.has_phase and (layout.quad or layout.compact or layout.channels == CO_POL_PAIR),
            Needs.SCATTERING: layout.kind == "S2",
            Needs.COMPACT: layout.has_phase and layout.compact,
        }[self]

    def check(self, layout: Layout, what: str) -> None:
        if self.met_by(layout):
            return
        terms = [name for name in element_names("C", layout.size) if name not in layout.bands]
        lacking = "" if layout.has_phase else f", which lack {', '.join(terms)}"
        if layout.size == 1:
            lacking = ". To join it with its other channels, use Import channels"
        raise Unsuitable(f"{what} needs {self.value}, but the input is {layout}{lacking}.", layout)


def accepted(session: Session, scene: SceneLike, needs: Needs = Needs.POWER, what: str = "This method") -> Scene:
    """Protects its files, and passes its warnings on."""
    if isinstance(scene, Result):
        raise PolsarError(f"{scene!r} is no scene. Give the scene that it was made from, or the result of a filter.")
    scene = scene if isinstance(scene, Scene) else session.opening([scene], partial(open_scene, scene))
    session.axes = session.axes or scene.axes
    session.depends_on(scene.files, scene.stamps)
    needs.check(scene.layout, what)
    for warning in scene.facts.warnings:
        session.warn(warning)
    for note in scene.facts.notes:
        session.info(note)
    session.info(f"Input: {scene.layout}, {scene.grid.rows} rows x {scene.grid.columns} columns")
    return scene


def class_map(session: Session, source: Labels) -> ClassMap:
    classes = (
        source.as_class_map()
        if isinstance(source, MapResult)
        else session.opening([source], partial(ClassMap.open, source))
    )
    session.depends_on(classes.files)
    for warning in classes.warnings:
        session.warn(warning)
    return classes


def by_name(session: Session, classes: ClassMap) -> ClassMap:
    """Makes one class of those that share a name, as clusters do that were named in the symbology, and says so."""
    named = classes.by_name()
    for entry in named.legend:
        if others := [value for value, first in named.merged.items() if first == entry.value]:
            values = listed([entry.value, *others])
            session.warn(f"The map's classes {values} are all named {entry.name}, and count as one class.")
    return named


def _is_single_look(session: Session, scene: Scene) -> bool:
    if scene.looks or not scene.layout.has_phase:
        return scene.looks == 1
    windows = overview_of(session.runner, scene.source).windows(16, 3)
    images = session.runner.map(scene.source.read, windows, is_light=True)
    entropy = np.concatenate([haalpha_of(image)[0].ravel() for image in images])
    entropy = entropy[~np.isnan(entropy)]
    return bool(entropy.size and entropy.max() < 1e-3)


def averaged(session: Session, scene: Scene, window: int, *, incoherent: bool = True) -> Scene:
    """The scene under a boxcar, in its canonical layout. An `incoherent` method is one that needs several looks."""
    scene = scene.canonical()
    if incoherent and window == 1 and _is_single_look(session, scene):
        session.warn(
            "The data is single-look and the window is 1, so each matrix has rank one and its entropy is "
            "zero by construction. Choose a window of 5 or more, or multilook or filter first."
        )
    return scene.filtered(boxcar(window))


def looks_of(session: Session, scene: Scene, looks: float) -> float:
    """The scene's looks: those that are given, or for 0 an estimate. That takes a pass."""
    if not looks:
        looks = estimate_looks(session.runner, scene)
        session.info(f"Estimated looks: {looks:.2f}")
    return looks
