"""Finds the margins that processors and scripts leave along a scene's edge, and do not declare as no-data.

A margin is of one constant, or far below any radar's noise. It is solid, and it reaches the edge of the data, which is
what tells it from calm water whose values were clipped.
"""

from __future__ import annotations

import numpy as np

_SIDE = 16  # of the squares that a margin fills, together with what lies beyond it
_FEWEST_PIXELS = 2 * _SIDE  # of a square that have data
NEAR = _SIDE + 2  # the halo that `solid` needs
REACH = 256  # a solid run of this length counts without reaching the edge
HALO = REACH + NEAR


def _alike(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one == other).all(axis=0)


def _dark(powers: np.ndarray, floor: float) -> np.ndarray:
    return (powers < np.float32(floor)).all(axis=0)


def may_hold_margin(powers: np.ndarray, floor: float) -> bool:
    """A quick test that needs no halo. `powers` is (channels, rows, columns), with NaN for no-data."""
    first = powers[0]
    if min(first.shape) < 2 or (first < np.float32(floor)).any():
        return True
    pairs = (np.s_[..., 1:], np.s_[..., :-1]), (np.s_[..., 1:, :], np.s_[..., :-1, :])
    return any((first[a] == first[b]).any() and _alike(powers[a], powers[b]).any() for a, b in pairs)


def _in_squares(image: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """Combines each square's pixels, at its top left corner. The image shrinks by one less than the side."""
    for step in (1, 2, 4, 8):
        image = combine(image[step:], image[:-step])
        image = combine(image[:, step:], image[:, :-step])
    return image


def solid(powers: np.ndarray, floor: float) -> np.ndarray:
    """The pixels that lie in a square of nothing but one constant, or powers below the floor, or no-data."""
    has_data = ~np.isnan(powers[0])
    dark = np.pad(_dark(powers, floor), 1)
    # Noise has outliers, so a pixel between two dark ones is dark too.
    dark = dark[1:-1, 1:-1] | (has_data & ((dark[2:, 1:-1] & dark[:-2, 1:-1]) | (dark[1:-1, 2:] & dark[1:-1, :-2])))
    is_like_a_neighbour = dark.copy()
    differs = np.zeros_like(dark)
    for here, following in (np.s_[..., :-1], np.s_[..., 1:]), (np.s_[..., :-1, :], np.s_[..., 1:, :]):
        alike = _alike(powers[here], powers[following]) | (dark[here] & dark[following])
        differs[here] |= has_data[here] & has_data[following] & ~alike
        is_like_a_neighbour[here] |= alike
        is_like_a_neighbour[following] |= alike
    corners = ~_in_squares(differs, np.logical_or) & _in_squares(has_data, np.logical_or)
    if corners.any():
        corners &= _in_squares(has_data.astype(np.uint16), np.add) >= _FEWEST_PIXELS
    if not corners.any():
        return np.zeros_like(dark)
    covered = _in_squares(np.pad(corners, _SIDE - 1), np.logical_or)
    covered[1:] |= covered[:-1].copy()  # each pixel was compared with the next, so a square reaches one farther
    covered[:, 1:] |= covered[:, :-1].copy()
    return covered & is_like_a_neighbour


def margins(powers: np.ndarray, floor: float) -> np.ndarray:
    """The solid pixels from which a row or a column runs to no-data, or far, without leaving the solid ones."""
    is_solid = solid(powers, floor)
    is_outside = np.isnan(powers[0])
    is_ground = ~is_solid & ~is_outside
    found = np.zeros_like(is_solid)
    for turns in range(4):
        ground, outside, reached = (np.rot90(image, turns) for image in (is_ground, is_outside, found))
        rows = np.arange(1, len(ground) + 1, dtype=np.int32)[:, None]
        last_ground = np.maximum.accumulate(rows * ground)
        reached |= (np.maximum.accumulate(rows * outside) > last_ground) | (rows - last_ground > REACH)
    return found & is_solid
