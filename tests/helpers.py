"""Made data and shortcuts for the tests."""

import itertools
import os
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsProcessingFeedback, QgsVectorLayer

from made_matrices import speckle
from polsar_toolbox.core.matrices import BANDS
from polsar_toolbox.rasters.files.gdal_calls import checked, opened

ROOT = Path(__file__).resolve().parents[1]
QGIS_PYTHON = os.pathsep.join(f"{sys.base_prefix}/share/qgis/python{part}" for part in ("", "/plugins"))


def wkt(epsg):
    with checked("", ""):
        system = osr.SpatialReference()
        system.ImportFromEPSG(epsg)
        return system.ExportToWkt()


def write_raster(
    path, planes, names=(), *, transform=None, epsg=None, gcps=None, items=None, no_data=None, driver="GTiff"
):
    planes = np.ascontiguousarray(planes)
    types = {"f": gdal.GDT_Float64 if planes.itemsize == 8 else gdal.GDT_Float32, "c": gdal.GDT_CFloat32}
    with checked("", ""):
        kind = gdal.GDT_Byte if planes.dtype == np.uint8 else types.get(planes.dtype.kind, gdal.GDT_Int32)
        dataset = gdal.GetDriverByName(driver).Create(str(path), planes.shape[2], planes.shape[1], len(planes), kind)
        for index, (plane, name) in enumerate(
            itertools.zip_longest(planes, BANDS[names] if isinstance(names, str) else names)
        ):
            band = dataset.GetRasterBand(index + 1)
            band.WriteArray(plane)
            band.SetDescription(name or "")
            if no_data is not None:
                band.SetNoDataValue(no_data)
        dataset.SetMetadata(items or {})
        if gcps:
            dataset.SetGCPs([gdal.GCP(x, y, 0, column, row) for row, column, x, y in gcps], wkt(epsg))
        elif transform:
            dataset.SetGeoTransform(transform)
            dataset.SetProjection(wkt(epsg))
        band = dataset = None
    return path


UTM = {"transform": (500_000, 10, 0, 5_800_000, 0, -10), "epsg": 32631}


def square(row, column, side=6):
    """On the grid UTM."""
    left, top = 500_000 + 10 * column, 5_800_000 - 10 * row
    right, bottom = left + 10 * side, top - 10 * side
    return f"POLYGON(({left} {top},{right} {top},{right} {bottom},{left} {bottom},{left} {top}))"


def stripes():
    """A T3 of 30 x 60 pixels, in three stripes that no classifier confuses."""
    means = ([0.02, 0.004, 0.001], [0.3, 0.2, 0.2], [0.5, 3.0, 0.1])
    return np.concatenate([speckle(np.diag(mean), 30, 20, looks=40, seed=i) for i, mean in enumerate(means)], axis=2)


def with_gdal(tool, target, source, **options):
    """Such as gdal.Warp, which is what QGIS's raster tools run. It gives the finished file."""
    with checked("", ""):
        tool(str(target), [str(each) for each in source] if isinstance(source, list) else str(source), **options)
    return target


def write_folder(folder, planes, kind, polar_type="full", headers=True):
    """A PolSARpro folder; S2 is given as four complex planes."""
    folder.mkdir(parents=True, exist_ok=True)
    rows, columns = planes.shape[1:]
    for name, plane in zip(("s11", "s12", "s21", "s22") if kind == "S2" else BANDS.get(kind, kind), planes):
        plane.astype("<c8" if kind == "S2" else "<f4").tofile(folder / f"{name}.bin")
        if headers:
            (folder / f"{name}.bin.hdr").write_text(
                f"ENVI\nsamples = {columns}\nlines = {rows}\nbands = 1\nheader offset = 0\n"
                f"data type = {6 if kind == 'S2' else 4}\ninterleave = bsq\nbyte order = 0\n"
            )
    entries = (f"Nrow\n{rows}", f"Ncol\n{columns}", "PolarCase\nmonostatic", f"PolarType\n{polar_type}")
    (folder / "config.txt").write_text("\n---------\n".join(entries) + "\n")
    return folder


def read(path):
    with opened(path) as dataset:
        return dataset.ReadAsArray().reshape(dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize)


def info(path):
    with opened(path) as dataset:
        return gdal.Info(dataset, format="json")


def band_names(path):
    return [band["description"] for band in info(path)["bands"]]


def class_names(path):
    return {value: name for value, name in enumerate(info(path)["bands"][0]["categories"]) if name}


def box(row, column, rows, columns):
    """On an image without georeferencing."""
    left, right, top, bottom = column, column + columns, -row, -row - rows
    return f"POLYGON(({left} {top},{right} {top},{right} {bottom},{left} {bottom},{left} {top}))"


def memory_layer(features, geometry="Polygon", fields="class_id:integer", crs=None):
    """Each feature is WKT (or None) and its attributes."""
    uri = f"{geometry}?" + "&".join(f"field={field}" for field in fields.split()) + (f"&crs={crs}" if crs else "")
    layer = QgsVectorLayer(uri, "areas", "memory")
    if not crs:
        layer.setCrs(type(layer.crs())())
    for text, *attributes in features:
        feature = QgsFeature(layer.fields())
        if text:
            feature.setGeometry(QgsGeometry.fromWkt(text))
        feature.setAttributes(attributes)
        assert layer.dataProvider().addFeature(feature)
    return layer


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings, self.steps = [], [], []
        self.progressChanged.connect(self.steps.append)

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


_WITHOUT_OUTPUT = ("accuracy", "describe", "estimatelooks", "separability", "halphaplane", "signature", "timeprofile")


class Runs:
    """Runs algorithms through `processing.run`, each OUTPUT into a new file. `log` is the last run's."""

    def __init__(self, folder):
        self.folder, self._count = folder, itertools.count()
        folder.mkdir(exist_ok=True)

    def __call__(self, algorithm, log=None, **parameters):
        import processing

        self.log = log or Log()
        is_vector = algorithm in ("newtraininglayer", "growregion", "classpolygons", "zonestatistics", "outlinefields")
        suffix = ".gpkg" if is_vector else "" if algorithm == "exportpolsarpro" else ".tif"
        if algorithm not in _WITHOUT_OUTPUT:
            parameters.setdefault("OUTPUT", self.folder / f"{algorithm}{next(self._count)}{suffix}")
        values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
        if isinstance(values.get("INPUTS"), list):
            values["INPUTS"] = [str(each) if isinstance(each, Path) else each for each in values["INPUTS"]]
        return processing.run(f"polsar:{algorithm}", values, feedback=self.log)

    def pixels(self, algorithm, **parameters):
        return read(self(algorithm, **parameters)["OUTPUT"])

    def error(self, algorithm, **parameters):
        """The message of a run that must fail cleanly and leave nothing."""
        before = sorted(self.folder.rglob("*"))
        with pytest.raises(QgsProcessingException) as caught:
            self(algorithm, **parameters)
        assert "Traceback" not in str(caught.value), str(caught.value)
        assert sorted(self.folder.rglob("*")) == before
        return str(caught.value)

    @property
    def warnings(self):
        return "\n".join(self.log.warnings)


_SCRIPT_START = """
import importlib, os, sys
from qgis.core import *

application, plugins = QgsApplication([], True), []
application.initQgis()

def load_plugin():
    plugins.append(importlib.import_module("polsar_toolbox").classFactory(None))
    plugins[-1].initProcessing()

def start():
    from processing.core.Processing import Processing
    Processing.initialize()
    load_plugin()
"""


def run_script(body):
    """What a script prints in a QGIS of its own. It calls `start()` to load Processing and the plugin."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "polsar_toolbox").symlink_to(ROOT)
        environment = {"PYTHONPATH": f"{folder}:{QGIS_PYTHON}", "POLSAR_BACKEND": "numpy"}
        environment.update(QGIS_CUSTOM_CONFIG_PATH=folder, TMPDIR=folder)
        program = _SCRIPT_START + textwrap.dedent(body) + "\nos._exit(0)"
        command = [sys.executable, "-u", "-c", program]
        done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
