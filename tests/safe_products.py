"""Real Sentinel-1 metadata with painted pixels."""

import csv
import zipfile
from xml.etree import ElementTree

import numpy as np
from osgeo import gdal

from polsar_toolbox.rasters.files.gdal_calls import checked


def reference_table(shared, name):
    with (shared / "reference/geometry" / name).open() as file:
        return list(csv.DictReader(file))


def write_image(path, shape, patches, is_complex, options=("SPARSE_OK=TRUE",)):
    """Zeros, but for the patches: each a row, a column and an array."""
    path.parent.mkdir(exist_ok=True)
    path.unlink(missing_ok=True)
    with checked("", ""):
        kind = gdal.GDT_CInt16 if is_complex else gdal.GDT_UInt16
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), shape[1], shape[0], 1, kind, list(options))
        for row, column, values in patches:
            values = np.asarray(values, "c8" if is_complex else "f4")[max(-row, 0) :, max(-column, 0) :]
            row, column = max(row, 0), max(column, 0)
            dataset.GetRasterBand(1).WriteArray(values[: shape[0] - row, : shape[1] - column], column, row)
        dataset = None


class Unpacked:
    """The product whose name ends so."""

    def __init__(self, shared, name, folder):
        (archive,) = (shared / "data/geometry").glob(f"sentinel1_*/*{name}.zip")
        zipfile.ZipFile(archive).extractall(folder / name)
        (manifest,) = (folder / name).rglob("manifest.safe")
        self.folder = manifest.parent

    def annotation(self, swath, channel):
        (path,) = (self.folder / "annotation").glob(f"*{swath.lower()}-*{channel.lower()}*.xml")
        return path, ElementTree.parse(path).getroot()

    def paint(self, swath, channel, patches):
        path, root = self.annotation(swath, channel)
        shape = [int(root.findtext(f".//imageInformation/numberOf{axis}")) for axis in ("Lines", "Samples")]
        is_complex = root.findtext("adsHeader/productType") == "SLC"
        write_image(self.folder / "measurement" / f"{path.stem}.tiff", shape, patches, is_complex)

    def tie_points(self, swath, channel):
        """Rows of line, pixel, longitude, latitude and height."""
        points = self.annotation(swath, channel)[1].iter("geolocationGridPoint")
        return np.array(
            [[float(p.findtext(k)) for k in ("line", "pixel", "longitude", "latitude", "height")] for p in points]
        )


def blob(row, column, shape=(60, 200), sigma=(1.0, 1.0)):
    """A patch of faint ground, with a target whose power is centred at that fractional row and column."""
    top, left = int(row) - shape[0] // 2, int(column) - shape[1] // 2
    rows, columns = np.ogrid[top : top + shape[0], left : left + shape[1]]
    power = np.exp(-(((rows - row) / sigma[0]) ** 2 + ((columns - column) / sigma[1]) ** 2) / 2)
    return top, left, np.sqrt(40**2 + 20_000**2 * power)
