"""Methods that take several passes: correct terrain, train and map, cluster, segment, compare dates and assess.

They need no QGIS. Each is named as its Processing algorithm is, takes its parameters as lower-case keywords, and
returns a result with `array`, `legend`, `figures`, `model`, `warnings` and `save`. A scene is what `open_scene` gives,
or a path. A choice is one of the names that its docstring lists, or its position among them, as in Processing.

Every method also takes:

threads : int
    How many threads compute. 0 is one a core, as far as the memory allows.
executor : str or distributed.Client
    "numpy" or "numba", or a Dask client or scheduler's address. None uses numba once it has been compiled.
progress : callable
    Gets the fraction that is done, from 0 to 1. Computing or saving the map afterwards counts from 0 again.
"""

from .assessment.accuracy import accuracy
from .assessment.plane import halphaplane
from .assessment.sample_points import samplepoints
from .assessment.separability import separability
from .assessment.signatures import signature
from .change.detection import changedetection
from .change.profiles import timeprofile
from .data.looks import estimatelooks
from .data.simulation import simulate
from .data.terrain import terraincorrection
from .segmentation.divisive import divisive, divisivedual
from .supervised.applying import applymodel
from .supervised.classifiers import contextual, wishartsupervised
from .supervised.growing import growregion
from .unsupervised.contextual_clusters import contextualclusters
from .unsupervised.mixture import gmm
from .unsupervised.wishart import agglomerative, freemanwishart, wisharthaalpha, wisharthalpha, wishartkmeans
from .unsupervised.zones import cameron, halphazones

__all__ = [
    "accuracy",
    "agglomerative",
    "applymodel",
    "cameron",
    "changedetection",
    "contextual",
    "contextualclusters",
    "divisive",
    "divisivedual",
    "estimatelooks",
    "freemanwishart",
    "gmm",
    "growregion",
    "halphaplane",
    "halphazones",
    "samplepoints",
    "separability",
    "signature",
    "simulate",
    "terraincorrection",
    "timeprofile",
    "wisharthaalpha",
    "wisharthalpha",
    "wishartkmeans",
    "wishartsupervised",
]
