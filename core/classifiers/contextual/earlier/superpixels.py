"""Superpixels on a lattice: each cell of 3 x 3 pixels draws in the pixels nearby that are like it.

It is a Wishart mixture whose components stay near their cells, fitted by a few rounds of EM.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ....kernels.formula import evaluate
from ....kernels.jit import inline
from ....kernels.ops import Value, Values, log, make_complex, maximum, power
from ....matrices import DIAGONAL
from ....windows import box_mean
from ...numerics import softmax

CELL = 3  # pixels a side
NEIGHBOURS = tuple(itertools.product((-1, 0, 1), repeat=2))  # the cells that a pixel may join
ROUNDS = 3

_SPREAD = 2.6  # the standard deviation of a pixel's distance from its cell
_LOADING = 3e-3  # of the span, added to each power, since a mean of a few looks may be singular
_EMPTY = 0.01  # pixels
_MOST_UNMIXED = 0.7  # of any of a cell's powers
_CELLS_AT_ONCE = 4096

_OFFSETS = np.array(list(itertools.product(np.arange(CELL) - (CELL - 1) / 2, repeat=2)))
_NEARNESS = -np.square(_OFFSETS - CELL * np.array(NEIGHBOURS)[:, None]).sum(axis=2) / (2 * _SPREAD**2)


@inline
def _pivot(value: Value, loading: Value) -> Value:
    return maximum(value, 0.0) + loading


@inline
def _quad_terms(t: Values) -> Values:
    """`wishart_terms` of a 3 x 3 matrix, by LDLᴴ. The pivots have floors, since real data has negative eigenvalues."""
    loading = _LOADING * (t[0] + t[5] + t[8])
    t12, t13, t23 = make_complex(t[1], t[2]), make_complex(t[3], t[4]), make_complex(t[6], t[7])
    d1 = _pivot(t[0], loading)
    a, b = t12 * (1 / d1), t13 * (1 / d1)
    d2 = _pivot(t[5] - power(a) * d1, loading)
    c = (t23 - make_complex(a.real, -a.imag) * t13) * (1 / d2)
    d3 = _pivot(t[8] - power(b) * d1 - power(c) * d2, loading)
    u = a * c - b
    w12 = a * (-2 / d2) - u * make_complex(c.real, -c.imag) * (2 / d3)
    return (
        1 / d1 + power(a) / d2 + power(u) / d3, w12.real, w12.imag, 2 * u.real / d3, 2 * u.imag / d3,
        1 / d2 + power(c) / d3, -2 * c.real / d3, -2 * c.imag / d3, 1 / d3, log(d1 * d2 * d3),
    )  # fmt: skip


@inline
def _dual_terms(c: Values) -> Values:
    loading = _LOADING * (c[0] + c[3])
    d1 = _pivot(c[0], loading)
    real, imaginary = c[1] / d1, c[2] / d1
    d2 = _pivot(c[3] - (real * real + imaginary * imaginary) * d1, loading)
    return (
        1 / d1 + (real * real + imaginary * imaginary) / d2,
        -2 * real / d2,
        -2 * imaginary / d2,
        1 / d2,
        log(d1 * d2),
    )


def wishart_terms(means: np.ndarray) -> np.ndarray:
    """The weights whose product with a pixel's planes, and a last plane of ones, is tr(Σ⁻¹T) + ln|Σ|."""
    if len(means) in (4, 9):
        return evaluate(_quad_terms if len(means) == 9 else _dual_terms, means)
    powers = np.maximum(means, 0) + np.float32(_LOADING) * means.sum(axis=0)
    return np.concatenate([1 / powers, np.log(powers).sum(axis=0, keepdims=True)])


def by_cell(planes: np.ndarray) -> np.ndarray:
    """An image of whole cells as (planes + 1, place in the cell, cell rows, cell columns).

    The last plane is one, and no-data is zero in all of them.
    """
    rows, columns = planes.shape[1] // CELL, planes.shape[2] // CELL
    pixels = np.empty((len(planes) + 1, CELL, CELL, rows, columns), np.float32)
    pixels[:-1] = planes.reshape(-1, rows, CELL, columns, CELL).transpose(0, 2, 4, 1, 3)
    missing = np.isnan(pixels[0])
    pixels[-1] = 1
    if missing.any():
        pixels[:, missing] = 0
    return pixels.reshape(len(pixels), CELL**2, rows, columns)


def as_image(values: np.ndarray) -> np.ndarray:
    """Lays out one plane of `by_cell` as an image again."""
    rows, columns = values.shape[1:]
    return values.reshape(CELL, CELL, rows, columns).transpose(2, 0, 3, 1).reshape(CELL * rows, CELL * columns)


def beside(padded: np.ndarray, rows: slice, down: int, right: int) -> np.ndarray:
    return padded[:, rows.start + 1 + down : rows.stop + 1 + down, 1 + right : padded.shape[2] - 1 + right]


def _padded_terms(terms: np.ndarray) -> np.ndarray:
    """Adds a rim of cells, and makes it impossible for a pixel to join those or an empty cell."""
    terms = np.pad(terms, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    empty = np.isnan(terms[-1])
    terms[:-1, empty] = 0
    terms[-1, empty] = -1e30
    return terms


def memberships(pixels: np.ndarray, terms: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """For a few rows of cells at a time: each pixel's shares in its NEIGHBOURS, (neighbours, place, rows, columns).

    The product of a cell's `terms` with a pixel's planes is the pixel's log-likelihood in that cell.
    """
    terms = _padded_terms(terms)
    (height, width) = pixels.shape[2:]
    nearness = _NEARNESS.astype(np.float32)
    step = max(_CELLS_AT_ONCE // width, 1)
    for rows in (slice(top, min(top + step, height)) for top in range(0, height, step)):
        scores = np.empty((len(NEIGHBOURS), *pixels[0, :, rows].shape), np.float32)
        for score, offset in zip(scores, NEIGHBOURS):
            np.einsum("pirc,prc->irc", pixels[:, :, rows], beside(terms, rows, *offset), out=score)
        scores += nearness[..., None, None]
        yield rows, softmax(scores)


def cell_means(sums: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return sums[:-1] * np.where(sums[-1] > _EMPTY, 1 / sums[-1], np.float32(np.nan))


def superpixels(pixels: np.ndarray, looks: float) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean matrix, NaN if it is empty, and its number of pixels."""
    sums = pixels.sum(axis=1)
    for _ in range(ROUNDS):
        padded = np.zeros((len(sums), sums.shape[1] + 2, sums.shape[2] + 2), np.float32)
        for rows, shares in memberships(pixels, wishart_terms(cell_means(sums)) * np.float32(-looks)):
            for share, offset in zip(shares, NEIGHBOURS):
                beside(padded, rows, *offset)[...] += np.einsum("pirc,irc->prc", pixels[:, :, rows], share)
        sums = padded[:, 1:-1, 1:-1]
    return cell_means(sums), sums[-1]


def unmixed(means: np.ndarray, leak: float) -> np.ndarray:
    """Takes a speckle filter's leak out of each cell that is darker than the 3 x 3 cells around it in every channel."""
    if not leak:
        return means
    powers = list(DIAGONAL[len(means)])
    excess = box_mean(np.pad(means, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan), 3) - means
    darker = (excess[powers] > 0).all(axis=0)
    room = np.divide(np.maximum(means[powers], 0), excess[powers], out=np.zeros_like(means[powers]), where=darker)
    return means - np.minimum(np.float32(_MOST_UNMIXED) * room.min(axis=0), np.float32(leak)) * excess
