"""Fits the contextual classifier's confidence, and measures it on each scene with that scene left out."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from labelled_scenes import Draw, Labelled, from_points, quad_pol_scene, sentinel_scenes
from scipy.optimize import minimize
from tables import Rows

from polsar_toolbox.core.classifiers.contextual.confidence import ConfidenceCurve, probability_of, training_terms
from polsar_toolbox.rasters import open_scene

_PIXELS_A_DRAW = 2000


class Outcome(NamedTuple):
    """Tested pixels of one map."""

    terms: np.ndarray
    probability: np.ndarray
    strangeness: np.ndarray
    is_right: np.ndarray
    stated: float  # the map's own mean confidence

    def confidence(self, coefficients: np.ndarray) -> np.ndarray:
        curve = ConfidenceCurve.of(self.terms, coefficients)
        return curve.confidence(self.probability, self.strangeness)


def _outcome(scene: Labelled, draw: Draw) -> Outcome:
    result = scene.contextual(draw.training)
    classifier = result.model.classifier
    used = (path for path, weight in zip(scene.scene_first, (1, *classifier.weights[1:])) if weight)
    image = np.concatenate([open_scene(path).canonical().read() for path in used])
    chosen = np.random.default_rng(0).choice(np.flatnonzero(draw.is_tested & (result.array > 0)), _PIXELS_A_DRAW)
    features = classifier.describer.describe(image).features
    vectors = features.reshape(len(features), -1)[:, chosen]
    probabilities, strangeness = classifier.evidence(vectors), classifier.strangeness(vectors)
    values = result.array.ravel()[chosen]
    probability = probability_of(np.searchsorted(result.model.values, values) - 1, probabilities)
    terms = training_terms(classifier.class_count, len(classifier.describer.kinds), classifier.discriminants.separation)
    return Outcome(
        terms,
        probability,
        strangeness,
        values == scene.labels.ravel()[chosen],
        result.confidence.ravel()[chosen].mean(),
    )


def _fitted(scenes: Sequence[Sequence[Outcome]]) -> np.ndarray:
    """Minimises each pixel's squared error (Brier's score), and above all the largest gaps of a scene's mean."""

    def error(scene: Sequence[Outcome], coefficients: np.ndarray) -> float:
        errors = np.array([each.confidence(coefficients).astype(np.float64) - each.is_right for each in scene])
        return float(np.square(errors).mean() + 3000 * errors.mean() ** 4)

    def loss(coefficients: np.ndarray) -> float:
        return sum(error(scene, coefficients) for scene in scenes)

    start = np.append(0 * scenes[0][0].terms, 0.5)
    return np.asarray(minimize(loss, start, method="BFGS", options={"eps": 1e-3, "gtol": 1e-3}).x)


def outcomes() -> dict[str, list[Outcome]]:
    quad_pol = [quad_pol_scene(name, range(5)) for name in ("Flevoland", "San Francisco")]
    sentinel = list(sentinel_scenes(range(10)))
    scenes = [
        *sentinel,
        *(from_points(scene, range(2)) for scene in sentinel if scene.name in ("Spain", "Pakistan", "Hills", "Rice")),
        *quad_pol,
        *(from_points(scene, range(1)) for scene in quad_pol),
    ]
    return {scene.name: [_outcome(scene, draw) for draw in scene.draws] for scene in scenes}


def rows(_: Path) -> Rows:
    found = outcomes()
    with_few_areas = {name: own for name, own in found.items() if "points" not in name}
    print("CONFIDENCE_COEFFICIENTS:", _fitted(list(with_few_areas.values())).round(2).tolist())
    yield "scene", "right", "mean confidence", "with the scene left out of the fit"
    for name, own in found.items():
        figures = [np.mean([each.is_right for each in own]), np.mean([each.stated for each in own])]
        if name in with_few_areas:
            unseen = _fitted([each for other, each in with_few_areas.items() if other != name])
            figures.append(np.mean([each.confidence(unseen) for each in own]))
        yield name, *(f"{100 * figure:.0f}" for figure in figures), *"–" * (name not in with_few_areas)
