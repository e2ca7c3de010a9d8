"""Makes one date of the frames and tiles of each pass, and lays all dates on one grid."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.cancelling import stop_if_cancelled
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...core.tiles import Window
from ..files import names
from ..files.stamps import Stamps
from ..grids.grid import Grid
from ..scenes.mosaics import Mosaic, around, bounds_on, placed_on
from ..scenes.scene import Scene
from ..scenes.sources import probe_windows
from .items import Item, Remarks

_NEXT_FRAME_SECONDS = 60  # within which two frames are surely of one pass; Sentinel-1's follow each other in 25 s
_PASS_SECONDS = 1200  # within which they are, unless they show the same ground; the next orbit is 100 minutes later
_SAME_GROUND = 0.5  # the share of the smaller frame that the other must cover
_ENOUGH_OF_THE_GROUND = 0.8  # if the first date's grid holds this share of the ground, it is kept as it is
_MOST_EMPTY = 50  # times the frames' own area that their common grid may have

Pass = list[Item]
Clip = Callable[[Grid], Window]  # finds the user's extent on a grid


def _area(window: Window | None) -> int:
    return window.rows * window.columns if window else 0


def _covered_share(one: Item, other: Item) -> float:
    """How much of the one frame's ground the other covers too, from a sample."""
    placed = placed_on(one.grid, other.scene.source, other.scene.layout.planes, other.name, one.name).source
    windows = probe_windows(one.grid, 8, 8)
    own, both = (
        np.concatenate([~np.isnan(source.read(window)[0]).ravel() for window in windows])
        for source in (one.scene.source, placed)
    )
    return float(both[own].mean()) if own.any() else 0.0


class _GrowingPass:
    """Keeps its frames' bounds, so that a new frame is compared only with those that it overlaps."""

    def __init__(self, first: Item) -> None:
        self.frames = [first]
        self._bounds = np.array([first.grid.whole])

    def _shows_the_ground_of(self, frame: Item, bounds: Window) -> bool:
        starts, sizes = self._bounds[:, :2], self._bounds[:, 2:]
        shared = np.minimum(starts + sizes, np.add(bounds[:2], bounds[2:])) - np.maximum(starts, bounds[:2])
        overlaps = shared.clip(0).prod(axis=1) >= _SAME_GROUND * np.minimum(sizes.prod(axis=1), _area(bounds))
        others = (self.frames[index] for index in np.flatnonzero(overlaps))
        return any(max(_covered_share(frame, other), _covered_share(other, frame)) > _SAME_GROUND for other in others)

    def takes(self, frame: Item, sure_seconds: float) -> bool:
        """Adds a frame if it continues the pass. Within those seconds it does, whatever ground it shows."""
        last, own = self.frames[-1].acquired, frame.acquired
        if any(
            one and other and one != other for one, other in ((last.track, own.track), (last.direction, own.direction))
        ):
            return False
        has_clocks = last.has_clock and own.has_clock
        seconds = (own.moment - last.moment).total_seconds() if has_clocks else 0
        if seconds > _PASS_SECONDS or (not has_clocks and last.time[:10] != own.time[:10]):
            return False
        bounds = bounds_on(self.frames[0].grid, frame.grid) or Window(0, 0, 0, 0)
        if not 0 < seconds <= sure_seconds and _area(bounds) and self._shows_the_ground_of(frame, bounds):
            return False
        self.frames.append(frame)
        self._bounds = np.vstack([self._bounds, bounds])
        return True


def passes_of(frames: Sequence[Item], sure_seconds: float = _NEXT_FRAME_SECONDS) -> list[Pass]:
    """Groups the frames by their time, and those without one by their name. The passes keep the frames' order."""
    passes: list[_GrowingPass] = []
    latest: dict[str | None, _GrowingPass] = {}
    for frame in sorted(frames, key=lambda frame: frame.acquired.time):
        stop_if_cancelled()
        name = None if frame.acquired.time else names.without_tile(frame.name)
        if name not in latest or not latest[name].takes(frame, sure_seconds):
            latest[name] = _GrowingPass(frame)
            passes.append(latest[name])
    positions = {id(frame): position for position, frame in enumerate(frames)}
    return sorted((each.frames for each in passes), key=lambda own: min(positions[id(frame)] for frame in own))


def _bounds(frame: Item, first: Item) -> Window:
    bounds = bounds_on(first.grid, frame.grid)
    if bounds is None:
        raise PolsarError(f"{frame.name} lies far from {first.name}. Check its place and CRS, or leave it out.")
    return bounds


def _ground(passes: Sequence[Pass], first: Item, fewest_dates: int, *, has_extent: bool) -> Window:
    """The window of the first frame's grid that holds the first date, and all ground that has that many dates."""
    bounds = [[_bounds(frame, first) for frame in own] for own in passes]
    outlines = list(map(around, bounds))
    ground = around(outlines)
    if fewest_dates > 1:
        alone = [
            own[0].name
            for index, own in enumerate(passes)
            if index and not any(outlines[index].overlap(other) for k, other in enumerate(outlines) if k != index)
        ]
        if alone and not has_extent:  # most likely chosen by mistake
            raise PolsarError(
                f"The dates have no ground in common ({listed(alone)}: no valid pixels on the grid of "
                f"{passes[0][0].name}). Check their places and CRSs, and leave out those that lie elsewhere."
            )
        distinct = [outline for outline, count in Counter(outlines).items() for _ in range(min(count, 2))]
        shared = filter(None, (one.overlap(other) for one, other in itertools.combinations(distinct, 2)))
        ground = around([outlines[0], *shared])
        ground = outlines[0] if _area(outlines[0]) >= _ENOUGH_OF_THE_GROUND * _area(ground) else ground
    if not has_extent and _area(ground) > _MOST_EMPTY * sum(_area(each) for own in bounds for each in own):
        raise PolsarError("The layers lie far apart. Check their places and CRSs, or choose an extent.")
    return ground


def _mosaic(frames: Pass, grid: Grid, first: Item, remarks: Remarks) -> Scene | None:
    """The frames of one pass as one scene. None if none of them touches the grid."""
    if frames[1:] and not grid.transform and not all(frame.grid.aligned_with(grid) for frame in frames):
        raise PolsarError(
            f"{listed(frame.name for frame in frames)} are frames of one pass in radar geometry, and cannot be joined "
            "there. Run Terrain correction on each of them first."
        )
    parts = []
    for frame in frames:
        bounds = bounds_on(grid, frame.grid)
        if bounds and bounds.overlap(grid.whole):
            scene = frame.scene.canonical()
            placement = placed_on(grid, scene.source, scene.layout.planes, frame.name, first.name)
            parts.append((placement.source, bounds))
            remarks.notes += filter(None, [placement.note])
            remarks.warnings += filter(None, [placement.warning])
    scene = frames[0].scene.canonical()
    files = tuple(dict.fromkeys(file for frame in frames for file in frame.scene.files))
    stamps = Stamps(tuple(stamp for frame in frames for stamp in frame.scene.stamps.files))
    return (
        replace(scene, source=Mosaic(grid, scene.layout.planes, tuple(parts)), files=files, stamps=stamps)
        if parts
        else None
    )


def on_one_grid(
    passes: Sequence[Pass], first: Item, fewest_dates: int, clip: Clip | None, remarks: Remarks
) -> tuple[list[Scene | None], Window | None]:
    """Makes a scene of each pass, with the `first` frame's CRS and pixels. None for one outside the extent.

    The scenes hold all their ground. Also gives the extent's window in them, unless that is all.
    """
    grid = first.grid.resampled(_ground(passes, first, fewest_dates, has_extent=clip is not None))
    window = clip(grid) if clip else grid.whole

    def is_wanted(frame: Item) -> bool:
        return bool((bounds := bounds_on(grid, frame.grid)) and bounds.overlap(window))

    scenes = [_mosaic(own, grid, first, remarks) if not clip or any(map(is_wanted, own)) else None for own in passes]
    return scenes, None if window == grid.whole else window
