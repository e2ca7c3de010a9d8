"""What a series is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.cancelling import stop_if_cancelled
from ....core.change.legends import numbered_dates
from ....core.change.series import ReadDate
from ....core.matrices import Layout
from ....core.tiles import Window
from ....rasters.files.acquisition import Acquisition
from ....rasters.grids.grid import Grid
from ....rasters.scenes.scene import Scene
from ....rasters.scenes.sources import Source


@dataclass(frozen=True)
class Date:
    name: str  # of its layer
    scene: Scene  # in its canonical layout
    acquired: Acquisition
    label: str = ""  # its day, with the time if that is needed; or "date 3" where the days are not known


@dataclass(frozen=True, repr=False)
class Series:
    """Dates of one kind, in their order and on one grid. Each is no-data where it has no frame."""

    dates: tuple[Date, ...]
    is_dated: bool  # if not, only their order is known
    probes: tuple[Window, ...] = ()  # a sample of the ground that has two dates or more; see `with_probes`
    remark: str = ""  # on what was done to all dates

    def __repr__(self) -> str:
        return (
            f"<Series: {len(self.dates)} dates of {self.layout}, {self.grid.rows} rows x {self.grid.columns} columns>"
        )

    @property
    def grid(self) -> Grid:
        return self.dates[0].scene.grid

    @property
    def layout(self) -> Layout:
        return max((date.scene.layout for date in self.dates), key=lambda layout: len(layout.channels))

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(date.scene.source for date in self.dates)

    @property
    def labels(self) -> list[str]:
        return [date.label for date in self.dates]

    def only(self, dates: Sequence[Date]) -> Series:
        """The series of these dates alone. Where the days are not known, they are numbered again."""
        if not self.is_dated:
            dates = [replace(date, label=label) for date, label in zip(dates, numbered_dates(len(dates)))]
        return replace(self, dates=tuple(dates))


def reader(sources: Sequence[Source], window: Window) -> ReadDate:
    def read(date: int) -> np.ndarray:
        stop_if_cancelled()
        return sources[date].read(window)

    return read
