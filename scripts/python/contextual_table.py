"""The contextual classifier with each of its parts switched off in turn, and with other constants."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from labelled_scenes import Labelled, from_points, labels_of, quad_pol_scene, sentinel_scenes
from scipy import ndimage
from sentinel_table import balanced, contextual, overall
from tables import Rows, with_constants

from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.contextual import constants
from polsar_toolbox.core.classifiers.contextual.constants import ByScarcity

ABLATIONS = {
    "whole": {},
    "averaging ignores edges": {"EDGE_TOLERANCE": 1e4, "SCALE_DECAY": 1},
    "no mean over the field": {"FIELD_DISTANCES": ()},
    "no texture": {"ROUGHNESS_FLOOR": 1e3},
    "the linear discriminant alone": {"LINEAR_SHARE": ByScarcity(1, 1)},
    "no self-training": {"SELF_TRAINING_ROUNDS": 0},
    "no Potts prior": {"PRIOR_STAGES": {}},
}


VARIED = (
    *("FIELD_SCALE", "EDGE_TOLERANCE", "GUIDE_BLUR", "PRIOR_STRENGTH", "VARIANCE_FLOOR", "LINEAR_TEMPERATURE"),
    *("KERNEL_SHARPNESS", "RIDGE_PENALTY", "BETWEEN_FIELDS"),
)


def _on_roads() -> float:
    made = methods.simulate(rows=300, columns=340, texture=1.0, trend=5, seed=7)
    truth = made.truth.array
    squares = [(entry.value, *place) for entry, *place in made.model.training_squares()]
    roads = (truth == 2) & ~ndimage.binary_opening(truth == 2, np.ones((5, 5)))
    return 100 * (methods.contextual(made, labels_of(squares, truth.shape)).array == truth)[roads].mean()


def _mean(scenes: Sequence[Labelled]) -> np.ndarray:
    return np.mean([balanced(scene, partial(contextual, scene)) for scene in scenes], axis=0)


def ablation(folder: Path) -> Rows:
    sentinel = list(sentinel_scenes(range(5)))
    flevoland = quad_pol_scene("Flevoland", range(3))
    quad_pol = [flevoland, from_points(flevoland, range(1)), quad_pol_scene("San Francisco", range(2))]
    yield "method", "one date", "near edges", "series", *(scene.name for scene in quad_pol), "roads"
    for name, changes in ABLATIONS.items():
        with with_constants(constants, changes):
            single, series = (_mean([each for each in sentinel if each.is_series == kind]) for kind in (False, True))
            others = [overall(scene, partial(contextual, scene)) for scene in quad_pol]
            yield name, *(f"{score:.1f}" for score in (*single, series[0], *others, _on_roads()))


def _variations() -> list[dict[str, object]]:
    varied: list[dict[str, object]] = [{}]
    for name, factor in itertools.product(VARIED, (0.5, 2)):
        value = getattr(constants, name)
        scaled = ByScarcity(*(factor * each for each in value)) if isinstance(value, ByScarcity) else factor * value
        varied.append({name: scaled})
    return varied


def left_out(folder: Path) -> Rows:
    scenes = list(sentinel_scenes(range(10)))
    found = []
    for changes in _variations():
        with with_constants(constants, changes):
            found.append([balanced(scene, partial(contextual, scene)) for scene in scenes])
    scores = np.array(found)  # (settings, scenes, everywhere and near edges)
    best_on_others = (scores.sum(axis=(1, 2))[:, None] - scores.sum(axis=2)).argmax(axis=0)
    is_series = np.array([scene.is_series for scene in scenes])
    yield "constants", "one date", "near edges", "series"
    for name, own in (
        ("the defaults", scores[0]),
        ("chosen without the scene", scores[best_on_others, np.arange(len(scenes))]),
        ("the worst setting for each scene", scores.min(axis=0)),
    ):
        yield name, *(f"{score:.1f}" for score in (*own[~is_series].mean(axis=0), own[is_series, 0].mean()))
