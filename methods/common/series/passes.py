"""Makes one date of the frames and bursts of each pass, and lays all dates on one grid."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ....core.classes.table import listed
from ....core.errors import PolsarError
from ....core.tiles import Window
from ....rasters.files.acquisition import Acquisition
from ....rasters.grids.grid import Grid
from ....rasters.readers.frames import Frame
from ....rasters.scenes.mosaics import Mosaic, around, bounds_on, placed_on
from ....rasters.scenes.sources import probe_windows
from ..options import Extent, window_in
from ..session import Session
from .dates import Date

_NEXT_FRAME_SECONDS = 60  # within which two frames are surely of one pass; Sentinel-1's follow each other in 25 s
_PASS_SECONDS = 1200  # within which they are, unless they show the same ground; the next orbit is 100 minutes later
_SAME_GROUND = 0.5  # the share of the smaller frame that the other must cover
_ENOUGH_OF_THE_GROUND = 0.8  # if the first date's grid holds this share of the ground, it is kept as it is
_MOST_EMPTY = 50  # times the frames' own area that their common grid may have

Pass = list[tuple[Frame, Acquisition]]


class _Footprint(NamedTuple):
    frame: Frame
    bounds: Window  # on the first frame's grid, or beyond it


def _area(window: Window | None) -> int:
    return window.rows * window.columns if window else 0


def _covered_share(one: Frame, other: Frame) -> float:
    """How much of the one frame's ground the other covers too, from a sample."""
    grid = one.scene.grid
    placed = placed_on(grid, other.scene.source, other.scene.layout.planes, other.name, one.name).source
    windows = probe_windows(grid, 8, 8)
    own, both = (
        np.concatenate([~np.isnan(source.read(window)[0]).ravel() for window in windows])
        for source in (one.scene.source, placed)
    )
    return float(both[own].mean()) if own.any() else 0.0


def _show_the_same_ground(frames: tuple[Frame, Frame]) -> bool:
    one, other = frames
    bounds = bounds_on(one.scene.grid, other.scene.grid)
    overlap = _area(bounds and bounds.overlap(one.scene.grid.whole))
    if overlap < _SAME_GROUND * min(one.scene.grid.pixels, _area(bounds)) or not overlap:
        return False
    return max(_covered_share(one, other), _covered_share(other, one)) > _SAME_GROUND


def _belongs(session: Session, earlier: Pass, frame: Frame, acquired: Acquisition, sure_seconds: float) -> bool:
    """Whether a frame continues a pass. Within those seconds it does, whatever ground it shows."""
    last = earlier[-1][1]
    orbits = (last.track, acquired.track), (last.direction, acquired.direction)
    if any(one and other and one != other for one, other in orbits):
        return False
    if last.has_clock and acquired.has_clock:
        seconds = (acquired.moment - last.moment).total_seconds()
        if seconds > _PASS_SECONDS or 0 < seconds <= sure_seconds:
            return seconds <= sure_seconds
    elif last.time[:10] != acquired.time[:10]:
        return False
    pairs = [(other, frame) for other, _ in earlier]
    return not any(list(session.runner.map(_show_the_same_ground, pairs, is_light=True)))


def passes_of(session: Session, frames: Pass, sure_seconds: float = _NEXT_FRAME_SECONDS) -> list[Pass]:
    """Groups the frames by pass. The passes keep the order in which their first frames were given."""
    passes: list[list[int]] = []
    for index in sorted(range(len(frames)), key=lambda index: frames[index][1].time):
        latest = [frames[member] for member in passes[-1]] if passes else []
        if latest and latest[-1][1].time and _belongs(session, latest, *frames[index], sure_seconds):
            passes[-1].append(index)
        else:
            passes.append([index])
    return [[frames[index] for index in members] for members in sorted(passes, key=min)]


def _check_near(passes: Sequence[Sequence[_Footprint]], outlines: Sequence[Window]) -> None:
    """Refuses dates that meet no other. They were most likely chosen by mistake."""
    alone = [
        own[0].frame.name
        for index, own in enumerate(passes)
        if index and not any(outlines[index].overlap(other) for k, other in enumerate(outlines) if k != index)
    ]
    if alone:
        raise PolsarError(
            f"The dates have no ground in common ({listed(alone)}: no valid pixels on the grid of "
            f"{passes[0][0].frame.name}). Check their places and CRSs, and leave out those that lie elsewhere."
        )


def _ground(passes: Sequence[Sequence[_Footprint]], fewest_dates: int, *, has_extent: bool) -> Window:
    """The window that holds the first date, and all ground that has that many dates."""
    outlines = [around([each.bounds for each in own]) for own in passes]
    if fewest_dates == 1:
        ground = around(outlines)
    else:
        if not has_extent:
            _check_near(passes, outlines)
        distinct = [outline for outline, count in Counter(outlines).items() for _ in range(min(count, 2))]
        shared = filter(None, (one.overlap(other) for one, other in itertools.combinations(distinct, 2)))
        ground = around([outlines[0], *shared])
        ground = outlines[0] if _area(outlines[0]) >= _ENOUGH_OF_THE_GROUND * _area(ground) else ground
    if not has_extent and _area(ground) > _MOST_EMPTY * sum(_area(each.bounds) for own in passes for each in own):
        raise PolsarError("The layers lie far apart. Check their places and CRSs, or choose an extent.")
    return ground


def _footprint(grid: Grid, first: str, frame: Frame) -> _Footprint:
    bounds = bounds_on(grid, frame.scene.grid)
    if bounds is None:
        raise PolsarError(f"{frame.name} lies far from {first}. Check its place and CRS, or leave it out.")
    return _Footprint(frame, bounds)


def _date(session: Session, grid: Grid, first: str, frames: Pass) -> Date | None:
    """The frames of one pass as one date. None if none of them touches the grid."""
    parts = []
    for frame, _ in frames:
        placement = placed_on(grid, frame.scene.source, frame.scene.layout.planes, frame.name, first)
        bounds = bounds_on(grid, frame.scene.grid)
        if bounds and bounds.overlap(grid.whole):
            parts.append((placement.source, bounds))
            if placement.note:
                session.info(placement.note)
            if placement.warning:
                session.warn(placement.warning)
    frame, acquired = frames[0]
    if len(frames) > 1 and not grid.transform and not all(each.scene.grid.aligned_with(grid) for each, _ in frames):
        raise PolsarError(
            f"{listed(each.name for each, _ in frames)} are frames of one pass in radar geometry, and cannot be joined "
            "there. Run Terrain correction on each of them first."
        )
    if not parts:
        return None
    name = frame.name + f" and {len(frames) - 1} more of its pass" * (len(frames) > 1)
    scene = replace(frame.scene, source=Mosaic(grid, frame.scene.layout.planes, tuple(parts)))
    return Date(name, scene, acquired)


def on_one_grid(
    session: Session, passes: Sequence[Pass], first: Frame, fewest_dates: int, extent: Extent | None
) -> list[Date]:
    """Makes a date of each pass. They have the `first` frame's CRS and pixels, on as much ground as they need."""
    grid = first.scene.grid
    footprints = [list(map(partial(_footprint, grid, first.name), (frame for frame, _ in own))) for own in passes]
    grid = grid.resampled(_ground(footprints, fewest_dates, has_extent=extent is not None))
    window = window_in(grid, extent)
    # Frames on a map are placed on the extent itself, so that those beside it are never read.
    is_on_map = all(frame.scene.grid.transform for own in passes for frame, _ in own)
    dates = [_date(session, grid.resampled(window) if is_on_map else grid, first.name, own) for own in passes]
    if outside := [own[0][0].name for own, date in zip(passes, dates) if date is None]:
        session.warn(f"These lie outside the extent, and were left out: {listed(outside)}.")
    return [date if is_on_map else replace(date, scene=date.scene.resampled(window)) for date in dates if date]
