"""The one call by which every method opens its rasters."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, Union

from ...rasters.files.names import sensor_in
from ...rasters.files.servers import is_remote
from ...rasters.images import metadata
from ...rasters.images.bands import ARRAY
from ...rasters.images.layers import LayerLike
from ...rasters.images.made_from import MadeFrom
from ...rasters.inputs.catalogue import Catalogue, catalogues, opening
from ...rasters.inputs.items import Item
from ...rasters.inputs.scenes import series_of_one
from ...rasters.inputs.series import Series, series_of
from ...rasters.readers.candidates import Hints
from ...rasters.scenes.scene import Scene
from .needs import Needs
from .options import Extent, window_in
from .results import Result
from .series.matching import matched
from .series.through_time import as_one_scene
from .session import Session

SceneLike = Union[Scene, LayerLike, Any]  # also an array, a DataArray or a result
Inputs = Union[SceneLike, Sequence[SceneLike]]
Built = TypeVar("Built")


def one_by_one(inputs: Inputs) -> list[Any]:
    """Makes a list of one input, of several, or of None."""
    return list(inputs) if isinstance(inputs, (list, tuple)) else [] if inputs is None else [inputs]


def as_list(inputs: Inputs) -> list[Any]:
    """Lists the inputs, with each result replaced by its scene or its dates."""
    return [part for each in one_by_one(inputs) for part in (each.scenes() if isinstance(each, Result) else [each])]


def open_inputs(session: Session, build: Callable[..., Built], *requests: tuple[Inputs, Hints]) -> Built:
    """Lists each request, and builds something of the catalogues. Every method opens its rasters through this.

    It notes their files so that no output replaces them, and passes on what was guessed or left out.
    """
    lists = [(as_list(inputs), replace(hints, scale=session.scale)) for inputs, hints in requests]

    def work() -> tuple[list[Catalogue], Built]:
        with opening():
            found = catalogues(*lists)
            return found, build(*found)

    found, built = session.runner.opening([each for inputs, _ in lists for each in inputs], work)
    for catalogue in found:
        take_over(session, catalogue)
    return built


def take_over(session: Session, catalogue: Catalogue) -> None:
    for item in (*catalogue.frames, *catalogue.plain):
        files = [file for file in item.found.files if file != ARRAY]
        session.depends_on(files, item.found.stamps if isinstance(item.found, Scene) else None)
        session.axes = session.axes or item.found.axes
    for warning in catalogue.remarks.warnings:
        session.warn(warning)
    for note in catalogue.remarks.notes:
        session.info(note)
    session.left_out += catalogue.remarks.left_out


def record_sources(session: Session) -> None:
    """Has the outputs record the radar data that was read."""
    scene = session.series_read[0][1].dates[-1].scene
    dates = [date for _, series in session.series_read for date in series.dates]
    sources = MadeFrom(
        session.provenance[metadata.ALGORITHM],
        " and ".join(dict.fromkeys(filter(None, (date.scene.facts.sensor or sensor_in(date.name) for date in dates)))),
        "quad-pol" if scene.layout.quad else "/".join(scene.layout.channels),
        tuple(date.acquired.time[:10] for date in dates),
        "" if not scene.files or is_remote(scene.files[0]) else os.path.abspath(scene.files[0]),
    )
    session.sources = sources.as_items()


def log_series(session: Session, series: Series, given_as: str = "Input") -> Series:
    """Says what was read, and keeps it for the report."""
    session.series_read.append((given_as, series.clipped()))
    record_sources(session)
    wanted = series.extent or series.grid.whole
    size = f"{series.layout}, {wanted.rows} rows x {wanted.columns} columns"
    if len(series.dates) == 1:
        session.info(f"{given_as}: {size}")
        return series
    order = "by their dates" if series.is_dated else "in the order given"
    session.info(f"{given_as}: {len(series.dates)} dates of {size}, {order}")
    for number, date in enumerate(series.dates, 1):
        session.info(f"Date {number}: {date.name}, {str(date.acquired) or 'no date found'}")
    return series


def canonical_series(catalogue: Catalogue, extent: Extent | None = None, fewest_dates: int = 1) -> Series:
    series = series_of(catalogue, None if extent is None else partial(window_in, extent=extent), fewest_dates)
    return replace(series, dates=tuple(replace(date, scene=date.scene.canonical()) for date in series.dates))


def series_as_stored(session: Session, inputs: Inputs, extent: Extent | None = None, *, fewest_dates: int) -> Series:
    """Opens layers, stacks, cubes, folders or arrays as a series, on all the ground that has that many dates."""
    build = partial(canonical_series, extent=extent, fewest_dates=fewest_dates)
    return log_series(session, open_inputs(session, build, (inputs, Hints())))


def open_series(session: Session, inputs: Inputs, extent: Extent | None = None, *, fewest_dates: int = 2) -> Series:
    """Opens a series whose dates lie on each other and share one level, within the extent."""
    return matched(session, series_as_stored(session, inputs, extent, fewest_dates=fewest_dates)).clipped()


def open_input(
    session: Session,
    scene: SceneLike,
    needs: Needs = Needs.POWER,
    what: str = "This method",
    hints: Hints | None = None,
) -> Scene:
    """Opens one scene as it is stored, and refuses one that the method does not take."""
    if not (isinstance(scene, Scene) and session.series_read):  # else it was opened here, or made from what was
        scene = log_series(session, open_inputs(session, series_of_one, (scene, hints or Hints()))).dates[0].scene
    needs.check(scene.layout, what)
    return scene


def scene_or_bands(session: Session, raster: SceneLike, hints: Hints) -> Scene | Item:
    """Opens a scene, or else lists a raster of plain bands. Unless the hints differ, a single band is a channel."""

    def build(catalogue: Catalogue) -> Series | Item:
        return series_of_one(catalogue) if catalogue.frames else catalogue.plain[0]

    found = open_inputs(session, build, (raster, replace(hints, is_plain=hints.is_plain or (lambda *_: False))))
    return log_series(session, found).dates[0].scene if isinstance(found, Series) else found


def mean_of(series: Series) -> Scene:
    """The scene that stands for a series."""
    return as_one_scene(series) if series.dates[1:] else series.dates[0].scene


def scene_or_mean(session: Session, scene: SceneLike, needs: Needs = Needs.POWER, what: str = "This method") -> Scene:
    """As `open_input`, but of a series it is the mean."""
    if not isinstance(scene, Scene):
        series = open_series(session, scene, fewest_dates=1)
        if series.dates[1:]:
            session.warn(f"The input is a series, and this method uses the mean of its {len(series.dates)} dates.")
        scene = mean_of(series)
    return open_input(session, scene, needs, what)
