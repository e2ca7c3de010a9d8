"""The rings and points of many features in pixel coordinates, as a few flat arrays."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from osgeo import ogr

from ...core.errors import PolsarError
from ...core.tiles import Window
from ...core.zones.coverage import joined_ranges
from ..files.gdal_calls import checked
from ..grids.crs import Reprojection, is_geographic
from ..grids.grid import Grid

SHELL, HOLE, POINT = range(3)

_LONGEST_EDGE = 32  # pixels; a longer edge that bends on its way to the image gets more vertices
_MOST_PIECES = 64
_FAR = 1e9  # pixels


@dataclass(frozen=True)
class Outlines:
    """A ring ends with its first vertex, and a polygon's holes follow its shell. A point is a ring of one vertex."""

    vertices: np.ndarray  # rows of (row, column)
    sizes: np.ndarray  # each ring's number of vertices
    owners: np.ndarray  # the position of each ring's feature
    roles: np.ndarray

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    def by_ring(self, function: Any, values: np.ndarray) -> np.ndarray:
        """Reduces a value of each vertex."""
        return function.reduceat(values, self.starts) if len(values) else values

    def only(self, is_kept: np.ndarray) -> Outlines:
        rings = np.flatnonzero(is_kept)
        vertices = self.vertices[joined_ranges(self.starts[rings], self.sizes[rings])[1]]
        return Outlines(vertices, self.sizes[rings], self.owners[rings], self.roles[rings])

    @cached_property
    def _following(self) -> np.ndarray:
        """Each vertex's next in its ring. The last is its own."""
        following, lasts = np.roll(self.vertices, -1, axis=0), self.starts + self.sizes - 1
        following[lasts] = self.vertices[lasts]
        return following

    @cached_property
    def steps(self) -> np.ndarray:
        return self._following - self.vertices

    @cached_property
    def boxes(self) -> np.ndarray:
        """Each ring's top, left, bottom and right."""
        return np.hstack([self.by_ring(pick, self.vertices) for pick in (np.minimum, np.maximum)])

    @cached_property
    def _signed_areas(self) -> np.ndarray:
        """Positive for a ring whose left side runs down."""
        columns = self.vertices[:, 1] - np.repeat(self.vertices[self.starts, 1], self.sizes)
        return -self.by_ring(np.add, self.steps[:, 0] * (columns + self.steps[:, 1] / 2))

    def pixels(self, features: int) -> np.ndarray:
        """Each feature's area."""
        return np.bincount(self.owners, abs(self._signed_areas) * np.where(self.roles == HOLE, -1, 1), features)

    def near(self, window: Window) -> Outlines:
        top, left, bottom, right = self.boxes.T
        row, column, rows, columns = window
        return self.only((top < row + rows) & (bottom > row) & (left < column + columns) & (right > column))

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their starts, ends and features. They run down on the left of a polygon's inside."""
        is_turned = np.repeat((self._signed_areas < 0) != (self.roles == HOLE), self.sizes)[:, None]
        here, there = self.vertices, self._following
        return np.where(is_turned, there, here), np.where(is_turned, here, there), np.repeat(self.owners, self.sizes)

    def rings(self) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each one's feature, role and vertices."""
        return zip(self.owners.tolist(), self.roles.tolist(), np.split(self.vertices, self.starts[1:]))


def _is_plain(wkb: bytes) -> bool:
    """Whether it is a valid point or polygon, or several, in two dimensions and little-endian."""
    geometry = wkb[:1] == b"\1" and wkb[2:5] == b"\0\0\0" and wkb[1] in (1, 3, 4, 6) and ogr.CreateGeometryFromWkb(wkb)
    return bool(geometry and geometry.IsValid())


def _repaired(wkb: bytes) -> tuple[bytes, bool]:
    """The geometry flat, with straight edges and valid; empty if that fails. Also says whether it was valid."""
    try:
        with checked("", "") as errors:
            geometry = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
            if not (was_valid := geometry.IsEmpty() or geometry.IsValid()):
                errors.clear()
                geometry.CloseRings()
                geometry = geometry.MakeValid()
            geometry.FlattenTo2D()
            return bytes(geometry.ExportToWkb(ogr.wkbNDR)), bool(was_valid)
    except PolsarError:
        return b"", True


def _read_rings(wkb: bytes, at: int, found: list[tuple[int, bytes]]) -> int:
    """Adds the role and the coordinates of each ring and point, and gives where the geometry ends."""
    kind, count = struct.unpack_from("<II", wkb, at + 1)
    if kind == ogr.wkbPoint:
        found.append((POINT, wkb[at + 5 : at + 21]))
        return at + 21
    at += 9
    if kind == ogr.wkbLineString:
        return at + 16 * count
    for part in range(count):
        if kind != ogr.wkbPolygon:
            at = _read_rings(wkb, at, found)
            continue
        end = at + 4 + 16 * struct.unpack_from("<I", wkb, at)[0]
        if end > at + 4:
            found.append((HOLE if part else SHELL, wkb[at + 4 : end]))
        at = end
    return at


def _unbroken(outlines: Outlines) -> Outlines:
    """Rings in longitudes that jump at 180°, as rings whose longitudes run on."""
    jumps = abs(outlines.steps[:, 0])
    is_broken = outlines.by_ring(np.logical_or, (jumps > 300) & (jumps < 360))
    is_broken &= outlines.by_ring(np.logical_and, (abs(outlines.vertices) <= (180, 90)).all(axis=1))
    vertices = outlines.vertices.copy()
    vertices[np.repeat(is_broken, outlines.sizes), 0] %= 360
    return replace(outlines, vertices=vertices)


def _on_grid(outlines: Outlines, move: Reprojection | None, grid: Grid) -> np.ndarray:
    """The vertices in pixels; NaN where they have no place."""
    if move:
        moved = move(outlines.vertices)
        if np.isnan(moved).all():  # one vertex beyond the CRS's area fails them all
            moved = np.concatenate([move(vertices) for *_, vertices in outlines.rings()])
        outlines = replace(outlines, vertices=np.where(np.isfinite(moved), moved, np.nan))
    outlines = _unbroken(outlines) if is_geographic(grid.crs) else outlines
    turns = grid.turns_to(outlines.by_ring(np.add, outlines.vertices[:, 0]) / outlines.sizes)
    places = outlines.vertices + np.repeat(turns, outlines.sizes)[:, None] * (1, 0)
    pixels = np.nan_to_num(grid.to_pixels(np.nan_to_num(places)), nan=-_FAR).clip(-_FAR, _FAR)
    return np.where(np.isnan(places).any(axis=1, keepdims=True), np.nan, pixels)


def _densified(outlines: Outlines, pieces: np.ndarray) -> Outlines:
    vertex, piece = joined_ranges(0 * pieces, pieces)
    vertices = outlines.vertices[vertex] + outlines.steps[vertex] * (piece / pieces[vertex])[:, None]
    return replace(outlines, vertices=vertices, sizes=outlines.by_ring(np.add, pieces))


def outlines_of(geometries: Sequence[bytes], move: Reprojection | None, grid: Grid) -> tuple[Outlines, list[int]]:
    """Brings well-known binary onto a grid, without lines. Also gives the positions of those that were repaired."""
    with checked("", "") as errors:
        is_plain = list(map(_is_plain, geometries))
        errors.clear()
    found: list[tuple[int, bytes]] = []
    counts, repaired = [], []
    for position, wkb in enumerate(geometries):
        wkb, was_valid = (wkb, True) if is_plain[position] or not wkb else _repaired(wkb)
        repaired += [position] * (not was_valid)
        if wkb:
            _read_rings(wkb, 0, found)
        counts.append(len(found))
    outlines = Outlines(
        np.frombuffer(b"".join(ring for _, ring in found), "<f8").reshape(-1, 2),
        np.array([len(ring) // 16 for _, ring in found], np.intp),
        np.repeat(np.arange(len(counts)), np.diff(counts, prepend=0).astype(np.intp)),
        np.array([role for role, _ in found], np.intp),
    )
    if not found:
        return outlines, repaired
    bends = bool(move or grid.gcps)
    outlines = _unbroken(outlines) if bends and grid.crs else outlines
    placed = replace(outlines, vertices=_on_grid(outlines, move, grid))
    pieces = np.ceil(np.nan_to_num(np.hypot(*placed.steps.T)) / _LONGEST_EDGE).clip(1, _MOST_PIECES).astype(np.intp)
    if bends and pieces.max() > 1:
        outlines = _densified(outlines, pieces)
        placed = replace(outlines, vertices=_on_grid(outlines, move, grid))
    polygons = np.cumsum(placed.roles != HOLE)
    is_lost = np.bincount(polygons, placed.by_ring(np.logical_or, np.isnan(placed.vertices[:, 0]))) > 0
    return placed.only(~is_lost[polygons]), repaired
