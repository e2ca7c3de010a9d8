"""The contextual methods' scores as loops. SciPy's BLAS holds the GIL, and its threads fight ours."""

from __future__ import annotations

import numpy as np

from ...kernels.jit import Kernel, inline

_RUN = 512
_LANDMARKS_AT_ONCE = 16
_BLOCK = 4  # rows and columns of a matrix that are used at once, from registers


def in_blocks(matrix: np.ndarray) -> np.ndarray:
    """Pads a matrix with zeros to whole blocks."""
    return np.ascontiguousarray(np.pad(matrix, [(0, -side % _BLOCK) for side in matrix.shape]), np.float32)


@inline
def _rows(count: int) -> np.ndarray:
    """Rows of zeros for a run. Each starts on a cache line, and not on the one that the last row competes for."""
    width = _RUN + 16
    room = np.zeros(count * width + 16, np.float32)
    start = np.int64(-np.int64(room.ctypes.data) % 64 // 4)
    return room[start : start + count * width].reshape((count, width))


@inline
def _multiply_block(matrix: np.ndarray, row: int, k: int, vectors: np.ndarray, out: np.ndarray, adds: bool) -> None:
    """One block's part of a product. `adds` must be a literal, so that the loop has no branch."""
    zero = np.float32(0)
    first, second, third, fourth = out[row], out[row + 1], out[row + 2], out[row + 3]
    a0, a1, a2, a3 = matrix[row, k], matrix[row, k + 1], matrix[row, k + 2], matrix[row, k + 3]
    b0, b1, b2, b3 = matrix[row + 1, k], matrix[row + 1, k + 1], matrix[row + 1, k + 2], matrix[row + 1, k + 3]
    c0, c1, c2, c3 = matrix[row + 2, k], matrix[row + 2, k + 1], matrix[row + 2, k + 2], matrix[row + 2, k + 3]
    d0, d1, d2, d3 = matrix[row + 3, k], matrix[row + 3, k + 1], matrix[row + 3, k + 2], matrix[row + 3, k + 3]
    v0, v1, v2, v3 = vectors[k], vectors[k + 1], vectors[k + 2], vectors[k + 3]
    for i in range(_RUN):
        x0, x1, x2, x3 = v0[i], v1[i], v2[i], v3[i]
        first[i] = (first[i] if adds else zero) + a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3
        second[i] = (second[i] if adds else zero) + b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3
        third[i] = (third[i] if adds else zero) + c0 * x0 + c1 * x1 + c2 * x2 + c3 * x3
        fourth[i] = (fourth[i] if adds else zero) + d0 * x0 + d1 * x1 + d2 * x2 + d3 * x3


@inline
def _multiply(matrix: np.ndarray, vectors: np.ndarray, out: np.ndarray, adds_to_out: bool = False) -> None:
    for row in range(0, matrix.shape[0], _BLOCK):
        for k in range(0, matrix.shape[1], _BLOCK):
            if adds_to_out or k > 0:
                _multiply_block(matrix, row, k, vectors, out, True)
            else:
                _multiply_block(matrix, row, k, vectors, out, False)


@inline
def _centre(vectors: np.ndarray, start: int, count: int, origin: np.ndarray, centred: np.ndarray) -> None:
    for row in range(len(vectors)):
        given, target, offset = vectors[row, start : start + count], centred[row], origin[row]
        for i in range(len(given)):
            target[i] = given[i] - offset


@inline
def _decay(exponent: np.float32) -> np.float32:
    """exp(x) for x from -30 to 0, in a form that vectorises: the series of exp(x / 32), squared five times."""
    y, one = max(exponent, np.float32(-30)) * np.float32(1 / 32), np.float32(1)
    tail = np.float32(1 / 6) + y * (np.float32(1 / 24) + y * (np.float32(1 / 120) + y * np.float32(1 / 720)))
    value = one + y * (one + y * (np.float32(0.5) + y * tail))
    for _ in range(5):
        value = value * value
    return value


@inline
def _softmax(scores: np.ndarray, spare: np.ndarray, probabilities: np.ndarray, start: int) -> None:
    """Writes a run of probabilities. The scores are overwritten."""
    best, total = spare[0], spare[1]
    best[:] = -np.inf
    total[:] = 0
    for row in range(len(probabilities)):
        score = scores[row]
        for i in range(_RUN):
            best[i] = score[i] if score[i] > best[i] else best[i]
    for row in range(len(probabilities)):
        score = scores[row]
        for i in range(_RUN):
            score[i] = _decay(score[i] - best[i])
            total[i] += score[i]
    for row in range(len(probabilities)):
        score, target = scores[row], probabilities[row, start : start + _RUN]
        for i in range(len(target)):
            target[i] = score[i] / total[i]


@Kernel
def scores_loop(
    vectors: np.ndarray,
    origin: np.ndarray,
    size: int,
    projection: np.ndarray,
    linear: np.ndarray,
    landmarks: np.ndarray,
    coefficients: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Computes both discriminants' probabilities.

    The matrices are `in_blocks`. They take a point of that size, followed by a one and by its squared length.
    """
    centred = _rows(projection.shape[1])
    points = _rows(size + 2 * _BLOCK)
    kernel = _rows(_LANDMARKS_AT_ONCE)
    similarities = kernel.reshape(-1)
    found = _rows(len(linear))
    for start in range(0, vectors.shape[1], _RUN):
        count = min(_RUN, vectors.shape[1] - start)
        _centre(vectors, start, count, origin, centred)
        _multiply(projection, centred, points)
        points[size] = 1
        points[size + 1] = 0
        for row in range(size):
            for i in range(_RUN):
                points[size + 1, i] += points[row, i] * points[row, i]
        _multiply(linear, points, found)
        _softmax(found, kernel, scores[0], start)
        for first in range(0, len(landmarks), _LANDMARKS_AT_ONCE):
            some = landmarks[first : first + _LANDMARKS_AT_ONCE]
            _multiply(some, points, kernel)
            for i in range(len(some) * kernel.shape[1]):
                base = max(similarities[i], np.float32(1))  # a row of padding gives 0
                similarities[i] = np.float32(1) / (base * base)
            _multiply(coefficients[:, first : first + _LANDMARKS_AT_ONCE], kernel, found, first > 0)
        _softmax(found, kernel, scores[1], start)


@Kernel
def squares_loop(
    vectors: np.ndarray, origin: np.ndarray, projection: np.ndarray, maps: np.ndarray, squares: np.ndarray
) -> None:
    """The squared length of each class's map of a projected point followed by a one. Each matrix is `in_blocks`."""
    dimensions = maps.shape[2] - _BLOCK
    centred = _rows(projection.shape[1])
    points = _rows(maps.shape[2])
    points[:] = 1
    white = _rows(dimensions)
    total = np.zeros(_RUN, np.float32)
    for start in range(0, vectors.shape[1], _RUN):
        count = min(_RUN, vectors.shape[1] - start)
        _centre(vectors, start, count, origin, centred)
        _multiply(projection, centred, points)
        for label in range(len(maps)):
            _multiply(maps[label], points, white)
            total[:] = 0
            for row in range(dimensions):
                for i in range(_RUN):
                    total[i] += white[row, i] * white[row, i]
            target = squares[label, start : start + _RUN]
            for i in range(len(target)):
                target[i] = total[i]


@Kernel
def nearest_loop(
    vectors: np.ndarray, origin: np.ndarray, examples: np.ndarray, count: int, squares: np.ndarray
) -> None:
    """The squared distance to the nearest of that many examples. Their rows take a point followed by a one."""
    points = _rows(examples.shape[1])
    points[:] = 1
    found = _rows(len(examples))
    for start in range(0, vectors.shape[1], _RUN):
        least = squares[start : start + _RUN]
        _centre(vectors, start, len(least), origin, points)
        _multiply(examples, points, found)
        least[:] = np.inf
        for row in range(count):
            for i in range(len(least)):
                least[i] = found[row, i] if found[row, i] < least[i] else least[i]
        for row in range(len(vectors)):
            for i in range(len(least)):
                least[i] += points[row, i] * points[row, i]
