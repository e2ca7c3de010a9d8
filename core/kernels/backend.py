"""Chooses between the two executors, NumPy and numba."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..errors import PolsarError
from .jit import numba_problem

CHOICES = ("auto", "numpy", "numba")

_chosen: ContextVar[str | None] = ContextVar("backend", default=None)


def requested(default: str = "auto") -> str:
    """What `using` asked for, else POLSAR_BACKEND, else `default`."""
    choice = _chosen.get() or os.environ.get("POLSAR_BACKEND", "").strip().lower() or default
    if choice not in CHOICES:
        raise PolsarError(f"'{choice}' is no backend. Set POLSAR_BACKEND to numpy or numba, or unset it.")
    return choice


def compiled() -> bool:
    """Whether numba runs the kernels. Without a working numba, NumPy does, whatever was asked."""
    return requested() != "numpy" and numba_problem() is None


def describe() -> str:
    if compiled():
        return "numba"
    return "NumPy" if requested() == "numpy" else f"NumPy, because {numba_problem()}"


@contextmanager
def using(choice: str) -> Iterator[None]:
    """Runs the block on "numpy", "numba" or "auto". Other threads are not affected."""
    token = _chosen.set(choice)
    try:
        yield
    finally:
        _chosen.reset(token)
