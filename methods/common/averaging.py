"""Averages a scene for a method, and finds its looks."""

from __future__ import annotations

import numpy as np

from ...core.decompositions.haalpha import haalpha_of
from ...core.windows import boxcar
from ...rasters.running.probes import estimate_looks, overview_of
from ...rasters.scenes.scene import Scene
from .session import Session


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
