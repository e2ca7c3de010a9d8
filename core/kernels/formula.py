"""Runs a per-pixel formula over an image, on either executor.

A formula is an `@inline` function without branches. It takes one pixel's planes as a tuple, then any float
constants, and returns a tuple of floats.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from .jit import inline, kernel_family
from .ops import Value, Values

Formula = Callable[..., Values]

NUMPY_RUN = 16384  # pixels whose temporaries stay in the processor's cache
_RUN = 256


@inline
def _at(run: np.ndarray, plane: int, i: int) -> Value:
    return run[plane * _RUN + i]


@inline
def _load2(run: np.ndarray, i: int) -> Values:
    return _at(run, 0, i), _at(run, 1, i)


@inline
def _load3(run: np.ndarray, i: int) -> Values:
    return _at(run, 0, i), _at(run, 1, i), _at(run, 2, i)


@inline
def _load4(run: np.ndarray, i: int) -> Values:
    return _at(run, 0, i), _at(run, 1, i), _at(run, 2, i), _at(run, 3, i)


@inline
def _load8(run: np.ndarray, i: int) -> Values:
    a, b, c, d = _load4(run, i)
    return a, b, c, d, _at(run, 4, i), _at(run, 5, i), _at(run, 6, i), _at(run, 7, i)


@inline
def _load9(run: np.ndarray, i: int) -> Values:
    a, b, c, d, e, f, g, h = _load8(run, i)
    return a, b, c, d, e, f, g, h, _at(run, 8, i)


_LOADERS = {2: _load2, 3: _load3, 4: _load4, 8: _load8, 9: _load9}


@functools.cache
def _band_count(formula: Formula, planes: int, constants: int) -> int:
    with np.errstate(all="ignore"):
        return len(formula(tuple(np.ones((planes, 1))), *(1.0,) * constants))


@kernel_family
def _loop(formula: Formula, planes: int, bands: int, is_single: bool) -> Callable[..., None]:
    load = _LOADERS[planes]
    kind = np.float32 if is_single else np.float64

    def run_formula(source: np.ndarray, target: np.ndarray, constants: tuple[float, ...]) -> None:
        # Fixed offsets into two small buffers let the compiler prove that nothing overlaps, and vectorise.
        inputs = np.ones(planes * _RUN, kind)
        outputs = np.empty(bands * _RUN, np.float32)
        for start in range(0, source.shape[1], _RUN):
            count = min(_RUN, source.shape[1] - start)
            for plane in range(planes):
                read = source[plane, start : start + count]
                for i in range(count):
                    inputs[plane * _RUN + i] = read[i]
            for i in range(_RUN):
                values = formula(load(inputs, i), *constants)
                for band in range(bands):
                    outputs[band * _RUN + i] = values[band]
            for band in range(bands):
                written = target[band, start : start + count]
                for i in range(count):
                    written[i] = outputs[band * _RUN + i] if inputs[i] == inputs[i] else inputs[i]

    return run_formula


def flat(planes: np.ndarray) -> np.ndarray:
    """The planes as one contiguous float32 row each."""
    return np.ascontiguousarray(planes, np.float32).reshape(len(planes), -1)


def product(weights: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """weights @ pixels, as a batch of small products. For a large one BLAS starts threads, which fight ours."""
    width = 2 ** min(max(int(2**18 / weights.size).bit_length() - 1, 5), 10)
    whole = pixels.shape[1] - pixels.shape[1] % width
    result = np.empty((len(weights), pixels.shape[1]), np.result_type(weights, pixels))
    batches = (array[:, :whole].reshape(len(array), -1, width).swapaxes(0, 1) for array in (pixels, result))
    np.matmul(weights, next(batches), out=next(batches))
    result[:, whole:] = weights @ pixels[:, whole:]
    return result


def evaluate(
    formula: Formula,
    planes: np.ndarray,
    constants: tuple[float, ...] = (),
    *,
    out: np.ndarray | None = None,
    is_single: bool = False,
) -> np.ndarray:
    """The formula's bands as float32; NaN where the first plane is NaN. `out` is a contiguous array for them.

    It is computed in float64. One that `is_single` is robust against rounding and has only float32 constants, and runs
    twice as fast in float32.
    """
    source = flat(planes)
    constants = tuple(float(constant) for constant in constants)
    bands = _band_count(formula, len(source), len(constants))
    target = np.empty((bands, source.shape[1]), np.float32) if out is None else out.reshape(bands, -1)
    if not _loop(formula, len(source), bands, is_single).ran(source, target, constants):
        kind, step = (np.float32, 4 * NUMPY_RUN) if is_single else (np.float64, NUMPY_RUN)
        with np.errstate(all="ignore"):
            for start in range(0, source.shape[1], step):
                run = slice(start, start + step)
                values = formula(tuple(source[:, run].astype(kind, copy=False)), *constants)
                for band, value in enumerate(values):
                    target[band, run] = value
        missing = np.isnan(source[0])
        if missing.any():
            np.copyto(target, np.float32(np.nan), where=missing)
    return target.reshape(bands, *planes.shape[1:])
