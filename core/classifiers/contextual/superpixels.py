"""Superpixels on a lattice: each cell of 3 x 3 pixels draws in the pixels nearby that are like it.

It is a Wishart mixture whose components stay near their cells, fitted by a few rounds of EM (as SLIC is a local
k-means; Achanta et al. 2012). A cell on a road becomes the road, so what follows can work on a ninth of the pixels and
lose no narrow feature.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels.formula import evaluate
from ...kernels.jit import Kernel, inline
from ...kernels.ops import Value, Values, log, make_complex, maximum, power
from ...polarimetry.matrices import DIAGONAL
from ..numerics import softmax
from . import constants

CELL = 3  # pixels a side
NEIGHBOURS = tuple(itertools.product((-1, 0, 1), repeat=2))  # the cells that a pixel may join

HALO = 2 * constants.SUPERPIXEL_ROUNDS  # in cells

_LOADING = 3e-3  # of the span, added to each power, since a mean of a few looks may be singular
_EMPTY = 0.01  # pixels
_CELLS_AT_ONCE = 4096

_OFFSETS = np.array(list(itertools.product(np.arange(CELL) - (CELL - 1) / 2, repeat=2)))
_NEARNESS = -np.square(_OFFSETS - CELL * np.array(NEIGHBOURS)[:, None]).sum(axis=2) / (
    2 * constants.SUPERPIXEL_SPREAD**2
)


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


def pixel_looks(images: Sequence[np.ndarray]) -> float:
    """Estimates the looks from the variance of the log powers within cells, which is about 1/(looks - ½)."""
    variances = []
    for pixels in map(by_cell, images):
        powers = pixels[list(DIAGONAL[len(pixels) - 1])][..., pixels[-1].all(axis=0)]
        variances.append(np.log(np.maximum(powers, 0) + 1e-3 * powers.sum(axis=0)).var(axis=1, ddof=1).mean(axis=0))
    variance = np.concatenate(variances)
    return (
        round(float(np.clip(1 / max(np.median(variance), 1e-3) + 0.45, 1, constants.MOST_LOOKS)), 2)
        if variance.size
        else 1.0
    )


def _beside(padded: np.ndarray, rows: slice, down: int, right: int) -> np.ndarray:
    return padded[:, rows.start + 1 + down : rows.stop + 1 + down, 1 + right : padded.shape[2] - 1 + right]


@Kernel
def _scores_loop(pixels: np.ndarray, terms: np.ndarray, nearness: np.ndarray, top: int, scores: np.ndarray) -> None:
    """Computes each pixel's log-likelihood in the nine cells around, relative to the best, as `softmax` would."""
    width = scores.shape[3]
    best = np.empty(width, np.float32)
    for row in range(scores.shape[2]):
        for place in range(scores.shape[1]):
            best[:] = -np.inf
            for neighbour in range(9):
                score = scores[neighbour, place, row]
                score[:] = nearness[neighbour, place]
                for plane in range(len(pixels)):
                    values = pixels[plane, place, top + row]
                    weights = terms[plane, top + row + neighbour // 3]
                    weights = weights[neighbour % 3 :]
                    for i in range(width):
                        score[i] += values[i] * weights[i]
                for i in range(width):
                    best[i] = score[i] if score[i] > best[i] else best[i]
            for neighbour in range(9):
                score = scores[neighbour, place, row]
                for i in range(width):
                    score[i] = score[i] - best[i] if score[i] - best[i] > -40 else np.float32(-40)


@Kernel
def _sums_loop(pixels: np.ndarray, shares: np.ndarray, top: int, padded: np.ndarray) -> None:
    """Adds each pixel to the sums of the nine cells around, by its shares."""
    width = shares.shape[3]
    for row in range(shares.shape[2]):
        for plane in range(len(pixels)):
            for neighbour in range(9):
                total = padded[plane, top + row + neighbour // 3, neighbour % 3 :]
                for place in range(0, shares.shape[1], 3):
                    a, b, c = (
                        pixels[plane, place, top + row],
                        pixels[plane, place + 1, top + row],
                        pixels[plane, place + 2, top + row],
                    )
                    u, v, w = (
                        shares[neighbour, place, row],
                        shares[neighbour, place + 1, row],
                        shares[neighbour, place + 2, row],
                    )
                    for i in range(width):
                        total[i] += a[i] * u[i] + b[i] * v[i] + c[i] * w[i]


def _padded_terms(terms: np.ndarray) -> np.ndarray:
    """Adds a rim of cells, and makes it impossible for a pixel to join those or an empty cell."""
    terms = np.pad(terms, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    empty = np.isnan(terms[-1])
    terms[:-1, empty] = 0
    terms[-1, empty] = -1e30
    return terms


def shares_in(pixels: np.ndarray, terms: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """As `memberships`, for these cells only: (neighbours, place, cells)."""
    terms = _padded_terms(terms).reshape(len(terms), -1)
    width = pixels.shape[3]
    pixels = pixels.reshape(*pixels.shape[:2], -1)
    shares = np.empty((len(NEIGHBOURS), CELL**2, len(rows)), np.float32)
    for run in (slice(start, start + _CELLS_AT_ONCE) for start in range(0, len(rows), _CELLS_AT_ONCE)):
        own = pixels.take(rows[run] * width + columns[run], axis=2)
        scores = shares[:, :, run]
        for score, (down, right) in zip(scores, NEIGHBOURS):
            beside = terms.take((rows[run] + 1 + down) * (width + 2) + columns[run] + 1 + right, axis=1)
            np.einsum("pic,pc->ic", own, beside, out=score)
        scores += _NEARNESS.astype(np.float32)[..., None]
        softmax(scores)
    return shares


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
        if _scores_loop.ran(pixels, terms, nearness, rows.start, scores):
            np.exp(scores, out=scores)  # NumPy's is the faster for float32
            scores /= scores.sum(axis=0)
        else:
            for score, offset in zip(scores, NEIGHBOURS):
                np.einsum("pirc,prc->irc", pixels[:, :, rows], _beside(terms, rows, *offset), out=score)
            scores += nearness[..., None, None]
            softmax(scores)
        yield rows, scores


def cell_means(sums: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return sums[:-1] * np.where(sums[-1] > _EMPTY, 1 / sums[-1], np.float32(np.nan))


def superpixels(pixels: np.ndarray, looks: float) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean matrix, NaN if it is empty, and its number of pixels."""
    sums = pixels.sum(axis=1)
    for _ in range(constants.SUPERPIXEL_ROUNDS):
        padded = np.zeros((len(sums), sums.shape[1] + 2, sums.shape[2] + 2), np.float32)
        for rows, shares in memberships(pixels, wishart_terms(cell_means(sums)) * np.float32(-looks)):
            if _sums_loop.ran(pixels, shares, rows.start, padded):
                continue
            for share, offset in zip(shares, NEIGHBOURS):
                _beside(padded, rows, *offset)[...] += np.einsum("pirc,irc->prc", pixels[:, :, rows], share)
        sums = padded[:, 1:-1, 1:-1]
    return cell_means(sums), sums[-1]
