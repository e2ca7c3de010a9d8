"""Small windows that stand for a whole scene, for whatever is estimated from a sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.errors import PolsarError
from ...core.ground import COMMON, LEAST_SHARE, kinds_of, levels_of
from ...core.polarimetry.looks import looks_of_images
from ...core.streaming import NO_VALID_PIXELS
from ...core.tiles import Window
from ...core.windows import multilook
from ..grids.grid import Grid
from ..scenes.scene import Scene
from ..scenes.sources import Source, probe_windows
from .runner import Runner

# The overview reads thin strips across the scene, and averages them in cells of that many rows and columns.
_CELL = (4, 24)
_STRIP_COLUMNS = 128 * _CELL[1]  # at once
_DOMINANT = 0.85  # of the scene, from which the common ground would crowd the rest out of an even sample
_MOST_MISSED = 0.005  # of the scene: an even sample may miss a kind of ground that is smaller
_FEWEST_WINDOWS = 9  # a scene that has room for fewer is sampled evenly
_FEWEST_PIXELS = 20_000


def strips_of(grid: Grid) -> list[Window]:
    """About 50 strips across a scene, and up to 200 across a large one: a few percent of its pixels."""
    apart = max(min(grid.rows // 48, 96), grid.rows // 200, 3 * _CELL[0])
    rows = min(_CELL[0], grid.rows)
    tops = range(min(apart // 2, grid.rows - rows), grid.rows - rows + 1, apart)
    return [part for top in tops for part in Window(top, 0, rows, grid.columns).tiles(rows, _STRIP_COLUMNS)]


def _cells_in(source: Source, strips: Sequence[Window]) -> np.ndarray:
    """Rows of: a cell's middle row and column, and its weakest power and its span in decibels."""
    cells = []
    for strip in strips:
        count = strip.columns // _CELL[1]
        means = (
            multilook(source.read(strip._replace(columns=count * _CELL[1])), strip.rows, _CELL[1]) if count else None
        )
        if means is not None:
            columns = strip.column + (np.arange(count) + 0.5) * _CELL[1]
            cells.append(
                np.column_stack([np.full(count, strip.row + strip.rows // 2), columns, *levels_of(means[:, 0])])
            )
    return np.concatenate(cells) if cells else np.zeros((0, 4))


@dataclass(frozen=True)
class Overview:
    """Places all over a scene that have data, and the kind of ground and the power at each."""

    grid: Grid
    places: np.ndarray  # rows of (row, column), row by row
    kinds: np.ndarray
    spans: np.ndarray  # in decibels
    valid_share: float

    @classmethod
    def of(cls, runner: Runner, source: Source) -> Overview:
        """Takes the overview of a source of matrices. One light pass."""
        strips = strips_of(source.grid)
        groups = [strips[start : start + 8] for start in range(0, len(strips), 8)]
        cells = np.concatenate(list(runner.map(partial(_cells_in, source), groups, is_light=True)))
        valid = cells[~np.isnan(cells).any(axis=1)]
        kinds = kinds_of(valid[:, 2]) if len(valid) else np.zeros(0, int)
        # A lone cell is a ship or a rim, and no ground of its own.
        is_rare = np.pad(kinds != COMMON, 1)
        kinds = np.where(is_rare[:-2] | is_rare[2:], kinds, COMMON)
        return cls(source.grid, valid[:, :2].astype(int), kinds, valid[:, 3], len(valid) / max(len(cells), 1))

    def _within(self, window: Window) -> np.ndarray:
        return ((self.places >= window[:2]) & (self.places < np.add(window[:2], window[2:]))).all(axis=1)

    @property
    def is_lopsided(self) -> bool:
        """Whether the common ground would crowd the rest out of an even sample."""
        return bool(len(self.kinds) and LEAST_SHARE <= np.mean(self.kinds != COMMON) < 1 - _DOMINANT)

    def _stands_for_all(self, windows: Sequence[Window]) -> bool:
        """Whether these windows mostly hold data, meet all the ground, and are not crowded by one kind of it."""
        met = self.kinds[np.any([self._within(window.grown(_CELL[1])) for window in windows], axis=0)]
        missed = np.bincount(self.kinds[~np.isin(self.kinds, met)], minlength=1).max() / len(self.kinds)
        return self.valid_share >= 0.5 and missed < _MOST_MISSED and not self.is_lopsided

    def _thinned(self, lattice: list[Window]) -> list[Window]:
        """The windows that meet rare ground, and as many of the others."""
        met = {window: self.kinds[self._within(window.grown(_CELL[0]))] for window in lattice}
        rare = [window for window, kinds in met.items() if (kinds != COMMON).any()]
        common = [window for window, kinds in met.items() if len(kinds) and window not in rare]
        count = min(max(len(rare), len(lattice) // 4), len(common))
        return sorted([*rare, *(common[(2 * step + 1) * len(common) // (2 * count)] for step in range(count))])

    def _add_windows(self, windows: list[Window], places: np.ndarray, count: int, size: tuple[int, int]) -> None:
        """Adds up to `count` windows around some of the places, spread evenly and apart from those before."""
        corners = np.clip(places - np.floor_divide(size, 2), 0, np.subtract(self.grid.whole[2:], size))
        for window in windows:
            corners = corners[(abs(corners - window[:2]) >= size).any(axis=1)]
        for step in range(count):
            if len(corners):
                # Steps of the golden ratio spread evenly, however many are taken.
                corner = corners[int((0.5 + step * 0.618034) % 1 * len(corners))]
                windows.append(Window(int(corner[0]), int(corner[1]), *size))
                corners = corners[(abs(corners - corner) >= size).any(axis=1)]

    def windows(self, side: int, count: int, *, keep_shares: bool = False) -> list[Window]:
        """Chooses at most count x count windows.

        They lie on an even lattice, if that stands for the scene.

        If not, the common ground gets at most half, and the other kinds share the rest by the roots of their areas.
        With `keep_shares`, a lattice that covers most of the scene always stays, since it can miss little.
        """
        lattice = probe_windows(self.grid, side, count)
        if len(lattice) < _FEWEST_WINDOWS or not len(self.places):
            return lattice
        if 2 * len(lattice) * lattice[0].rows * lattice[0].columns >= self.grid.pixels:
            return self._thinned(lattice) if self.is_lopsided and not keep_shares else lattice
        if self._stands_for_all(lattice):
            return lattice
        windows: list[Window] = []
        size = lattice[0][2:]
        is_rare = self.kinds != COMMON
        kinds, areas = np.unique(self.kinds[is_rare], return_counts=True)
        if is_rare.mean() >= LEAST_SHARE:
            wanted = max(0.5, is_rare.mean()) * len(lattice) * np.sqrt(areas) / np.sqrt(areas).sum()
            order = np.argsort(areas, kind="stable")  # what a small kind cannot take goes to the larger ones
            for index, total in zip(order, np.cumsum(wanted[order]).round().astype(int)):
                self._add_windows(windows, self.places[self.kinds == kinds[index]], total - len(windows), size)
        common = min(len(lattice) - len(windows), max(len(windows), len(lattice) // 4)) if windows else len(lattice)
        self._add_windows(windows, self.places[~is_rare], common, size)
        return sorted(windows)


def overview_of(runner: Runner, source: Source) -> Overview:
    return runner.once(source, partial(Overview.of, runner))


def probe_images(
    runner: Runner,
    source: Source,
    side: int = 48,
    count: int = 10,
    *,
    ground: Source | None = None,
    keep_shares: bool = False,
) -> list[np.ndarray]:
    """Reads a source on windows that hold each kind of ground. One pass, and the overview's.

    `ground` is the matrices by which the kinds are told, if the source itself is something else.
    """
    windows = overview_of(runner, ground or source).windows(side, count, keep_shares=keep_shares)
    images = [image for image in runner.map(source.read, windows) if not np.isnan(image[0]).all()]
    seen = sum(np.count_nonzero(~np.isnan(image[0])) for image in images)
    asked = sum(window.rows * window.columns for window in windows)
    # Where the windows hold little data, the first pieces that have some are taken.
    if seen < _FEWEST_PIXELS and (2 * seen < asked or source.grid.pixels < 4 * _FEWEST_PIXELS):
        images = []
        for planes in runner.map(source.read, source.grid.whole.tiles(240, 480)):
            if not np.isnan(planes[0]).all():
                images.append(planes)
            if sum(image[0].size for image in images) > 2**19:
                break
    if not images:
        raise PolsarError(NO_VALID_PIXELS)
    return images


def valid_pixels(images: Sequence[np.ndarray]) -> np.ndarray:
    """The valid pixels of all these images, as (planes, pixels)."""
    return np.concatenate([image[:, ~np.isnan(image[0])] for image in images], axis=1)


def estimate_looks(runner: Runner, scene: Scene) -> float:
    return looks_of_images(probe_images(runner, scene.canonical().source, side=60, count=7))
