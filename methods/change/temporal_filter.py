"""The speckle filter through time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.change.by_track import Track
from ...core.filters.temporal.ratios import Limits
from ...core.filters.temporal.series import filtered, halo_of, limits_of, speckle_in
from ...core.tiles import Window
from ...core.windows import check_window
from ...rasters.files.stamps import Stamps
from ...rasters.images import metadata
from ...rasters.images.bands import ArrayBand
from ...rasters.inputs.series import Series
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source, Stack
from ...rasters.writing.saving import scene_items, stream
from ...rasters.writing.writer import RasterWriter
from ..common.images import BandsResult
from ..common.inputs import Inputs, open_series
from ..common.keywords import Choice, declares
from ..common.options import Extent
from ..common.series.checks import comparable_tracks
from ..common.series.ground import with_probes
from ..common.series.through_time import ThroughTime, common_facts, reader
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW

_MEASURED_SIDE = 96  # pixels
_MOST_MEASURED = 6  # windows


def _speckle(sources: Sequence[Source], window: Window) -> np.ndarray:
    return speckle_in(list(map(reader(sources, window), range(len(sources)))))


def _limits(session: Session, series: Series) -> list[Limits]:
    """Measures each date's speckle on a few windows; and on all probes, if those have too little data."""
    windows = [part for probe in series.probes for part in probe.tiles(_MEASURED_SIDE, _MEASURED_SIDE)]
    measure = partial(_speckle, series.sources)
    speckle = np.array(list(session.runner.map(measure, windows[:: -(-len(windows) // _MOST_MEASURED)])))
    if speckle[..., 0].sum(axis=0).max() < _MEASURED_SIDE**2 / 2:
        speckle = np.array(list(session.runner.map(measure, windows, is_light=True)))
    return limits_of(speckle, series.layout.size)


def _date_after_date(window: int, limits: Mapping[Track, Sequence[Limits]], dates: Iterator[np.ndarray]) -> np.ndarray:
    """Filters the dates of each track together."""
    if len(limits) == 1:
        results = filtered(dates, window, *limits.values())
    else:
        images = dict(enumerate(dates))
        parts = [filtered(map(images.pop, track), window, own) for track, own in limits.items()]
        results = np.concatenate(parts)[np.argsort(np.concatenate(list(limits)))]
    return results.reshape(-1, *results.shape[2:])


class FilteredSeries(BandsResult):
    """The filtered dates, one after another, each in its matrix's band order.

    `dates` has their labels. Methods that take a series take this too, and then hold its `array` in memory.
    """

    is_radar = True
    source: ThroughTime

    def __init__(self, session: Session, series: Series, source: ThroughTime) -> None:
        self.series = series
        self.dates = series.labels
        layout = series.layout
        self._tags = [
            re.sub("[-:()]", "", label.replace("date ", "date")).replace(" ", "T", 1).replace(" ", "_")
            for label in self.dates
        ]
        names = layout.channels if layout.kind in ("I1", "I2") and layout.channels else layout.bands
        super().__init__(session, source, [f"{name}_{tag}" for tag in self._tags for name in names])

    def __repr__(self) -> str:
        return f"<FilteredSeries: {len(self.dates)} dates of {self.series.layout}>"

    def scenes(self) -> list[Scene]:
        by_date = self.array.reshape(len(self.dates), -1, *self.array.shape[1:])
        return [
            replace(
                date.scene,
                source=Stack(self.grid, tuple(map(ArrayBand, planes))),
                files=(),
                stamps=Stamps(),
                looks=None,
                facts=replace(date.scene.facts, acquired=date.acquired, notes=(), warnings=()),
            )
            for date, planes in zip(self.series.dates, by_date)
        ]

    def write(self, path: Path, alone: Mapping[str, Path] | None = None) -> None:
        session = self._session
        session.check_unchanged()
        common = replace(
            self.series.dates[0].scene, layout=self.series.layout, looks=None, facts=common_facts(self.series)
        )
        dates = metadata.of_dates({tag: date.acquired for tag, date in zip(self._tags, self.series.dates)})
        items = {**scene_items(common), **dates, **session.provenance}
        self.written = RasterWriter(
            path, self.grid, self.bands, items, compress=session.compress, tile=self.source.tile
        )
        stream(session.runner, self.source, self.written)


@declares(
    WINDOW.but(
        meaning="The odd size in pixels of the square over which each date's own changes are smoothed.",
        minimum=3,
        maximum=31,
    ),
)
def temporalfilter(
    inputs: Inputs,
    *,
    window: int = 9,
    align: bool = True,
    scale: Choice = "",
    extent: Extent | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> FilteredSeries:
    """Reduces the speckle of every date with the help of the others, and keeps the full resolution.

    Returns
    -------
    FilteredSeries

    Examples
    --------
    >>> later = methods.simulate(rows=120, columns=160, date=2).scene
    >>> methods.temporalfilter([scene, later]).bands[8:10]
    ('T33_date1', 'T11_date2')
    """
    with session_for("temporalfilter", locals()) as session:
        check_window(window)
        session.runner.expect(40)
        series = with_probes(session, open_series(session, inputs, extent))
        comparable_tracks(session, series, "and keep their speckle")
        limits = {track: _limits(session, series.of_track(track)) for track in series.tracks}
        work = partial(_date_after_date, window, limits)
        session.runner.expect(1)
        depth = 2 * len(series.dates) * series.layout.planes
        return FilteredSeries(session, series, ThroughTime(series.sources, work, depth, halo_of(window)))
