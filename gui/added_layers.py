"""Takes PolSARpro's dummy CRS off layers as they are added. QGIS would ask for datum grids to transform it."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer

from ..algorithms.framework.features import as_text
from ..rasters.crs import is_placeholder


def drop_placeholder_crs(layers: Iterable[QgsMapLayer]) -> None:
    for layer in layers:
        if not layer.crs().authid().startswith("EPSG:") and is_placeholder(as_text(layer.crs(), wkt=True)):
            layer.setCrs(QgsCoordinateReferenceSystem())
