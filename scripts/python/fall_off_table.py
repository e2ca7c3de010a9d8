"""The contextual classifier on real ground, over which the incidence angles of a whole swath are laid."""

from __future__ import annotations

import itertools
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from labelled_scenes import protocol, sentinel_scenes
from tables import Rows

from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.grids.incidence import Incidence

_NEAR, _FAR = 30, 46  # degrees


def rows(_: Path) -> Rows:
    warnings.simplefilter("ignore")
    yield "true slope in dB a degree", "measured (first to last decile)", "right without the angle", "with it"
    scenes = [each for each in sentinel_scenes(range(0)) if not each.is_series]
    for slope in (0.0, -0.25, -0.5):
        slopes, scores = [], []
        for labelled, axis in itertools.product(scenes, (0, 1)):
            labels = labelled.labels
            across = (np.indices(labels.shape)[axis] + 0.5) / labels.shape[axis]
            gains = 10 ** (slope * (_FAR - _NEAR) * (across - 0.5) / 10)
            bare = open_scene(open_scene(labelled.rasters[0]).read() * gains, channels=("VV", "VH"))
            terms = _NEAR, *((_FAR - _NEAR) / labels.shape[axis] * (own == axis) for own in (0, 1))
            known = replace(bare, facts=replace(bare.facts, incidence=Incidence(bare.grid, terms)))
            for seed in range(3):
                training = protocol()["squares"](labels * (across < 1 / 3), seed, 15)
                is_tested = np.isin(labels, training[training > 0]) & (across > 0.5)
                results = [methods.contextual(scene, training) for scene in (bare, known)]
                scores.append([protocol()["balanced"](each.array, labels, is_tested) for each in results])
            slopes += results[1].model.origin.fall_off.slopes
        measured = "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(slopes, (0.5, 0.1, 0.9)))
        signed = (text.replace("-", "−") for text in (f"{slope:g}", measured))
        yield *signed, *(f"{score:.1f}%" for score in np.nanmean(scores, axis=0))
