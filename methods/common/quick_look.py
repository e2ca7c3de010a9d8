"""A small picture of the radar image under a map."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.matrices import span
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.scenes.mosaics import bounds_on
from ...rasters.scenes.sources import Source
from .session import Session

_MOST_ROWS = 3  # that are averaged for one row of the picture
_ROWS_A_TASK = 32


def _lines(source: Source, columns: int, strips: Sequence[Window]) -> np.ndarray:
    starts = np.arange(columns) * strips[0].columns // columns
    lines = []
    for spans in (span(source.read(strip)) for strip in strips):
        sums, counts = (np.add.reduceat(own.sum(axis=0), starts) for own in (np.nan_to_num(spans), ~np.isnan(spans)))
        with np.errstate(all="ignore"):
            lines.append(10 * np.log10(sums / counts))
    return np.array(lines)


def quick_look(session: Session, grid: Grid, shape: tuple[int, ...]) -> np.ndarray | None:
    """The span in decibels of the last date that the method read, where the grid lies. None if it read no scene."""
    if not session.series_read:
        return None
    source = session.series_read[0][1].dates[-1].scene.canonical().source
    under = bounds_on(source.grid, grid) or source.grid.whole
    rows = min(max(under.rows // shape[0], 1), _MOST_ROWS)
    tops = under.row + np.arange(shape[0]) * under.rows // shape[0]
    strips = [Window(top, under.column, rows, under.columns) for top in tops.tolist()]
    tasks = [strips[start : start + _ROWS_A_TASK] for start in range(0, len(strips), _ROWS_A_TASK)]
    return np.concatenate(list(session.runner.map(partial(_lines, source, shape[1]), tasks, is_light=True)))
