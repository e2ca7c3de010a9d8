"""Every algorithm, by toolbox group. The numbers keep the groups in the order of the work."""

from __future__ import annotations

from .assessment import accuracy, halphaplane, samplepoints, separability, signature
from .change import changedetection, composite, temporalfilter, timeprofile
from .data import convert, describe, estimatelooks, export, importing, simulate, terraincorrection
from .decompositions import compact, eigen, indices, krogager, powers
from .filters import deorient, speckle
from .finishing import editclasses, polygons, printlayout, zonestatistics
from .floods import water
from .framework.declaration import Declaration
from .segmentation import divisive
from .supervised import applymodel, contextual, regression, traininglayer, wishartsupervised
from .unsupervised import agglomerative, cameron, contextualclusters, gmm, wishart, zones

GROUPS: dict[tuple[str, str], tuple[Declaration, ...]] = {
    ("data", "1 Data: import and prepare"): (
        describe.DESCRIBE,
        importing.IMPORT,
        importing.IMPORT_CHANNELS,
        terraincorrection.TERRAIN_CORRECTION,
        export.EXPORT,
        convert.CONVERT,
        simulate.SIMULATE,
        estimatelooks.ESTIMATE_LOOKS,
    ),
    ("filters", "2 Filters: reduce speckle"): (
        speckle.BOXCAR,
        speckle.LEE,
        speckle.REFINED_LEE,
        speckle.LEE_SIGMA,
        speckle.IDAN,
        speckle.NON_LOCAL,
        deorient.DEORIENT,
    ),
    ("decompositions", "3 Decompositions: see the mechanisms"): (
        powers.PAULI,
        powers.FREEMAN,
        powers.IMPROVED_FREEMAN,
        powers.YAMAGUCHI,
        powers.VAN_ZYL,
        powers.MODEL_FREE,
        eigen.HAALPHA,
        eigen.TOUZI,
        krogager.KROGAGER,
        compact.COMPACT,
        indices.INDICES,
    ),
    ("unsupervised", "4 Unsupervised: classes without training"): (
        contextualclusters.CONTEXTUAL_CLUSTERS,
        zones.ZONES,
        wishart.HALPHA,
        wishart.HAALPHA,
        wishart.KMEANS,
        wishart.FREEMAN,
        gmm.GMM,
        agglomerative.AGGLOMERATIVE,
        cameron.CAMERON,
    ),
    ("segmentation", "5 Segmentation: nested regions"): (divisive.DIVISIVE, divisive.DIVISIVE_DUAL),
    ("supervised", "6 Supervised: maps from your areas and plots"): (
        traininglayer.NEW_LAYER,
        traininglayer.GROW,
        contextual.CONTEXTUAL,
        wishartsupervised.WISHART,
        regression.REGRESSION,
        applymodel.APPLY_MODEL,
    ),
    ("finishing", "7 Finishing: names, figures, polygons and the page"): (
        editclasses.EDIT_CLASSES,
        zonestatistics.ZONE_STATISTICS,
        printlayout.PRINT_LAYOUT,
        polygons.CLASS_POLYGONS,
        polygons.OUTLINE_FIELDS,
    ),
    ("assessment", "8 Assessment: check the result"): (
        samplepoints.SAMPLE_POINTS,
        accuracy.ACCURACY,
        separability.SEPARABILITY,
        halphaplane.PLANE,
        signature.SIGNATURE,
    ),
    ("change", "9 Floods, change and seasons"): (
        water.WATER_MAP,
        changedetection.CHANGE_DETECTION,
        temporalfilter.TEMPORAL_FILTER,
        composite.COMPOSITE,
        timeprofile.TIME_PROFILE,
    ),
}

DECLARATIONS = tuple(declaration for group in GROUPS.values() for declaration in group)

_FOR_ANY = (contextualclusters.CONTEXTUAL_CLUSTERS, speckle.REFINED_LEE)
# What a refusal suggests, by the group of the algorithm that refused. The first few that take the data are named.
INSTEAD: dict[str, tuple[Declaration, ...]] = {
    "filters": (speckle.REFINED_LEE, speckle.NON_LOCAL, speckle.BOXCAR),
    "decompositions": (compact.COMPACT, powers.MODEL_FREE, eigen.HAALPHA, indices.INDICES, *_FOR_ANY),
    "unsupervised": (contextualclusters.CONTEXTUAL_CLUSTERS, wishart.KMEANS, agglomerative.AGGLOMERATIVE),
    "segmentation": (divisive.DIVISIVE_DUAL, contextualclusters.CONTEXTUAL_CLUSTERS, wishart.KMEANS),
    "assessment": (halphaplane.PLANE, indices.INDICES, separability.SEPARABILITY, estimatelooks.ESTIMATE_LOOKS),
}
