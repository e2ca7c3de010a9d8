"""Times the way from a Sentinel-1 product to a map: real metadata over made pixels, and a made DEM."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.etree import ElementTree  # nosec B405: only the test data is parsed

import benchmark_peers
import numpy as np
from benchmark_scenes import OPTIONS
from benchmark_timing import measure, peak_memory, processor_seconds
from headless import FLEVOLAND, run
from osgeo import gdal
from qgis.core import QgsSettings
from tables import Rows

from polsar_toolbox.core.kernels import backend
from polsar_toolbox.rasters import open_scene

ARCHIVES = FLEVOLAND.parent / "geometry" / "sentinel1_slc"

_DEM_BOX = (-11.2, 29.6, -7.5, 32.6)  # west, south, east, north
_ARC_SECOND = 1 / 3600
_SCHEDULER = "Processing/Configuration/POLSAR_DASK_SCHEDULER"


def _paint(path: Path, shape: tuple[int, int], amplitude: float, seed: int) -> None:
    """Uncompressed, with a strip a line, as ESA writes them."""
    noise = np.random.default_rng(seed).normal(0, amplitude, (2, 509, shape[1])).round().astype(np.float32)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), shape[1], shape[0], 1, gdal.GDT_CInt16, ["BLOCKYSIZE=1"])
    for row in range(0, shape[0], 509):
        dataset.GetRasterBand(1).WriteArray((noise[0] + 1j * noise[1])[: shape[0] - row], 0, row)
        dataset.FlushCache()


class Sentinel1:
    def __init__(self, folder: Path) -> None:
        archive = next(ARCHIVES.glob("*DAA1.zip"), None) or sys.exit(f"This table needs the test data in {ARCHIVES}.")
        with zipfile.ZipFile(archive) as packed:
            packed.extractall(folder)
        self.safe, self._folder = folder / f"{archive.stem}.SAFE", folder
        shutil.rmtree(self.safe / "measurement")
        (self.safe / "measurement").mkdir()

    def images(self, *swaths: str) -> list[Path]:
        paths = []
        for annotation in (file for swath in swaths for file in sorted(self.safe.glob(f"annotation/*-{swath}-*.xml"))):
            paths.append(self.safe / "measurement" / f"{annotation.stem}.tiff")
            if not paths[-1].exists():
                root = ElementTree.parse(annotation).getroot()  # noqa: S314
                rows, columns = (int(root.findtext(f".//numberOf{axis}", "")) for axis in ("Lines", "Samples"))
                _paint(paths[-1], (rows, columns), 70 if "-vv-" in annotation.name else 30, len(paths))
        os.sync()
        return paths

    def zipped(self) -> Path:
        path = self._folder / f"{self.safe.stem}.zip"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for file in sorted(self.safe.rglob("*.*")):
                archive.write(file, file.relative_to(self._folder))
        return path

    def dem(self) -> Path:
        """At one arc second, with 2,000 m of relief and slopes of up to about 40°."""
        path, (west, south, east, north) = self._folder / "dem.tif", _DEM_BOX
        if not path.exists():
            rows, columns = round((north - south) / _ARC_SECOND), round((east - west) / _ARC_SECOND)
            dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float32, ["TILED=YES"])
            dataset.SetGeoTransform((west, _ARC_SECOND, 0, north, 0, -_ARC_SECOND))
            dataset.SetProjection("EPSG:4326")
            x = np.arange(columns, dtype=np.float32)
            for top in range(0, rows, 256):
                y = np.arange(top, min(top + 256, rows), dtype=np.float32)[:, None]
                waves = ((650, 310, 420), (250, 47, 61), (80, 11, 13), (15, 3.1, 2.7))
                heights = 1000 + sum(height * np.sin(x / a) * np.cos(y / b) for height, a, b in waves)
                dataset.GetRasterBand(1).WriteArray(heights, 0, top)
                dataset.FlushCache()
        return path


def _inflate(archive: Path) -> None:
    with zipfile.ZipFile(archive) as packed:
        packed.testzip()


@contextmanager
def _on_dask() -> Iterator[list[subprocess.Popen[bytes]]]:
    """Two workers of one thread, on loopback."""
    from distributed import Client, LocalCluster

    with LocalCluster(0, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host=127.0.0.1"]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=90)
            QgsSettings().setValue(_SCHEDULER, cluster.scheduler_address)
            yield workers
        finally:
            QgsSettings().remove(_SCHEDULER)
            for worker in workers:
                worker.kill()
                worker.wait()


class SentinelBench:
    def __init__(self, folder: Path) -> None:
        self._product, self._imported, self._output = Sentinel1(folder), folder / "imported.tif", folder / "map.tif"

    def _importing(self, source: Path, **options: object) -> Callable[[], object]:
        return partial(run, "import", SOURCE=source, LOOKS_ROWS=2, LOOKS_COLUMNS=8, OUTPUT=self._imported, **options)

    def _correcting(self, *, flatten: bool) -> Callable[[], object]:
        inputs = {"INPUT": self._imported, "DEM": self._product.dem()}
        return partial(run, "terraincorrection", **inputs, PIXEL_SIZE=30, FLATTEN=flatten, OUTPUT=self._output)

    def swath(self) -> Rows:
        self._product.images("iw1")
        output = self._output
        jobs = {
            "`import`": (self._importing(self._product.safe, PART="IW1"), self._imported),
            "`terraincorrection`": (self._correcting(flatten=False), output),
            "the same, flattened": (self._correcting(flatten=True), output),
        }
        ours = {name: measure(*job, patience=30) for name, job in jobs.items()}
        with backend.using("numpy"):
            plain = {name: measure(*job, patience=30)[0] for name, job in jobs.items()}
        grid = open_scene(output).grid
        (west, north), (east, south) = grid.to_map(np.array([[0, 0], [grid.rows, grid.columns]]))
        warping = partial(gdal.Warp, dstSRS=grid.crs, xRes=30, yRes=30, resampleAlg="bilinear", creationOptions=OPTIONS)
        warp = measure(partial(warping, str(output), str(self._imported)), output, 30)[0]
        yield "job", "seconds", "peak MiB", "on NumPy, seconds"
        for name, (seconds, peak) in ours.items():
            yield name, f"{seconds:.1f}", peak, f"{plain[name]:.1f}"
        yield "bilinear `gdal.Warp`", f"{warp:.1f}", "", ""
        dem = output.with_name("dem-on-the-map.tif")
        warping(str(dem), str(self._product.dem()), outputBounds=(west, south, east, north))
        yield "sarsen, VV alone", benchmark_peers.sarsen(self._product.safe, dem), "", ""

    def product(self) -> Rows:
        self._product.images("iw1", "iw2", "iw3")
        archive, correcting = self._product.zipped(), self._correcting(flatten=True)
        yield "job", "seconds", "processor seconds", "peak MiB"

        def row(name: str, work: Callable[[], object], output: Path) -> tuple[str, ...]:
            found: list[tuple[float, str]] = []
            busy = processor_seconds(lambda: found.append(measure(work, output, patience=1e-9)))
            return name, f"{found[0][0]:.0f}", f"{busy:.0f}", found[0][1]

        yield row("inflating the ZIP once", partial(_inflate, archive), self._output)
        yield row("`import` of the ZIP", self._importing(archive), self._imported)
        yield row("`import` of the folder", self._importing(self._product.safe), self._imported)
        yield row("`terraincorrection`, flattened", correcting, self._output)
        with _on_dask() as workers:
            jobs = (self._importing(self._product.safe), self._imported), (correcting, self._output)
            for name, job in zip(("`import` of the folder", "`terraincorrection`, flattened"), jobs):
                name, seconds, _, peak = row(f"{name}, on Dask", *job)
                yield name, seconds, "", " + ".join([peak, *(peak_memory(str(each.pid)) for each in workers)])
