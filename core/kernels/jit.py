"""Compiles kernels with numba, on first use and with a disk cache that notices edits."""

from __future__ import annotations

import functools
import hashlib
import importlib
import math
import os
import threading
import time
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from . import backend
from .background import compile_later
from .receipts import has_receipt, leave_receipt
from .signatures import Signature, examples_of, signature_of

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": NaN is no-data.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}

_lock = threading.RLock()
_scalar_forms: dict[Callable[..., Any], Callable[..., Any]] = {}
_registered: set[Callable[..., Any]] = set()

_RECHECK_SECONDS = 0.5  # whether the other process has finished a kernel


@dataclass
class Usage:
    """What the kernels did during one job. Its workers set the flags."""

    compiling: bool = False  # the job had to wait for the compiler
    ran_numba: bool = False
    ran_numpy: bool = False

    def describe(self) -> str:
        if backend.requested() != backend.AUTOMATIC or backend.known_problem():
            return backend.describe()
        if not self.ran_numpy:
            return "numba" if self.ran_numba else "NumPy"
        return f"NumPy{' in part' * self.ran_numba}, while numba compiles in the background for later runs"


_usage: ContextVar[Usage | None] = ContextVar("usage", default=None)


@contextmanager
def recording(usage: Usage) -> Iterator[None]:
    token = _usage.set(usage)
    try:
        yield
    finally:
        _usage.reset(token)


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
    files = {__file__}
    names = [__name__, repr(options)]
    seen = set()
    pending = [function]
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
            elif isinstance(value, (int, float, tuple, type, np.float32)):
                names.append(repr(value))
    digest = hashlib.sha256(" ".join(names).encode())
    for content in sorted(Path(file).read_bytes() for file in files):
        digest.update(content)
    return digest.hexdigest()[:16]


class Kernel:
    """A loop for numba, which releases the GIL. Ask `takes` first, and where it says no, use the NumPy form.

    `reorder` lets the compiler reorder sums, which it needs in order to vectorise them.
    """

    def __init__(self, function: Callable[..., Any], *, reorder: bool = False) -> None:
        self._function = function
        self._reorder = reorder
        # How another process finds this kernel: a name in a module, and for a family its arguments.
        self.origin: list[Any] = [function.__module__, function.__name__, None]
        self._dispatcher: Any = None
        self._loaded: set[Signature] = set()
        self._ordered: dict[Signature, float] = {}  # when the disk cache was last looked at

    @functools.cached_property
    def _cache_name(self) -> str:
        """The kernel's name in the disk cache. Empty if the source is not on disk."""
        try:
            return f"{self._function.__name__}_{_fingerprint(self._function, self._reorder)}"
        except OSError:
            return ""

    def _receipt_key(self, signature: Signature) -> str:
        source = self._function.__code__.co_filename  # numba drops its cache when this file's time changes
        return f"{self._cache_name} {signature} {source} {os.path.exists(source) and os.path.getmtime(source)}"

    def _build(self, *, cached: bool) -> Any:
        import numba

        options = {"nogil": True, **_OPTIONS}
        if self._reorder:
            options["fastmath"] = options["fastmath"] | {"reassoc"}
        if cached and self._cache_name:
            self._function.__qualname__ = self._cache_name  # numba names its cache files after the function
            with suppress(RuntimeError, OSError):  # no writable folder
                return numba.njit(cache=True, **options)(self._function)
        return numba.njit(**options)(self._function)

    def _cache_files(self) -> list[Path]:
        folder = self._dispatcher.stats.cache_path
        return sorted(Path(folder).glob(f"*{self._cache_name}*.nb[ic]")) if folder else []

    def _compile(self, argument_types: tuple[Any, ...]) -> None:
        """Reads the disk cache or fills it. A damaged one is made anew, and a full disk does not stop the work."""
        self._dispatcher = self._dispatcher or self._build(cached=True)
        for _ in range(2):
            with suppress(Exception):  # a file that is cut short makes pickle raise almost anything
                self._dispatcher.compile(argument_types)
                return
            for file in self._cache_files():
                with suppress(OSError):
                    file.unlink()
        self._dispatcher = self._build(cached=False)
        self._dispatcher.compile(argument_types)

    def load(self, signature: Signature) -> None:
        """Reads it from the disk cache, or compiles it, and leaves a receipt for later processes."""
        if backend.numba_problem():
            return
        import numba

        with _lock:
            _register_helpers()
            self._compile(tuple(map(numba.typeof, examples_of(signature))))
            self._loaded.add(signature)
            for index in [file for file in self._cache_files() if file.suffix == ".nbi"][:1]:
                leave_receipt(self._receipt_key(signature), index)

    def _finish_order(self, signature: Signature) -> None:
        """Once the other process has ended: compiles it here, unless that has left a receipt."""
        if not has_receipt(self._receipt_key(signature)):
            self.load(signature)

    def _is_worth_loading(self, signature: Signature, usage: Usage) -> bool:
        """Whether the compiled kernel is to be used now. If not, it is ordered from the other process."""
        if backend.known_problem():
            return False
        if backend.requested() == backend.NUMBA:
            usage.compiling |= not has_receipt(self._receipt_key(signature)) and not backend.numba_problem()
            return True
        if time.monotonic() < self._ordered.get(signature, -math.inf) + _RECHECK_SECONDS:
            return False
        if has_receipt(self._receipt_key(signature)):
            return True
        is_new = signature not in self._ordered
        self._ordered[signature] = time.monotonic()
        if is_new:
            compile_later([*self.origin, signature], functools.partial(self._finish_order, signature))
        return False

    def takes(self, *arguments: Any) -> bool:
        """Whether to call it with these. Unless numba was asked for by name, this never waits for the compiler."""
        if backend.requested() == backend.NUMPY:
            return False
        signature = signature_of(arguments)
        usage = _usage.get() or Usage()
        if signature not in self._loaded and self._is_worth_loading(signature, usage):
            self.load(signature)
        ready = signature in self._loaded
        setattr(usage, "ran_numba" if ready else "ran_numpy", True)
        return ready

    def ran(self, *arguments: Any) -> bool:
        """Calls it if it `takes` these, for a kernel that writes its results into them."""
        ready = self.takes(*arguments)
        if ready:
            self(*arguments)
        return ready

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)


def summing_kernel(function: Callable[..., Any]) -> Kernel:
    return Kernel(function, reorder=True)


def kernel_family(make: Callable[..., Callable[..., Any]]) -> Callable[..., Kernel]:
    """A decorator for a function that makes a loop from constants, which are numbers or functions at the top of a
    module.
    """

    @functools.cache
    def member(*constants: Any) -> Kernel:
        kernel = Kernel(make(*constants))
        plain = [[each.__module__, each.__name__] if callable(each) else each for each in constants]
        kernel.origin = [make.__module__, make.__name__, plain]
        return kernel

    return member


def _named(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def compile_order(recipe: list[Any]) -> None:
    """What the other process does for each kernel."""
    module, name, constants, signature = recipe
    kernel = _named(module, name)
    if constants is not None:
        kernel = kernel(*(_named(*each) if isinstance(each, list) else each for each in constants))
    kernel.load(_as_tuples(signature))
