"""Seeded draws of training data from a label image, by the two protocols."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

Squares = list[tuple[int, int, int, int]]  # class, row, column, side


def draw_points(labels: np.ndarray, seed: int) -> tuple[Squares, np.ndarray]:
    """A random 1% of the labelled pixels, and the labels of the other 99%."""
    places = np.argwhere(labels)
    chosen = places[np.random.default_rng(seed).choice(len(places), len(places) // 100, replace=False)]
    rest = labels.copy()
    rest[tuple(chosen.T)] = 0
    return [(int(labels[row, column]), int(row), int(column), 1) for row, column in chosen], rest


def draw_squares(labels: np.ndarray, seed: int) -> tuple[Squares, np.ndarray]:
    """Two squares a class, of 21 pixels where they fit and in different fields where there are two; and the labels
    more than 10 pixels from any square.
    """
    random, squares, taken = np.random.default_rng(seed), [], np.zeros(labels.shape, bool)
    for value in np.unique(labels[labels > 0]):
        fields, _ = ndimage.label(labels == value)
        side = next(
            side for side in (21, 15, 11, 7, 3, 1) if ndimage.minimum_filter(fields > 0, side, mode="constant").any()
        )
        fits = ndimage.minimum_filter(fields > 0, side, mode="constant")
        for _ in range(2):
            if fits.any():
                row, column = random.choice(np.argwhere(fits))
                top, left = int(row - side // 2), int(column - side // 2)
                squares.append((int(value), top, left, side))
                taken[top : top + side, left : left + side] = True
                elsewhere = fits & (fields != fields[row, column])
                fits = elsewhere if elsewhere.any() else fits & ~ndimage.maximum_filter(taken, 2 * side)
    return squares, np.where(ndimage.distance_transform_edt(~taken) > 10, labels, 0)
