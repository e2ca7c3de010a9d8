"""A made landscape that looks like a real one: irregular fields, towns with streets, hills, and correlated speckle."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..matrices import to_planes
from ..streaming import pixel_keys
from .landscape import MEANS, Landscape, speckle_of

_WATER, _SOIL, _GRASS, _WHEAT, _POTATOES, _FOREST, _TOWN, _ROTATED = range(1, 9)
_CROPS = np.array([_SOIL, _GRASS, _GRASS, _WHEAT, _WHEAT, _POTATOES, _POTATOES, _SOIL, _WHEAT, _GRASS])
# The uses of districts, in turn, so that a small scene has them all. 0 is farmland.
_DISTRICTS = np.array([0, _TOWN, 0, _FOREST, 0, 0, _ROTATED, 0, _FOREST, 0, 0])
_GRAIN = np.array([0.03, 0.06, 0.06, 0.06, 0.08, 0.25, 0.9, 0.9])  # the variance of each class's pixel texture
_MOST_CORRELATED_LOOKS = 16
_LEAK = 0.35  # of a scatterer's amplitude into the next pixel
_TILE = 64
_FAR = 2**20  # keeps lattice indices positive


class _Ground(NamedTuple):
    cover: np.ndarray
    district: np.ndarray
    field: np.ndarray
    along: np.ndarray  # in the district's own directions, in pixels
    across: np.ndarray
    is_road: np.ndarray


def _keys(first: np.ndarray, second: np.ndarray, seed: int) -> np.ndarray:
    return pixel_keys(first.astype(np.int64) + _FAR, second.astype(np.int64) + _FAR, seed)


def _smooth_noise(rows: np.ndarray, columns: np.ndarray, length: float, seed: int) -> np.ndarray:
    """Smooth noise from -1 to 1, changing over that many pixels."""
    (top, down) = np.divmod(rows / length, 1)
    (left, right) = np.divmod(columns / length, 1)
    down, right = (share * share * (3 - 2 * share) for share in (down, right))
    corners = itertools.product(enumerate((1 - down, down)), enumerate((1 - right, right)))
    return 2 * np.sum([a * b * _keys(top + i, left + j, seed) for (i, a), (j, b) in corners], axis=0) - 1


@dataclass(frozen=True)
class Countryside(Landscape):
    """Districts between roads, each with fields or streets that run its own way. All of it has texture."""

    @property
    def _parcel(self) -> int:
        return int(np.clip(min(self.rows, self.columns) // 17, 4, 36))

    def _noise(self, rows: np.ndarray, columns: np.ndarray, parcels: float, stream: int) -> np.ndarray:
        return _smooth_noise(rows, columns, parcels * self._parcel, 100 * self.seed + stream)

    def _districts(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lattice place of the nearest of some scattered centres, and the distance to that district's border."""
        side = 4.4 * self._parcel
        shape = np.broadcast(rows, columns).shape
        near = np.array(list(itertools.product((-1, 0, 1), repeat=2))).reshape(9, 2, *[1] * len(shape))
        down, across = np.broadcast_arrays(rows // side + near[:, 0], columns // side + near[:, 1])
        y = (down + 0.15 + 0.7 * _keys(down, across, 100 * self.seed)) * side - rows
        x = (across + 0.15 + 0.7 * _keys(down, across, 100 * self.seed + 1)) * side - columns
        squares = x * x + y * y
        nearest = squares.argmin(axis=0)[None]
        own = [np.take_along_axis(each, nearest, 0) for each in (down, across, y, x, squares)]
        borders = (squares - own[4] + 1e-3) / (2 * np.hypot(y - own[2], x - own[3]) + 1e-9)
        return own[0][0], own[1][0], borders.min(axis=0)

    def _ground(self, rows: np.ndarray, columns: np.ndarray) -> _Ground:
        unit = self._parcel
        seed = 100 * self.seed
        y = rows + 0.3 * unit * self._noise(rows, columns, 4, 2)
        x = columns + 0.3 * unit * self._noise(rows, columns, 4, 3)
        down, over, border = self._districts(y, x)
        district = (down + 2) * 4099 + over + 2
        angle = np.pi * _keys(down, over, seed + 4)
        along = y * np.cos(angle) + x * np.sin(angle)
        across = x * np.cos(angle) - y * np.sin(angle)
        strip = (across + 0.35 * unit * np.sin(across / unit * 1.7 + district)) // (1.25 * unit)
        length = unit * (0.6 + 1.1 * _keys(district, strip, seed + 5))
        place = (along + 0.25 * across * (_keys(district, strip, seed + 6) - 0.5) + 7 * strip) // length
        field = (strip % 4096 * 4096 + place % 4096).astype(np.int64)
        cover = _CROPS[(len(_CROPS) * _keys(district, field, seed + 7)).astype(np.int64)]
        use = _DISTRICTS[((over + 4 * down + self.seed) % len(_DISTRICTS)).astype(np.int64)]
        ragged = self._noise(rows, columns, 1.3, 8) + 0.4 * self._noise(rows, columns, 0.35, 9)
        cover = np.where((use >= _TOWN) & (_keys(district, field, seed + 10) < 0.85), use, cover)
        is_road = (border < 1.7) & (unit >= 20)
        cover = np.where(is_road, _SOIL, cover)
        cover = np.where(((use == _FOREST) & (border / unit + 0.6 * ragged > 0.1)) | (ragged > 0.98), _FOREST, cover)
        course = 0.66 * self.columns + unit * (
            1.3 * np.sin(rows / (1.9 * unit) + self.seed) + np.sin(rows / (4.3 * unit))
        )
        bank = abs(columns + 0.5 * unit * self._noise(rows, columns, 1.5, 11) - course) / unit
        shore = np.hypot(rows - self.rows, 0.8 * (columns - self.columns)) / unit + 0.9 * self._noise(
            rows, columns, 2.2, 12
        )
        cover = np.where((bank < 0.4 + 0.3 * ragged) & (use < _TOWN), _FOREST, cover)
        cover = np.where((bank < 0.24) | (shore + 0.12 * ragged < 5.2), _WATER, cover)
        return _Ground(
            cover.astype(np.uint8), district.astype(np.int64), field, along, across, is_road & (cover == _SOIL)
        )

    def _parcels(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._ground(rows, columns)[1:3]

    def _first_cover(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ground = self._ground(rows, columns)
        return ground.cover, ground.is_road

    def _means(self, rows: np.ndarray, columns: np.ndarray, random: np.random.Generator) -> np.ndarray:
        ground = self._ground(rows, columns)
        seed = 100 * self.seed
        cover = self._truth(rows, columns) if self.date > 1 else ground.cover
        is_field = (cover > _WATER) & (cover < _FOREST)
        is_built = cover >= _TOWN
        own = [_keys(ground.district, ground.field, seed + stream) for stream in (13, 14, 15)]
        # A field has some of another crop's look, as crops at another stage of growth do.
        other = np.where(
            is_field, (1 + 4 * own[0]).astype(np.int64), np.where(is_built, _FOREST, cover).astype(np.int64) - 1
        )
        share = np.where(is_built, 0.15, 0.2 * own[1])[..., None, None]
        means = (1 - share) * MEANS[cover - 1] + share * MEANS[other]
        streets = is_built & ((ground.along % 9 < 2) | (ground.across % 13 < 2))
        blocks = _keys(ground.along // 4.5, ground.across // 6.5, seed + 16)
        slope = sum(self._noise(rows, columns + 2, n, 17) - self._noise(rows, columns - 2, n, 17) for n in (0.4, 0.9))
        decibels = (
            self.trend * (0.5 - columns / self.columns)
            + (0.5 + 0.9 * ~is_field) * self._noise(rows, columns, 0.6, 18)
            + is_field * (2.5 * (own[2] - 0.5) + 0.5 * _smooth_noise(ground.along / 12, ground.across, 2.5, seed + 19))
            + (cover == _FOREST) * (self._parcel / 9 * slope + 0.9 * _smooth_noise(rows, columns, 2.5, seed + 20))
            + (cover == _WATER) * 2 * _smooth_noise(rows + columns / 2, columns / 5, 14, seed + 21)
            + is_built * (7 * (blocks - 0.55) + 7 * (blocks > 0.97) - 5 * streets)
        )
        grain = _GRAIN[ground.cover - 1] * (0.5 + self.texture)
        return means * (10 ** (decibels / 10) * random.gamma(1 / grain, grain))[..., None, None]

    def _scatterers(self, row: int, column: int, side: int) -> np.ndarray:
        """White noise (looks, rows, columns, 3) for a block and a pixel around it, the same from whichever block."""

        def tile(top: int, left: int) -> np.ndarray:
            random = np.random.default_rng([self.seed, 4, top + _TILE, left + _TILE, *[self.date] * (self.date > 1)])
            return random.standard_normal((self.looks, _TILE, _TILE, 6), np.float32).view(np.complex64)

        starts = range(0, side + 2, _TILE)
        lines = [np.concatenate([tile(row + r, column + c) for c in starts], axis=2) for r in starts]
        return np.concatenate(lines, axis=1)[:, : side + 2, : side + 2] * np.float32(0.5**0.5)

    def _block(self, row: int, column: int, side: int) -> np.ndarray:
        random = np.random.default_rng([self.seed, 2, row, column])
        rows, columns = np.ogrid[row : row + side, column : column + side]
        roots = np.linalg.cholesky(self._means(rows, columns, random))
        if self.looks > _MOST_CORRELATED_LOOKS:
            return speckle_of(roots, self.looks, self._speckle_stream(row, column) if self.date > 1 else random)
        noise = self._scatterers(row, column, side)
        noise = noise[:, 1:-1] + _LEAK * (noise[:, :-2] + noise[:, 2:])
        noise = (noise[:, :, 1:-1] + _LEAK * (noise[:, :, :-2] + noise[:, :, 2:])) / (1 + 2 * _LEAK**2)
        vectors = np.einsum("rcij,lrcj->rcil", roots, noise)
        return (to_planes(np.einsum("rcil,rcjl->rcij", vectors, vectors.conj())) / self.looks).astype(np.float32)
