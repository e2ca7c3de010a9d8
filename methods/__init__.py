"""One function for each algorithm of the toolbox. They need no QGIS.

Each is named as its Processing algorithm is, except that `import` is `importscene` and `nonlocal` is `nonlocalmeans`.
It takes the algorithm's parameters as lower-case keywords, and returns a result with `array`, `legend`, `figures`,
`model`, `warnings`, `save`, `plot` and `to_xarray`. A scene is a path, an xarray DataArray, what `open_scene` gives, or
the result of a filter. A choice is one of the names that its docstring lists, or its position, as in Processing.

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
from .change.composites import composite
from .change.detection import changedetection
from .change.profiles import timeprofile
from .change.temporal_filter import temporalfilter
from .data.describing import describe
from .data.importing import convert, exportpolsarpro, importchannels, importscene
from .data.looks import estimatelooks
from .data.simulation import simulate
from .data.terrain import terraincorrection
from .decompositions.descriptors import haalpha, indices, touzi
from .decompositions.powers import compact, freeman, improvedfreeman, krogager, modelfree, pauli, vanzyl, yamaguchi
from .filters.orientation import deorient
from .filters.speckle import boxcar, idan, lee, leesigma, nonlocalmeans, refinedlee
from .finishing.editing import editclasses
from .finishing.fields import outlinefields
from .finishing.polygons import classpolygons
from .floods.mapping import water
from .quantities.regression import regression
from .segmentation.divisive import divisive, divisivedual
from .supervised.applying import applymodel
from .supervised.contextual import contextual
from .supervised.growing import growregion
from .supervised.wishart import wishartsupervised
from .unsupervised.contextual_clusters import contextualclusters
from .unsupervised.mixture import gmm
from .unsupervised.wishart import agglomerative, freemanwishart, wisharthaalpha, wisharthalpha, wishartkmeans
from .unsupervised.zones import cameron, halphazones
from .zones.statistics import zonestatistics

__all__ = [
    "accuracy",
    "agglomerative",
    "applymodel",
    "boxcar",
    "cameron",
    "changedetection",
    "classpolygons",
    "compact",
    "composite",
    "contextual",
    "contextualclusters",
    "convert",
    "deorient",
    "describe",
    "divisive",
    "divisivedual",
    "editclasses",
    "estimatelooks",
    "exportpolsarpro",
    "freeman",
    "freemanwishart",
    "gmm",
    "growregion",
    "haalpha",
    "halphaplane",
    "halphazones",
    "idan",
    "importchannels",
    "importscene",
    "improvedfreeman",
    "indices",
    "krogager",
    "lee",
    "leesigma",
    "modelfree",
    "nonlocalmeans",
    "outlinefields",
    "pauli",
    "refinedlee",
    "regression",
    "samplepoints",
    "separability",
    "signature",
    "simulate",
    "temporalfilter",
    "terraincorrection",
    "timeprofile",
    "touzi",
    "vanzyl",
    "water",
    "wisharthaalpha",
    "wisharthalpha",
    "wishartkmeans",
    "wishartsupervised",
    "yamaguchi",
    "zonestatistics",
]
