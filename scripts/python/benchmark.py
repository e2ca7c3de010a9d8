"""Times algorithms file to file through Processing, as multiples of a plain GDAL copy in the same run."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmark_scenes import OPTIONS, Scenes
from headless import qgis_session, run
from osgeo import gdal

# Each runs with its defaults; the number is its target with numba, as a multiple of the copy.
JOBS = {
    "haalpha": 1.0, "freeman": 1.0, "boxcar": 1.5, "refinedlee": 2.0, "wisharthaalpha": 6.0,
    "improvedfreeman": 20, "deorient": 20, "lee": 20, "estimatelooks": 20, "gmm": 20, "freemanwishart": 20,
    "cameron": 20, "divisive": 20, "divisivedual": 20, "agglomerative": 20,
}  # fmt: skip


def job_parameters(job: str, scenes: Scenes, output: Path) -> dict[str, object]:
    return {"INPUT": scenes.path("S2" if job == "cameron" else "T3"), "TRAINING": None, "OUTPUT": output}


def best_time(work: Callable[[], object], output: Path, repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        output.unlink(missing_ok=True)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS))
    jobs = parser.parse_args().jobs
    with qgis_session() as folder:
        scenes, output = Scenes(folder, (4, 4)), folder / "output.tif"
        copy = partial(gdal.Translate, str(output), str(scenes.path()), creationOptions=OPTIONS)
        for job in jobs:
            yardstick = best_time(copy, output)
            seconds = best_time(partial(run, job, **job_parameters(job, scenes, output)), output)
            print(f"{job:16}{seconds:6.2f} s  copy {yardstick:.2f}")


if __name__ == "__main__":
    main()
