"""The classifiers on the labelled Sentinel-1 scenes and series, beside a stock random forest."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from labelled_scenes import Labelled, protocol, quad_pol_scene, sentinel_scenes
from tables import Rows

from polsar_toolbox import methods
from polsar_toolbox.core.matrices import powers_of
from polsar_toolbox.core.windows import boxcar
from polsar_toolbox.rasters import open_scene

Classify = Callable[[np.ndarray], np.ndarray]


def _forest(scene: Labelled) -> Classify:
    """scikit-learn's, on the decibels of the powers after a boxcar."""
    from sklearn.ensemble import RandomForestClassifier

    step = boxcar(3 if scene.is_series else 7)
    powers = np.concatenate([powers_of(open_scene(path).canonical().filtered(step).read()) for path in scene.rasters])
    vectors = np.log10(np.fmax(powers, 1e-9)).reshape(len(powers), -1).T

    def classify(training: np.ndarray) -> np.ndarray:
        forest = RandomForestClassifier(random_state=0).fit(vectors[training.ravel() > 0], training[training > 0])
        classes = np.zeros_like(training)
        classes[scene.labels > 0] = forest.predict(vectors[scene.labels.ravel() > 0])
        return classes

    return classify


def contextual(scene: Labelled, training: np.ndarray) -> np.ndarray:
    return scene.contextual(training).array


def _wishart(scene: Labelled, training: np.ndarray) -> np.ndarray:
    return methods.wishartsupervised(scene.rasters, training, smoothing=1).array


def balanced(scene: Labelled, classify: Classify) -> np.ndarray:
    """The balanced accuracy everywhere and near edges, over the draws."""
    is_near = protocol()["near_edges"](scene.labels)
    maps = ((classify(draw.training), draw.is_tested) for draw in scene.draws)
    score = protocol()["balanced"]
    return np.mean([[score(own, scene.labels, part) for part in (tested, tested & is_near)] for own, tested in maps], 0)


def overall(scene: Labelled, classify: Classify) -> float:
    return 100 * float(
        np.mean([(classify(draw.training) == scene.labels)[draw.is_tested].mean() for draw in scene.draws])
    )


def rows(_: Path) -> Rows:
    yield "scene", "contextual", "Wishart", "forest"
    scenes = list(sentinel_scenes(range(10)))
    for name, is_series in (("one date", False), ("series", True)):
        found = []
        for scene in (each for each in scenes if each.is_series == is_series):
            classifiers = partial(contextual, scene), partial(_wishart, scene), _forest(scene)
            found.append([balanced(scene, classify) for classify in classifiers])
            yield scene.name, *("{:.1f} / {:.1f}".format(*pair) for pair in found[-1])
        yield f"**{name}, mean**", *("{:.1f} / {:.1f}".format(*pair) for pair in np.mean(found, axis=0))
    flevoland = quad_pol_scene("Flevoland", range(5))
    print(f"The forest on Flevoland's five draws of polygons: {overall(flevoland, _forest(flevoland)):.1f}%")
