"""What the clustering algorithms share: their stopping rule, map and report."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...methods.unsupervised.wishart import Clustering
from ..framework.common import ITERATIONS, TOLERANCE
from ..framework.job import Job
from ..reports.page import Page
from ..reports.plane import class_centres
from ..reports.sections import class_areas, convergence, largest_classes

ITERATING = (ITERATIONS, TOLERANCE)
CLUSTER_COLOURS = (
    "Surface classes are blue, volume classes green and double-bounce classes red, lighter with power. Where one kind "
    "has many classes, some take other hues, so that all can be told apart. Up to four classes of one kind "
    "are blue, green, yellow and red, from dark to bright."
)
QUAD_NAMES = (
    "Each class is named after its centre's power and its mechanism, the largest Freeman-Durden power after "
    f"deorientation. {CLUSTER_COLOURS}"
)
CLUSTER_NAMES = (
    f"{QUAD_NAMES} Without quad-pol data the mechanism is a hint from the channels' ratio, and a faint class is never "
    "volume."
)


def write_clusters(job: Job, result: Clustering, more: Callable[[Page], None] = lambda _: None, **others: Any) -> None:
    """Writes a cluster map and its report. `more` adds to the report, and `others` are for the result's `write`."""
    job.write_map(result, **others)

    def report(page: Page) -> None:
        largest_classes(page, result.legend, result.counts)
        class_areas(page, result.legend, result.counts, job.hectares())
        if result.centres is not None:
            class_centres(page, result.legend, result.centres, result.zones)
        more(page)
        if result.changes:
            convergence(page, result.changes)

    job.write_report(report)
