"""How pure and how whole the outlined fields are."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from labelled_scenes import quad_pol_scene, sentinel_scenes
from scipy import ndimage, sparse
from tables import Rows

from polsar_toolbox import methods


def _in_majority(groups: np.ndarray, labels: np.ndarray) -> float:
    return 100 * sparse.coo_matrix((np.ones(len(groups)), (groups, labels))).max(axis=1).sum() / len(groups)


def rows(folder: Path) -> Rows:
    warnings.simplefilter("ignore")
    details = (0.5, 1, 2, 4)
    flanders = [scene for scene in sentinel_scenes(range(0)) if scene.name.startswith("Flanders")]
    yield "pure / whole (%), polygons", *(f"detail {detail:g}" for detail in details)
    for scene in (quad_pol_scene("Flevoland", range(0)), *flanders):
        labels = scene.labels.astype(int)
        true_fields = np.zeros_like(labels)
        for value in np.unique(labels[labels > 0]):
            true_fields[labels == value] = ndimage.label(labels == value)[0][labels == value] + true_fields.max()
        first, *extra = scene.scene_first
        cells = []
        for detail in details:
            found = methods.outlinefields(first, extra=extra, detail=detail).array
            own = found[labels > 0]
            pure, whole = _in_majority(own, labels[labels > 0]), _in_majority(true_fields[labels > 0], own)
            cells.append(f"{pure:.1f} / {whole:.1f}, {found.max():,}")
        yield scene.name, *cells
