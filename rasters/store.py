"""Arrays kept between sweeps: in memory up to a budget, and in a temporary file beyond it."""

from __future__ import annotations

import math
import mmap
import tempfile
import threading
from collections.abc import Hashable
from contextlib import suppress
from typing import IO

import numpy as np

from ..core.errors import PolsarError

_ALL_PAGES_AT_ONCE = {"flags": mmap.MAP_SHARED | mmap.MAP_POPULATE} if hasattr(mmap, "MAP_POPULATE") else {}


class Store:
    """Safe for several threads. An array that replaces another has the same shape and type."""

    def __init__(self, budget: int, folder: str | None = None) -> None:
        self._room, self._folder = budget, folder
        self._memory: dict[Hashable, np.ndarray] = {}
        self._spilled: dict[Hashable, tuple[int, tuple[int, ...], np.dtype]] = {}
        self._file: IO[bytes] | None = None
        self._end, self._closed = 0, False
        self._lock = threading.Lock()

    def put(self, key: Hashable, array: np.ndarray) -> None:
        with self._lock:
            if self._closed:  # a worker that outlived a cancelled job
                return
            if key in self._memory or (key not in self._spilled and array.nbytes <= self._room):
                self._room -= 0 if key in self._memory else array.nbytes
                self._memory[key] = array
                return
            if key not in self._spilled:
                self._spilled[key] = (self._end, array.shape, array.dtype)
                self._end += array.nbytes
            try:
                self._file = self._file or tempfile.TemporaryFile(prefix="polsar-", dir=self._folder)  # noqa: SIM115
                self._file.seek(self._spilled[key][0])
                self._file.write(np.ascontiguousarray(array).data)
                self._file.flush()
            except OSError as error:
                raise PolsarError(
                    f"Cannot use the temporary folder {self._folder or tempfile.gettempdir()}: {error.strerror}. "
                    "Free some space there, or choose another one in Processing's settings."
                ) from None

    def get(self, key: Hashable) -> np.ndarray | None:
        with self._lock:
            if key not in self._spilled or self._file is None:
                return self._memory.get(key)
            offset, shape, dtype = self._spilled[key]
            file = self._file.fileno()
        # Mapped, not copied; the mapping ends with the array, so it never adds up in memory.
        start, size = offset - offset % mmap.ALLOCATIONGRANULARITY, math.prod(shape) * dtype.itemsize
        mapping = mmap.mmap(file, offset - start + size, offset=start, **_ALL_PAGES_AT_ONCE)
        return np.ndarray(shape, dtype, mapping, offset - start)

    def close(self, *, wait: bool = True) -> None:
        """Freeing gigabytes of file can take seconds, which a cancelled job does not `wait` for."""
        closing = threading.Thread(target=self._release)
        closing.start()
        if wait:
            closing.join()

    def _release(self) -> None:
        with self._lock:
            self._memory.clear()
            self._spilled.clear()
            self._closed = True
            if self._file:
                with suppress(OSError):  # a full disk has been reported already
                    self._file.close()
