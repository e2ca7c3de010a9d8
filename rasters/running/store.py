"""Arrays kept between sweeps: in memory up to a budget, and in a temporary file beyond it."""

from __future__ import annotations

import math
import mmap
import os
import tempfile
import threading
from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from ...core.errors import PolsarError

_ALL_PAGES_AT_ONCE = {"flags": mmap.MAP_SHARED | mmap.MAP_POPULATE} if hasattr(mmap, "MAP_POPULATE") else {}


class _File:
    def __init__(self, folder: str | None) -> None:
        self._file = tempfile.TemporaryFile(prefix="polsar-", dir=folder)  # noqa: SIM115
        self._lock = threading.Lock()

    def write(self, array: np.ndarray, offset: int | None) -> int:
        """Writes at that offset, or at the end. Gives the offset."""
        with self._lock:
            offset = self._file.seek(0, os.SEEK_END) if offset is None else self._file.seek(offset)
            self._file.write(np.ascontiguousarray(array).data)
            self._file.flush()
            return offset

    def mapped(self, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        """Maps stored planes into memory.

        Not a copy; the mapping ends with the array, so it never adds up in memory.
        """
        start = offset - offset % mmap.ALLOCATIONGRANULARITY
        size = math.prod(shape) * dtype.itemsize
        mapping = mmap.mmap(self._file.fileno(), offset - start + size, offset=start, **_ALL_PAGES_AT_ONCE)
        return np.ndarray(shape, dtype, mapping, offset - start)

    def close(self) -> None:
        with self._lock, suppress(OSError):  # a full disk has been reported already
            self._file.close()


class Store:
    """Safe for several threads, each of which writes a file of its own so that none waits for another.

    An array that replaces another has the same shape and type.
    """

    def __init__(self, budget: int, folder: str | None = None) -> None:
        self._room = budget
        self.folder = folder
        self._closed = False
        self._memory: dict[Hashable, np.ndarray] = {}
        self._spilled: dict[Hashable, tuple[_File, int, tuple[int, ...], np.dtype]] = {}
        self._files: dict[int, _File] = {}
        self._lock = threading.Lock()

    def put(self, key: Hashable, array: np.ndarray) -> None:
        try:
            with self._lock:
                if self._closed:  # a worker that outlived a cancelled job
                    return
                if key in self._memory or (key not in self._spilled and array.nbytes <= self._room):
                    self._room -= 0 if key in self._memory else array.nbytes
                    self._memory[key] = array
                    return
                if threading.get_ident() not in self._files:
                    self._files[threading.get_ident()] = _File(self.folder)
                file, offset = self._spilled.get(key, (self._files[threading.get_ident()], None))[:2]
            self._spilled[key] = (file, file.write(array, offset), array.shape, array.dtype)
        except OSError as error:
            raise PolsarError(
                f"Cannot use the temporary folder {self.folder or tempfile.gettempdir()}: {error.strerror}. "
                "Free some space there, or choose another one in Processing's settings."
            ) from None

    def get(self, key: Hashable) -> np.ndarray | None:
        if key not in self._spilled:
            return self._memory.get(key)
        file, offset, shape, dtype = self._spilled[key]
        return file.mapped(offset, shape, dtype)

    def close(self, *, wait: bool = True) -> None:
        """Freeing gigabytes of file can take seconds, which a cancelled job does not `wait` for."""
        closing = threading.Thread(target=self._release)
        closing.start()
        if wait:
            closing.join()

    def _release(self) -> None:
        with self._lock:
            self._closed = True
        self._memory.clear()
        for file in self._files.values():
            file.close()
