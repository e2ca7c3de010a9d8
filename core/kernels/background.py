"""Compiles kernels in another process, while NumPy does the work.

A thread would not do: the compiler is Python code, so it would hold the GIL against the workers, and a short
`qgis_process` run would end before the cache is filled.
"""

from __future__ import annotations

import json
import os
import subprocess  # nosec B404: only this Python, on this package
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_IDLE_SECONDS = 3.0  # after which the compiling process is told that no more will come
_LONGEST_SECONDS = 120.0  # a kernel; a process that takes longer hangs
_PACKAGE = __name__.rsplit(".", 3)[0]
_FOLDER = Path(__file__).parents[2]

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
for line in sys.stdin:
    jit.compile_order(json.loads(line))
"""


def _interpreter() -> str | None:
    """Finds the Python program. In QGIS on Windows and macOS, `sys.executable` is QGIS itself."""
    own = Path(sys.executable or "")
    prefix = Path(sys.exec_prefix)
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
    """One process, and the thread that waits for it and then sees to whatever it has left undone."""

    def __init__(self) -> None:
        self._process = _start_process()
        self._finishers: list[Callable[[], object]] = []
        self.is_open = True
        threading.Thread(target=self._attend, name="polsar-compiler", daemon=True).start()

    def add(self, recipe: Any, finish: Callable[[], object]) -> None:
        self._finishers.append(finish)
        with suppress(OSError):
            if self._process and self._process.stdin:
                self._process.stdin.write(json.dumps(recipe).encode() + b"\n")

    def _attend(self) -> None:
        seen = 0
        while self.is_open:
            time.sleep(_IDLE_SECONDS)
            with _lock:
                self.is_open = len(self._finishers) > seen
                seen = len(self._finishers)
        if self._process:
            try:
                self._process.communicate(timeout=_LONGEST_SECONDS * seen)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
        for finish in self._finishers:
            finish()


_lock = threading.Lock()
_compilers: list[_Compiler] = []


def compile_later(recipe: Any, finish: Callable[[], object]) -> None:
    """Orders a kernel. `recipe` is for `jit.compile_order`.

    `finish` is called in this process when the other has ended, however it did. So a kernel is ready in the end, even
    where that process fails, hangs, or leaves its work where this one does not look.
    """
    with _lock:
        if not _compilers or not _compilers[0].is_open:
            _compilers[:] = [_Compiler()]
        _compilers[0].add(recipe, finish)
