"""What the readers share whose products are a file a channel."""

from __future__ import annotations

from collections.abc import Mapping

from ...core.errors import PolsarError
from ..grids.grid import Grid


def common_grid(grids: Mapping[str, Grid]) -> Grid:
    """The grid of rasters by their addresses. Those of another size are left for `assemble` to name."""
    first = next(iter(grids.values()))
    common = next((grid for grid in grids.values() if grid.referenced and grid.whole == first.whole), first)
    for address, grid in grids.items():
        if grid.whole == common.whole and not grid.aligned_with(common):
            raise PolsarError(
                f"{address} lies elsewhere than the first channel, or has another CRS. Use channels of one "
                "acquisition, on one grid."
            )
    return next((grid for grid in grids.values() if grid.crs and grid.whole == first.whole), common)
