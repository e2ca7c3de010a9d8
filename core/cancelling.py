"""Lets long work on a worker's thread notice that its job has ended."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from .errors import Cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")

_ended: ContextVar[Callable[[], bool] | None] = ContextVar("ended", default=None)


def run_until(ended: Callable[[], bool], function: Callable[[Item], Result], item: Item) -> Result:
    """Calls the function, in which `stop_if_cancelled` raises once `ended` says so."""
    token = _ended.set(ended)
    try:
        return function(item)
    finally:
        _ended.reset(token)


def stop_if_cancelled() -> None:
    """Call this between the steps of any task that may take more than a moment."""
    ended = _ended.get()
    if ended is not None and ended():
        raise Cancelled
