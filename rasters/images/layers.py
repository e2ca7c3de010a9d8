"""A raster as QGIS shows it: its source, and what the user set in the layer's properties."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Union

from ...core.classes.legend import MapClass
from ...core.errors import PolsarError
from ...core.redaction import without_secrets
from ..files.servers import by_blocks, check_local
from ..grids.crs import real_crs
from ..grids.grid import UNREFERENCED, Grid

Ranges = tuple[tuple[float, float], ...]  # each from its least to its greatest value


@dataclass(frozen=True)
class Layer:
    """Bands count from 1."""

    address: str  # what GDAL opens: a file, an archive's member, a subdataset or a table
    crs: str | None = None  # WKT, or "" for none, where it is not the file's
    no_data: Mapping[int, Ranges] = field(default_factory=dict)  # by band, besides the file's own value
    unmasked: frozenset[int] = frozenset()  # the bands whose own no-data value is switched off
    alpha_band: int = 0
    class_band: int = 0  # the band that a paletted style shows
    legend: tuple[MapClass, ...] = ()  # that style's named classes
    colours: Mapping[int, str] = field(default_factory=dict)  # of all its classes, named or not
    style: str = ""  # QGIS's XML, where an algorithm passes it on
    title: str = field(default="", compare=False)  # its name in the project

    def __post_init__(self) -> None:
        object.__setattr__(self, "address", by_blocks(self.address))
        object.__setattr__(self, "title", without_secrets(self.title))
        if not self.address.startswith("/vsi"):  # such as a subdataset, whose driver would fetch it whole
            check_local(self.address)

    def __str__(self) -> str:
        return without_secrets(self.address)

    @classmethod
    def of(cls, source: LayerLike) -> Layer:
        if not isinstance(source, (Layer, str, os.PathLike)):
            raise PolsarError(f"A {type(source).__name__} was given where a raster is needed. Give the raster's path.")
        return source if isinstance(source, Layer) else cls(os.fspath(source))

    def placed(self, grid: Grid) -> Grid:
        """The grid in the layer's CRS. QGIS puts an image without georeferencing at that CRS's origin."""
        if self.crs is None:
            return grid
        crs = real_crs(self.crs)
        return replace(grid, crs=crs, transform=grid.transform if grid.referenced or not crs else UNREFERENCED)


LayerLike = Union[Layer, str, "os.PathLike[str]"]
