"""Small samples of the dates, by which their places and levels are compared."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ....core.cancelling import stop_if_cancelled
from ....core.change.gain import cell_levels
from ....core.change.registration import REACH, Edges, Registration, register
from ....core.ground import COMMON
from ....core.matrices import powers_of
from ....core.tiles import Window
from ....rasters.inputs.series import Series
from ....rasters.running.probes import overview_of
from ....rasters.scenes.mosaics import moved
from ....rasters.scenes.sources import Source, probe_windows
from ..session import Session
from .ground import ground_windows, lattice_windows

_COARSER = 4
FARTHEST = _COARSER * REACH  # pixels by which a date may lie off

_GLANCE_SIDE = 64
_SMALL = 16 * _GLANCE_SIDE**2  # pixels; in a smaller scene, four windows would cost much of the job's time


def _powers(sources: Sequence[Source], windows: Sequence[Window]) -> np.ndarray:
    """Reads (dates, windows, channels, rows, columns), window by window, since the dates of a stack share blocks."""
    found = []
    for window in windows:
        stop_if_cancelled()
        found.append([powers_of(source.read(window)) for source in sources])
    return np.swapaxes(found, 0, 1)


def edges_of(dates: np.ndarray) -> Edges:
    """The edges of the mean of some dates' powers."""
    with np.errstate(all="ignore"):
        logarithms = np.log(dates.sum(axis=2))
        is_valid = np.isfinite(logarithms)
        return Edges.of(np.where(is_valid, logarithms, 0).sum(axis=0) / is_valid.sum(axis=0, dtype=np.float32))


def _registration(windows: Sequence[Window], sources: Sequence[Source], looks: int = 1) -> Registration:
    powers = _powers(sources, windows)
    if looks > 1:
        rows, columns = (side // looks for side in powers.shape[-2:])
        cells = powers[..., : rows * looks, : columns * looks].reshape(*powers.shape[:-2], rows, looks, columns, looks)
        powers = cells.mean(axis=(-3, -1))
    return register(edges_of(powers[:-1]), edges_of(powers[-1:]))


def registration_of(windows: Sequence[Window], job: tuple[Sequence[Source], Source]) -> Registration:
    """Registers a date on the mean of some others. If their patterns meet nowhere near, it looks in coarser pixels."""
    references, date = job
    near = _registration(windows, [*references, date])
    if near.peak or not near.is_in_doubt or min(date.grid.whole[2:]) < FARTHEST:
        return near
    far = _registration(probe_windows(date.grid, 8 * FARTHEST, 2), [*references, date], _COARSER)
    if not far.shift:
        return near
    rows, columns = (round(_COARSER * part) for part in far.shift)
    planes = len(date.read(Window(0, 0, 1, 1)))
    rest = _registration(windows, [*references, moved(date, planes, -rows, -columns)])
    down, right = rest.shift or (0, 0)
    return Registration((rows + down, columns + right), rest.peak) if rest.peak else near


def levels_of(windows: Sequence[Window], source: Source) -> np.ndarray:
    return cell_levels(list(_powers([source], windows)[0]))


class Glance(NamedTuple):
    """What a few pixels show of one date."""

    edges: np.ndarray
    levels: np.ndarray  # of its cells, in decibels
    step: Registration  # on the date before


def _glances(windows: Sequence[Window], sources: Sequence[Source]) -> list[Glance]:
    found: list[Glance] = []
    earlier = None
    for powers in _powers(sources, windows):
        edges = edges_of(powers[None])
        step = register(earlier, edges) if earlier else Registration()
        found.append(Glance(edges.fine, cell_levels(list(powers)).mean(axis=(0, 1)), step))
        earlier = edges
    return found


class Samples:
    """A glance shows that most series need no correction. Only what it leaves in doubt is read further."""

    def __init__(self, session: Session, series: Series) -> None:
        self._session = session
        self._series = series
        extent = series.extent or series.grid.whole
        windows = probe_windows(series.grid.resampled(extent), _GLANCE_SIDE, 1 + (series.grid.pixels >= _SMALL))
        self._glanced = [window.moved(extent.row, extent.column) for window in windows]

    def glances(self, tracks: Sequence[Sequence[int]]) -> dict[int, Glance]:
        jobs = [self._series.of_track(track).sources for track in tracks]
        found = list(self._session.runner.map(partial(_glances, self._glanced), jobs, is_light=True))
        return {date: glance for track, own in zip(tracks, found) for date, glance in zip(track, own)}

    @cached_property
    def everywhere(self) -> list[Window]:
        """A larger sample, of the whole scene even where the user wants a part."""
        series = self._series
        return lattice_windows(series.grid) if series.extent else ground_windows(self._session, series)

    @cached_property
    def nearby(self) -> list[Window]:
        """A larger sample, in and around the part that the user wants."""
        series = self._series
        around = series.extent and series.extent.grown(_GLANCE_SIDE).overlap(series.grid.whole)
        if not around:
            return self.everywhere
        return [window.moved(around.row, around.column) for window in lattice_windows(series.grid.resampled(around))]

    @cached_property
    def is_featureless(self) -> bool:
        """Whether the scene is all one kind of ground, so that a larger sample would show no more than a glance."""
        if self._series.extent or self._series.grid.pixels < _SMALL:
            return False
        overview = overview_of(self._session.runner, self._series.sources[-1])
        return overview.valid_share > 0.9 and bool((overview.kinds == COMMON).all())
