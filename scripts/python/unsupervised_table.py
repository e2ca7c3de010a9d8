"""Every unsupervised method on Flevoland."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from headless import FLEVOLAND, run

from polsar_toolbox.rasters.labels.classmaps import ClassMap
from polsar_toolbox.rasters.labels.patches import count_connected
from polsar_toolbox.rasters.running.runner import Runner

BOXCAR, ONCE, THRICE = "boxcar 5", "refined Lee 7", "refined Lee 7, 3 passes"
DUAL = f"{THRICE}, VV/VH only"
OWN = "its own"
METHODS = (
    ("Contextual clusters", OWN, "contextualclusters", {"CLASSES": 15}),
    ("H/α zones", BOXCAR, "halphazones", {}),
    ("Wishart H/α", BOXCAR, "wisharthalpha", {}),
    ("Wishart H/A/α", BOXCAR, "wisharthaalpha", {}),
    ("Wishart k-means", BOXCAR, "wishartkmeans", {"CLASSES": 15}),
    ("Freeman-Wishart", BOXCAR, "freemanwishart", {"CLASSES": 15}),
    ("Mixture, improved Freeman in dB", BOXCAR, "gmm", {"CLASSES": 15}),
    ("Mixture, improved Freeman, linear", BOXCAR, "gmm", {"CLASSES": 15, "DECIBELS": False}),
    ("Mixture, amplitudes in dB", BOXCAR, "gmm", {"CLASSES": 15, "FEATURES": 1}),
    ("Mixture, amplitudes, linear", BOXCAR, "gmm", {"CLASSES": 15, "FEATURES": 1, "DECIBELS": False}),
    ("Agglomerative, Chernoff", BOXCAR, "agglomerative", {}),
    ("Agglomerative, test statistic", BOXCAR, "agglomerative", {"DISTANCE": 1}),
    ("Agglomerative, Bartlett", BOXCAR, "agglomerative", {"DISTANCE": 2}),
    ("Divisive, Pauli", BOXCAR, "divisive", {}),
    ("Divisive dual-pol, HH and VV", BOXCAR, "divisivedual", {}),
    ("Divisive, Pauli", THRICE, "divisive", {}),
    ("Divisive, Freeman-Durden", THRICE, "divisive", {"DECOMPOSITION": 1}),
    ("Divisive dual-pol, HH and VV", THRICE, "divisivedual", {}),
    ("Divisive dual-pol, HH±VV", THRICE, "divisivedual", {"CHANNELS": 1}),
    ("Divisive dual-pol, VV and VH", DUAL, "divisivedual", {}),
    ("Wishart H/α", THRICE, "wisharthalpha", {}),
    ("Wishart k-means", THRICE, "wishartkmeans", {"CLASSES": 15}),
    ("Wishart H/α", ONCE, "wisharthalpha", {}),
    ("Wishart span/H/α/A, 48 clusters", ONCE, "agglomerative", {"CLASSES": 48}),
)


def rows(folder: Path) -> Iterator[Sequence[object]]:
    scenes = dict.fromkeys((BOXCAR, OWN), FLEVOLAND / "T3" / "T11.bin")
    for name, passes in ((ONCE, 1), (THRICE, 3)):
        scenes[name] = run("refinedlee", INPUT=scenes[BOXCAR], PASSES=passes, OUTPUT=folder / f"{passes}.tif")["OUTPUT"]
    scenes[DUAL] = run("convert", INPUT=scenes[THRICE], CHANNELS=2, OUTPUT=folder / "dual.tif")["OUTPUT"]
    yield "method", "averaging", "classes", "classes under 1%", "accuracy", "kappa", "connected segments"
    for index, (title, averaging, algorithm, parameters) in enumerate(METHODS):
        output, window = folder / f"unsupervised{index}.tif", 5 if averaging == BOXCAR else 1
        run(algorithm, INPUT=scenes[averaging], WINDOW=window, OUTPUT=output, **parameters)
        score = run("accuracy", INPUT=output, REFERENCE=FLEVOLAND / "labels.tif", MATCH=True)
        classes = ClassMap.open(str(output))
        counts = np.bincount(classes.read(classes.grid.whole).ravel())[1:]
        shares = counts[counts > 0] / counts.sum()
        with Runner() as runner:
            connected = f"{count_connected(runner, classes):,}"
        yield (
            title,
            averaging,
            len(shares),
            (shares < 0.01).sum(),
            f"{score['OVERALL']:.1%}",
            f"{score['KAPPA']:.2f}",
            connected,
        )


def contextual_rows(folder: Path) -> Iterator[Sequence[object]]:
    def scored(scene: str, classes: int, seed: int) -> tuple[float, int]:
        path = FLEVOLAND.parent / scene
        made = run("contextualclusters", INPUT=path, CLASSES=classes, SEED=seed, OUTPUT=folder / "clusters.tif")
        score = run("accuracy", INPUT=made["OUTPUT"], REFERENCE=path.parent / "labels.tif", MATCH=True)
        return 100 * score["OVERALL"], made["CLASS_COUNT"]

    yield "scene", "classes", "seed 0", "seeds 0 to 4", "automatic count, seed 0"
    for name, scene, classes in (("Flevoland", "flevoland/T3", 15), ("San Francisco", "san_francisco/T3.tif", 8)):
        scores, (automatic, count) = [scored(scene, classes, seed)[0] for seed in range(5)], scored(scene, 0, 0)
        spread = f"{np.mean(scores):.1f}% ({min(scores):.1f} to {max(scores):.1f})"
        yield name, classes, f"{scores[0]:.1f}%", spread, f"{automatic:.1f}% with {count}"
