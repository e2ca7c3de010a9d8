"""Applies stored contextual models of earlier versions. Nothing outside this folder names their classes.

Version 1 has the interface of the Wishart classifier, and version 2 is a `TileClassifier`.
"""

from .version_1 import PixelwiseClassifier
from .version_2 import CellClassifier

STORED_KINDS = (PixelwiseClassifier, CellClassifier)
