"""The labelled scenes, each with its seeded draws of training areas."""

from __future__ import annotations

import runpy
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from draws import Squares, draw_points, draw_squares
from headless import FLEVOLAND
from scipy import ndimage
from supervised_table import OTHER_SCENES, SCENE, pixels_of

from polsar_toolbox import methods


class Draw(NamedTuple):
    training: np.ndarray
    is_tested: np.ndarray


class Labelled(NamedTuple):
    name: str
    rasters: list[Path]
    labels: np.ndarray
    draws: list[Draw]

    @property
    def is_series(self) -> bool:
        return len(self.rasters) > 1

    @property
    def scene_first(self) -> list[str]:
        """The middle date, and then the others."""
        paths = list(map(str, self.rasters))
        return [paths.pop(len(paths) // 2), *paths]

    def contextual(self, training: np.ndarray) -> Any:
        warnings.simplefilter("ignore")
        scene, *extra = self.scene_first
        return methods.contextual(scene, training, extra=extra)


@cache
def protocol() -> dict[str, Any]:
    """The functions that come with the test data, and define the draws and the scores on Sentinel-1."""
    return runpy.run_path(str(FLEVOLAND.parents[1] / "scores.py"))


def labels_of(squares: Squares, shape: tuple[int, ...]) -> np.ndarray:
    labels = np.zeros(shape, int)
    for value, row, column, side in squares:
        labels[row : row + side, column : column + side] = value
    return labels


def sentinel_scenes(seeds: range) -> Iterator[Labelled]:
    for name, rasters, path in protocol()["scenes"]():
        labels = pixels_of(path)
        side, gap = (5, 2) if len(rasters) > 1 else (21, 10)
        trainings = (protocol()["squares"](labels, seed, side) for seed in seeds)
        draws = [Draw(own, (labels > 0) & (ndimage.distance_transform_edt(own == 0) > gap)) for own in trainings]
        yield Labelled(name.replace("_", " ").title(), rasters, labels, draws)


def _draws(drawn: Iterable[tuple[Squares, np.ndarray]]) -> list[Draw]:
    return [Draw(labels_of(squares, rest.shape), rest > 0) for squares, rest in drawn]


def quad_pol_scene(name: str, seeds: range) -> Labelled:
    """Flevoland or San Francisco, with two squares a class."""
    scene = OTHER_SCENES.get(name, SCENE)
    labels = pixels_of((FLEVOLAND if scene == SCENE else scene.parent) / "labels.tif")
    return Labelled(name, [scene], labels, _draws(draw_squares(labels, seed) for seed in seeds))


def from_points(scene: Labelled, seeds: range) -> Labelled:
    return scene._replace(name=f"{scene.name}, points", draws=_draws(draw_points(scene.labels, seed) for seed in seeds))
