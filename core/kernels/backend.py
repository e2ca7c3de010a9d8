"""Chooses between the two executors, NumPy and numba."""

from __future__ import annotations

import functools
import importlib.util
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..errors import PolsarError
from . import crash_guard

AUTOMATIC, NUMPY, NUMBA = CHOICES = ("auto", "numpy", "numba")

_chosen: ContextVar[str | None] = ContextVar("backend", default=None)
_probe_lock = threading.Lock()


def requested(default: str = AUTOMATIC) -> str:
    """What `using` asked for, else POLSAR_BACKEND, else `default`."""
    choice = _chosen.get() or os.environ.get("POLSAR_BACKEND", "").strip().lower() or default
    if choice not in CHOICES:
        raise PolsarError(f"'{choice}' is no backend. Set POLSAR_BACKEND to numpy or numba, or unset it.")
    return choice


@contextmanager
def using(choice: str) -> Iterator[None]:
    """Runs the block on "numpy", "numba" or "auto". Other threads are not affected."""
    token = _chosen.set(choice)
    try:
        yield
    finally:
        _chosen.reset(token)


@functools.cache
def installation() -> str | None:
    """Tells one installation of numba from another, without the half second that importing it takes."""
    try:
        spec = importlib.util.find_spec("numba")
        return f"{spec.origin} {os.path.getmtime(spec.origin)}" if spec and spec.origin else None
    except (ImportError, ValueError, OSError):
        return None


def _probe(value: float) -> float:
    return 2.0 * value


@functools.cache
def _try_numba() -> str | None:
    installed = installation()
    if installed is None:
        return "numba is not installed"
    try:
        marker = crash_guard.earlier_crash(installed)
        if marker:
            return f"numba crashed this program once; delete {marker} to try it again"
        with crash_guard.watched(installed):
            import numba

            numba.njit(_probe)(1.0)
    except Exception as error:  # a mismatched install raises almost anything, SystemError included
        return f"numba does not work here ({type(error).__name__}: {error})"
    return None


def numba_problem() -> str | None:
    """Why numba cannot be used, or None if it can. The first call imports it."""
    with _probe_lock:
        return _try_numba()


def known_problem() -> str | None:
    """The same, as far as it is known without importing numba."""
    return numba_problem() if installation() is None or _try_numba.cache_info().currsize else None


def describe() -> str:
    """The executor that runs once everything is compiled. Without a working numba it is NumPy, whatever was asked."""
    if requested() == NUMPY:
        return "NumPy"
    return f"NumPy, because {numba_problem()}" if numba_problem() else "numba"
