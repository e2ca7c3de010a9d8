"""Wishart clustering, from each of its starts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.classes.legend import Legend
from ...core.classifiers.decision import decision
from ...core.classifiers.naming import CATEGORIES, name_centres, name_classes, typical_matrices
from ...core.classifiers.potts import PixelPrior
from ...core.classifiers.wishart import clustering
from ...core.classifiers.wishart.agglomerative import Agglomeration, agglomerate
from ...core.classifiers.wishart.clustering import Clusters, Labeller, Stopping
from ...core.classifiers.wishart.distance import Distances
from ...core.classifiers.wishart.freeman_wishart import freeman_wishart
from ...core.classifiers.wishart.merging import bartlett, chernoff, wishart_test
from ...core.classifiers.wishart.supervised import WishartClassifier, class_looks
from ...core.classifiers.zones import Zones
from ...core.errors import PolsarError
from ...core.kernels.formula import flat
from ...core.limits import MAX_CLASSES
from ...core.matrices import span
from ...core.steps import Step, labelling
from ...core.streaming import Blocks
from ...rasters.labels.classmaps import class_values, labels_under
from ...rasters.running.probes import probe_images, valid_pixels
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source
from ..common.averaging import averaged, looks_of
from ..common.class_maps import Labels, class_map
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, OneOf, Quantity, declares
from ..common.masks import MaskLike, scene_within
from ..common.needs import Needs
from ..common.results import MapResult
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import CLASSES, ITERATIONS, LOOKS, SEED, SMOOTHING, TOLERANCE, WINDOW
from .zones import CONVENTION, conventional_zones

DISTANCES = {"chernoff": chernoff, "test": wishart_test, "bartlett": bartlett}


class Clustering(MapResult):
    """A map of classes that were found without training."""

    centres: np.ndarray | None = None  # the mean matrices (classes, planes), in the canonical layout
    changes: Sequence[float] = ()  # the percentage of pixels that changed class in each iteration
    zones: Zones | None = None  # that it started from
    agglomeration: Agglomeration  # of `agglomerative` alone

    def __init__(
        self, session: Session, source: Source, step: Step, legend: Legend, values: np.ndarray | None, asked: int
    ) -> None:
        super().__init__(session, source, step, legend, values)
        if len(legend) < asked:
            session.warn(f"The data supports only {len(legend)} of the {asked} classes; the empty ones were dropped.")


def _smoothed(session: Session, scene: Scene, clusters: Clusters, strength: float) -> Step:
    """The Wishart rule of the final centres under the Potts prior, with the looks that the classes show."""
    images = probe_images(session.runner, scene.source)
    pixels = flat(valid_pixels(images))
    labels = Distances.to(clusters.centres).nearest(pixels)
    count = len(clusters.values)
    looks = class_looks([pixels[:, labels == label + 1] for label in range(count)])
    return decision(
        WishartClassifier(clusters.centres, np.full(count, 1 / count), looks), PixelPrior.fit(strength, images)
    )


def _mapped(
    session: Session,
    scene: Scene,
    clusters: Clusters,
    smoothing: float,
    *,
    asked: int = 0,
    values: np.ndarray | None = None,
    labeller: Labeller | None = None,
    by_power: bool = False,
) -> Clustering:
    """Names the clusters, and maps them.

    `values` renumbers them by position, and `labeller` gives positions in place of their own rule. `by_power` orders
    them by their typical pixels.
    """
    values = clusters.values if values is None else values
    pixels = flat(valid_pixels(probe_images(session.runner, scene.source)))
    labels = (labeller or clusters.rule.nearest)(pixels).astype(np.intp) - 1
    typical = typical_matrices(pixels[:, labels >= 0], labels[labels >= 0], clusters.centres)
    if by_power:
        order = clusters.order_by_power(typical)
        clusters = clusters.renumbered(order)
        typical = typical[order]
    if clusters.rule.groups:
        mechanisms = [CATEGORIES[group] for group in clusters.rule.groups.of_classes]
        legend = name_classes(values, mechanisms, span(typical.T), clusters.counts)
    else:
        legend = name_centres(values, typical, clusters.counts, scene.layout)
    for entry, singular in zip(legend, clusters.singular):
        if singular:
            session.warn(f"The centre of class {entry.value} ({entry.name}) is singular, and was regularised.")
    step = _smoothed(session, scene, clusters, smoothing) if smoothing else labelling(labeller or clusters.rule.nearest)
    session.runner.expect(1)
    result = Clustering(session, scene.source, step, legend, np.append(0, values), asked)
    result.model = clusters
    result.centres = clusters.centres
    result.changes = clusters.changes
    return result


def _from_zones(
    session: Session,
    scene: Scene,
    cluster: Callable[[Blocks, Zones, Stopping], Clusters],
    zones: Zones,
    limit: Stopping,
    smoothing: float,
) -> Clustering:
    stages = 1 if cluster is clustering.wishart_halpha else 2
    session.runner.expect(stages * (limit.iterations + 1) + 1)
    result = _mapped(session, scene, cluster(session.runner.blocks(scene.source), zones, limit), smoothing)
    result.zones = zones
    return result


@declares(WINDOW, CONVENTION, ITERATIONS, TOLERANCE, SMOOTHING)
def wisharthalpha(
    scene: SceneLike,
    *,
    window: int = 5,
    convention: Choice = "cloude-pottier",
    iterations: int = 10,
    tolerance: float = 0.0,
    smoothing: float = 0.0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Clustering:
    """Finds up to 8 classes in a quad-pol or dual-pol scene, starting from the H/α zones (Lee et al. 1999).

    Returns
    -------
    Clustering

    Examples
    --------
    >>> methods.wisharthalpha(scene, iterations=3).array.shape
    (120, 160)
    """
    with session_for("wisharthalpha", locals()) as session:
        scene = scene_within(session, averaged(session, open_input(session, scene, Needs.LINEAR), window))
        zones = conventional_zones(session, convention, scene.layout)
        limit = Stopping(iterations, tolerance)
        return _from_zones(session, scene, clustering.wishart_halpha, zones, limit, smoothing)


@declares(WINDOW, CONVENTION, ITERATIONS, TOLERANCE, SMOOTHING)
def wisharthaalpha(
    scene: SceneLike,
    *,
    window: int = 5,
    convention: Choice = "cloude-pottier",
    iterations: int = 10,
    tolerance: float = 0.0,
    smoothing: float = 0.0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Clustering:
    """Finds up to 16 classes in a quad-pol scene: the H/α classes, split by anisotropy (Ferro-Famil et al. 2001).

    Returns
    -------
    Clustering

    Examples
    --------
    >>> methods.wisharthaalpha(scene, smoothing=1).save("clusters.tif")
    """
    with session_for("wisharthaalpha", locals()) as session:
        scene = scene_within(session, averaged(session, open_input(session, scene, Needs.QUAD), window))
        zones = conventional_zones(session, convention, scene.layout)
        limit = Stopping(iterations, tolerance)
        return _from_zones(session, scene, clustering.wishart_haalpha, zones, limit, smoothing)


def _from_map(session: Session, scene: Scene, initial: Labels, limit: Stopping, smoothing: float) -> Clustering:
    start = class_map(session, initial).on(scene.grid)
    values = np.array(class_values(session.runner, start))
    if not 1 <= len(values) <= MAX_CLASSES:
        raise PolsarError(
            f"The initial map has {len(values)} classes on the scene. Choose one with 1 to {MAX_CLASSES}."
        )
    blocks = session.runner.blocks(scene.source)
    sums, _ = clustering.assign(blocks, partial(labels_under, start, values), len(values))
    clusters = clustering.iterate(blocks, Clusters.of(sums), limit)
    return _mapped(session, scene, clusters, smoothing, asked=len(values), values=values[clusters.values - 1])


@declares(WINDOW, CLASSES, ITERATIONS, TOLERANCE, SMOOTHING, SEED)
def wishartkmeans(
    scene: SceneLike,
    *,
    window: int = 5,
    classes: int = 8,
    initial: Labels | None = None,
    iterations: int = 10,
    tolerance: float = 0.0,
    smoothing: float = 0.0,
    seed: int = 0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Clustering:
    """Finds any number of classes in a scene, or refines a class map (Lee, Grunes and Kwok 1994).

    Parameters
    ----------
    initial : result, path or array
        A class map whose classes give the first centres and the values, in place of `classes`.

    Returns
    -------
    Clustering

    Examples
    --------
    >>> [entry.value for entry in methods.wishartkmeans(scene, classes=4).legend]
    [1, 2, 3, 4]
    """
    with session_for("wishartkmeans", locals()) as session:
        scene = scene_within(session, averaged(session, open_input(session, scene), window))
        limit = Stopping(iterations, tolerance)
        session.runner.expect(iterations + 4)
        if initial is not None:
            return _from_map(session, scene, initial, limit, smoothing)
        clusters = clustering.wishart_kmeans(session.runner.blocks(scene.source), classes, limit, seed)
        return _mapped(session, scene, clusters, smoothing, asked=classes, by_power=True)


@declares(
    WINDOW,
    CLASSES.but(minimum=3, maximum=90),
    Quantity(
        "mixed",
        "Pixels whose strongest mechanism has no more than this share of the power form a fourth category. The paper "
        "takes 0.5.",
        0.0,
        1.0,
    ),
    ITERATIONS,
    TOLERANCE,
    SMOOTHING,
)
def freemanwishart(
    scene: SceneLike,
    *,
    window: int = 5,
    classes: int = 15,
    mixed: float = 0.0,
    iterations: int = 10,
    tolerance: float = 0.0,
    smoothing: float = 0.0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Clustering:
    """Finds classes in a quad-pol scene, and keeps each pixel in its dominant mechanism (Lee et al. 2004).

    Returns
    -------
    Clustering

    Examples
    --------
    >>> methods.freemanwishart(scene, classes=9).legend[0].name.split(",")[0]
    'Double bounce'
    """
    with session_for("freemanwishart", locals()) as session:
        if mixed and classes < 4:
            raise PolsarError(f"classes is {classes}. With a mixed category, give 4 or more.")
        scene = scene_within(session, averaged(session, open_input(session, scene, Needs.QUAD), window))
        limit = Stopping(iterations, tolerance)
        session.runner.expect(iterations + 4)
        clusters = freeman_wishart(session.runner.blocks(scene.source), classes, limit, mixed)
        return _mapped(session, scene, clusters, smoothing, asked=classes, by_power=True)


@declares(
    WINDOW,
    OneOf(
        "distance",
        "How far apart two clusters are: by Chernoff, the Wishart test statistic, or Bartlett.",
        tuple(DISTANCES),
    ),
    CLASSES.but(meaning="Where merging stops. 0 takes the elbow of the log-likelihood.", minimum=0, maximum=48),
    LOOKS,
    ITERATIONS,
    TOLERANCE,
    SMOOTHING,
)
def agglomerative(
    scene: SceneLike,
    *,
    window: int = 5,
    distance: Choice = "chernoff",
    classes: int = 0,
    looks: float = 0.0,
    iterations: int = 10,
    tolerance: float = 0.0,
    smoothing: float = 0.0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Clustering:
    """Finds the classes of a scene, and their number, by merging up to 48 clusters (Dabboor 2011).

    Returns
    -------
    Clustering
        Its `agglomeration` has the merges and the log-likelihood curve.

    Examples
    --------
    >>> methods.agglomerative(scene, classes=6, iterations=2).figures["class_count"]
    6
    """
    with session_for("agglomerative", locals()) as session:
        stored = open_input(session, scene)
        between = DISTANCES[str(distance)]
        scene = scene_within(session, averaged(session, stored, window))
        limit = Stopping(iterations, tolerance)
        runner = session.runner
        runner.expect(3 * iterations + 10)
        looks = looks_of(session, stored, looks)
        unaveraged = runner.blocks(scene_within(session, stored.canonical()).source, once=True)
        merged = agglomerate(runner.blocks(scene.source), between, looks, classes, limit, unaveraged)
        session.info(f"Merged {len(merged.owners)} clusters into {len(merged.clusters.values)} classes.")
        result = _mapped(session, scene, merged.clusters, smoothing, asked=classes, labeller=merged.label)
        result.agglomeration = merged
        return result
