from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import CLASSES, INPUT, LOOKS, REPORT, SMOOTHING, WINDOW, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice
from ..reports.merging import merging
from .clusters import CLUSTER_NAMES, ITERATING, write_clusters

_DISTANCE = Choice("DISTANCE", "Distance", labels=("Wishart-Chernoff", "Wishart test statistic", "Bartlett"))


def _run(job: Job) -> None:
    result = job.call(methods.agglomerative, job.scene())
    distance = _DISTANCE.labels[job.values["DISTANCE"]]
    write_clusters(job, result, lambda page: merging(result.agglomeration, distance, page, result.legend))
    job.take_figures(result.figures, "CLASS_COUNT")


AGGLOMERATIVE = Declaration(
    "agglomerative",
    "Agglomerative Wishart",
    Needs.POWER,
    Help(
        summary="Finds the classes and their number without training, by merging up to 48 clusters. The Chernoff "
        "distance keeps small, distinct classes.",
        method="Three span classes are split into 24 by H/α zone and into 48 by anisotropy, with Wishart iterations "
        "after each step. The two closest clusters then merge, again and again. Chernoff: the maximum over β of ln(|β "
        "V₁⁻¹ + (1−β) V₂⁻¹| |V₁|^β |V₂|^(1−β)). Test statistic: (N₁+N₂) ln|V| − N₁ ln|V₁| − N₂ ln|V₂|, which merges "
        "small clusters first. Bartlett: ln(|V₁+V₂|² / (|V₁| |V₂|)) − 2q ln 2.\n\nAveraging mixes the pixels along "
        "edges. Before merging, a cluster is dissolved if EM on 50,000 unaveraged pixels leaves it under 35% of its "
        "share; that is skipped if too few would be left. The automatic count is the elbow of the log-likelihood Σ ln "
        "Σᵢ (Nᵢ/N) exp(−L dᵢ) of those pixels: the count after the last step that holds 0.8% of the whole gain over "
        "one class, or that gains four times as much as the plateau after it.",
        output=f"A class map numbered from dark to bright, and CLASS_COUNT. {CLUSTER_NAMES} The report has the curve "
        "and the dendrogram.",
        departures="Dabboor reads the elbow by eye, and leaves dual-pol data as future work. Dual-pol data has no "
        "zones, so it is split at the scene's median entropy and quartiles of α, and then at the median coherence "
        "between its channels. Intensities are split at the octiles of their ratio, and at their median power.",
        reference="Dabboor 2011, PhD dissertation, University of Calgary, chapter 5; Cao, Hong, Wu and Pottier 2007.",
    ),
    (
        INPUT,
        WINDOW,
        _DISTANCE,
        CLASSES.but(label="Classes (0 = automatic)"),
        LOOKS.but(advanced=True),
        *ITERATING,
        SMOOTHING,
        classes_output("Agglomerative classes"),
        REPORT,
    ),
    _run,
    (("CLASS_COUNT", "Number of classes"),),
)
