"""The tile runner: bounded memory, a thread pool, progress and cancelling."""

from __future__ import annotations

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from types import TracebackType
from typing import Any, TypeVar

import numpy as np

from ..core.errors import Cancelled, PolsarError
from ..core.streaming import Block, no_labels
from .gdal_calls import keep_datasets_open
from .grid import Grid, Window
from .sources import Source
from .store import Store

Item = TypeVar("Item")
Result = TypeVar("Result")

TILE = (256, 1024)  # whole blocks of the output, so that each is written once
CACHE_BYTES = 256 * 2**20
MAX_THREADS = 8  # each holds a few tiles, so this also bounds the memory


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MAX_THREADS)


class Runner:
    """A context manager for one job. `progress` gets a fraction; `cancelled` is polled."""

    def __init__(
        self,
        *,
        threads: int = 0,
        tile: tuple[int, int] | None = None,
        progress: Callable[[float], None] = lambda _: None,
        cancelled: Callable[[], bool] = lambda: False,
        cache_bytes: int | None = None,
        temporary_folder: str | None = None,
    ) -> None:
        self._threads = threads or default_threads()
        self._pool = ThreadPoolExecutor(self._threads, "polsar", keep_datasets_open)
        self._tile, self._progress, self.cancelled = tile or TILE, progress, cancelled
        self.store = Store(CACHE_BYTES if cache_bytes is None else cache_bytes, temporary_folder)
        self._done, self._passes_left = 0.0, 1

    def __enter__(self) -> Runner:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        # Workers only read and compute, so a failed job need not wait for them, nor for the compiler.
        self._pool.shutdown(wait=error is None, cancel_futures=True)
        self.store.close()

    def expect(self, passes: int) -> None:
        """Shares the rest of the progress bar among this many more passes."""
        self._passes_left = passes

    def check_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled

    def tiles(self, grid: Grid) -> list[Window]:
        return grid.whole.tiles(*self._tile)

    def _finish(self, future: Future[Result]) -> Result:
        self.check_cancelled()
        while not wait([future], timeout=0.05).done:
            self.check_cancelled()
        try:
            return future.result()
        except MemoryError:
            raise PolsarError(
                "The memory ran out. Close other programs, or lower the threads in the provider's settings."
            ) from None

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """One pass. Results come in order, and only a few are ahead of the consumer."""
        start = self._done
        share = (1 - start) / (max(self._passes_left, 1) + 0.05)
        self._done, self._passes_left = start + share, self._passes_left - 1
        waiting = iter(items)
        running: deque[Future[Result]] = deque()
        for finished in range(1, len(items) + 1):
            for item in waiting:
                running.append(self._pool.submit(contextvars.copy_context().run, function, item))
                if len(running) > self._threads + 1:
                    break
            yield self._finish(running.popleft())
            self._progress(start + share * finished / len(items))

    def read(self, source: Source) -> Iterable[tuple[Window, np.ndarray]]:
        windows = self.tiles(source.grid)
        return ((windows[i], planes) for i, planes in enumerate(self.map(source.read, windows)))

    def blocks(self, source: Source, *, once: bool = False) -> CachedBlocks:
        """`once` keeps nothing, for a source that is swept only once."""
        return CachedBlocks(self, source, keep=not once)


class CachedBlocks:
    """A source as `core.streaming.Blocks`. It is read and averaged once, however often it is swept."""

    def __init__(self, runner: Runner, source: Source, *, keep: bool) -> None:
        self._runner, self._source, self._keep = runner, source, keep
        self._key = object()

    def _visit(self, function: Callable[[Block], Any], window: Window) -> Any:
        store = self._runner.store
        planes = store.get((self._key, window))
        if planes is None:
            planes = self._source.read(window)
            if self._keep:
                store.put((self._key, window), planes)
        labels = store.get((self._key, window, "labels"))
        labels = no_labels(planes) if labels is None else labels
        block = Block(planes, window.row, window.column, labels)
        result = function(block)
        if self._keep and block.labels is not labels:
            store.put((self._key, window, "labels"), block.labels)
        return result

    def compute(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        return self._runner.map(function, items)

    def sweep(self, function: Callable[[Block], Result]) -> Iterator[Result]:
        return self._runner.map(partial(self._visit, function), self._runner.tiles(self._source.grid))
