"""Who does a runner's work: a pool of threads, or a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import contextvars
import math
import threading
import time
import uuid
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

from ...core.cancelling import run_until
from ...core.errors import PolsarError
from ...core.kernels import backend
from ...core.recycling import Recycler, recycle_with
from ..files import machine
from ..files.gdal_calls import datasets_kept_open, keep_datasets_open
from .threads import Pool

_CONNECT_SECONDS = 5
_MOST_AHEAD = 24  # finished tiles that may wait in this process
_WITH_TEMPORARIES = 3.5  # a task's memory, as a multiple of the planes that it reads and gives
_UNKNOWN_TASK_BYTES = 128 * 2**20  # until the first one has been measured


class Threads:
    """A pool of threads.

    That many; or with 0, one a core as far as `memory` bytes allow. Those are a sixteenth of the machine's if 0.
    """

    def __init__(self, count: int, memory: int = 0) -> None:
        self._count = count or machine.cores()
        self._memory = math.inf if count else memory or machine.memory_share(1 / 16, 384 * 2**20, 2**40)
        self._pool = Pool(self._count, keep_datasets_open)
        self._ended = threading.Event()
        self._recycler: Recycler | None = Recycler()

    def ahead(self, task_bytes: int) -> int:
        """How many tasks may be running or waiting to be taken, if the planes of each take that much."""
        fitting = self._memory / (_WITH_TEMPORARIES * max(task_bytes, 2**20) if task_bytes else _UNKNOWN_TASK_BYTES)
        return int(max(min(fitting, self._count + 2), 1))

    def submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        context = contextvars.copy_context()
        context.run(recycle_with, self._recycler)
        return self._pool.submit(partial(context.run, run_until, self._ended.is_set, function, item))

    def finishes(self, future: Any, seconds: float) -> bool:
        return bool(concurrent.futures.wait([future], seconds).done)

    def result(self, future: Any) -> Any:
        return future.result()

    def close(self, *, wait: bool) -> None:
        self._ended.set()
        self._recycler = None
        self._pool.close(wait=wait)


class _Task:
    """Opaque to Dask, which would search tuples and partial functions for its own keys."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function = function
        self._item = item
        self._backend = backend.requested()

    def __call__(self) -> Any:
        with backend.using(self._backend), datasets_kept_open():
            return self._function(self._item)


class Cluster:
    """Workers read their own windows, so they need the input under the same path.

    They need this package, and so does the scheduler, which unpacks each task.
    """

    def __init__(self, executor: Any) -> None:
        self._own = isinstance(executor, str)
        self._client = _connect(executor) if self._own else executor
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()
        threads = sum(self._client.nthreads().values())
        if not threads:
            self.close(wait=False)
            raise PolsarError("The Dask cluster has no workers. Start some, or clear the scheduler's address.")
        self._ahead = min(2 * threads, _MOST_AHEAD)

    def ahead(self, task_bytes: int) -> int:
        return self._ahead

    def submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        future = self._client.submit(_Task(function, item), key=f"polsar-{uuid.uuid4().hex}")
        self._futures.add(future)
        return future

    def finishes(self, future: Any, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not future.done() and time.monotonic() < deadline:
            time.sleep(0.002)
        return bool(future.done())

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except (PolsarError, MemoryError):
            raise
        except Exception as error:
            raise PolsarError(
                f"The Dask cluster failed ({type(error).__name__}: {error}). Check that it is running, and that the "
                "scheduler and every worker have this version of polsar_toolbox and GDAL."
            ) from error

    def close(self, *, wait: bool) -> None:
        if self._own:
            self._client.close()
        else:
            for future in list(self._futures):
                future.release()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise PolsarError(
            "A Dask scheduler is set, but Dask is not installed. Install `distributed`, or clear the address."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise PolsarError(
            f"Cannot reach the Dask scheduler at {address}: {error}. Start it, or clear the address."
        ) from None
