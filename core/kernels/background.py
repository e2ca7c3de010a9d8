"""Compiles kernels in another process, while NumPy does the work.

A thread would not do: the compiler is Python code, so it would hold the GIL against the workers, and a short
`qgis_process` run would end before the cache is filled.
"""

from __future__ import annotations

import json
import os
import queue
import subprocess  # nosec B404: only this Python, on this package
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_IDLE_SECONDS = 5.0  # after which the compiling process is told that no more will come
_PACKAGE, _FOLDER = __name__.rsplit(".", 3)[0], Path(__file__).parents[2]

# The package's folder need not have the package's name, so it is loaded by its path.
_PROGRAM = """
import importlib, importlib.util, json, os, sys
version, package, init, paths = json.loads(sys.argv[1])
if sys.version_info[:2] != tuple(version):
    sys.exit(1)
if hasattr(os, "nice"):
    os.nice(5)
sys.path[:] = paths
spec = importlib.util.spec_from_file_location(package, init)
sys.modules[package] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[package])
jit = importlib.import_module(package + ".core.kernels.jit")
sys.exit(not all([jit.compile_order(json.loads(line)) for line in sys.stdin]))
"""


class _Order(NamedTuple):
    recipe: Any
    here: Callable[[], object]


def _interpreter() -> str | None:
    """In QGIS on Windows and macOS, `sys.executable` is QGIS itself."""
    own, prefix = Path(sys.executable or ""), Path(sys.exec_prefix)
    versioned = f"python{sys.version_info[0]}.{sys.version_info[1]}"
    places = [own] if own.name.lower().startswith("python") else []
    places += [
        prefix / "python.exe",
        *(folder / versioned for folder in (prefix / "bin", own.parent, own.parent / "bin")),
    ]
    return next((str(place) for place in places if os.access(place, os.X_OK)), None)


def _start_process() -> subprocess.Popen[bytes] | None:
    python = _interpreter()
    paths = [os.path.abspath(path) for path in sys.path]
    setup = json.dumps([sys.version_info[:2], _PACKAGE, str(_FOLDER / "__init__.py"), paths])
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0) | getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
    with suppress(OSError):
        if python:
            return subprocess.Popen(  # noqa: S603  # nosec B603
                [python, "-c", _PROGRAM, setup],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                cwd=Path(tempfile.gettempdir()).anchor,  # on Windows, a process's folder cannot be deleted
                creationflags=flags,
            )
    return None


class _Compiler:
    """One process, and the thread that waits for it. Where the process fails, that thread does its work."""

    def __init__(self) -> None:
        self._process = _start_process()
        self._orders: queue.SimpleQueue[_Order] = queue.SimpleQueue()
        self.is_open = True
        threading.Thread(target=self._attend, name="polsar-compiler", daemon=True).start()

    def add(self, order: _Order) -> None:
        self._orders.put(order)
        with suppress(OSError):
            if self._process and self._process.stdin:
                self._process.stdin.write(json.dumps(order.recipe).encode() + b"\n")

    def _attend(self) -> None:
        orders = []
        while self.is_open:
            with suppress(queue.Empty):
                while True:
                    orders.append(self._orders.get(timeout=_IDLE_SECONDS))
            with _lock:
                self.is_open = not self._orders.empty()
        if self._process:
            self._process.communicate()
        if self._process is None or self._process.returncode:
            for order in orders:
                order.here()


_lock = threading.Lock()
_compilers: list[_Compiler] = []


def compile_later(recipe: Any, here: Callable[[], object]) -> None:
    """`recipe` is for `jit.compile_order`. `here` does the same in this process, should the other one fail."""
    with _lock:
        if not _compilers or not _compilers[0].is_open:
            _compilers[:] = [_Compiler()]
        _compilers[0].add(_Order(recipe, here))
