"""The tile runner: bounded memory, a thread pool, progress and cancelling."""

from __future__ import annotations

import concurrent.futures
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from types import TracebackType
from typing import Any, TypeVar

import numpy as np

from ...core.cancelling import run_until
from ...core.dependencies import missing_scipy_explained
from ...core.errors import Cancelled, PolsarError
from ...core.kernels import backend
from ...core.streaming import Block, no_labels
from ...core.tiles import Window
from ..files.checksums import verified_later, verify
from ..files.inflating import forget_chunks
from ..files.machine import metering
from ..files.servers import is_remote
from ..grids.grid import Grid
from ..images.decoded import forget_blocks, start_pass
from ..images.layers import Layer
from ..scenes.sources import DerivedSource, Source, depth_of
from .store import Store
from .threads import in_background
from .workers import Cluster, Threads

Item = TypeVar("Item")
Result = TypeVar("Result")

TILE = (256, 2048)  # whole blocks of the output, so that each is written once
_FEWEST_TILES = 12
_TILE_BYTES = 32 * 2**20
CACHE_BYTES = 256 * 2**20


def _metered(function: Callable[[Item], Result], item: Item) -> tuple[Result, int, set[str]]:
    """Runs a task, and also gives the most bytes that the task held, and the members of ZIPs that it read."""
    with metering() as meter, verified_later() as members:
        return function(item), meter.peak, members


class Runner:
    """A context manager for one job. `progress` gets a fraction; `cancelled` is polled.

    `executor` is a Dask client or a scheduler's address; without one, threads do the work. Unless their number is
    given, there is one a core, as far as their tiles fit into `memory` bytes.
    """

    def __init__(
        self,
        *,
        threads: int = 0,
        executor: Any = None,
        memory: int = 0,
        tile: tuple[int, int] | None = None,
        progress: Callable[[float], None] = lambda _: None,
        cancelled: Callable[[], bool] = lambda: False,
        cache_bytes: int | None = None,
        temporary_folder: str | None = None,
    ) -> None:
        self.workers = Cluster(executor) if executor else Threads(threads, memory)
        self._tile = tile or TILE
        self._progress = progress
        self.cancelled = cancelled
        self.store = Store(CACHE_BYTES if cache_bytes is None else cache_bytes, temporary_folder)
        self._cached: dict[int, _Cached] = {}
        self._done = 0.0
        self._passes_left = 1
        self._measured: dict[int, tuple[Source, Any]] = {}
        self._unverified: set[str] = set()

    def __enter__(self) -> Runner:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        # Workers only read and compute, so a failed job need not wait for them, nor for the compiler.
        self.workers.close(wait=error is None)
        self.store.close(wait=error is None)
        forget_blocks()
        forget_chunks()

    def expect(self, passes: int) -> None:
        """Shares the rest of the progress bar among this many more passes."""
        self._passes_left = passes

    def check_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled

    def tiles(self, grid: Grid, depth: int = 1) -> list[Window]:
        """Narrower on a small scene, so that every thread has work, and on one of many planes, so that they fit.

        They depend on neither the machine nor the threads, since the order of sums must not.
        """
        rows, columns = self._tile
        most_pixels = min(grid.pixels / _FEWEST_TILES, _TILE_BYTES / (4 * depth))
        while columns > 256 and rows * columns > most_pixels:
            columns //= 2
        return grid.whole.tiles(rows, columns)

    def tiles_of(self, source: Source) -> list[Window]:
        """A source whose work has a grain of its own says in `tile_scale` how much taller and wider its tiles are."""
        scale = getattr(source, "tile_scale", None)
        if scale is None:
            return self.tiles(source.grid, depth_of(source))
        rows, columns = (max(round(side * factor), 1) for side, factor in zip(self._tile, scale))
        return source.grid.whole.tiles(rows, columns)

    def _finish(self, future: Any) -> Any:
        self.check_cancelled()
        while not self.workers.finishes(future, 0.05):
            self.check_cancelled()
        try:
            return self.workers.result(future)
        except MemoryError:
            raise PolsarError(
                "The memory ran out. Close other programs, or lower the threads in the provider's settings."
            ) from None

    def opening(self, inputs: Iterable[object], function: Callable[[], Result]) -> Result:
        """Calls a function that opens these inputs, so that it can be cancelled. That waits for no server."""
        if not any(is_remote(str(each)) for each in inputs if isinstance(each, (str, Layer))):
            return run_until(self.cancelled, lambda _: function(), None)
        ended = threading.Event()
        future = in_background(partial(run_until, ended.is_set, lambda _: function(), None))
        try:
            while not concurrent.futures.wait([future], 0.05).done:
                self.check_cancelled()
            return future.result()
        finally:
            ended.set()

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], count: int = 0, *, is_light: bool = False
    ) -> Iterator[Result]:
        """One pass. Results come in order, and only a few are ahead of the consumer. Lazy items need their `count`.

        A light pass takes no share of the progress bar.

        It ends by verifying what was read from a ZIP, so use no result for good before the last has been taken.
        """
        if not count:
            items = list(items)
            count = len(items)
        start = self._done
        share = 0.0 if is_light else (1 - start) / (max(self._passes_left, 1) + 0.05)
        self._done, self._passes_left = start + share, self._passes_left - (not is_light)
        start_pass()
        waiting = iter(items)
        running: deque[Any] = deque()
        task_bytes = 0  # measured anew, since a pass over small probes says nothing about the next
        for finished in range(1, count + 1):
            for item in itertools.islice(waiting, max(self.workers.ahead(task_bytes) - len(running), 0)):
                running.append(self.workers.submit(partial(_metered, function), item))
            result, held, members = self._finish(running.popleft())
            self._unverified |= members
            task_bytes = max(task_bytes, held, 1)
            yield result
            self._progress(start + share * finished / count)
        for future in [self.workers.submit(verify, member) for member in sorted(self._unverified)]:
            self._finish(future)
        self._unverified.clear()

    def read(self, source: Source) -> Iterable[tuple[Window, np.ndarray]]:
        windows = self.tiles_of(source)
        return ((windows[i], planes) for i, planes in enumerate(self.map(source.read, windows)))

    def cached(self, source: Source) -> Source:
        """The same source, whose tiles are computed once. A cluster's workers keep nothing, and read them anew."""
        if not isinstance(self.workers, Threads):
            return source
        return self._cached.setdefault(id(source), _Cached(source, self.store, set(self.tiles_of(source)), id(source)))

    def once(self, source: Source, measure: Callable[[Source], Result]) -> Result:
        """Measures a source the first time, and gives that result from then on. It keeps one measure a source."""
        if id(source) not in self._measured:
            self._measured[id(source)] = source, measure(source)  # the source is kept, so that its id stays its own
        return self._measured[id(source)][1]

    def reusing(self, source: Source) -> Source:
        """The source, or its cached tiles if there are any. Unlike `cached`, this starts no cache."""
        return self._cached.get(id(source), source)

    def blocks(self, source: Source, *, once: bool = False) -> SourceBlocks:
        """A source that is swept only `once` is not cached, and its labels are not kept."""
        return SourceBlocks(self, source if once else self.cached(source), keep=not once)


@dataclass(frozen=True)
class _Cached(DerivedSource):
    store: Store
    tiles: set[Window]
    key: int

    def read(self, window: Window) -> np.ndarray:
        planes = self.store.get((self.key, window))
        if planes is None:
            planes = self.source.read(window)
            if window in self.tiles:
                self.store.put((self.key, window), planes)
        return planes


def _visit(
    read: Callable[[Window], np.ndarray], function: Callable[[Block], Any], job: tuple[Window, np.ndarray | None]
) -> tuple[Any, np.ndarray | None]:
    """The function's result, and the block's labels if it replaced them."""
    window, labels = job
    planes = read(window)
    labels = no_labels(planes) if labels is None else labels
    block = Block(planes, window.row, window.column, labels)
    return function(block), None if block.labels is labels else block.labels


class SourceBlocks:
    """A source as `core.streaming.Blocks`. The labels stay in this process, so losing a worker loses nothing."""

    def __init__(self, runner: Runner, source: Source, *, keep: bool) -> None:
        self._runner = runner
        self._source = source
        self._keep = keep
        self._key = object()

    def compute(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        return self._runner.map(function, items)

    def sweep(self, function: Callable[[Block], Result]) -> Iterator[Result]:
        runner = self._runner
        windows = self._runner.tiles_of(self._source)
        jobs = ((window, runner.store.get((self._key, window, "labels"))) for window in windows)
        for index, (result, labels) in enumerate(
            runner.map(partial(_visit, self._source.read, function), jobs, len(windows))
        ):
            if self._keep and labels is not None:
                runner.store.put((self._key, windows[index], "labels"), labels)
            yield result


@contextmanager
def run_with(
    *, executor: Any = None, progress: Callable[[float], None] | None = None, kernels: str | None = None, **options: Any
) -> Iterator[Runner]:
    """A runner for a caller's options. The `executor` may also be "numpy" or "numba", which is what `kernels` is."""
    if isinstance(executor, str) and executor.lower() in backend.CHOICES:
        executor, kernels = None, executor.lower()
    with (
        missing_scipy_explained(),
        backend.using(kernels or backend.requested()),
        Runner(executor=executor, progress=progress or (lambda _: None), **options) as runner,
    ):
        yield runner
