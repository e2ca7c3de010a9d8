"""How the benchmark measures."""

from __future__ import annotations

import ctypes
import re
import time
from collections.abc import Callable
from pathlib import Path

from polsar_toolbox.rasters.running.recent import forget_results


def peak_memory(process: str = "self") -> str:
    """In MiB."""
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0]
    return f"{int(kilobytes) / 1024:.0f}"


def measure(work: Callable[[], object], output: Path, patience: float = 5) -> tuple[float, str]:
    """The best time of three, and the whole process's peak memory. It is not repeated beyond `patience` seconds."""
    ctypes.CDLL(None).malloc_trim(0)  # or what the last job freed would count as this one's
    Path("/proc/self/clear_refs").write_text("5")
    times: list[float] = []
    while len(times) < 3 and sum(times) < patience:
        output.unlink(missing_ok=True)
        forget_results()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times), peak_memory()


def processor_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
