"""Values between pixels. Weights are positive, so a matrix stays positive semi-definite, except in `refined`."""

from __future__ import annotations

import numpy as np

from ..kernels.jit import Kernel
from ..windows import zero_filled

_NUMPY_RUN = 2**14


@Kernel
def _bilinear_loop(planes: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    (height, width) = planes.shape[1:]
    one = np.float32(1)
    for i in range(len(rows)):
        if not (0 <= rows[i] < height - 1 and 0 <= columns[i] < width - 1):
            out[:, i] = np.nan
            continue
        top, left = np.uint64(rows[i]), np.uint64(columns[i])
        bottom = top + np.uint64(1)
        right = left + np.uint64(1)
        down, across = np.float32(rows[i] - top), np.float32(columns[i] - left)
        first = planes[0]
        if not np.isnan(first[top, left] + first[top, right] + first[bottom, left] + first[bottom, right]):
            for plane in range(len(planes)):
                upper = (one - across) * planes[plane, top, left] + across * planes[plane, top, right]
                lower = (one - across) * planes[plane, bottom, left] + across * planes[plane, bottom, right]
                out[plane, i] = (one - down) * upper + down * lower
        elif np.isnan(first[bottom if down >= 0.5 else top, right if across >= 0.5 else left]):
            out[:, i] = np.nan
        else:
            for plane in range(len(planes)):
                total = weights = np.float32(0)
                for row, row_weight in ((top, one - down), (bottom, down)):
                    for column, column_weight in ((left, one - across), (right, across)):
                        if not np.isnan(first[row, column]):
                            total += row_weight * column_weight * planes[plane, row, column]
                            weights += row_weight * column_weight
                out[plane, i] = total / weights


def _bilinear_arrays(planes: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    (height, width) = planes.shape[1:]
    flat = planes.reshape(len(planes), -1)
    inside = (rows >= 0) & (rows < height - 1) & (columns >= 0) & (columns < width - 1)
    if not inside.all():
        rows, columns = np.where(inside, rows, 0), np.where(inside, columns, 0)
    top, left = rows.astype(np.intp), columns.astype(np.intp)
    down, across = (rows - top).astype(np.float32), (columns - left).astype(np.float32)
    corner = top * width + left
    offsets = (0, 1, width, width + 1)
    weights = [row * column for row in (1 - down, down) for column in (1 - across, across)]
    for plane, result in zip(flat, out):
        np.multiply(plane.take(corner), weights[0], out=result)
        for offset, weight in zip(offsets[1:], weights[1:]):
            result += plane[offset:].take(corner) * weight
    gaps = np.flatnonzero(np.isnan(out[0]) & inside)
    gaps = gaps[~np.isnan(flat[0, corner[gaps] + width * (down[gaps] >= 0.5) + (across[gaps] >= 0.5)])]
    if gaps.size:
        values, valid = zero_filled(flat[:, corner[gaps] + np.array(offsets)[:, None]])
        valid *= np.array([weight[gaps] for weight in weights])
        out[:, gaps] = (values * valid).sum(axis=1) / valid.sum(axis=0)
    out[:, ~inside] = np.nan


def bilinear(planes: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Over the valid ones of the four pixels around each place. NaN where the nearest is, or there are not four."""
    planes = np.ascontiguousarray(planes, np.float32)
    shape = rows.shape
    rows, columns = (np.ascontiguousarray(each, float).ravel() for each in (rows, columns))
    out = np.full((len(planes), rows.size), np.nan, np.float32)
    if min(planes.shape[1:]) > 1 and not _bilinear_loop.ran(planes, rows, columns, out):
        with np.errstate(all="ignore"):
            for run in (slice(start, start + _NUMPY_RUN) for start in range(0, rows.size, _NUMPY_RUN)):
                _bilinear_arrays(planes, rows[run], columns[run], out[:, run])
    return out.reshape(len(planes), *shape)


def nearest(planes: np.ndarray, rows: np.ndarray, columns: np.ndarray, fill: float) -> np.ndarray:
    height, width = planes.shape[1:]
    with np.errstate(invalid="ignore"):
        rows, columns = np.floor(rows + 0.5), np.floor(columns + 0.5)
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    values = planes.reshape(len(planes), -1).take(np.where(inside, rows * width + columns, 0).astype(np.intp), axis=1)
    values[:, ~inside] = fill
    return values


def side_weight(ratio: float) -> float:
    """The outer weight of the three taps that have the variance of a mean over that many pixels, up to three. 0 if it
    hardly matters.
    """
    return min((ratio**2 - 1) / 24, 1 / 3) if ratio > 1.2 else 0.0


def smoothed(planes: np.ndarray, sides: tuple[float, float]) -> np.ndarray:
    """Smooths with three taps down and three across, over the valid pixels. It consumes a halo of one."""
    if not any(sides):
        return planes[:, 1:-1, 1:-1]
    down, across = np.float32(sides[0]), np.float32(sides[1])

    def filtered(plane: np.ndarray) -> np.ndarray:
        plane = (1 - 2 * down) * plane[1:-1] + down * (plane[:-2] + plane[2:]) if down else plane[1:-1]
        return (1 - 2 * across) * plane[:, 1:-1] + across * (plane[:, :-2] + plane[:, 2:]) if across else plane[:, 1:-1]

    filled, valid = zero_filled(planes)
    with np.errstate(all="ignore"):
        scale = np.where(valid[1:-1, 1:-1] > 0, 1 / filtered(valid), np.float32(np.nan))
    return np.array([filtered(plane) * scale for plane in filled], np.float32)


def _refined_rows(values: np.ndarray, factor: int) -> np.ndarray:
    centre = values[2:-2]
    taps = [values[start : start + len(centre)] for start in range(5)]
    if np.isnan(values).any():  # beside a hole or an edge, the slope goes on as it was
        for near, far, opposite in ((1, 0, 3), (3, 4, 1)):
            across = np.where(np.isnan(taps[opposite]), centre, 2 * centre - taps[opposite])
            taps[near] = np.where(np.isnan(taps[near]), across, taps[near])
            taps[far] = np.where(np.isnan(taps[far]), 2 * taps[near] - centre, taps[far])
    fine = np.empty((len(centre), factor, values.shape[1]), np.float32)
    for phase in range(factor):
        away = abs((phase + 0.5) / factor - 0.5 - np.arange(-2, 3))
        weights = np.where(away < 1, (1.5 * away - 2.5) * away**2 + 1, -0.5 * (away - 1) * (away - 2) ** 2)
        fine[:, phase] = centre + sum(np.float32(weights[i]) * (taps[i] - centre) for i in (0, 1, 3, 4) if away[i] < 2)
    return fine.reshape(-1, values.shape[1])


def refined(values: np.ndarray, factor: int) -> np.ndarray:
    """Heights, each pixel as factor x factor, by cubic convolution (Keys 1981). Holes stay. Consumes a halo of two."""
    return _refined_rows(_refined_rows(values.T, factor).T, factor)
