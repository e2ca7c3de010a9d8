"""What the Wishart clustering algorithms share: their stopping rule, map and report."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core.classes.legend import Legend
from ...core.classifiers.clustering import Clusters, Labeller, Stopping
from ...core.classifiers.decision import decision
from ...core.classifiers.naming import MECHANISMS, name_centres, name_classes
from ...core.classifiers.potts import Potts
from ...core.classifiers.supervised import WishartClassifier, class_looks
from ...core.classifiers.wishart import Distances
from ...core.classifiers.zones import Zones
from ...core.kernels.formula import flat
from ...core.matrices import span
from ...core.steps import Step, labelling
from ...rasters.labels.sampling import probe_images, valid_pixels
from ...rasters.scene import Scene
from ...rasters.sources import Processed
from ..framework.common import ITERATIONS, TOLERANCE
from ..framework.job import Job
from ..reports.page import Page
from ..reports.plane import class_centres
from ..reports.sections import class_areas, convergence

ITERATING = (ITERATIONS, TOLERANCE)
CLUSTER_NAMES = (
    "Each class is named after its centre's power and mechanism (the largest Freeman-Durden power after "
    "deorientation). Surface classes are blue, volume classes green and "
    "double-bounce classes red, lighter with power."
)


def stopping(job: Job) -> Stopping:
    return Stopping(job["ITERATIONS"], job["TOLERANCE"])


def _smoothed(job: Job, scene: Scene, clusters: Clusters) -> Step:
    """The Wishart rule of the final centres under the Potts prior, with the looks that the classes show."""
    images = probe_images(job.runner, scene.source)
    pixels = flat(valid_pixels(images))
    labels, count = Distances.to(clusters.centres).nearest(pixels), len(clusters.values)
    looks = class_looks([pixels[:, labels == label + 1] for label in range(count)])
    classifier = WishartClassifier(clusters.centres, np.full(count, 1 / count), looks)
    return decision(classifier, Potts.fit(job["SMOOTHING"], images))


def write_clusters(
    job: Job,
    scene: Scene,
    clusters: Clusters,
    *,
    asked: int = 0,
    values: np.ndarray | None = None,
    zones: Zones | None = None,
    labeller: Labeller | None = None,
    more: Callable[[Page, Legend], None] = lambda *_: None,
) -> None:
    """`values` renumbers the clusters for the map, by position, and `labeller` gives positions in place of
    the clusters' own rule. `more` adds to the report.
    """
    values = clusters.values if values is None else values
    if clusters.rule.groups:
        mechanisms = [MECHANISMS[group] for group in clusters.rule.groups.of_classes]
        legend = name_classes(values, mechanisms, span(clusters.centres.T), clusters.counts)
    else:
        legend = name_centres(values, clusters.centres, clusters.counts, scene.layout)
    for entry, singular in zip(legend, clusters.singular):
        if singular:
            job.warn(f"The centre of class {entry.value} ({entry.name}) is singular, and was regularised.")
    if len(legend) < asked:
        job.warn(f"The data supports only {len(legend)} of the {asked} classes; the empty ones were dropped.")
    step = _smoothed(job, scene, clusters) if job["SMOOTHING"] else labelling(labeller or clusters.rule.nearest)
    job.runner.expect(1)
    counts = job.write_classes(
        Processed(scene.source if step.halo else job.runner.cached(scene.source), step), legend, np.append(0, values)
    )

    def report(page: Page) -> None:
        class_areas(page, legend, counts, scene.grid)
        class_centres(page, legend, clusters.centres, zones)
        more(page, legend)
        if clusters.changes:
            convergence(page, clusters.changes)

    job.write_report(report)
