"""Threads with room on their stack. Qt's have 512 KiB on macOS, at which OpenBLAS crashes in `numpy.linalg`."""

from __future__ import annotations

import atexit
import contextvars
import queue
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")
AtHome = Callable[..., Any]  # takes a function and its arguments, and gives its result

_STACK_BYTES = 16 * 2**20
_LAST_SECONDS = 2
_setting_stack = threading.Lock()
_daemons: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


@contextmanager
def large_stacks() -> Iterator[None]:
    """Sets a large stack for threads that start in this block.

    The size is a setting of the whole process, so it is put back.
    """
    with _setting_stack:
        before = threading.stack_size(_STACK_BYTES)
        try:
            yield
        finally:
            threading.stack_size(before)


def settle(future: Future[Any], function: Callable[[], Any]) -> None:
    try:
        future.set_result(function())
    except BaseException as error:
        future.set_exception(error)


def _started(work: Callable[[], None], name: str) -> threading.Thread:
    thread = threading.Thread(target=work, name=name, daemon=True)
    with large_stacks():
        thread.start()
    _daemons.add(thread)
    return thread


@atexit.register
def _let_daemons_end() -> None:
    """The tasks of a failed job stop within a moment, and must not be cut off in GDAL. Only a stalled one is left."""
    deadline = time.monotonic() + _LAST_SECONDS
    for thread in list(_daemons):
        thread.join(max(deadline - time.monotonic(), 0))


def in_background(function: Callable[[], Result]) -> Future[Result]:
    """Starts a function on a thread of its own, which does not keep the program from ending."""
    outcome: Future[Result] = Future()
    run = partial(contextvars.copy_context().run, function)
    _started(partial(settle, outcome, run), "polsar-opening")
    return outcome


class Pool:
    """Threads that start as work arrives. Unlike the standard pool's, one that waits for a server lets Python end."""

    def __init__(self, count: int, prepare: Callable[[], None]) -> None:
        self._count = count
        self._prepare = prepare
        self._tasks: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    def _work(self) -> None:
        self._prepare()
        while task := self._tasks.get():
            settle(*task)
            del task  # its result may be large

    def submit(self, function: Callable[[], Result]) -> Future[Result]:
        outcome: Future[Result] = Future()
        self._tasks.put((outcome, function))
        if len(self._threads) < self._count:
            self._threads.append(_started(self._work, "polsar"))
        return outcome

    def close(self, *, wait: bool) -> None:
        """Drops the tasks that have not begun."""
        with suppress(queue.Empty):
            while True:
                self._tasks.get_nowait()
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._threads if wait else ():
            thread.join()


def right_here(function: Callable[..., Result], *arguments: Any) -> Result:
    return function(*arguments)


def on_large_stack(work: Callable[[AtHome], Result]) -> Result:
    """Runs `work` and waits for it. Its argument runs a function on the waiting thread, for objects bound to that."""
    if threading.current_thread() is threading.main_thread():
        return work(right_here)
    errands: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()

    def at_home(function: Callable[..., Any], *arguments: Any) -> Any:
        answer: Future[Any] = Future()
        errands.put(partial(settle, answer, partial(function, *arguments)))
        return answer.result()

    outcome: Future[Result] = Future()
    outcome.add_done_callback(lambda _: errands.put(None))
    run = partial(contextvars.copy_context().run, work, at_home)
    thread = threading.Thread(target=settle, args=(outcome, run), name="polsar-job")
    with large_stacks():
        thread.start()
    for errand in iter(errands.get, None):
        errand()
    thread.join()
    return outcome.result()
