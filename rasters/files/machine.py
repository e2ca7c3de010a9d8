"""What this machine has, and how much of it a task is using."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

_USUAL_MEMORY = 8 * 2**30  # where the system does not say


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def total_memory() -> int:
    """The machine's memory in bytes; in a container, its limit."""
    sizes = []
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            sizes.append(1024 * kilobytes.value)
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=_USUAL_MEMORY)


def memory_share(fraction: float, least: int, most: int) -> int:
    return min(max(int(fraction * total_memory()), least), most)


class Meter:
    """The most bytes that one task's counted arrays held at once."""

    def __init__(self) -> None:
        self.held = self.peak = 0

    def add(self, size: int) -> None:
        self.held += size
        self.peak = max(self.peak, self.held)


_task = threading.local()


@contextmanager
def metering() -> Iterator[Meter]:
    _task.meter = Meter()
    try:
        yield _task.meter
    finally:
        _task.meter = None


def counted(array: np.ndarray) -> np.ndarray:
    """Counts the array towards the task of this thread, for as long as it lives."""
    meter = getattr(_task, "meter", None)
    if meter is not None:
        meter.add(array.nbytes)
        weakref.finalize(array, meter.add, -array.nbytes)
    return array


def will_hold(size: int) -> None:
    """Counts bytes that the task of this thread keeps where `counted` does not reach."""
    meter = getattr(_task, "meter", None)
    if meter is not None:
        meter.add(size)
