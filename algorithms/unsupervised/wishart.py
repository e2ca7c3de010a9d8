"""Wishart k-means and its starts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ... import methods
from ...methods.common.needs import Needs
from ...methods.unsupervised.wishart import Clustering
from ..framework.common import CLASSES, INPUT, REPORT, SEED, SMOOTHING, WINDOW, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Number, Raster
from .clusters import CLUSTER_COLOURS, CLUSTER_NAMES, ITERATING, QUAD_NAMES, write_clusters
from .zones import CONVENTION

_ITERATION = (
    "Each iteration moves every pixel T to the centre Σ with the least Wishart distance d = ln|Σ| + tr(Σ⁻¹T), and "
    "each centre to the mean of its pixels. Empty classes are dropped."
)


def _run(method: Callable[..., Clustering], job: Job) -> None:
    write_clusters(job, job.call(method, job.scene()))


HALPHA = Declaration(
    "wisharthalpha",
    "Wishart H/α (8 classes)",
    Needs.LINEAR,
    Help(
        summary="Finds up to 8 classes without training, starting from the H/α zones.",
        method="The 8 feasible zones give the first centres; the barely feasible ninth joins its neighbour. Dual-pol "
        f"data starts from the zones of Ji and Wu 2015. {_ITERATION}",
        output="A class map with values 1 to 8, in the order of the zones that the classes started from. "
        f"{CLUSTER_NAMES}",
        reference="Lee, Grunes, Ainsworth, Du, Schuler and Cloude 1999, IEEE TGRS 37(5).",
    ),
    (INPUT, WINDOW, CONVENTION, *ITERATING, SMOOTHING, classes_output("Wishart H/α classes"), REPORT),
    partial(_run, methods.wisharthalpha),
)

HAALPHA = Declaration(
    "wisharthaalpha",
    "Wishart H/A/α (16 classes)",
    Needs.QUAD,
    Help(
        summary="Finds up to 16 classes without training. The textbook first map of a quad-pol scene.",
        method=f"The 8 Wishart H/α classes are split at anisotropy 0.5 and iterated again. {_ITERATION}",
        output=f"A class map with values 1 to 16; 9 to 16 started from high anisotropy. {QUAD_NAMES}",
        reference="Ferro-Famil, Pottier and Lee 2001, IEEE TGRS 39(11).",
    ),
    (INPUT, WINDOW, CONVENTION, *ITERATING, SMOOTHING, classes_output("Wishart H/A/α classes"), REPORT),
    partial(_run, methods.wisharthaalpha),
)

KMEANS = Declaration(
    "wishartkmeans",
    "Wishart k-means",
    Needs.POWER,
    Help(
        summary="Finds any number of classes without training, or refines a class map that you give.",
        method="The first centres are the initial map's class means, or the best of five k-means++ runs on a sample "
        f"of 20,000 pixels. {_ITERATION} Intensities without phase are taken as a diagonal matrix.",
        output=f"A class map numbered from dark to bright, or with the initial map's values. {CLUSTER_NAMES}",
        reference="Lee, Grunes and Kwok 1994, IJRS 15(11); Arthur and Vassilvitskii 2007.",
    ),
    (
        INPUT,
        WINDOW,
        CLASSES,
        Raster(
            "INITIAL",
            "Initial class map",
            "Its classes, from 1 up, give the first centres, in place of Classes.",
            optional=True,
        ),
        *ITERATING,
        SMOOTHING,
        SEED,
        classes_output("Wishart k-means classes"),
        REPORT,
    ),
    partial(_run, methods.wishartkmeans),
)

FREEMAN = Declaration(
    "freemanwishart",
    "Freeman-Wishart",
    Needs.QUAD,
    Help(
        summary="Finds classes without training, and keeps every pixel in its dominant scattering mechanism. The map "
        "reads like a Freeman composite.",
        method="Each Freeman-Durden mechanism's pixels are cut into 30 equal clusters by power. The closest two of "
        "one mechanism, by ½ (ln|V₁| + ln|V₂| + tr(V₁⁻¹V₂ + V₂⁻¹V₁)), merge until the number of classes is reached. "
        "While it is possible, a mechanism keeps three classes, and no class exceeds twice the mean size. "
        f"{_ITERATION} Pixels move within their mechanism only; smoothing, which comes last, may cross mechanisms.",
        output="A class map numbered through double bounce, volume, surface and mixed (violet), each from dark to "
        f"bright, and named after its mechanism and power. {CLUSTER_COLOURS}",
        departures="SNAP sets mixed pixels aside by default, at 0.5, and starts no classes from them.",
        reference="Lee, Grunes, Pottier and Ferro-Famil 2004, IEEE TGRS 42(4).",
    ),
    (
        INPUT,
        WINDOW,
        CLASSES,
        Number("MIXED", "Mixed below this share (0 = off)", optional=True),
        *ITERATING,
        SMOOTHING,
        classes_output("Freeman-Wishart classes"),
        REPORT,
    ),
    partial(_run, methods.freemanwishart),
)
