"""A made landscape with Wishart speckle, of which any window can be generated on its own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..classes.legend import MapClass
from ..matrices import to_planes
from ..streaming import pixel_keys

_BLOCK = 128  # each block has its own random stream, so that tiling changes nothing


def _rotation(degrees: float) -> np.ndarray:
    cos = np.cos(np.radians(2 * degrees))
    sin = np.sin(np.radians(2 * degrees))
    return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def _cover(surface: float, double: float, volume: float, bragg: complex, turn: float = 0.0) -> np.ndarray:
    """A mean coherency matrix: Bragg surface, dihedral and dipole cloud, over a noise floor."""
    ground = np.array([1, bragg, 0]) / np.hypot(1, abs(bragg))
    wall = np.array([0.25 + 0.1j, 1, 0]) / np.hypot(1, abs(0.25 + 0.1j))
    matrix = surface * np.outer(ground, ground.conj()) + double * np.outer(wall, wall.conj())
    matrix = matrix + volume * np.diag([0.5, 0.25, 0.25]) + 1e-4 * np.eye(3)
    return _rotation(turn) @ matrix @ _rotation(turn).T


_COVERS = (
    (MapClass(1, "Water", "#2b6fd1"), _cover(0.006, 0.0, 0.0002, -0.35)),
    (MapClass(2, "Bare soil", "#b08a5b"), _cover(0.04, 0.001, 0.004, -0.2)),
    (MapClass(3, "Grass", "#b5de7a"), _cover(0.025, 0.003, 0.02, -0.1)),
    (MapClass(4, "Wheat", "#f2d14b"), _cover(0.04, 0.04, 0.035, -0.25 + 0.2j)),
    (MapClass(5, "Potatoes", "#e08fc0"), _cover(0.07, 0.01, 0.12, 0.1)),
    (MapClass(6, "Forest", "#1d6b34"), _cover(0.03, 0.05, 0.42, 0.0)),
    (MapClass(7, "Town", "#d7301f"), _cover(0.2, 0.9, 0.12, -0.1)),
    # Turned so that its channel powers resemble the forest's.
    (MapClass(8, "Rotated buildings", "#fc8d3c"), _cover(0.19, 0.22, 0.08, -0.1, turn=22.0)),
)
LEGEND = tuple(entry for entry, _ in _COVERS)
MEANS = np.array([mean for _, mean in _COVERS])
_WATER = 1
_BARE_SOIL = 2
_PARCEL_CLASSES = np.array([2, 3, 4, 5, 6, 7, 8, 3, 4, 5, 6])
# What each class may become: soil is overgrown, grass flooded, a crop harvested, and forest cleared or built on.
_NEXT = np.array([[1, 1], [5, 5], [1, 1], [2, 2], [2, 1], [2, 8], [7, 7], [8, 8]], np.uint8)
_ROUGHNESS = np.array([0.2, 0.3, 0.3, 0.3, 0.3, 1.0, 3.0, 3.0])  # how textured each class is


def wishart_speckle(means: np.ndarray, looks: int, random: np.random.Generator) -> np.ndarray:
    """One sample matrix for each mean (..., q, q), as planes."""
    return speckle_of(np.linalg.cholesky(means), looks, random)


def speckle_of(roots: np.ndarray, looks: int, random: np.random.Generator) -> np.ndarray:
    """Draws Wishart matrices from the means' Cholesky factors, by Bartlett's decomposition, whose cost does not grow
    with the looks.
    """
    shape = roots.shape[:-2]
    size = roots.shape[-1]
    matrices = np.zeros(roots.shape, np.complex128)
    for column in range(min(size, looks)):
        vector = roots[..., column] * np.sqrt(random.gamma(looks - column, size=shape))[..., None]
        for row in range(column + 1, size):
            noise = (random.standard_normal(shape) + 1j * random.standard_normal(shape)) * 0.5**0.5
            vector = vector + roots[..., row] * noise[..., None]
        matrices += vector[..., :, None] * vector[..., None, :].conj()
    return (to_planes(matrices) / looks).astype(np.float32)


@dataclass(frozen=True)
class Landscape:
    """Parcels of crops, forest and town, crossed by a river and by narrow roads of bare soil.

    `texture` (0 to 1) varies the power between parcels and between pixels. `trend` is the fall in power,
    in dB, from the first column to the last, as with a growing incidence angle.

    A later `date` has the same texture under new speckle. From each date to the next, a parcel changes its class with
    the probability `change`.
    """

    rows: int
    columns: int
    looks: int = 4
    seed: int = 0
    texture: float = 0.0
    trend: float = 0.0
    date: int = 1
    change: float = 0.0

    @property
    def _parcel(self) -> int:
        return int(np.clip(min(self.rows, self.columns) // 7, 4, 80))

    @cached_property
    def _order(self) -> np.ndarray:
        return np.random.default_rng([self.seed, 1]).permutation(_PARCEL_CLASSES)

    def _parcels(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's strip, and its parcel within the strip. Strips differ in their parcels' width."""
        strip = rows // self._parcel
        width = self._parcel * (0.8 + 0.6 * pixel_keys(strip, 0 * strip, self.seed))
        return strip, (columns / width).astype(np.int64)

    def _first_cover(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The classes on the first date, and where they never change."""
        strip, place = self._parcels(rows, columns)
        # Neighbours differ, and the few strips of a small scene run through every class.
        truth = self._order[(place + 4 * strip + strip // 3) % len(self._order)].astype(np.uint8)
        road = (rows % (3 * self._parcel) >= 3 * self._parcel - 3) & (self._parcel >= 24)
        course = self.columns * 0.7 + self._parcel * np.sin(rows / (1.3 * self._parcel) + self.seed % 7)
        river = abs(columns - course) < 0.45 * self._parcel
        return np.where(river, np.uint8(_WATER), np.where(road, np.uint8(_BARE_SOIL), truth)), road | river

    def _history(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The classes on this date, and the date on which each first differed; 1 if on none."""
        cover, stays = self._first_cover(rows, columns)
        first = np.ones(cover.shape, np.uint8)
        strip, place = self._parcels(rows, columns) if self.date > 1 else (rows, columns)
        for date in range(2, self.date + 1):
            luck = pixel_keys(strip + 0 * place, place, 1000 * self.seed + 500 + date)
            changed = _NEXT[cover - 1, (luck < self.change / 2).astype(np.intp)]
            later = np.where((luck < self.change) & ~stays, changed, cover)
            first = np.where((first == 1) & (later != cover), np.uint8(date), first)
            cover = later
        return cover, first

    def _truth(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._history(rows, columns)[0]

    def truth(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        return self._truth(*np.ogrid[row : row + rows, column : column + columns])

    def first_changes(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        return self._history(*np.ogrid[row : row + rows, column : column + columns])[1]

    def _speckle_stream(self, row: int, column: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, 5, row, column, self.date])

    def _block(self, row: int, column: int, side: int) -> np.ndarray:
        random = np.random.default_rng([self.seed, 2, row, column])
        rows, columns = np.ogrid[row : row + side, column : column + side]
        roots = np.linalg.cholesky(MEANS)[self._truth(rows, columns) - 1]
        planes = speckle_of(roots, self.looks, random)  # on any date, since the texture follows it in this stream
        if self.date > 1:
            planes = speckle_of(roots, self.looks, self._speckle_stream(row, column))
        decibels = self.trend * (0.5 - columns / self.columns)
        if self.texture:
            strip, place = self._parcels(rows, columns)
            decibels = decibels + 4 * self.texture * (pixel_keys(strip, place, self.seed + 1) - 0.5)
            variance = 0.3 * self.texture * _ROUGHNESS[self._first_cover(rows, columns)[0] - 1]
            planes *= random.gamma(1 / variance, variance)
        return planes * (10 ** (decibels / 10)).astype(np.float32)

    def coherency(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        """The T3 planes of a window."""
        top, left = row - row % _BLOCK, column - column % _BLOCK
        blocks = [
            [self._block(r, c, _BLOCK) for c in range(left, column + columns, _BLOCK)]
            for r in range(top, row + rows, _BLOCK)
        ]
        return np.block(blocks)[:, row - top :, column - left :][:, :rows, :columns]

    def training_squares(self, per_class: int = 3) -> list[tuple[MapClass, int, int, int]]:
        """Squares (class, row, column, side) that lie well inside one class, each in another parcel."""
        side = max(self._parcel // 3, 1)
        margin = side // 3
        reach = side + 2 * margin
        random = np.random.default_rng([self.seed, 3])
        found: dict[int, dict[tuple[int, int], tuple[MapClass, int, int, int]]] = {c.value: {} for c in LEGEND}
        corners = random.integers([self.rows - reach + 1, self.columns - reach + 1], size=(3000, 2))
        for (row, column), cover in zip(corners, self._truth(*corners.T)):
            squares = found[cover]
            if len(squares) < per_class and (self.truth(row, column, reach, reach) == cover).all():
                strip, place = self._parcels(np.array([row]), np.array([column]))
                square = (LEGEND[cover - 1], int(row) + margin, int(column) + margin, side)
                squares.setdefault((strip[0], place[0] if cover != _WATER else 0), square)
        return [square for squares in found.values() for square in squares.values()]
