"""Brings a scene and its dates to one incidence angle, so that a class is equally bright across the swath."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.classifiers.contextual.extras import same_data
from ...core.classifiers.fall_off import NARROWEST, FallOff, slopes_of
from ...core.filters.temporal.whitening import scale_channels
from ...core.matrices import powers_of
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.grids.incidence import Incidence
from ...rasters.scenes.sources import DerivedSource, Source
from .extra_files import Opened, OpenExtra
from .session import Session

_STRIP = (4, 1024)  # rows and columns
_CELL_COLUMNS = 8
_MOST_DATES = 3  # on which the fall-off is measured
_MOST_STRIPS = 240
_FAR_APART = 5.0  # degrees


@dataclass(frozen=True)
class _AtOneAngle(DerivedSource):
    incidence: Incidence
    fall_off: FallOff

    def read(self, window: Window) -> np.ndarray:
        down, across = self.incidence.parts_in(window)
        exponents = np.array(self.fall_off.slopes)[:, None, None] / -10
        by_row, by_column = ((10 ** (exponents * part)).astype("f4") for part in (down - self.fall_off.angle, across))
        planes = self.source.read(window).copy()
        scale_channels(planes, by_row * by_column)
        return planes


def _incidence_of(raster: OpenExtra) -> Incidence | None:
    grid = raster.source.grid
    if grid.radar:
        return Incidence.of_orbit(grid.radar, grid)
    return raster.facts.incidence.on(grid) if raster.facts.incidence else None


def _strips(grid: Grid) -> list[Window]:
    """Thin strips all over a grid. They cover a small one."""
    rows, columns = _STRIP
    down, across = -(-grid.rows // rows), -(-grid.columns // columns)
    chosen = np.random.default_rng(0).choice(down * across, min(down * across, _MOST_STRIPS), replace=False)
    corners = (divmod(index, across) for index in sorted(chosen.tolist()))
    return [Window(rows * row, columns * column, rows, min(columns, grid.columns)) for row, column in corners]


def _cells(source: Source, incidence: Incidence, strip: Window) -> np.ndarray:
    """The angle and each channel's decibels, as (1 + channels, cells)."""
    strip = strip._replace(columns=max(strip.columns // _CELL_COLUMNS, 1) * _CELL_COLUMNS)
    image = np.concatenate([np.add(*incidence.parts_in(strip))[None], powers_of(source.read(strip))])
    cells = image.reshape(len(image), strip.rows, -1, _CELL_COLUMNS).mean(axis=(1, 3))
    with np.errstate(all="ignore"):
        cells[1:] = 10 * np.log10(cells[1:])
    return cells[:, np.isfinite(cells).all(axis=0)]


def _measured(session: Session, dates: Sequence[tuple[Source, Incidence]]) -> tuple[float, ...]:
    wide = [(source, incidence) for source, incidence in dates if np.ptp(incidence.span) >= NARROWEST]
    samples = []
    for source, incidence in wide[:: -(-len(wide) // _MOST_DATES) or 1]:
        read = partial(_cells, source, incidence)
        cells = np.hstack(list(session.runner.map(read, _strips(source.grid), is_light=True)))
        samples.append((cells[0], cells[1:]))
    return slopes_of(samples)


def at_one_angle(session: Session, opened: Opened, trained: FallOff | None = None) -> Opened:
    """Takes the fall-off out of each date whose angles are known. A model gives its own angle, and slopes if it can."""
    rasters = [*opened.dates, *opened.extras]
    layout = opened.series.layout
    dates = [
        index for index, each in enumerate(rasters) if each.record.layout and same_data(each.record.layout, layout)
    ]
    stated = [index for index in dates if rasters[index].facts.incidence or rasters[index].source.grid.radar]
    found = session.runner.map(_incidence_of, [rasters[index] for index in stated], is_light=True) if stated else ()
    angles = {index: incidence for index, incidence in zip(stated, list(found)) if incidence}
    if trained and any(trained.slopes) and not angles:
        session.warn(
            f"The model knows the classes at an incidence of {trained.angle:.0f}°, and the scene does not tell its "
            "own. Far from that angle, classes are mistaken for each other. Keep the scene's angle band, or its orbit."
        )
    if not angles:
        return opened
    middle = round(float(np.mean([incidence.span for incidence in angles.values()])), 1)
    fall_off = trained or FallOff(middle)
    if not fall_off.slopes:
        slopes = _measured(session, [(rasters[index].source, incidence) for index, incidence in angles.items()])
        fall_off = replace(fall_off, slopes=slopes)
    if not fall_off.slopes and abs(middle - fall_off.angle) > _FAR_APART:
        session.warn(
            f"The scene is seen at {middle:.0f}°, and the model was trained at {fall_off.angle:.0f}°. Both are too "
            "narrow to measure how the power falls off between those. Check the map, or train on a wider scene."
        )
    if not any(fall_off.slopes):
        return replace(opened, fall_off=fall_off)
    session.info(
        f"The power falls off by {' and '.join(f'{-slope + 0:.2f}' for slope in fall_off.slopes)} dB a degree. It was "
        f"brought to an incidence of {fall_off.angle:g}°."
    )
    for index, incidence in angles.items():
        rasters[index] = replace(rasters[index], source=_AtOneAngle(rasters[index].source, incidence, fall_off))
    own = [replace(d, scene=replace(d.scene, source=each.source)) for d, each in zip(opened.series.dates, rasters)]
    return Opened(replace(opened.series, dates=tuple(own)), tuple(rasters[len(own) :]), fall_off)
