"""How matrix rasters are drawn."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.matrices import Layout
from ...rasters.grids.grid import Grid
from ...rasters.images import metadata
from ...rasters.writing.side_files import write_style
from ...rasters.writing.writer import RasterWriter
from .markup import Markup, element
from .rasters import powers

# Red, green and blue. Only T3 holds the Pauli powers as bands; the others show their channels.
_COMPOSITES = {"T3": (6, 9, 1), "C3": (1, 6, 9), "I3": (1, 2, 3), "T2": (4, 1, 1), "C2": (1, 4, 1), "I2": (1, 2, 1)}

# HH - VV, HV + VH and HH + VV, as (band, factor).
_PAULI_TERMS = {"double_bounce": ((1, 1), (4, -1)), "volume": ((2, 1), (3, 1)), "surface": ((1, 1), (4, 1))}


def display_file(matrix: Path) -> Path:
    return matrix.with_name(metadata.display_name(matrix.name))


def _source(name: str, band: int, factor: int) -> Markup:
    file = element("SourceFilename", name, relativeToVRT=1)
    return element("ComplexSource", file, element("SourceBand", band), element("ScaleRatio", factor))


def _place(grid: Grid) -> list[Markup]:
    """Written here, since GDAL would also store the absolute path of the folder."""
    if grid.gcps:
        points = (element("GCP", Pixel=repr(p.column), Line=repr(p.row), X=repr(p.x), Y=repr(p.y)) for p in grid.gcps)
        return [element("GCPList", *points, Projection=grid.crs)]
    if grid.transform:
        return [element("SRS", grid.crs), element("GeoTransform", ", ".join(map(repr, grid.transform)))]
    return []


def _save_display(writer: RasterWriter) -> None:
    """QGIS cannot draw complex bands, so an S2 raster is shown through a VRT of its Pauli amplitudes."""
    grid = writer.grid
    sums = [
        element(
            "VRTRasterBand",
            element("PixelFunctionType", "sum"),
            *(_source(writer.path.name, band, factor) for band, factor in terms),
            dataType="CFloat32",
            subClass="VRTDerivedRasterBand",
        )
        for terms in _PAULI_TERMS.values()
    ]
    inner = element("VRTDataset", *sums, rasterXSize=grid.columns, rasterYSize=grid.rows)
    moduli = [
        element(
            "VRTRasterBand",
            element("Description", name),
            element("NoDataValue", "nan"),
            element("PixelFunctionType", "mod"),
            element("SourceTransferType", "CFloat32"),
            element("SimpleSource", element("SourceFilename", inner[:]), element("SourceBand", band)),
            dataType="Float32",
            subClass="VRTDerivedRasterBand",
        )
        for band, name in enumerate(_PAULI_TERMS, 1)
    ]
    path = display_file(writer.path)
    shows = element("Metadata", element("MDI", writer.path.name, key=metadata.SHOWS))
    size = {"rasterXSize": grid.columns, "rasterYSize": grid.rows}
    path.write_text(element("VRTDataset", shows, *_place(grid), *moduli, **size), "utf-8")
    hh, hv, vh, vv = writer.sample
    write_style(path, powers(np.abs([hh - vv, hv + vh, hh + vv]), gamma=1.0))


def of_fullest_date(sample: np.ndarray, layout: Layout) -> str:
    """The style of a series, which shows the first date that covers nearly all of its ground."""
    valid = np.count_nonzero(~np.isnan(sample[:: layout.planes]), axis=1)
    first = layout.planes * int(np.argmax(valid >= 0.95 * valid.max()))
    return powers(sample, [first + band for band in _COMPOSITES.get(layout.kind, (1, 1, 1))])


def save(writer: RasterWriter, layout: Layout) -> None:
    """Writes the style beside a finished matrix raster."""
    if layout.kind == "S2":
        _save_display(writer)
        style = powers(abs(writer.sample), (1, 2, 4), gamma=1.0)
    elif layout.kind == "I1":
        style = powers(writer.sample, (1, 1, 1))
    else:
        style = powers(writer.sample, _COMPOSITES[layout.kind])
    write_style(writer.path, style)
