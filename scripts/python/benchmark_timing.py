"""How the benchmark measures."""

from __future__ import annotations

import ctypes
import re
import time
import timeit
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from osgeo import gdal
from scipy import ndimage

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


def _smooth_each_band(path: Path | str) -> None:
    dataset = gdal.Open(str(path))
    for band in range(1, dataset.RasterCount + 1):
        ndimage.uniform_filter(dataset.GetRasterBand(band).ReadAsArray(), 5)


def yardstick(paths: Sequence[Path | str]) -> float:
    """The seconds to read these rasters and take each band's 5 x 5 mean with SciPy, on one thread; best of three."""
    return sum(min(timeit.repeat(partial(_smooth_each_band, path), number=1, repeat=3)) for path in paths)
