"""The contextual classifier on several dates, of which most are of no use."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from draws import draw_squares
from headless import FLEVOLAND
from supervised_table import SCENE, Rows, pixels_of

from polsar_toolbox import methods
from polsar_toolbox.core.classes.accuracy import confusion
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.core.simulation.landscape import MEANS, wishart_speckle
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.images.bands import ArrayBand
from polsar_toolbox.rasters.scenes.scene import Scene
from polsar_toolbox.rasters.scenes.sources import Stack


def _one_square_a_class(labels: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    squares, rest = draw_squares(labels, seed)
    areas = np.zeros_like(labels)
    for value, row, column, side in {square[0]: square for square in squares}.values():
        areas[row : row + side, column : column + side] = value
    return areas, rest


def _as_scene(planes: np.ndarray) -> Scene:
    return Scene(Layout("T3"), Stack(Grid(*planes.shape[1:]), tuple(map(ArrayBand, planes))))


def rows(folder: Path) -> Rows:
    flevoland, random = open_scene(SCENE).read(), np.random.default_rng(0)
    fields = random.permutation(np.arange(120) % 8).reshape(10, 12)

    def made(covers: np.ndarray) -> np.ndarray:
        gains = np.kron(10 ** random.uniform(-0.2, 0.2, fields.shape), np.ones((30, 30), np.float32))
        return (wishart_speckle(MEANS[covers.repeat(30, 0).repeat(30, 1)], 4, random) * gains).astype(np.float32)

    truth, turned = fields.repeat(30, 0).repeat(30, 1) + 1, flevoland[:, ::-1, ::-1]
    cases = {
        "simulated; on four dates all is grass": ([made(0 * fields + 2) for _ in range(4)] + [made(fields)], truth),
        "simulated; on four dates each field has a random cover": (
            [made(random.integers(8, size=fields.shape)) for _ in range(4)] + [made(fields)],
            truth,
        ),
        "simulated; each date confuses other classes": (
            [made(random.integers(1, 6, 8)[fields]) for _ in range(5)],
            truth,
        ),
        "Flevoland, and four flipped or shifted copies": (
            [flevoland[:, ::-1], flevoland[:, :, ::-1], turned, np.roll(flevoland, (300, 400), (1, 2)), flevoland],
            pixels_of(FLEVOLAND / "labels.tif"),
        ),
    }
    yield "five dates", "the best alone", "together"
    for name, (images, labels) in cases.items():
        scenes, scores = list(map(_as_scene, images)), []
        for areas, rest in (_one_square_a_class(labels, seed) for seed in range(5)):
            maps = [methods.contextual(s, areas) for s in scenes] + [
                methods.contextual(scenes[0], areas, extra=scenes[1:])
            ]
            scores.append([confusion(rest, each.array).overall for each in maps])
        yield name, f"{np.mean(scores, axis=0)[:-1].max():.1%}", f"{np.mean(scores, axis=0)[-1]:.1%}"
