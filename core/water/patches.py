"""Judges patches of dark ground by their means and their shores, from what lies near.

A patch may run on through the whole scene. So each part of it is judged together with what it is connected to within a
fixed reach. That is done on a grid of cells, on whose corner the image must start.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

CELL = 8  # pixels a side
REACH = 136  # pixels on which the answer at a place may depend

_POOLED_CELLS = 12  # on each side
_FEWEST_PIXELS = 8  # of a patch; speckle makes smaller ones
_SHORE = 3  # pixels from a patch at which its shore is measured, beyond the mixed ones
_DARKER = 3.0  # decibels. A cell learns nothing from one that is so much darker, as a field must not from a lake.

# From the means of some planes inside patches and on their shores, gives a number that is negative for water.
Score = Callable[[np.ndarray, np.ndarray], np.ndarray]


def dilated(mask: np.ndarray, pixels: int = 1) -> np.ndarray:
    """Grows a mask by that many pixels in all eight directions."""
    for _ in range(pixels):
        tall = mask.copy()
        tall[1:] |= mask[:-1]
        tall[:-1] |= mask[1:]
        mask = tall.copy()
        mask[:, 1:] |= tall[:, :-1]
        mask[:, :-1] |= tall[:, 1:]
    return mask


def _with_neighbours(planes: np.ndarray, fill: float) -> np.ndarray:
    """A view with a new first axis, along which the planes are moved through all the pooled rows."""
    margins = [(0, 0)] * (planes.ndim - 2) + [(_POOLED_CELLS, _POOLED_CELLS), (0, 0)]
    padded = np.pad(np.ascontiguousarray(planes), margins, constant_values=fill)
    return np.moveaxis(sliding_window_view(padded, 2 * _POOLED_CELLS + 1, axis=-2), -1, 0)


def _weights(levels: np.ndarray) -> np.ndarray:
    """Gives each cell the weights of the cells above and below it. They are 0 beyond a break in the patch."""
    weights = (_with_neighbours(levels, np.nan).copy() - levels) * np.float32(2 / _DARKER) + 2
    np.minimum(weights, 1, out=weights)
    for step in range(1, _POOLED_CELLS):
        for near, far in (weights[_POOLED_CELLS + step :][:2], weights[_POOLED_CELLS - step :: -1][:2]):
            far += 0 * near  # hands NaN on
    return np.fmax(weights, 0, out=weights)


def _pooled(sums: np.ndarray) -> np.ndarray:
    """Adds up the cells that are connected by a row and a column. The first two sums are of pixels and of levels."""
    levels = sums[1] / sums[0]
    down, across = _weights(levels), _weights(levels.T)

    def added(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.einsum("kprc,krc->prc", _with_neighbours(planes, 0), weights).swapaxes(1, 2)

    return (added(added(sums, down), across) + added(added(sums.swapaxes(1, 2), across), down).swapaxes(1, 2)) / 2


def at_pixels(cells: np.ndarray) -> np.ndarray:
    """Interpolates between the cells' centres."""
    shares = (np.arange(CELL, dtype=np.float32)[:, None] + 0.5) / CELL
    for _ in range(2):
        cells = np.pad(np.ascontiguousarray(cells.T), ((1, 1), (0, 0)), "edge")[:, None]
        between = shares * (cells[1:] - cells[:-1])
        between += cells[:-1]
        cells = between.reshape(-1, cells.shape[2])[CELL // 2 : -CELL // 2]
    return cells


def sums_of_cells(mask: np.ndarray, plane: np.ndarray | None = None) -> np.ndarray:
    """Each cell's pixels in the mask, or the sum of a finite plane over those. The last cells may be incomplete."""
    frame = [(0, -side % CELL) for side in mask.shape]

    def in_rows(image: np.ndarray) -> np.ndarray:
        image = np.pad(image, frame) if np.any(frame) else image
        return image.reshape(-1, CELL, image.shape[1])

    flags = in_rows(mask.view(np.uint8))
    down = flags.sum(axis=1, dtype=np.uint8) if plane is None else (flags * in_rows(plane)).sum(axis=1)
    return sum((down[:, offset::CELL] for offset in range(1, CELL)), down[:, ::CELL]).astype(np.float32)


class Patches:
    """Planes whose patches are judged. The first is the level in decibels, with NaN for no-data."""

    def __init__(self, planes: list[np.ndarray]) -> None:
        rows, columns = planes[0].shape
        self._inside = np.s_[CELL : CELL + rows, CELL : CELL + columns]
        # A frame without data completes the cells, and keeps a look at the shore within the arrays.
        self._frame = (CELL, CELL + -rows % CELL), (CELL, CELL + -columns % CELL)
        has_data = ~np.isnan(planes[0])
        self._has_data = np.pad(has_data, self._frame)
        self._planes = np.zeros((len(planes), *self._has_data.shape), np.float32)
        for plane, framed in zip(planes, self._planes):
            np.copyto(framed[self._inside], plane, where=has_data)

    def _shore(self, is_dark: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a dark pixel and one on the land beside it, as flat indices."""
        width = is_dark.shape[1]
        is_land = (self._has_data & ~dilated(is_dark)).ravel()
        steps = (_SHORE, -_SHORE, _SHORE * width, -_SHORE * width)
        found = [np.flatnonzero(is_dark.ravel() & np.roll(is_land, -step)) for step in steps]
        return np.concatenate(found), np.concatenate([each + step for each, step in zip(found, steps)])

    def _sums(self, is_dark: np.ndarray) -> np.ndarray:
        """For each cell: its dark pixels and each plane's sum over them; then the same for their shore."""
        inside = [sums_of_cells(is_dark, plane) for plane in (None, *self._planes)]
        dark, land = self._shore(is_dark)
        rows, columns = np.divmod(dark, is_dark.shape[1])
        cells = rows // CELL * inside[0].shape[1] + columns // CELL
        weights = (None, *(plane.ravel()[land] for plane in self._planes))
        shore = (np.bincount(cells, each, inside[0].size).reshape(inside[0].shape) for each in weights)
        return np.array([*inside, *shore], np.float32)

    def water(self, is_dark: np.ndarray, score: Score) -> np.ndarray:
        """The dark pixels whose patch has a negative score. With no shore in reach, it has one at its own level."""
        if not is_dark.any():
            return is_dark
        with np.errstate(invalid="ignore", divide="ignore"):
            inside, shore = np.split(_pooled(self._sums(np.pad(is_dark, self._frame))), 2)
            means = inside[1:] / inside[0]
            scores = score(means, np.where(shore[0] > 0, shore[1:] / shore[0], means))
        scores[inside[0] < _FEWEST_PIXELS] = 0
        return is_dark & (at_pixels(scores)[self._inside] < 0)
