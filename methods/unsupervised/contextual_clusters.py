"""Clustering on the contextual classifier's features."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.classifiers.contextual.clusters import MAX_CLUSTERS, Mixture
from ...core.classifiers.contextual.judging import Tidying
from ...core.classifiers.naming import name_centres, typical_matrices
from ...core.errors import PolsarError
from ...core.matrices import span
from ...core.steps import UNCHANGED
from ...rasters.labels.described import Classes, survey_of
from ..common.extra_files import Extras
from ..common.extras import rasters_to_learn_from
from ..common.inputs import SceneLike
from ..common.keywords import Choice, declares
from ..common.masks import MaskLike, mask_on, scene_within, within
from ..common.session import Progress, session_for
from ..common.shared_keywords import CLASSES, SEED, SMOOTHING
from .wishart import Clustering


@declares(
    CLASSES.but(
        meaning="How many classes to find. 0 takes as many as are distinct. Empty ones are dropped.",
        minimum=0,
        maximum=MAX_CLUSTERS,
    ),
    SMOOTHING,
    SEED,
)
def contextualclusters(
    scene: SceneLike,
    *,
    extra: Extras = None,
    classes: int = 8,
    smoothing: float = 1.0,
    seed: int = 0,
    align: bool = True,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Clustering:
    """The most accurate map without training. It does its own filtering, so give it unfiltered data of any kind.

    Parameters
    ----------
    scene : Scene or path
        The scene, stored in any basis. The classes are named after it.
    extra : sequence of Scene or path
        More rasters, on any grid: other dates or frequencies, a DEM, optical bands. All have the same weight.

    Returns
    -------
    Clustering

    Examples
    --------
    >>> methods.contextualclusters(scene, classes=6).legend[0].name[:7]
    'Surface'
    """
    with session_for("contextualclusters", locals()) as session:
        if classes == 1:
            raise PolsarError("One class makes no map. Choose 2 or more, or 0 for an automatic count.")
        runner = session.runner
        rasters = rasters_to_learn_from(session, scene, extra)
        scene = rasters.scene
        runner.expect(5)
        inside = within(
            mask_on(session, scene.grid), rasters.source, [np.nan] * sum(own.planes for own in rasters.kinds)
        )
        survey = survey_of(runner, inside, rasters.kinds, scene_within(session, scene).source, seed, to_cluster=True)
        (mixture,) = runner.map(partial(Mixture.fit, classes=classes, seed=seed), [survey])
        (probabilities,) = runner.map(mixture.evidence, [survey.features], is_light=True)
        labels = probabilities.argmax(axis=0)
        used, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        centres = np.column_stack([np.bincount(labels, plane) for plane in survey.means]) / counts[:, None]
        typical = typical_matrices(survey.means, labels, centres)
        order = np.argsort(span(typical.T), kind="stable")
        centres = centres[order]
        mixture = mixture.subset(used[order])
        legend = name_centres(np.arange(len(order)) + 1, typical[order], counts[order], scene.layout)
        if not classes:
            session.info(f"Found {len(legend)} distinct classes.")
        runner.expect(1)
        source = Classes(rasters.source, mixture, Tidying(float(smoothing), 3))
        result = Clustering(session, source, UNCHANGED, legend, None, classes)
        result.model = mixture
        result.centres = centres
        return result
