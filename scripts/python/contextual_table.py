"""The contextual classifier with each of its parts switched off in turn."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from draws import Squares, draw_points, draw_squares
from scipy import ndimage
from supervised_table import OTHER_SCENES, SCENE, Draw, pixels_of
from tables import Rows, with_constants

from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.contextual import constants
from polsar_toolbox.core.classifiers.contextual.constants import ByScarcity

_OFF = ByScarcity(0, 0)
ABLATIONS = {
    "whole": {},
    "square cells, not superpixels": {"SUPERPIXEL_ROUNDS": 0},
    "no mean over the field": {"FIELD_TOLERANCE": 1e-6},
    "no texture": {"ROUGHNESS_FLOOR": 1e3, "LOCAL_VARIANCE_FLOOR": 1e3},
    "no slopes": {"SLOPE_WEIGHT": 0.0},
    "no linear discriminant in the mixture": {"LINEAR_SHARE": _OFF},
    "no regression in the mixture": {"LINEAR_SHARE": ByScarcity(1, 1)},
    "no self-training": {"SELF_TRAINING_ROUNDS": 0},
    "no Potts prior": {"PRIOR_STRENGTH": _OFF},
}

Score = Callable[[], float]


def labels_of(squares: Squares, shape: tuple[int, ...]) -> np.ndarray:
    labels = np.zeros(shape, int)
    for value, row, column, side in squares:
        labels[row : row + side, column : column + side] = value
    return labels


def _accuracy(scene: Any, training: np.ndarray, truth: np.ndarray) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return 100 * (methods.contextual(scene, training).array == truth)[truth > 0].mean()


def _on_draws(scene: Path, data: Path, draw: Draw, count: int) -> Score:
    draws = [draw(pixels_of(data / "labels.tif"), seed) for seed in range(count)]
    return lambda: np.mean([_accuracy(scene, labels_of(squares, rest.shape), rest) for squares, rest in draws])


def _on_roads(looks: int) -> Score:
    made = methods.simulate(rows=500, columns=600, looks=looks, texture=1.0, trend=5, seed=7)
    truth = made.truth.array
    squares = [(entry.value, *place) for entry, *place in made.model.training_squares()]
    roads = (truth == 2) & ~ndimage.binary_opening(truth == 2, np.ones((5, 5)))
    return lambda: _accuracy(made, labels_of(squares, truth.shape), truth * roads)


def ablation(folder: Path) -> Rows:
    scores = {
        "Flevoland, polygons": _on_draws(SCENE, SCENE.parents[1], draw_squares, 5),
        "Flevoland, points": _on_draws(SCENE, SCENE.parents[1], draw_points, 1),
        **{f"{name}, polygons": _on_draws(path, path.parent, draw_squares, 5) for name, path in OTHER_SCENES.items()},
        "roads": _on_roads(looks=4),
        "roads, single look": _on_roads(looks=1),
    }
    yield "method", *scores
    for name, changes in ABLATIONS.items():
        with with_constants(constants, changes):
            yield name, *(f"{score():.1f}" for score in scores.values())
