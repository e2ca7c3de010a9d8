"""Range-Doppler terrain correction of one window of the map at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.classes.legend import MapClass
from ...core.geometry.profiles import SHADOW
from ...core.geometry.radar import BETA, GAMMA, LOCAL_SIGMA, SIGMA
from ...core.geometry.sampling import bilinear, nearest, smoothed
from ...core.tiles import Window, window_around
from ..files.machine import counted
from ..grids.grid import Grid
from ..scenes.sources import Source, fetch
from .illumination import Illumination
from .locating import Located, Locator

# A pixel of the mask is one more than its bits of layover and shadow.
MASK_LEGEND = (
    MapClass(1, "Clear", "#e6e6e6"),
    MapClass(2, "Layover", "#e66101"),
    MapClass(3, "Shadow", "#3b3b8f"),
    MapClass(4, "Layover and shadow", "#8c2d6b"),
)

_LEAST_LIT = 0.05  # of level ground's area, as Small (2011) has it
_MOST_PIXELS_AT_ONCE = 2**22


class Tally(NamedTuple):
    """Pixels of the map."""

    inside: int = 0  # the image's footprint
    without_height: int = 0
    shown: int = 0  # that fall on valid pixels
    in_layover: int = 0
    unlit: int = 0  # and so left without a value by flattening


class Corrected(NamedTuple):
    planes: np.ndarray
    mask: np.ndarray  # values of MASK_LEGEND; all is clear unless layover and shadow were sought
    incidence: np.ndarray | None
    tally: Tally


@dataclass(frozen=True)
class Averaging:
    """Resampling for planes whose mean makes sense: whole cells first, then a smoothing for the rest, then
    interpolation.
    """

    source: Source | None  # of the cells; None if no plane is averaged
    planes: tuple[int, ...]  # where its planes go in the result
    looks: tuple[int, int]
    sides: tuple[float, float]


@dataclass(frozen=True)
class Correction:
    locator: Locator
    planes: int
    dtype: str
    averaging: Averaging
    picked: Source | None = None  # all the planes, if any must keep the value of the nearest pixel
    illumination: Illumination | None = None  # on the grid of the cells
    flatten_from: str = ""  # the brightness that the values are; empty leaves them so
    with_incidence: bool = False

    @property
    def grid(self) -> Grid:
        return self.locator.grid

    @property
    def tile_scale(self) -> tuple[float, float]:
        """Square, since a tile lies askew in the image; and smaller where it takes many pixels of that."""
        return (1, 1 / 8) if sum(self.averaging.sides) > 0.2 else (2, 1 / 4)

    def _in_cells(self, places: np.ndarray, axis: int) -> np.ndarray:
        looks = self.averaging.looks[axis]
        return places if looks == 1 else (places + 0.5) / looks - 0.5

    def _pick(self, source: Source, located: Located, out: np.ndarray) -> None:
        window = window_around(located.rows, located.columns)
        if window and window.rows * window.columns * len(out) <= _MOST_PIXELS_AT_ONCE:
            out[...] = nearest(source.read(window), located.rows - window.row, located.columns - window.column, np.nan)
        else:
            places = np.floor(np.stack([located.rows.ravel(), located.columns.ravel()], axis=1) + 0.5)
            fetch(source.read, source.grid, np.nan_to_num(places, nan=-1), out.reshape(len(out), -1))

    def _flattening(self, located: Located, areas: np.ndarray) -> np.ndarray:
        """The factor from the values to γ⁰; NaN where next to nothing is lit."""
        cosines = located.cosines
        sines = np.sqrt(1 - located.cosines**2)
        if self.flatten_from == LOCAL_SIGMA and located.incidence is not None:
            to_beta = 1 / np.sin(np.radians(np.maximum(located.incidence, 1)))  # finite where a slope faces the radar
        else:
            to_beta = {BETA: np.float32(1), SIGMA: 1 / sines, GAMMA: cosines / sines}[self.flatten_from]
        return np.where(areas * sines > _LEAST_LIT * cosines, to_beta / areas, np.float32(np.nan))

    def _fill(self, located: Located, planes: np.ndarray, mask: np.ndarray) -> int:
        """Gives the number of pixels that flattening left without a value."""
        averaging = self.averaging
        rows = self._in_cells(located.rows, 0)
        columns = self._in_cells(located.columns, 1)
        window = window_around(rows, columns)
        if window is None:
            return 0
        rows = rows - window.row
        columns = columns - window.column
        cells = None
        if self.picked:
            self._pick(self.picked, located, planes)
        if averaging.source:
            cells = averaging.source.read(window.grown(1))
            planes[list(averaging.planes)] = bilinear(smoothed(cells, averaging.sides), rows, columns)
        mask[...] = has_data = ~np.isnan(planes[0])
        if not self.illumination or not has_data.any():
            return 0
        areas, bits = self.illumination.over(located, window.grown(1), self._in_cells(located.level_rows, 0))
        mask += bits * has_data
        if not self.flatten_from or cells is None:
            return 0
        areas[np.isnan(cells[0])] = np.nan  # so that the areas are averaged just as the powers are
        factors = self._flattening(located, bilinear(smoothed(areas[None], averaging.sides), rows, columns)[0])
        factors[bits & SHADOW > 0] = np.nan
        planes *= factors
        return int(np.count_nonzero(has_data & np.isnan(factors)))

    def tile(self, window: Window) -> Corrected:
        planes = counted(np.full((self.planes, *window[2:]), np.nan, self.dtype))
        mask = np.zeros(window[2:], np.uint8)
        tally = Tally()
        incidence = np.full(window[2:], np.nan, np.float32) if self.with_incidence else None
        with np.errstate(all="ignore"):
            located = self.locator.locate(
                window, with_incidence=self.with_incidence or self.flatten_from == LOCAL_SIGMA
            )
            if located:
                outside = ~self.locator.is_inside(located.rows, located.columns)
                located.rows[outside] = located.columns[outside] = np.nan
                unlit = self._fill(located, planes, mask)
                without = int(np.count_nonzero(located.lacks_height))
                inside, shown, in_layover = map(np.count_nonzero, (~outside, mask, (mask == 2) | (mask == 4)))
                tally = Tally(inside + without, without, shown, in_layover, unlit)
                if incidence is not None and located.incidence is not None:
                    np.copyto(incidence, located.incidence, where=mask > 0)
        return Corrected(planes, mask, incidence, tally)

    def read(self, window: Window) -> np.ndarray:
        """As a source, for windows of any size."""
        planes = np.full((self.planes, *window[2:]), np.nan, self.dtype)
        inside = window.overlap(self.grid.whole)
        for part in inside.tiles(512, 512) if inside else ():
            planes[(..., *part.within(window))] = self.tile(part).planes
        return planes
