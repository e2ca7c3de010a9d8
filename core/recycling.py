"""Reuses the memory of large arrays from tile to tile.

The system takes such memory back as soon as it is free, and must clear it for the next tile. That is a tenth of the
contextual classifier's time.
"""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Sequence
from contextvars import ContextVar

import numpy as np

_FEWEST_VALUES = 2**19
_MOST_WASTE = 2  # a block may be this many times the array that it holds


class Recycler:
    """The free blocks of one job. Of each size, it keeps no more than were in use at once."""

    def __init__(self) -> None:
        self._free: list[np.ndarray] = []
        self._lock = threading.Lock()

    def _block(self, size: int) -> np.ndarray:
        with self._lock:
            fitting = [(len(each), i) for i, each in enumerate(self._free) if size <= len(each) <= _MOST_WASTE * size]
            if fitting:
                return self._free.pop(min(fitting)[1])
            # Only outgrown blocks go at once. The threads take turns in needing the other sizes.
            for i in reversed([i for i, each in enumerate(self._free) if len(each) < size <= _MOST_WASTE * len(each)]):
                del self._free[i]
        return np.empty(size, np.float32)

    def empty(self, size: int) -> np.ndarray:
        block = self._block(size)
        # Through the memoryview, every view keeps this array alive, and not merely the block.
        array = np.frombuffer(block.data, np.float32, size)
        weakref.finalize(array, _take_back, weakref.ref(self), block)
        return array


def _take_back(owner: weakref.ref[Recycler], block: np.ndarray) -> None:
    if recycler := owner():
        recycler._free.append(block)  # without the lock, which the garbage collector's thread may hold


_recycler: ContextVar[Recycler | None] = ContextVar("recycler", default=None)


def recycle_with(recycler: Recycler | None) -> None:
    """Lets the current task take its planes from this recycler."""
    _recycler.set(recycler)


def empty_planes(shape: Sequence[int]) -> np.ndarray:
    """As `np.empty` of float32."""
    recycler, size = _recycler.get(), math.prod(shape)
    if recycler is None or size < _FEWEST_VALUES:
        return np.empty(shape, np.float32)
    return recycler.empty(size).reshape(shape)


def copied_planes(planes: np.ndarray) -> np.ndarray:
    copy = empty_planes(planes.shape)
    copy[...] = planes
    return copy
