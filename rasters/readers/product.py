"""What a reader found, before it becomes a scene."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...core.errors import PolsarError
from ..files.acquisition import Acquisition
from ..files.names import CHANNEL
from ..grids.grid import Grid
from ..grids.labelled_axes import Axes
from ..images.bands import Band
from ..scenes.scene import Facts

CUBE = "data cube"  # the format of netCDF, Zarr and xarray
MATRIX_RASTER = "matrix raster"

Image = tuple[str, Band]  # under the name that its file has for it, which may be empty


@dataclass(frozen=True)
class Product:
    """Images on one grid.

    A reader that knows what they are gives `bands`, named as matrix elements (T11, C12_real, or a complex C12),
    channels (HH) or covariance terms (HHHV). Any other gives `images`, which `rasters.inputs` sorts by their names.
    """

    path: str
    bands: Mapping[str, Band]
    grid: Grid
    facts: Facts
    images: tuple[Image, ...] = ()
    part: str = ""  # the date or swath, where the file holds several
    dates: Mapping[str, Acquisition] = field(default_factory=dict)  # by part, where the file lists them in order
    channels: tuple[str, ...] = ()  # of a 2 x 2 matrix's rows, in the stored order, if known
    order_known: bool = True  # if not, the stronger of a co-pol and a cross-pol channel is the co-pol one
    looks: float | None = None
    masks: tuple[Band, ...] = ()  # zero or NaN where there is no data
    metadata_files: tuple[str, ...] = ()
    size: int = 0  # of the matrix, if the metadata states it
    scales: Mapping[str, str] = field(default_factory=dict)  # of `core.scales`, for the bands whose scale is stated
    phase_error: float = 0.0  # degrees by which the channels that were received in V are to be turned
    phase_notes: tuple[str, ...] = ()  # these two are told unless the user states the phase
    phase_warnings: tuple[str, ...] = ()
    cross_pol_is_mean: bool = False  # its HV is the mean of HV and VH
    made_by: str = ""  # the algorithm of ours that wrote it
    is_class_map: bool = False
    axes: Axes | None = None  # of the DataArray that it is

    @property
    def files(self) -> tuple[str, ...]:
        """All that it reads."""
        bands = [*self.bands.values(), *(band for _, band in self.images), *self.masks]
        return tuple(filter(None, dict.fromkeys([self.path, *(band.path for band in bands), *self.metadata_files])))

    @property
    def powers(self) -> list[str]:
        """The names of the bands that hold a power, in whatever scale."""
        return [
            name
            for name, band in self.bands.items()
            if is_diagonal(name) or (re.fullmatch(CHANNEL, name) and not band.is_complex)
        ]

    def noting(self, *notes: str) -> Product:
        return replace(self, facts=replace(self.facts, notes=(*self.facts.notes, *notes)))

    def warning(self, *warnings: str) -> Product:
        return replace(self, facts=replace(self.facts, warnings=(*self.facts.warnings, *warnings)))

    def taken(self, acquired: Acquisition) -> Product:
        return replace(self, facts=replace(self.facts, acquired=acquired))


def is_diagonal(name: str) -> bool:
    """Such as T22 or HVHV."""
    return name[1] == name[2] if len(name) == 3 else name[:2] == name[2:]


def common_grid(grids: Mapping[str, Grid]) -> Grid:
    """The grid of rasters by their addresses. Those of another size are named when the scene is made."""
    first = next(iter(grids.values()))
    common = next((grid for grid in grids.values() if grid.referenced and grid.whole == first.whole), first)
    for address, grid in grids.items():
        if grid.whole == common.whole and not grid.aligned_with(common):
            raise PolsarError(
                f"{address} lies elsewhere than the first channel, or has another CRS. Use channels of one "
                "acquisition, on one grid."
            )
    return next((grid for grid in grids.values() if grid.crs and grid.whole == first.whole), common)


def stated_phase_note(degrees: float) -> str:
    return f"As Phase (PHASE) says, the channels received in V were turned by {degrees:+g}°."
