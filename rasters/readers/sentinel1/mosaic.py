"""Debursting and merging: which part of which swath's TIFF lies where in the one image."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ....core.errors import PolsarError
from ....core.geometry.ellipsoid import near_longitude
from ....core.geometry.radar import LIGHT, RadarGeometry
from ....core.limits import MAX_SIDE
from ....core.tiles import Window
from ...grids.crs import wgs84
from ...grids.grid import ControlPoint, Grid
from ..orbits import with_orbit
from .annotation import Annotation
from .files import AGAIN

OFF_LATTICE = 0.05  # pixels
_ALL = Window(-MAX_SIDE, -MAX_SIDE, 2 * MAX_SIDE, 2 * MAX_SIDE)


class Piece(NamedTuple):
    swath: int
    window: Window  # in the image
    to_tiff: tuple[int, int]  # what to add to its rows and columns


def _whole(pixels: float, annotation: Annotation) -> int:
    if abs(pixels - round(pixels)) > OFF_LATTICE:
        raise PolsarError(
            f"The bursts of {annotation.path} do not lie on one grid with the others, so they cannot be joined as they "
            "are. Import one swath at a time, by naming it as PART; if that fails too, download the product again."
        )
    return round(pixels)


def _debursted(index: int, annotation: Annotation, first: Annotation) -> list[Piece]:
    """Places a swath's bursts on the lattice of the `first` swath.

    Bursts are cut in the middle of the valid lines that they share.
    """
    _whole(annotation.rows * (annotation.row_seconds / first.row_seconds - 1), annotation)
    _whole(annotation.columns * (annotation.column_metres / first.column_metres - 1), annotation)
    right = _whole((annotation.first_range - first.first_range) / first.column_metres, annotation)
    bursts = []
    for burst in (burst for burst in annotation.bursts if burst.valid):
        down = _whole((burst.time - first.bursts[0].time) / first.row_seconds, annotation) - burst.first_row
        bursts.append([Piece(index, window.moved(down, right), (-down, -right)) for window in burst.valid])
    if not bursts:
        raise PolsarError(f"{annotation.path} marks no line as valid. {AGAIN}.")
    overlaps = ((a[-1].window.row + a[-1].window.rows, b[0].window.row) for a, b in zip(bursts, bursts[1:]))
    cuts = [_ALL.row, *((end + start) // 2 for end, start in overlaps), _ALL.row + _ALL.rows]
    return [
        piece
        for burst, top, bottom in zip(bursts, cuts, cuts[1:])
        for piece in pieces_within(burst, _ALL._replace(row=top, rows=bottom - top))
    ]


def pieces_within(pieces: Sequence[Piece], limits: Window) -> list[Piece]:
    return [piece._replace(window=part) for piece in pieces if (part := piece.window.overlap(limits))]


def _merged(swaths: list[list[Piece]]) -> list[Piece]:
    """Swaths are cut in the middle of the columns that are valid in all the bursts of both."""
    overlaps = (
        (min(p.window.column + p.window.columns for p in near), max(p.window.column for p in far))
        for near, far in zip(swaths, swaths[1:])
    )
    cuts = [_ALL.column, *((end + start) // 2 for end, start in overlaps), _ALL.column + _ALL.columns]
    return [
        piece
        for swath, left, right in zip(swaths, cuts, cuts[1:])
        for piece in pieces_within(swath, _ALL._replace(column=left, columns=right - left))
    ]


def _control_points(annotations: Sequence[Annotation], start: tuple[int, int]) -> tuple[ControlPoint, ...]:
    """Places the tie points by their times and ranges, since their lines are those of the TIFFs."""
    first = annotations[0]
    times, delays, _, pixels, longitudes, latitudes, heights = np.concatenate([a.tie_points for a in annotations]).T
    ranges = delays * LIGHT / 2
    rows = (times - (ranges - first.timed_at_range) / LIGHT - first.bursts[0].time) / first.row_seconds
    columns = pixels if first.polynomials else (ranges - first.first_range) / first.column_metres
    longitudes = near_longitude(longitudes, 180) if np.ptp(longitudes) > 180 else longitudes
    points = np.c_[
        (rows + 0.5 - start[0]).round(3), (columns + 0.5 - start[1]).round(3), longitudes, latitudes, heights
    ]
    return tuple(ControlPoint(*point) for point in points.tolist())


def _geometry(annotations: Sequence[Annotation], start: tuple[int, int], grid: Grid) -> RadarGeometry:
    first = replace(annotations[0], vectors=np.concatenate([each.vectors.reshape(-1, 7) for each in annotations]))
    height = float(np.mean([point.z for point in grid.gcps]))
    return replace(first.geometry(start, (grid.rows, grid.columns)), mean_height=height)


def mosaic(annotations: Sequence[Annotation]) -> tuple[Grid, tuple[Piece, ...]]:
    """Lays out the mosaic of swaths from near to far. The image is the smallest that holds their valid samples."""
    pieces = _merged([_debursted(index, each, annotations[0]) for index, each in enumerate(annotations)])
    top, left = min(piece.window.row for piece in pieces), min(piece.window.column for piece in pieces)
    pieces = [Piece(p.swath, p.window.moved(-top, -left), (p.to_tiff[0] + top, p.to_tiff[1] + left)) for p in pieces]
    rows = max(piece.window.row + piece.window.rows for piece in pieces)
    columns = max(piece.window.column + piece.window.columns for piece in pieces)
    grid = Grid(rows, columns, None, wgs84(), _control_points(annotations, (top, left)))
    return with_orbit(grid, partial(_geometry, annotations, (top, left), grid), AGAIN), tuple(pieces)
