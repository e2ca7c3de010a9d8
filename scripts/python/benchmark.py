"""Times algorithms file to file through Processing, as multiples of a plain GDAL copy in the same run."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from headless import FLEVOLAND, qgis_session, run
from osgeo import gdal

from polsar_toolbox.core import backend
from polsar_toolbox.core.matrices import BANDS
from polsar_toolbox.core.simulation import Landscape
from polsar_toolbox.rasters import open_scene

OPTIONS = ["TILED=YES", "INTERLEAVE=BAND"]
JOBS = {
    "haalpha": {"WINDOW": 5},
    "boxcar": {"WINDOW": 7},
    "refinedlee": {"WINDOW": 7},
    "wisharthaalpha": {"WINDOW": 5, "ITERATIONS": 10, "TOLERANCE": 0},
}


def make_scene(path: Path) -> None:
    real = FLEVOLAND.exists()
    planes = open_scene(FLEVOLAND / "T3").read() if real else Landscape(750, 1024).coherency(0, 0, 750, 1024)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 4096, 3000, 9, gdal.GDT_Float32, OPTIONS)
    for index, (name, plane) in enumerate(zip(BANDS["T3"], planes), 1):
        dataset.GetRasterBand(index).SetDescription(name)
        dataset.GetRasterBand(index).WriteArray(np.tile(np.nan_to_num(plane), (4, 4)))
    print(f"{'Flevoland' if real else 'A simulated scene'}, tiled 4 x 4; executor: {backend.describe()}")


def best_of_three(work: Callable[[], object], output: Path) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        output.unlink()
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS))
    jobs = parser.parse_args().jobs
    with qgis_session() as folder:
        scene, output = folder / "scene.tif", folder / "output.tif"
        make_scene(scene)
        copy = best_of_three(lambda: gdal.Translate(str(output), str(scene), creationOptions=OPTIONS), output)
        print(f"{'GDAL copy':16}{copy:6.2f} s")
        for job in jobs:
            seconds = best_of_three(lambda job=job: run(job, INPUT=scene, OUTPUT=output, **JOBS[job]), output)
            print(f"{job:16}{seconds:6.2f} s{seconds / copy:6.1f} x")


if __name__ == "__main__":
    main()
