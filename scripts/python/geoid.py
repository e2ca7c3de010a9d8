"""Writes the plugin's geoid from NGA's EGM96 grid, which Debian's proj-data has as /usr/share/proj/egm96_15.gtx."""

from __future__ import annotations

import sys

import numpy as np
from osgeo import gdal

from polsar_toolbox.rasters.terrain import geoid

source = gdal.Open(sys.argv[1])
rounded = gdal.Translate("", source, format="MEM", outputType=gdal.GDT_Int16, noData="none")
rounded.GetRasterBand(1).WriteArray(np.round(source.ReadAsArray() / geoid.UNIT))
rounded.GetRasterBand(1).SetScale(geoid.UNIT)
options = ["COMPRESS=DEFLATE", "PREDICTOR=2", "ZLEVEL=9", f"BLOCKYSIZE={source.RasterYSize}"]
gdal.Translate(str(geoid.FILE), rounded, creationOptions=options)
