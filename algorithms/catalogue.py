"""Every algorithm, by toolbox group. The numbers keep the groups in the order of the work."""

from __future__ import annotations

from .assessment import accuracy
from .data import convert, importing, simulate
from .decompositions import eigen, powers
from .filters import speckle
from .framework.declaration import Declaration
from .supervised import applymodel, wishartsupervised
from .unsupervised import wishart, zones

GROUPS: dict[tuple[str, str], tuple[Declaration, ...]] = {
    ("data", "1 Data"): (importing.IMPORT, convert.CONVERT, simulate.SIMULATE),
    ("filters", "2 Filters"): (speckle.BOXCAR, speckle.REFINED_LEE),
    ("decompositions", "3 Decompositions"): (powers.PAULI, eigen.HAALPHA),
    ("unsupervised", "4 Unsupervised classification"): (zones.ZONES, wishart.HALPHA, wishart.HAALPHA, wishart.KMEANS),
    ("supervised", "6 Supervised classification"): (wishartsupervised.WISHART, applymodel.APPLY_MODEL),
    ("assessment", "7 Assessment"): (accuracy.ACCURACY,),
}

DECLARATIONS = tuple(declaration for group in GROUPS.values() for declaration in group)
