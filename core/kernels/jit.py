"""Compiles kernels with numba, on first use and with a disk cache that notices edits."""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import os
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from . import crash_guard

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": NaN is no-data.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}

_lock = threading.RLock()
_probe_lock = threading.Lock()
_scalar_forms: dict[Callable[..., Any], Callable[..., Any]] = {}
_registered: set[Callable[..., Any]] = set()

_on_compile: ContextVar[Callable[[], None] | None] = ContextVar("on_compile", default=None)


@contextmanager
def announcing(notify: Callable[[], None]) -> Iterator[None]:
    """Within the block, `notify` is called before any kernel that is not in the cache is compiled."""
    token = _on_compile.set(notify)
    try:
        yield
    finally:
        _on_compile.reset(token)


def inline(function: Function) -> Function:
    """Lets kernels call this plain function."""
    _scalar_forms[function] = function
    return function


def scalar_form_of(array_form: Callable[..., Any]) -> Callable[[Function], Function]:
    """Makes kernels use the decorated function wherever they call `array_form`."""

    def register(scalar_form: Function) -> Function:
        _scalar_forms[array_form] = scalar_form
        return scalar_form

    return register


def _register_helpers() -> None:
    from numba.extending import overload

    def chooser(scalar_form: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *_: scalar_form

    for function, scalar_form in list(_scalar_forms.items()):
        if function not in _registered:
            options = {"forceinline": True, **_OPTIONS}
            overload(function, jit_options=options, strict=False)(chooser(scalar_form))
            _registered.add(function)


def _fingerprint(function: Callable[..., Any], options: object) -> str:
    """Changes with any source file that the kernel draws on; numba watches the kernel's own file only."""
    files, names, seen, pending = {__file__}, [__name__, repr(options)], set(), [function]
    while pending:
        current = pending.pop()
        if current in seen:
            continue
        seen.add(current)
        files.add(current.__code__.co_filename)
        names.append(f"{current.__module__}.{current.__qualname__}")
        used = [current.__globals__.get(name) for name in current.__code__.co_names]
        for value in used + [cell.cell_contents for cell in current.__closure__ or ()]:
            if isinstance(value, types.FunctionType) and value in _scalar_forms:
                pending.append(_scalar_forms[value])
            elif isinstance(value, (int, float, tuple)):
                names.append(repr(value))
    digest = hashlib.sha256(" ".join(names).encode())
    for content in sorted(Path(file).read_bytes() for file in files):
        digest.update(content)
    return digest.hexdigest()[:16]


class Kernel:
    """A loop that numba compiles when it is first called. It releases the GIL.

    `reorder` lets the compiler reorder sums, which it needs in order to vectorise them.
    """

    def __init__(self, function: Callable[..., Any], *, reorder: bool = False) -> None:
        self._function = function
        self._reorder = reorder
        self._dispatcher: Any = None

    def _build(self) -> Any:
        import numba

        _register_helpers()
        options = {"nogil": True, **_OPTIONS}
        if self._reorder:
            options["fastmath"] = options["fastmath"] | {"reassoc"}
        try:
            # numba names its cache files after the function.
            fingerprint = _fingerprint(self._function, self._reorder)
            self._function.__qualname__ = f"{self._function.__name__}_{fingerprint}"
            dispatcher = numba.njit(cache=True, **options)(self._function)
        except (RuntimeError, OSError):  # no writable folder, or no source on disk
            dispatcher = numba.njit(**options)(self._function)
        return dispatcher

    def _first_call(self, arguments: tuple[Any, ...]) -> None:
        import numba

        dispatcher = self._build()
        signature = tuple(numba.typeof(argument) for argument in arguments)
        cache = dispatcher.stats.cache_path
        cached = cache and any(Path(cache).glob(f"*{self._function.__qualname__}*.nbi"))
        notify = _on_compile.get()
        if notify and not cached:
            notify()
        try:
            dispatcher.compile(signature)
        except Exception:  # a damaged cache or a full disk must not stop the work
            if not cache:
                raise
            dispatcher = numba.njit(nogil=True, **_OPTIONS)(self._function)
        self._dispatcher = dispatcher

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is None:
            with _lock:
                if self._dispatcher is None:
                    self._first_call(arguments)
        return self._dispatcher(*arguments)


def summing_kernel(function: Callable[..., Any]) -> Kernel:
    return Kernel(function, reorder=True)


def _probe(value: float) -> float:
    return 2.0 * value


@functools.cache
def _try_numba() -> str | None:
    try:
        spec = importlib.util.find_spec("numba")
        if spec is None or spec.origin is None:
            return "numba is not installed"
        installation = f"{spec.origin} {os.path.getmtime(spec.origin)}"
        marker = crash_guard.earlier_crash(installation)
        if marker:
            return f"numba crashed this program once; delete {marker} to try it again"
        with crash_guard.watched(installation):
            import numba

            numba.njit(_probe)(1.0)
    except Exception as error:  # a mismatched install raises almost anything, SystemError included
        return f"numba does not work here ({type(error).__name__}: {error})"
    return None


def numba_problem() -> str | None:
    """Why numba cannot be used, or None if it can."""
    with _probe_lock:
        return _try_numba()
