"""The benchmark's scenes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from headless import FLEVOLAND, run
from osgeo import gdal

from polsar_toolbox.core.matrices import BANDS, Layout, to_matrices
from polsar_toolbox.core.simulation.landscape import speckle_of
from polsar_toolbox.core.windows import boxcar
from polsar_toolbox.rasters import open_scene

OPTIONS = ["TILED=YES", "INTERLEAVE=BAND"]


def _write_tiled(path: Path, planes: np.ndarray, names: Sequence[str], like: Path, repeats: tuple[int, int]) -> None:
    rows, columns = planes.shape[1:]
    kind = gdal.GDT_CFloat32 if np.iscomplexobj(planes) else gdal.GDT_Float32
    size = columns * repeats[1], rows * repeats[0], len(planes)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *size, kind, [*OPTIONS, "BIGTIFF=IF_SAFER"])
    dataset.SetMetadata({"POLSAR_CHANNELS": "RH,RV"} if "C22" in names else {})
    open_scene(like).grid.write_to(dataset)
    for index, (name, plane) in enumerate(zip(names, planes), 1):
        band = dataset.GetRasterBand(index)
        band.SetDescription(name)
        for repeat in range(repeats[0]):
            band.WriteArray(np.tile(plane, repeats[1]), 0, repeat * rows)
            band.FlushCache()


class Scenes:
    """Flevoland, or a simulated scene of its size where that is absent, repeated down and across."""

    def __init__(self, folder: Path, repeats: tuple[int, int]) -> None:
        self._folder, self._repeats = folder, repeats
        self.name, self.original = "Flevoland", FLEVOLAND / "T3" / "T11.bin"
        self.training = FLEVOLAND / "training_polygons.gpkg"
        if not FLEVOLAND.exists():
            self.name, self.original, self.training = "A simulated scene", folder / "made.tif", folder / "made.gpkg"
            run("simulate", ROWS=750, COLUMNS=1024, OUTPUT=self.original, TRAINING=self.training)

    def path(self, kind: str = "T3") -> Path:
        """T3; compact-pol C2; or S2, which is noise with the scene's brightness."""
        path = self._folder / f"{kind}-{self._repeats[0]}x{self._repeats[1]}.tif"
        if not path.exists():
            scene = open_scene(self.original)
            planes = np.nan_to_num((scene.converted(Layout("C2", ("RH", "RV"))) if kind == "C2" else scene).read())
            if kind == "S2":
                noise = np.random.default_rng(0).standard_normal((2, 4, *planes.shape[1:]), np.float32)
                planes = (noise[0] + 1j * noise[1]) * np.sqrt(abs(planes[0]))
            _write_tiled(path, planes, BANDS[kind], self.original, self._repeats)
            os.sync()  # or writing it out would slow the first jobs
        return path

    def dates(self, count: int) -> list[str]:
        """The scene's 5 x 5 means under new speckle of 4 looks. On each date, another eighth is 8 dB darker."""
        paths = [self._folder / f"date{date + 1}-{self._repeats[0]}x{self._repeats[1]}.tif" for date in range(count)]
        if not paths[-1].exists():
            means = to_matrices(np.nan_to_num(open_scene(self.original).filtered(boxcar(5)).read()))
            values, vectors = np.linalg.eigh(means)
            roots = vectors * np.sqrt(np.maximum(values, 1e-3 * values[..., -1:]))[..., None, :]
            rows, columns = np.ogrid[: len(means), : means.shape[1]]
            for date, path in enumerate(paths):
                gain = np.where((rows // 60 + 3 * (columns // 80)) % 8 == date % 8, 10**-0.8, 1)
                planes = speckle_of(roots, 4, np.random.default_rng(date)) * gain
                _write_tiled(path, planes, BANDS["T3"], self.original, self._repeats)
            os.sync()
        return list(map(str, paths))

    def season(self, count: int) -> list[str]:
        """As `dates`, but VV and VH intensities, named by their days."""
        days = np.datetime64("2020-01-01") + 6 * np.arange(count)
        paths = [self._folder / f"{day}_{self._repeats[0]}x{self._repeats[1]}.tif" for day in days]
        if not paths[-1].exists():
            scene = open_scene(self.original).filtered(boxcar(5)).converted(Layout("C2", ("VV", "VH")))
            means = np.nan_to_num(scene.read())[[0, 3]]
            rows, columns = np.ogrid[: means.shape[1], : means.shape[2]]
            for date, path in enumerate(paths):
                gain = np.where((rows // 60 + 3 * (columns // 80)) % 8 == date % 8, 10**-0.8, 1)
                speckle = np.random.default_rng(date).gamma(4, 0.25, means.shape)
                _write_tiled(path, means * gain * speckle, ("VV", "VH"), self.original, self._repeats)
            os.sync()
        return list(map(str, paths))
