"""The supervised classifiers on Flevoland by both protocols, and on simulated scenes."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from draws import Squares, draw_points, draw_squares
from headless import FLEVOLAND, run
from scipy import ndimage

from polsar_toolbox.core.classes.accuracy import Confusion, confusion
from polsar_toolbox.core.kernels import backend
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.labels.classmaps import ClassMap
from polsar_toolbox.rasters.running.recent import forget_results
from polsar_toolbox.rasters.writing.vectors import polygon, write_features

METHODS = {
    "Wishart, window 7": ("wishartsupervised", {"WINDOW": 7}),
    "Wishart, window 7, smoothing 1": ("wishartsupervised", {"WINDOW": 7, "SMOOTHING": 1}),
    "Contextual": ("contextual", {}),
}
PROTOCOLS = {"polygons": draw_squares, "points": draw_points}
SCENE = FLEVOLAND / "T3" / "T11.bin"
OTHER_SCENES = {
    "San Francisco": FLEVOLAND.parent / "san_francisco" / "T3.tif",
    "Spain": FLEVOLAND.parent / "spain_flood" / "s1.tif",
}
Draw = Callable[[np.ndarray, int], tuple[Squares, np.ndarray]]
Rows = Iterator[Sequence[object]]


def pixels_of(path: Path) -> np.ndarray:
    classes = ClassMap.open(str(path))
    return classes.read(classes.grid.whole)


def layer_of(squares: Squares, grid: Grid, path: Path) -> Path:
    corners = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]])
    features = [
        (polygon([grid.to_map(side * corners + (row, column))]), [value]) for value, row, column, side in squares
    ]
    path.unlink(missing_ok=True)
    write_features(path, "training", grid.crs, {"class_id": int}, features, "")
    return path


def classified(method: str, scene: Path, training: Path, folder: Path, **changes: object) -> np.ndarray:
    algorithm, parameters = METHODS[method]
    run(algorithm, INPUT=scene, TRAINING=training, OUTPUT=folder / "classes.tif", **{**parameters, **changes})
    return pixels_of(folder / "classes.tif")


def given(method: str, protocol: str, folder: Path) -> Confusion:
    classes = classified(method, SCENE, FLEVOLAND / f"training_{protocol}.gpkg", folder)
    return confusion(pixels_of(FLEVOLAND / f"validation_for_{protocol}.tif"), classes)


def drawn(method: str, scene: Path, data: Path, draw: Draw, folder: Path, seeds: range = range(5)) -> str:
    labels, grid = pixels_of(data / "labels.tif"), ClassMap.open(str(data / "labels.tif")).grid
    scores = [
        100 * confusion(rest, classified(method, scene, layer_of(squares, grid, folder / "t.gpkg"), folder)).overall
        for squares, rest in (draw(labels, seed) for seed in seeds)
    ]
    return f"{np.mean(scores):.1f}% ({min(scores):.1f} to {max(scores):.1f})"


def overall(folder: Path) -> Rows:
    yield "classifier", *(f"{protocol}, {split}" for protocol in PROTOCOLS for split in ("given split", "five draws"))
    for method in METHODS:
        cells = []
        for protocol, draw in PROTOCOLS.items():
            cells += [
                f"{given(method, protocol, folder).overall:.1%}",
                drawn(method, SCENE, FLEVOLAND, draw, folder),
            ]
        yield method, *cells


def other_scenes(folder: Path) -> Rows:
    yield "scene", "classifier", *(f"{protocol}, five draws" for protocol in PROTOCOLS), "polygons, twenty more"
    for name, scene in OTHER_SCENES.items():
        for method in ("Wishart, window 7", "Contextual"):
            five = (drawn(method, scene, scene.parent, draw, folder) for draw in PROTOCOLS.values())
            yield name, method, *five, drawn(method, scene, scene.parent, draw_squares, folder, range(5, 25))


def by_class(folder: Path) -> Rows:
    results = [given("Contextual", protocol, folder) for protocol in PROTOCOLS]
    yield "class", *(f"{protocol}, {kind}" for protocol in PROTOCOLS for kind in ("producer's", "user's"))
    for index, entry in enumerate(ClassMap.open(str(folder / "classes.tif")).legend):
        yield entry.name, *(f"{shares[index]:.1%}" for result in results for shares in (result.producers, result.users))


def timing(folder: Path) -> Rows:
    squares, _ = draw_squares(pixels_of(FLEVOLAND / "labels.tif"), 0)
    grid = ClassMap.open(str(FLEVOLAND / "labels.tif")).grid
    layers = [layer_of(each, grid, folder / f"{len(each)}.gpkg") for each in (squares[:-1], squares)]
    yield "executor", "points", "polygons", "again, with one more polygon"
    for executor in ("numba", "numpy"):
        times = []
        with backend.using(executor):
            for training in (layers[0], FLEVOLAND / "training_points.gpkg", *layers):  # the first run warms up
                if training != layers[1]:
                    forget_results()
                start = time.perf_counter()
                classified("Contextual", SCENE, training, folder)
                times.append(f"{time.perf_counter() - start:.1f}")
            yield backend.describe(), *times[1:]


def simulated(folder: Path) -> Rows:
    scene, truth_file, training = folder / "made.tif", folder / "truth.tif", folder / "made.gpkg"
    cases = {
        "4 looks": (4, None),
        "single look": (1, None),
        "4 looks, refined Lee first": (4, ("refinedlee", {})),
        "4 looks, VV/VH only": (4, ("convert", {"CHANNELS": 2})),
    }
    yield "scene", *(f"{name}, {part}" for name in ("Wishart", "contextual") for part in ("all", "towns", "roads"))
    for name, (looks, preparation) in cases.items():
        run(
            "simulate",
            ROWS=500,
            COLUMNS=600,
            LOOKS=looks,
            TEXTURE=1,
            TREND=5,
            SEED=7,
            OUTPUT=scene,
            TRUTH=truth_file,
            TRAINING=training,
        )
        source = (
            run(preparation[0], INPUT=scene, OUTPUT=folder / "prepared.tif", **preparation[1])["OUTPUT"]
            if preparation
            else scene
        )
        truth = pixels_of(truth_file)
        roads = (truth == 2) & ~ndimage.binary_opening(truth == 2, np.ones((5, 5)))
        right = [
            classified(method, source, training, folder) == truth for method in ("Wishart, window 7", "Contextual")
        ]
        yield name, *(f"{hits[part].mean():.1%}" for hits in right for part in (truth > 0, truth >= 7, roads))
