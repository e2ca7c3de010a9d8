"""The angle at which the radar meets level ground. Across a swath it is nearly a plane."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.ellipsoid import to_geodetic
from ...core.geometry.radar import RadarGeometry
from ...core.tiles import Window
from .crs import reprojected, wgs84
from .grid import Grid

VERSION = 1

_POSSIBLE = (5.0, 80.0)  # degrees
_ROUGHEST = 0.5  # degrees from the plane; or a quarter of the angles' spread, in a wide swath


class Angles(Protocol):
    """What a product knows of its incidence angles."""

    def on(self, grid: Grid) -> Incidence | None: ...


def _lattice(grid: Grid) -> np.ndarray:
    """Rows of (row, column) all over a grid."""
    return np.stack(np.meshgrid(np.linspace(0, grid.rows, 7), np.linspace(0, grid.columns, 7)), -1).reshape(-1, 2)


@dataclass(frozen=True)
class Incidence:
    grid: Grid
    terms: tuple[float, ...]  # in degrees: the angle at the top left corner, and its rise by a row and by a column

    @classmethod
    def fitted(cls, grid: Grid, pixels: np.ndarray, degrees: np.ndarray) -> Incidence | None:
        """Fits the angles at rows of (row, column). None where they follow the terrain, or are no angles."""
        is_known = (degrees > _POSSIBLE[0]) & (degrees < _POSSIBLE[1]) & np.isfinite(pixels).all(axis=1)
        pixels, degrees = pixels[is_known], degrees[is_known].astype(np.float64)
        if len(degrees) < 3:
            return None
        centre = pixels.mean(axis=0)
        rises = np.linalg.lstsq(pixels - centre, degrees - degrees.mean(), rcond=None)[0]
        plane = cls(grid, (float(degrees.mean() - centre @ rises), *rises.tolist()))
        return plane if (degrees - plane.at(*pixels.T)).std() < max(_ROUGHEST, degrees.std() / 4) else None

    @classmethod
    def of_orbit(cls, radar: RadarGeometry, grid: Grid) -> Incidence | None:
        """On the image in radar geometry, or on a map of it."""
        pixels, height = _lattice(grid), radar.mean_height or 0.0
        if grid.radar:
            places = to_geodetic(radar.points_at(pixels[:, 0] - 0.5, pixels[:, 1] - 0.5, height))[:2]
        else:
            places = tuple(reprojected(grid.to_map(pixels), grid.crs, wgs84()).T)
        return cls.fitted(grid, pixels, np.degrees(np.arccos(radar.sighting(places[0], places[1], height).cosines)))

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self.terms[0] + self.terms[1] * rows + self.terms[2] * columns

    def on(self, grid: Grid) -> Incidence | None:
        if grid.aligned_with(self.grid):
            return replace(self, grid=grid)
        if bool(grid.crs) != bool(self.grid.crs):
            return None
        pixels = _lattice(grid)
        return Incidence.fitted(grid, pixels, self.at(*grid.pixels_on(self.grid, pixels).T))

    def parts_in(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """A column and a row, whose sum is the angle at each pixel of a window."""
        rows, columns = (start + 0.5 + np.arange(count) for start, count in zip(window[:2], window[2:]))
        return (self.terms[0] + self.terms[1] * rows)[:, None], self.terms[2] * columns[None]

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest angle on the grid."""
        angles = self.at(*_lattice(self.grid).T)
        return float(angles.min()), float(angles.max())

    def to_json(self) -> str:
        """It holds its own grid, so it stays right when another program clips or reprojects the raster."""
        grid = self.grid
        placed = {"size": grid.whole[2:], "transform": grid.transform, "crs": grid.crs}
        return json.dumps({"version": VERSION, "degrees": self.terms, **placed})

    @classmethod
    def from_json(cls, text: str, path: object) -> Incidence:
        try:
            document = json.loads(text)
            if document["version"] > VERSION:
                raise PolsarError(f"{path} comes from a newer PolSAR Toolbox. Update the plugin.")
            rows, columns = map(int, document["size"])
            transform = document["transform"] and tuple(np.array(document["transform"], float).reshape(6).tolist())
            terms = tuple(np.array(document["degrees"], float).reshape(3).tolist())
            return cls(Grid(rows, columns, transform, str(document["crs"])), terms)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise PolsarError(f"The incidence angles in {path} are damaged. Make the raster again.") from None
