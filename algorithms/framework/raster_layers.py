"""Copies from a QGIS raster layer all that decides what it shows."""

from __future__ import annotations

import math
import re

import numpy as np
from qgis.core import QgsMapLayerStyle, QgsPalettedRasterRenderer, QgsRasterLayer, QgsRasterRange

from ...core.classes.legend import MapClass
from ...core.classes.matching import is_name
from ...core.errors import PolsarError
from ...core.limits import MAX_CLASS_VALUE
from ...rasters.images.layers import Layer
from .features import as_text


def _limits(values: QgsRasterRange) -> tuple[float, float]:
    """As a range that includes both of its ends."""
    low, high = (
        limit if not math.isnan(limit) else endless
        for limit, endless in ((values.min(), -math.inf), (values.max(), math.inf))
    )
    bounds = QgsRasterRange.BoundsType
    if values.bounds() in (bounds.IncludeMax, bounds.Exclusive):
        low = float(np.nextafter(np.float32(low), np.float32(math.inf)))
    if values.bounds() in (bounds.IncludeMin, bounds.Exclusive):
        high = float(np.nextafter(np.float32(high), np.float32(-math.inf)))
    return low, high


def _own_crs(layer: QgsRasterLayer) -> str | None:
    return None if layer.crs() == layer.dataProvider().crs() else as_text(layer.crs(), wkt=True)


def palette_of(renderer: QgsPalettedRasterRenderer) -> tuple[MapClass, ...]:
    return tuple(
        MapClass(int(entry.value), entry.label, entry.color.name())
        for entry in renderer.classes()
        if float(entry.value).is_integer() and 0 <= entry.value <= MAX_CLASS_VALUE
    )


def described(layer: QgsRasterLayer) -> Layer:
    if not layer.isValid():
        raise PolsarError(f"The layer {layer.name()} did not load. Check its file, {layer.source()}, and add it again.")
    if layer.providerType() != "gdal":
        raise PolsarError(
            f"The layer {layer.name()} is computed or fetched as QGIS draws it ({layer.providerType()}), and is in no "
            "file. Save it with Export › Save As, as raw data, and choose that."
        )
    provider = layer.dataProvider()
    renderer = layer.renderer()
    bands = range(1, layer.bandCount() + 1)
    paletted = isinstance(renderer, QgsPalettedRasterRenderer)
    palette = palette_of(renderer) if paletted else ()
    source = provider.dataSourceUri(True) if "authcfg=" in layer.source() else layer.source()  # with its login
    return Layer(
        re.sub(r"\|(?:credential|layer\w*)[:=](?:(?!\|option:).)*", "", source),
        _own_crs(layer),
        {band: tuple(map(_limits, ranges)) for band in bands if (ranges := provider.userNoDataValues(band))},
        frozenset(b for b in bands if provider.sourceHasNoDataValue(b) and not provider.useSourceNoDataValue(b)),
        max(renderer.alphaBand(), 0) if renderer else 0,
        renderer.usesBands()[0] if paletted else 0,
        tuple(entry for entry in palette if is_name(entry.name)),
        {entry.value: entry.colour for entry in palette},
        title=layer.name(),
    )


def style_of(layer: QgsRasterLayer) -> str:
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    return style.xmlData()
