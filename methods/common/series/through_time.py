"""Sources that are computed from all dates of a series."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.cancelling import stop_if_cancelled
from ....core.change import composites
from ....core.change.series import ReadDate
from ....core.tiles import Window
from ....rasters.files.acquisition import Acquisition
from ....rasters.files.machine import will_hold
from ....rasters.grids.grid import Grid
from ....rasters.inputs.series import Series
from ....rasters.running.runner import TILE
from ....rasters.scenes.scene import Facts, Scene
from ....rasters.scenes.sources import Source

Statistic = Callable[[Iterator[np.ndarray]], np.ndarray]  # from the dates' planes, one after another

_TILE_BYTES = 64 * 2**20
_BLOCK = 256
_SMALLEST_SIDE = 64


def reader(sources: Sequence[Source], window: Window) -> ReadDate:
    def read(date: int) -> np.ndarray:
        stop_if_cancelled()
        return sources[date].read(window)

    return read


@dataclass(frozen=True)
class ThroughTime:
    """A function of the dates. It holds `depth` planes at once, so its tiles shrink as those grow."""

    sources: tuple[Source, ...]
    statistic: Statistic
    depth: int
    halo: int = 0

    @property
    def grid(self) -> Grid:
        return self.sources[0].grid

    @property
    def tile(self) -> tuple[int, int]:
        """The rows and columns of a tile: powers of two, so that they fit the blocks of a GeoTIFF."""
        rows = _BLOCK
        columns = _BLOCK if self.halo else 2 * _BLOCK  # a filter's many passes should stay in the processor's cache
        while 4 * self.depth * rows * columns > _TILE_BYTES and columns > _SMALLEST_SIDE:
            rows, columns = (rows // 2, columns) if rows == columns else (rows, columns // 2)
        return rows, columns

    @property
    def tile_scale(self) -> tuple[float, float]:
        return self.tile[0] / TILE[0], self.tile[1] / TILE[1]

    def read(self, window: Window) -> np.ndarray:
        will_hold(self.depth * window.rows * window.columns // 2)  # the runner allows for temporaries on top
        return self.statistic(map(reader(self.sources, window.grown(self.halo)), range(len(self.sources))))


def common_facts(series: Series) -> Facts:
    """What all dates have in common."""

    def shared(values: set[str]) -> str:
        return values.pop() if len(values) == 1 else ""

    acquired = [date.acquired for date in series.dates]
    facts = [date.scene.facts for date in series.dates]
    time, direction, track = (
        shared({getattr(each, key) for each in acquired}) for key in ("time", "direction", "track")
    )
    return Facts(
        "series",
        shared({each.sensor for each in facts}),
        shared({each.calibration for each in facts}),
        acquired=Acquisition(time, direction, track),
        wavelength=shared({each.wavelength for each in facts}),
        release=shared({each.release for each in facts}),
        incidence=None if series.tracks[1:] else facts[0].incidence,
    )


def as_one_scene(series: Series, statistic: Statistic = composites.mean, dates_held: int = 2) -> Scene:
    """A statistic of the dates, as a scene."""
    first = series.dates[0].scene
    source = ThroughTime(series.sources, statistic, dates_held * series.layout.planes)
    files = tuple(dict.fromkeys(file for date in series.dates for file in date.scene.files))
    looks = first.looks if len(series.dates) == 1 else None
    return replace(first, layout=series.layout, source=source, files=files, looks=looks, facts=common_facts(series))
