"""The water map against labelled floods, and what its parts are worth."""

from __future__ import annotations

import itertools
import warnings
from pathlib import Path

import numpy as np
from headless import FLEVOLAND
from labelled_scenes import quad_pol_scene, sentinel_scenes
from supervised_table import pixels_of
from tables import Rows, with_constants

from polsar_toolbox import methods
from polsar_toolbox.core.water import constants
from polsar_toolbox.core.water.constants import Limits


def _overlap(scene: Path, labels: np.ndarray, water: int = 2) -> tuple[int, int]:
    found = (methods.water(scene).array == 2) & (labels > 0)
    return (found & (labels == water)).sum(), (found | (labels == water)).sum()


def rows(folder: Path) -> Rows:
    warnings.simplefilter("ignore")
    floods = list(sentinel_scenes(range(0)))[:5]
    ghana = FLEVOLAND.parent / "sentinel1_labelled/ghana_dry"
    dry = pixels_of(ghana / "labels.tif")
    scenes = [*((each.rasters[0], each.labels) for each in floods), (ghana / "scene.tif", dry)]

    def scored(changes: dict[str, object]) -> np.ndarray:
        with with_constants(constants, changes):
            return np.array([_overlap(*each) for each in scenes], float)

    def row(name: str, counts: np.ndarray) -> list[str]:
        each = counts[:5, 0] / counts[:5, 1]
        scores = (*each, each.mean(), counts[:, 0].sum() / counts[:, 1].sum())
        return [name, *(f"{score:.2f}" for score in scores), f"{counts[5, 1] / (dry > 0).sum():.1%}"]

    yield "IoU", *(each.name for each in floods), "mean", "pooled", "dry Ghana called water"
    yield row("the defaults", scored({}))
    tried = np.array(
        [
            scored({"BOTH": Limits(threshold, sure), "CROSS_POL_SHARE": share})
            for threshold, sure, share in itertools.product(
                (-16, -17, -18, -19), (-20, -21, -22, -23), (0.5, 0.7, 0.85)
            )
        ]
    )
    others = tried.sum(axis=1, keepdims=True) - tried
    yield row("chosen without the scene", tried[(others[..., 0] / others[..., 1]).argmax(axis=0), np.arange(6)])
    yield row("only sure water", scored({"REACH": 0}))
    yield row("no sure level needed", scored({"BOTH": Limits(-17, -17)}))


def dry_scenes(folder: Path) -> Rows:
    """Scenes with next to no open water, date by date."""
    warnings.simplefilter("ignore")
    patterns = {
        "forest, Myanmar": "series/myanmar/dates/*.tif",
        "fields, Flanders": "series/flanders_?/dates/*.tif",
        "fields and hills": "sentinel1_labelled/hills/scene.tif",
    }
    yield "ground", "images", "median called water", "most", "images above 5%", "of those, warned"
    for name, pattern in patterns.items():
        maps = [methods.water(path) for path in sorted(FLEVOLAND.parent.glob(pattern))]
        shares = np.array([(each.array == 2).sum() / (each.array > 0).sum() for each in maps])
        warned = [any("surely dark" in text for text in each.warnings) for each in maps]
        is_wrong = shares > 0.05
        yield name, len(maps), f"{np.median(shares):.1%}", f"{shares.max():.1%}", is_wrong.sum(), is_wrong[warned].sum()


def quad_pol(folder: Path) -> Rows:
    warnings.simplefilter("ignore")
    scenes = [(quad_pol_scene(name, range(0)), water) for name, water in (("Flevoland", 1), ("San Francisco", 3))]
    yield "IoU", *(scene.name for scene, _ in scenes)
    for name, changes in (("with phase", {}), ("by the level alone", {"BRAGG": Limits(-99, -99)})):
        with with_constants(constants, changes):
            counts = [_overlap(scene.rasters[0], scene.labels, water) for scene, water in scenes]
        yield name, *(f"{both / either:.2f}" for both, either in counts)
