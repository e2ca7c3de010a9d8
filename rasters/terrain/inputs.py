"""What terrain correction takes: a scene, a class map or other bands, each with an orbit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.classes.legend import MapClass
from ...core.decompositions.pauli import POWER_BANDS
from ...core.errors import PolsarError
from ...core.geometry.ellipsoid import length, to_cartesian
from ...core.geometry.radar import RadarGeometry
from ...core.tiles import Window
from ..grids.crs import is_geographic
from ..grids.grid import UNREFERENCED, Grid
from ..images import metadata
from ..images.bands import Band, read_band
from ..images.contents import Contents, read_contents
from ..images.layers import Layer
from ..labels.classmaps import ClassMap
from ..scenes.sources import Masked, Source, Stack

_POWERS = (*POWER_BANDS, "helix", "sphere", "diplane", "span", "s0", "lambda1", "lambda2", "lambda3")


@dataclass(frozen=True)
class _Classes:
    """As float64, which holds any class value."""

    grid: Grid
    bands: tuple[Band, ...]
    masks: tuple[Band, ...]

    def read(self, window: Window) -> np.ndarray:
        values = np.full((len(self.bands), *window[2:]), np.nan)
        inside = window.overlap(self.grid.whole)
        if inside:
            view = values[(..., *inside.within(window))]
            for band, plane in zip(self.bands, view):
                read = np.empty(plane.shape)
                band.read(inside, read)
                plane[...] = np.where(read > 0, read, np.nan)
            for mask in self.masks:
                view[:, ~(abs(read_band(mask, inside)) > 0)] = np.nan
        return values


@dataclass(frozen=True)
class Bands:
    """A raster that is no scene."""

    source: Source
    names: tuple[str, ...]
    files: tuple[str, ...] = ()
    legend: tuple[MapClass, ...] = ()  # of a class map
    powers: Source | None = None  # those of its bands that are linear powers
    power_planes: tuple[int, ...] = ()

    @property
    def grid(self) -> Grid:
        return self.source.grid

    @classmethod
    def of_map(cls, classes: ClassMap) -> Bands:
        return cls(_Classes(classes.grid, (classes.band,), classes.masks), ("class",), classes.files, classes.legend)


def _power_planes(contents: Contents) -> tuple[int, ...]:
    """Finds the bands that hold powers by their names.

    Decibels have the same, so the parameters that made them must rule those out.
    """
    if metadata.PARAMETERS not in contents.items or metadata.parameters_in(contents.items).get("DECIBELS"):
        return ()
    return tuple(index for index, (name, _) in enumerate(contents.named) if name in _POWERS)


def open_bands(layer: Layer) -> Bands:
    contents = read_contents(layer)
    if not contents.bands or any(band.is_complex for band in contents.bands):
        raise PolsarError(f"{layer} has complex bands without names, or none. Give it to Import a scene first.")
    grid = contents.grid
    bands = tuple(contents.bands)
    names = tuple(name or f"band_{index}" for index, (name, _) in enumerate(contents.named, 1))
    if metadata.legend_in(contents.items):
        return Bands(_Classes(grid, bands, contents.masks), names, contents.files, ClassMap.open(layer).legend)
    planes = _power_planes(contents)
    powers = Masked(Stack(grid, tuple(bands[index] for index in planes)), contents.masks) if planes else None
    return Bands(Masked(Stack(grid, bands), contents.masks), names, contents.files, (), powers, planes)


def orbit_of(grid: Grid, name: object) -> RadarGeometry:
    if grid.radar:
        return grid.radar
    if grid.no_orbit:
        raise PolsarError(f"The terrain of {name} cannot be corrected: {grid.no_orbit}.")
    if grid.transform and grid.crs and grid.transform != UNREFERENCED:
        raise PolsarError(
            f"{name} lies on a map already, and has no orbit. To change its CRS or pixel size, use Warp (reproject)."
        )
    raise PolsarError(
        f"{name} has no orbit, which terrain correction needs. If an earlier PolSAR Toolbox made it from a NISAR, "
        "RADARSAT-2, BIOMASS or SNAP product, that product must be imported again. For any other sensor, open the "
        "product in SNAP, save it as BEAM-DIMAP, and import that."
    )


def check_tie_points(grid: Grid, radar: RadarGeometry) -> None:
    """Refuses an orbit and timing that contradict the product's own places, which are the one check on them."""
    points = np.array([p for p in grid.gcps if 0 <= p.row <= grid.rows and 0 <= p.column <= grid.columns])
    if not len(points) or not is_geographic(grid.crs):
        return
    rows, columns, longitudes, latitudes, heights = points.T
    found = radar.points_at(rows - 0.5, columns - 0.5, heights)
    miss = float(np.median(length(found - to_cartesian(longitudes, latitudes, heights))))
    if miss > (500 if heights.any() else 10_000):  # without heights, the terrain alone may move them by kilometres
        raise PolsarError(
            f"The orbit and timing put the image {miss / 1000:.1f} km from its own tie points, so one of them is "
            "wrong. Download or export the product again."
        )
