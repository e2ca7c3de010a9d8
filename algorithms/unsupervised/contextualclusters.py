from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import CLASSES, EXTRA, REPORT, SCENE_OR_SERIES, SEED, SMOOTHING, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from .clusters import CLUSTER_NAMES, write_clusters


def _run(job: Job) -> None:
    result = job.call(methods.contextualclusters, job["INPUT"])
    write_clusters(job, result)
    job.take_figures(result.figures, "CLASS_COUNT")


CONTEXTUAL_CLUSTERS = Declaration(
    "contextualclusters",
    "Contextual clusters (recommended)",
    Needs.POWER,
    Help(
        summary="The most accurate map without training: whole fields, grouped by their polarimetry and texture. It "
        "does its own filtering, so give it unfiltered data where you can.",
        method="The features are those of the contextual classifier, on 10,000 pixels from all over the scene. "
        "They are scaled by the differences between pixels 9 pixels apart, which are mostly those within a "
        "field. k-means on the pixels inside fields finds three times the clusters that are wanted. Those that overlap "
        "most are merged, and start a Gaussian mixture, "
        "whose covariances are drawn towards a common one. The most likely of six tries is kept. "
        "A Potts prior that stops at edges joins the probabilities "
        "of neighbours.\n\nFor an automatic count, 24 clusters are merged until their mean matrices lie 4 standard "
        "deviations apart, by average linkage.",
        output=f"A class map numbered from dark to bright. {CLUSTER_NAMES}",
        reference="Arthur and Vassilvitskii 2007 (k-means++); Friedman 1989 (regularised covariances).",
    ),
    (
        SCENE_OR_SERIES,
        EXTRA,
        CLASSES.but(label="Classes (0 = automatic)"),
        SMOOTHING.but(advanced=True),
        SEED,
        classes_output("Contextual clusters"),
        REPORT,
    ),
    _run,
    (("CLASS_COUNT", "Classes found"),),
)
