"""Opens a series. Every method that takes several dates does so here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Union

from ....core.errors import PolsarError
from ....core.limits import MAX_DATES
from ....core.polarimetry.scales import SCALES
from ....rasters.readers.frames import Frame, only_dates, read_frames
from ....rasters.readers.selection import LEFT_OUT
from ..inputs import SceneLike
from ..keywords import OneOf
from ..options import Extent
from ..results import Result
from ..session import Session
from .dates import Series
from .order import in_order, timed
from .passes import on_one_grid, passes_of

Inputs = Union[SceneLike, Sequence[SceneLike]]

SCALE = OneOf(
    "scale",
    "What the values of channels without phase are. Where the files do not say, mostly negative values are taken as "
    "decibels, with a warning, and others as power.",
    ("", *SCALES),
)

_ALL = "\0"  # stands for a frame's file in a remark, so that the same remark on many frames is made once


def as_list(inputs: Inputs) -> list[Any]:
    """The inputs one by one. A result gives its scene, or its dates."""
    given = list(inputs) if isinstance(inputs, (list, tuple)) else [] if inputs is None else [inputs]
    return [part for each in given for part in (each.scenes() if isinstance(each, Result) else [each])]


def frames_of(session: Session, inputs: Sequence[Any], scale: str = "", *, join_channels: bool = True) -> list[Frame]:
    """Opens the frames in some inputs, protects their files, and passes on what their readers say."""
    warnings: list[str] = []  # the log belongs to this thread
    frames = session.opening(inputs, partial(read_frames, inputs, scale, warnings.append, join_channels=join_channels))
    for warning in warnings:
        session.warn(warning)
    for frame in frames:
        session.depends_on(frame.scene.files, frame.scene.stamps)
        session.axes = session.axes or frame.scene.axes
    return frames


def pass_on_remarks(session: Session, frames: Sequence[Frame]) -> None:
    """Tells the readers' notes and warnings. One that holds for several frames is told once."""
    for tell, kind in ((session.info, "notes"), (session.warn, "warnings")):
        holders: dict[str, list[Frame]] = {}
        for frame in frames:
            for remark in getattr(frame.scene.facts, kind):
                # Of a stack, the bands that one date leaves out are the other dates.
                if not (remark.startswith(LEFT_OUT) and frame.tag != frame.name):
                    general = remark.replace(frame.scene.files[0], _ALL) if frame.scene.files else remark
                    holders.setdefault(general, []).append(frame)
        for remark, (first, *others) in holders.items():
            text = remark.replace(_ALL, first.scene.files[0]) if _ALL in remark else f"{first.name}: {remark}"
            tell(text + f" The same holds for {len(others)} more." * bool(others))


def _check_kinds(session: Session, frames: Sequence[Frame]) -> None:
    first = max(frames, key=lambda frame: len(frame.scene.layout.channels))
    wanted = first.scene.layout
    for frame in frames:
        own = frame.scene.layout
        if own.kind != wanted.kind or own.channels not in ((), wanted.channels):
            raise PolsarError(
                f"The dates are of different kinds: {first.name} is {wanted}, and {frame.name} is {own}. Choose layers "
                "of one kind, or reduce them to the channels that they share with Convert, multilook or clip."
            )
        if own != wanted:
            session.warn(f"{frame.name} does not name its channels. They are taken to be {'/'.join(wanted.channels)}.")


def series_of(session: Session, frames: Sequence[Frame], extent: Extent | None = None, fewest_dates: int = 2) -> Series:
    """Joins frames into dates, lays those on one grid, and sorts them. It reads next to no pixels."""
    if not frames:
        raise PolsarError("No layer is chosen. Choose two or more layers, or one product that holds several dates.")
    names = [frame.name for frame in frames]
    frames = [
        replace(
            frame, name=frame.name + f" (input {number})" * (names.count(frame.name) > 1), scene=frame.scene.canonical()
        )
        for number, frame in enumerate(frames, 1)
    ]
    _check_kinds(session, frames)
    with_times = timed(session, frames)
    passes = passes_of(session, with_times)
    if len(passes) > MAX_DATES:
        raise PolsarError(f"There are more than {MAX_DATES} dates. Choose fewer, or take the series in parts.")
    dates = on_one_grid(session, passes, frames[0], fewest_dates, extent) if len(passes) >= fewest_dates else []
    if len(dates) < fewest_dates:
        cause = f"{names[0]} holds one date only" if len(frames) == 1 else "The layers give one date only"
        cure = " Composite joins the frames of one pass." * (len(passes) == 1 < len(frames))
        raise PolsarError(f"{cause}. Choose two or more dates, or one product that holds several.{cure}")
    dates, is_dated = in_order(session, dates, [frame for frame, _ in with_times])
    series = Series(tuple(dates), is_dated)
    session.info(
        f"Input: {len(dates)} dates of {series.layout}, {series.grid.rows} rows x {series.grid.columns} columns, "
        + ("by their dates" if is_dated else "in the order given")
    )
    for number, date in enumerate(dates, 1):
        session.info(f"Date {number}: {date.name}, {str(date.acquired) or 'no date found'}")
    return series


def open_series(
    session: Session, inputs: Inputs, scale: str = "", extent: Extent | None = None, *, fewest_dates: int = 2
) -> Series:
    """Opens layers, stacks, cubes, folders or arrays as a series, on all the ground that has that many dates."""
    frames = frames_of(session, as_list(inputs), scale)
    frames = only_dates(frames, session.warn) if frames else frames
    pass_on_remarks(session, frames)
    return series_of(session, frames, extent, fewest_dates)
