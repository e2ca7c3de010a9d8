"""Lets long work on a worker's thread notice that its job has ended."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from .errors import Cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")

_ended: ContextVar[threading.Event | None] = ContextVar("ended", default=None)


def run_until(ended: threading.Event, function: Callable[[Item], Result], item: Item) -> Result:
    """Calls the function, in which `stop_if_cancelled` raises once the event is set."""
    token = _ended.set(ended)
    try:
        return function(item)
    finally:
        _ended.reset(token)


def stop_if_cancelled() -> None:
    """Call this between the steps of any task that may take more than a moment."""
    ended = _ended.get()
    if ended is not None and ended.is_set():
        raise Cancelled
