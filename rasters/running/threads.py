"""Threads with room on their stack. Qt's have 512 KiB on macOS, at which OpenBLAS crashes in `numpy.linalg`."""

from __future__ import annotations

import contextvars
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")
AtHome = Callable[..., Any]  # takes a function and its arguments, and gives its result

_STACK_BYTES = 16 * 2**20
_setting_stack = threading.Lock()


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


def in_background(function: Callable[[], Result]) -> Future[Result]:
    """Starts a function on a thread of its own, which does not keep the program from ending."""
    outcome: Future[Result] = Future()
    run = partial(contextvars.copy_context().run, function)
    with large_stacks():
        threading.Thread(target=settle, args=(outcome, run), name="polsar-opening", daemon=True).start()
    return outcome


def on_large_stack(work: Callable[[AtHome], Result]) -> Result:
    """Runs `work` and waits for it. Its argument runs a function on the waiting thread, for objects bound to that."""
    if threading.current_thread() is threading.main_thread():
        return work(lambda function, *arguments: function(*arguments))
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
