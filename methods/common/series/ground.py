"""Samples the ground of a series, and says where dates have gaps."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.classes.table import listed
from ....core.errors import PolsarError
from ....core.tiles import Window
from ....rasters.grids.grid import Grid
from ....rasters.inputs.series import Series
from ....rasters.running.probes import overview_of
from ....rasters.scenes.mosaics import Mosaic
from ....rasters.scenes.sources import Source, probe_windows
from ..session import Session
from .through_time import reader

_PROBED_WHOLE = 400_000  # pixels
_FEWEST_PROBED = 20_000
_BATCH_BYTES = 96 * 2**20


def _covered(sources: Sequence[Source], window: Window) -> list[int]:
    """The valid pixels of each date; then those that have any date, and those that have two or more."""
    read = reader(sources, window)
    dates = np.zeros(window[2:], np.uint8)
    counts = []
    for date in range(len(sources)):
        valid = ~np.isnan(read(date)[0])
        dates += valid
        counts.append(np.count_nonzero(valid))
    return [*counts, np.count_nonzero(dates), np.count_nonzero(dates > 1)]


def _has_data(sources: Sequence[Source], window: Window) -> list[bool]:
    return [not np.isnan(source.read(window)[0]).all() for source in sources]


def lattice_windows(grid: Grid) -> list[Window]:
    """Windows all over a scene. Choosing them reads nothing."""
    return [grid.whole] if grid.pixels <= _PROBED_WHOLE else probe_windows(grid, 96, 5)


def ground_windows(session: Session, series: Series) -> list[Window]:
    """Windows on each kind of ground. Three dates show it, since one may cover little."""
    grid = series.grid
    if grid.pixels <= _PROBED_WHOLE:
        return [grid.whole]
    chosen = dict.fromkeys((0, len(series.dates) // 2, len(series.dates) - 1))
    ground = Mosaic(grid, series.layout.planes, tuple((series.sources[date], grid.whole) for date in chosen))
    return overview_of(session.runner, ground).windows(96, 5)


def _without_empty_dates(session: Session, series: Series, unseen: Sequence[int]) -> Series:
    """Leaves out those of the `unseen` dates that have no valid pixel anywhere."""
    search = partial(_has_data, [series.sources[date] for date in unseen])
    found = np.any(list(session.runner.map(search, session.runner.tiles(series.grid), is_light=True)), axis=0)
    empty = [date for date, has_data in zip(unseen, found) if not has_data]
    if empty:
        session.warn(f"These have no valid pixels, and were left out: {listed(series.dates[d].name for d in empty)}.")
    return series.only([date for index, date in enumerate(series.dates) if index not in empty])


def _warn_of_gaps(session: Session, series: Series, counts: Sequence[int]) -> None:
    *own, anywhere, twice = counts
    lacking = [series.dates[index].name for index in np.argsort(own, kind="stable") if own[index] < anywhere]
    if lacking:
        share = f"About {1 - twice / anywhere:.0%}" if twice < 0.99 * anywhere else "A little"
        alone = f" {share} of the ground has one date only, and nothing to compare it with." * (twice < anywhere)
        session.warn(f"Each pixel is judged on the dates that it has.{alone} With gaps: {listed(lacking)}.")


def with_probes(session: Session, series: Series) -> Series:
    """Adds a sample of the ground that has two dates or more, and leaves out empty dates. Usually one short pass."""
    grid = series.grid
    count = partial(_covered, series.sources)
    windows = ground_windows(session, series)
    corners = [Window(*corner, 1, 1) for corner in itertools.product((0, grid.rows - 1), (0, grid.columns - 1))]
    counts = np.array(list(session.runner.map(count, windows + corners)))
    if counts[:, -1].sum() < _FEWEST_PROBED and windows != [grid.whole]:
        windows = grid.whole.tiles(256, 256)
        counts = np.array(list(session.runner.map(count, windows)))
    totals = counts.sum(axis=0).tolist()
    unseen = [date for date, pixels in enumerate(totals[:-2]) if not pixels]
    if not totals[-1]:
        names = listed(series.dates[date].name for date in unseen)
        cause = f"{names}: no valid pixels" if unseen else "each has other pixels"
        raise PolsarError(
            f"The dates have no ground in common ({cause}). Check their places and CRSs. If they are frames of one "
            "pass, put its date into their names."
        )
    kept = _without_empty_dates(session, series, unseen) if unseen else series
    names_kept = {date.name for date in kept.dates}
    _warn_of_gaps(session, kept, [n for n, d in zip(totals, series.dates) if d.name in names_kept] + totals[-2:])
    fullest = [windows[i] for i in np.argsort(-counts[: len(windows), -1], kind="stable") if counts[i, -1]] or windows
    return replace(
        kept, probes=tuple(sorted(fullest[: max(_PROBED_WHOLE // (fullest[0].rows * fullest[0].columns), 1)]))
    )


def _read_dates(sources: Sequence[Source], window: Window) -> list[np.ndarray]:
    return list(map(reader(sources, window), range(len(sources))))


def probed_dates(session: Session, series: Series, halo: int = 0) -> Iterator[list[list[np.ndarray]]]:
    """Reads the probes, and gives them in batches of dates: for each date, its images.

    A batch is read probe by probe, so that the dates of a stack share each block that is decoded.
    """
    windows = [probe.grown(halo) for probe in series.probes]
    date_bytes = 4 * series.layout.planes * sum(window.rows * window.columns for window in windows)
    size = max(_BATCH_BYTES // date_bytes, 1)
    for start in range(0, len(series.dates), size):
        read = partial(_read_dates, series.sources[start : start + size])
        yield [list(images) for images in zip(*list(session.runner.map(read, windows, is_light=True)))]
