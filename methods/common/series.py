"""The dates of one place: opened, put in order, and brought onto one grid."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Union

import numpy as np

from ...core.cancelling import stop_if_cancelled
from ...core.change.legends import numbered_dates
from ...core.change.series import ReadDate
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...core.limits import MAX_DATES
from ...core.polarimetry.matrices import Layout
from ...rasters.acquisition import Acquisition
from ...rasters.files.contents import raster_name
from ...rasters.files.layers import Layer
from ...rasters.grid import Grid, Window
from ...rasters.probes import overview_of
from ...rasters.readers import open_dates
from ...rasters.readers.selection import LEFT_OUT
from ...rasters.regridding import OnGrid, onto
from ...rasters.scene import Scene
from ...rasters.sources import Source
from .inputs import SceneLike
from .session import Session

Inputs = Union[SceneLike, Sequence[SceneLike]]

_PROBED_WHOLE = 400_000  # pixels
_FEWEST_PROBED = 20_000


@dataclass(frozen=True)
class Date:
    name: str  # of its layer
    scene: Scene  # in its canonical layout
    acquired: Acquisition
    label: str = ""  # its day, with the time if that is needed; or "date 3" where the order was given


@dataclass(frozen=True)
class Series:
    dates: tuple[Date, ...]
    is_dated: bool  # if not, they are in the order given
    probes: tuple[Window, ...]  # a sample of the ground that all have in common
    remark: str = ""  # on what was done to all dates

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


def reader(sources: Sequence[Source], window: Window) -> ReadDate:
    def read(date: int) -> np.ndarray:
        stop_if_cancelled()
        return sources[date].read(window)

    return read


def _opened(session: Session, inputs: Inputs) -> list[Date]:
    given = [inputs] if isinstance(inputs, (str, os.PathLike, Layer, Scene)) else list(inputs)
    named: list[tuple[str, Scene]] = []
    for each in given:
        session.runner.check_cancelled()
        if isinstance(each, Scene):
            named.append((raster_name(each.files[0]) if each.files else f"scene {len(named) + 1}", each))
        else:
            named += open_dates(Layer.of(each))
        if max(len(named), len(given)) > MAX_DATES:
            raise PolsarError(f"There are more than {MAX_DATES} dates. Choose fewer, or take the series in parts.")
    if len(named) < 2:
        found = f"{named[0][0]} holds one date only" if named else "No layer is chosen"
        raise PolsarError(f"{found}. Choose two or more layers, or one product that holds several dates.")
    names = [name for name, _ in named]
    dates = [
        Date(
            name + f" (input {number})" * (names.count(name) > 1),
            scene.canonical(),
            scene.facts.acquired.or_named(name),
        )
        for number, (name, scene) in enumerate(named, 1)
    ]
    for date in dates:
        session.depends_on(date.scene.files, date.scene.stamps)
        facts = date.scene.facts
        files = date.scene.files
        # Of a stack, the bands that one date leaves out are the other dates.
        notes = [note for note in facts.notes if len(dates) == len(given) or not note.startswith(LEFT_OUT)]
        for tell, remarks in ((session.info, notes), (session.warn, facts.warnings)):
            for remark in remarks:
                tell(remark if files and files[0] in remark else f"{date.name}: {remark}")
    return dates


def _check_kinds(session: Session, dates: Sequence[Date]) -> None:
    first = max(dates, key=lambda date: len(date.scene.layout.channels))
    for date in dates:
        own = date.scene.layout
        wanted = first.scene.layout
        if own.kind != wanted.kind or own.channels not in ((), wanted.channels):
            raise PolsarError(
                f"The dates are of different kinds: {first.name} is {wanted}, and {date.name} is {own}. Choose layers "
                "of one kind, or reduce them to the channels that they share with Convert, multilook or clip."
            )
        if own != wanted:
            session.warn(f"{date.name} does not name its channels. They are taken to be {'/'.join(wanted.channels)}.")


def _on_one_grid(session: Session, dates: Sequence[Date]) -> list[Date]:
    placed = []
    first = dates[0]
    for date in dates:
        scene = date.scene
        placement = onto(first.scene.grid, scene.source, scene.layout.planes, date.name, scene=first.name)
        if placement.note:
            session.info(placement.note)
        if placement.warning:
            session.warn(placement.warning)
        source = placement.source if placement.note else OnGrid(scene.source, first.scene.grid)
        placed.append(replace(date, scene=replace(scene, source=source)))
    return placed


def _are_distinct(times: Sequence[Acquisition]) -> bool:
    """A day without a time cannot be ordered within that day."""
    ordered = sorted(each.time for each in times)
    return all(ordered) and not any(later.startswith(earlier) for earlier, later in zip(ordered, ordered[1:]))


def _in_order(session: Session, dates: list[Date]) -> tuple[list[Date], bool]:
    by_name = [Acquisition().or_named(date.name) for date in dates]
    if not _are_distinct([date.acquired for date in dates]) and _are_distinct(by_name):
        session.warn("The metadata does not give each layer a time of its own, so the dates in their names are used.")
        dates = [replace(date, acquired=named) for date, named in zip(dates, by_name)]
    if _are_distinct([date.acquired for date in dates]):
        ordered = sorted(dates, key=lambda date: date.acquired.time)
        days = [date.acquired.time[:10] for date in ordered]
        labels = [
            d.acquired.time[: 19 if days.count(day) > 1 else 10].replace("T", " ") for d, day in zip(ordered, days)
        ]
        return [replace(date, label=label) for date, label in zip(ordered, labels)], True
    undated = [date.name for date in dates if not date.acquired.time]
    if len(undated) < len(dates):
        reason = f"{listed(undated)}: no date was found" if undated else "Some layers have the same date"
        session.warn(f"{reason}, so all are taken in the order given. Check it in the log.")
    elif (numbers := [list(map(int, re.findall(r"\d+", date.name))) for date in dates]) != sorted(numbers):
        session.warn(
            "No dates were found, so the layers are taken in the order given, though their names are numbered in "
            "another. If that is wrong, drag them into order in the list."
        )
    return [replace(date, label=label) for date, label in zip(dates, numbered_dates(len(dates)))], False


def _covered(sources: Sequence[Source], window: Window) -> list[int]:
    """The valid pixels of each date, then of any, and of all."""
    masks = np.array([~np.isnan(source.read(window)[0]) for source in sources])
    return [*np.count_nonzero(masks, axis=(1, 2)).tolist(), int(masks.any(axis=0).sum()), int(masks.all(axis=0).sum())]


def _probes(session: Session, date: Date) -> list[Window]:
    return overview_of(session.runner, date.scene.source).windows(96, 5)


def _common_ground(session: Session, dates: Sequence[Date]) -> list[Window]:
    grid = dates[0].scene.grid
    count = partial(_covered, [date.scene.source for date in dates])
    windows = [grid.whole] if grid.pixels <= _PROBED_WHOLE else _probes(session, dates[0])
    corners = [Window(*corner, 1, 1) for corner in itertools.product((0, grid.rows - 1), (0, grid.columns - 1))]
    counts = np.array(list(session.runner.map(count, windows + corners)))
    if counts[:, -1].sum() < _FEWEST_PROBED and len(windows) > 1:
        windows = grid.whole.tiles(256, 256)
        counts = np.array(list(session.runner.map(count, windows)))
    *own, anywhere, everywhere = counts.sum(axis=0).tolist()
    if not everywhere:
        empty = [date.name for date, pixels in zip(dates, own) if not pixels]
        cause = f"{listed(empty)}: no valid pixels on the grid of {dates[0].name}" if empty else "each has other pixels"
        raise PolsarError(
            f"The dates have no ground in common ({cause}). Check their places and CRSs, and leave out those that lie "
            "elsewhere."
        )
    if everywhere < anywhere:
        share = f"about {1 - everywhere / anywhere:.0%}" if everywhere < 0.99 * anywhere else "a little"
        lacking = [dates[index].name for index in np.argsort(own, kind="stable") if own[index] < anywhere]
        session.warn(
            f"Only ground with data on every date is used, which leaves out {share}. With gaps: {listed(lacking)}."
        )
    fullest = [windows[i] for i in np.argsort(-counts[: len(windows), -1], kind="stable") if counts[i, -1]]
    return sorted(fullest[: max(_PROBED_WHOLE // (fullest[0].rows * fullest[0].columns), 1)]) if fullest else windows


def open_series(session: Session, inputs: Inputs) -> Series:
    """Opens and sorts the dates, on the grid of the first input. One pass over probes, usually."""
    dates = _opened(session, inputs)
    _check_kinds(session, dates)
    dates = _on_one_grid(session, dates)
    probes = _common_ground(session, dates)
    dates, is_dated = _in_order(session, dates)
    series = Series(tuple(dates), is_dated, tuple(probes))
    order = "by their dates" if is_dated else "in the order given"
    session.info(
        f"Input: {len(dates)} dates of {series.layout}, {series.grid.rows} rows x {series.grid.columns} columns, "
        f"{order}"
    )
    for number, date in enumerate(dates, 1):
        session.info(f"Date {number}: {date.name}, {str(date.acquired) or 'no date found'}")
    return series
