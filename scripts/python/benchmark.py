"""Times algorithms file to file through Processing, as multiples of a yardstick in the same run."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path

import benchmark_peers
import numpy as np
from benchmark_scenes import Scenes
from benchmark_sentinel1 import SentinelBench
from benchmark_timing import measure, processor_seconds, yardstick
from benchmark_zones import PARCELS, write_parcels
from headless import qgis_session, run
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingFeedback
from tables import Rows, publish

from polsar_toolbox import methods
from polsar_toolbox.core.kernels import backend
from polsar_toolbox.core.limits import MAX_DATES
from polsar_toolbox.rasters.grids.crs import crs_wkt
from polsar_toolbox.rasters.labels.classmaps import ClassMap

HEADLINE = ("haalpha", "freeman", "boxcar", "refinedlee", "wisharthaalpha")
JOBS = (
    *HEADLINE,
    *("improvedfreeman", "deorient", "lee", "estimatelooks", "cameron", "freemanwishart"),
    *("gmm", "divisive", "divisivedual", "agglomerative", "contextual", "contextualclusters"),
    *("regression", "water", "pauli", "yamaguchi", "vanzyl", "modelfree", "krogager", "touzi", "compact", "indices"),
    *("leesigma", "idan", "nonlocal", "halphazones", "wishartkmeans", "wishartsupervised"),
)
FAMILIES = ("convert", "refinedlee", "haalpha", "wisharthaalpha", "gmm", "divisive", "wishartsupervised")
CONTEXTUAL = ("contextual", "contextualclusters")

_USUAL_TABLES = ("speed", "numpy", "peers", "compressed", "change", "season", "start")
_LONG_TABLES = ("large", "finishing", "zones", "series", "long-season", "swath", "product")
COMPRESSED = {
    "COG, DEFLATE": {"format": "COG", "creationOptions": ["COMPRESS=DEFLATE", "OVERVIEWS=NONE"]},
    "tiles, LZW": {"creationOptions": ["COMPRESS=LZW", "TILED=YES", "INTERLEAVE=PIXEL"]},
    "strips, DEFLATE": {"creationOptions": ["COMPRESS=DEFLATE", "INTERLEAVE=PIXEL"]},
}

_STARTING = """
import sys, time
from headless import LOAD_SECONDS, qgis_session, run
from qgis.core import QgsProcessingFeedback
with qgis_session() as folder:
    log, start = QgsProcessingFeedback(), time.perf_counter()
    run(sys.argv[1], log, INPUT=sys.argv[2], OUTPUT=folder / "out.tif")
    print(LOAD_SECONDS[0], time.perf_counter() - start, log.textLog().split("Executor:")[1].splitlines()[0])
"""


def _in_new_qgis(job: str, scene: Path, executor: str, cache: Path) -> tuple[float, float, str]:
    """The seconds to load the plugin and to run the job, and the log's executor. Waits for the compiler to end."""
    settings = {"NUMBA_CACHE_DIR": str(cache), "POLSAR_BACKEND": executor, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", _STARTING, job, str(scene)]
    with subprocess.Popen(
        command,
        env={**os.environ, **settings},
        cwd=Path(__file__).parent,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as session:
        load, seconds, used = session.communicate()[0].strip().split(maxsplit=2)
    while any(_is_at_work(status, session.pid) for status in Path("/proc").glob("[0-9]*/stat")):
        time.sleep(0.2)
    return float(load), float(seconds), used


def _is_at_work(status: Path, session: int) -> bool:
    with suppress(OSError):
        state, _, _, its_session = status.read_text().rsplit(")", 1)[1].split()[:4]
        return state != "Z" and int(its_session) == session
    return False


class Bench:
    def __init__(self, folder: Path, jobs: list[str]) -> None:
        self._folder, self._jobs, self._output = folder, jobs, folder / "output.tif"
        self._scenes = Scenes(folder, (4, 4))

    def _work(self, job: str, scenes: Scenes, feedback: QgsProcessingFeedback | None = None) -> Callable[[], object]:
        training = scenes.training if job in ("wishartsupervised", "contextual", "regression") else None
        scene = scenes.path({"cameron": "S2", "compact": "C2"}.get(job, "T3"))
        return partial(run, job, feedback, INPUT=scene, TRAINING=training, VALUE_FIELD="class_id", OUTPUT=self._output)

    def _measure(self, work: Callable[[], object]) -> tuple[float, str]:
        measured = measure(work, self._output)
        self._output.unlink(missing_ok=True)
        return measured

    @cached_property
    def _yardstick(self) -> float:
        return yardstick([self._scenes.path()])

    def speed(self) -> Rows:
        small = Scenes(self._folder, (1, 1))
        for job in self._jobs or JOBS:  # so that no time below is the compiler's
            self._work(job, small)()
        yield f"job ({self._scenes.name}, {backend.describe()})", "seconds", "yardsticks", "peak MiB"
        yield "the yardstick", f"{self._yardstick:.2f}", "1.00", ""
        for job in self._jobs or JOBS:
            seconds, peak = self._measure(self._work(job, self._scenes))
            yield f"`{job}`", f"{seconds:.2f}", f"{seconds / self._yardstick:.2f}", peak

    def numpy(self) -> Rows:
        yield "job on NumPy", "seconds", "yardsticks", "peak MiB"
        for job in self._jobs or (*HEADLINE, *CONTEXTUAL, "regression", "water"):
            with backend.using("numpy"):
                seconds, peak = self._measure(self._work(job, self._scenes))
            yield f"`{job}`", f"{seconds:.1f}", f"{seconds / self._yardstick:.2f}", peak

    def peers(self) -> Rows:
        scenes = self._scenes
        yield "seconds", "ours on NumPy", "polsartools", "Orfeo ToolBox"
        for job in [job for job in HEADLINE if job in (self._jobs or HEADLINE)]:
            with backend.using("numpy"):
                seconds, _ = self._measure(self._work(job, scenes))
            others = benchmark_peers.polsartools(job, scenes.path()), benchmark_peers.orfeo(job, scenes.path("S2"))
            yield f"`{job}`", f"{seconds:.1f}", *others

    def _cancelling(self, job: str, scenes: Scenes, after: float) -> float:
        feedback = QgsProcessingFeedback()
        work, timer, start = (
            self._work(job, scenes, feedback),
            threading.Timer(after, feedback.cancel),
            time.perf_counter(),
        )
        timer.start()
        try:
            work()
        except QgsProcessingException:
            return time.perf_counter() - start - after
        return float("nan")  # it finished first

    def large(self) -> Rows:
        large = Scenes(self._folder, (10, 16))
        yield "job", "seconds", "× the time at 12.3 Mpixel", "peak MiB", "seconds to cancel"
        for job in self._jobs or (*FAMILIES, *CONTEXTUAL, "regression", "water"):
            small, _ = self._measure(self._work(job, self._scenes))
            seconds, peak = self._measure(self._work(job, large))
            yield (
                f"`{job}`",
                f"{seconds:.1f}",
                f"{seconds / small:.1f}",
                peak,
                f"{self._cancelling(job, large, min(seconds / 2, 4)):.2f}",
            )

    def finishing(self) -> Rows:
        """The map is that of Wishart H/A/α, which has many specks."""
        yield "job", "seconds", "yardsticks", "on NumPy, yardsticks", "at 123 Mpixel: seconds", "peak MiB"
        raw, cleaned, polygons = (self._folder / name for name in ("raw.tif", "cleaned.tif", "polygons.gpkg"))
        run("wisharthaalpha", INPUT=Scenes(self._folder, (1, 1)).path(), OUTPUT=raw)
        found: dict[str, list[str]] = {}
        for repeats in ((4, 4), (10, 16)):
            classes = ClassMap.open(raw)
            tiled = self._folder / f"tiled{repeats[0]}.tif"
            methods.editclasses(np.tile(classes.read(classes.grid.whole), repeats)).save(tiled)
            scene = Scenes(self._folder, repeats).path()
            for name, work in {
                "`editclasses`, names only": partial(run, "editclasses", INPUT=tiled, OUTPUT=cleaned),
                "the same, with a minimum of 100 pixels": partial(
                    run, "editclasses", INPUT=tiled, MINIMUM_AREA=100, OUTPUT=cleaned
                ),
                "`classpolygons` of that": partial(run, "classpolygons", INPUT=cleaned, OUTPUT=polygons),
                "`outlinefields`": partial(run, "outlinefields", INPUT=scene, OUTPUT=self._folder / "fields.gpkg"),
            }.items():
                seconds, peak = self._measure(work)
                if name in found:
                    yield name, *found[name], f"{seconds:.0f}", peak
                    continue
                with backend.using("numpy"):
                    on_numpy, _ = self._measure(work)
                found[name] = [f"{seconds:.1f}", *(f"{each / self._yardstick:.2f}" for each in (seconds, on_numpy))]

    def zones(self) -> Rows:
        """The map is that of Wishart H/A/α, with all its specks."""
        import processing

        raw, tiled, output = (self._folder / name for name in ("raw.tif", "tiled.tif", "zones.gpkg"))
        run("wisharthaalpha", INPUT=Scenes(self._folder, (1, 1)).path(), OUTPUT=raw)
        classes = ClassMap.open(raw)
        methods.editclasses(np.tile(classes.read(classes.grid.whole), (10, 16))).save(tiled)
        placed = gdal.Open(str(tiled), gdal.GA_Update)
        placed.SetGeoTransform((400_000, 10, 0, 5_800_000, 0, -10))
        placed.SetProjection(crs_wkt("EPSG:32631", tiled))
        del placed
        parcels = write_parcels(self._folder / "parcels.gpkg", ClassMap.open(tiled).grid)
        theirs = {"INPUT_RASTER": str(tiled), "RASTER_BAND": 1, "INPUT_VECTOR": str(parcels), "OUTPUT": str(output)}
        yield f"{PARCELS:,} parcels on 123 Mpixel", "seconds", "peak MiB"
        for name, work in {
            "`zonestatistics`": partial(run, "zonestatistics", INPUT=tiled, ZONES=parcels, OUTPUT=output),
            "QGIS's *Zonal histogram*": partial(processing.run, "native:zonalhistogram", theirs),
        }.items():
            seconds, peak = self._measure(work)
            yield name, f"{seconds:.0f}", peak

    def compressed(self) -> Rows:
        yield "input", "reading it once, processor seconds", "`freeman`, processor seconds", "ratio"
        path = self._folder / "compressed.tif"
        for name, options in COMPRESSED.items():
            gdal.Translate(str(path), str(self._scenes.path()), **options)
            works = lambda: gdal.Open(str(path)).ReadAsArray(), partial(run, "freeman", INPUT=path, OUTPUT=self._output)
            reading, job = map(min, zip(*([processor_seconds(work) for work in works] for _ in range(4))))
            yield name, f"{reading:.2f}", f"{job:.2f}", f"{job / reading:.2f}"

    def _on_dates(self, dates: list[str]) -> dict[str, Callable[[], object]]:
        detect = partial(run, "changedetection", INPUTS=dates, OUTPUT=self._output)
        beside = {"CHANGES": self._folder / "changes.tif", "REPORT": self._folder / "report.html"}
        return {
            "`changedetection`, the test": partial(detect, METHOD=1),
            "the same, with kinds of change and the report": partial(detect, METHOD=1, **beside),
            "`changedetection`, strong changes": detect,
            "`timeprofile`": partial(run, "timeprofile", INPUTS=dates, TABLE=self._folder / "profiles.csv"),
        }

    def change(self) -> Rows:
        for work in self._on_dates(Scenes(self._folder, (1, 1)).dates(2)).values():  # compiles
            work()
        dates = self._scenes.dates(5)
        unit = yardstick(dates)
        yield "job on five dates", "seconds", "yardsticks", "peak MiB", "on NumPy, seconds"
        yield "the yardstick", f"{unit:.1f}", "1.00", "", ""
        for name, work in self._on_dates(dates).items():
            seconds, peak = self._measure(work)
            with backend.using("numpy"):
                plain, _ = self._measure(work)
            yield name, f"{seconds:.1f}", f"{seconds / unit:.2f}", peak, f"{plain:.1f}"

    def series(self) -> Rows:
        counts, dates = (5, 25, 100, MAX_DATES), Scenes(self._folder, (1, 1)).dates(MAX_DATES)
        yield "job: seconds, peak MiB", *(f"{count} dates" for count in counts)
        measured = [
            {name: self._measure(work) for name, work in self._on_dates(dates[:count]).items()} for count in counts
        ]
        for name in measured[0]:
            yield name, *("{:.0f}, {}".format(*each[name]) for each in measured)

    def _on_season(self, dates: list[str]) -> dict[str, Callable[[], object]]:
        on_dates = partial(run, INPUTS=dates, OUTPUT=self._output)
        return {
            "`temporalfilter`": partial(on_dates, "temporalfilter"),
            "`composite`, the mean": partial(on_dates, "composite"),
            "`composite`, the median": partial(on_dates, "composite", STATISTIC=1),
        }

    def season(self) -> Rows:
        for work in self._on_season(Scenes(self._folder, (1, 1)).season(3)).values():  # compiles
            work()
        dates = Scenes(self._folder, (2, 2)).season(20)
        unit = yardstick(dates)
        yield "job on 20 dates", "seconds", "yardsticks", "peak MiB", "on NumPy, yardsticks"
        yield "the yardstick", f"{unit:.1f}", "1.00", "", ""
        for name, work in self._on_season(dates).items():
            seconds, peak = self._measure(work)
            with backend.using("numpy"):
                plain, _ = self._measure(work)
            yield name, f"{seconds:.1f}", f"{seconds / unit:.2f}", peak, f"{plain / unit:.2f}"

    def long_season(self) -> Rows:
        yield "job on 250 dates: seconds, peak MiB", "0.77 Mpixel", "3.1 Mpixel"
        measured = [
            {name: self._measure(work) for name, work in self._on_season(scenes.season(MAX_DATES)).items()}
            for scenes in (Scenes(self._folder, (1, 1)), Scenes(self._folder, (2, 2)))
        ]
        for name in measured[0]:
            yield name, *("{:.0f}, {}".format(*each[name]) for each in measured)

    @cached_property
    def _sentinel(self) -> SentinelBench:
        return SentinelBench(self._folder)

    def swath(self) -> Rows:
        return self._sentinel.swath()

    def product(self) -> Rows:
        return self._sentinel.product()

    def start(self) -> Rows:
        yield (
            "job",
            "NumPy",
            "first run",
            "× NumPy",
            "after restarting",
            "its executor",
            "loading the plugin",
        )
        for job in self._jobs or ("haalpha", "refinedlee", "wisharthaalpha", "gmm"):
            runs = [
                [_in_new_qgis(job, self._scenes.original, executor, cache) for executor in ("numpy", "auto", "auto")]
                for cache in (self._folder / f"cache-{job}-{attempt}" for attempt in range(2))
            ]
            (_, plain, _), (_, first, _), (load, later, used) = (
                min(same, key=lambda run: run[1]) for same in zip(*runs)
            )
            yield (
                f"`{job}`",
                f"{plain:.2f}",
                f"{first:.2f}",
                f"{first / plain:.1f}",
                f"{later:.2f}",
                used,
                f"{load:.2f}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("jobs", nargs="*", help="algorithm ids; without any, each table's usual ones")
    parser.add_argument(
        "--table", action="append", choices=(*_USUAL_TABLES, *_LONG_TABLES), help=f"default: {_USUAL_TABLES}"
    )
    parser.add_argument("--write", action="store_true", help="also write the tables into docs/performance.md")
    arguments = parser.parse_args()
    # By name, since a first run would otherwise be NumPy's.
    with qgis_session() as folder, backend.using(backend.requested("numba")):
        bench = Bench(folder, arguments.jobs)
        for table in arguments.table or _USUAL_TABLES:
            publish(table, getattr(bench, table.replace("-", "_"))(), write=arguments.write)


if __name__ == "__main__":
    main()
