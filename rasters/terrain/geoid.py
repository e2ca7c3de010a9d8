"""The height of sea level above the ellipsoid, by EGM96 (Lemoine et al. 1998; NGA's grid is in the public domain)."""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np

from ...core.geometry.sampling import bilinear
from ..files.gdal_calls import opened

FILE = Path(__file__).with_name("egm96.tif")
UNIT = 0.1  # metres

_STEP = 0.25  # degrees, from 90° north and 180° west


@functools.cache
def _grid() -> np.ndarray:
    with opened(FILE) as dataset:
        heights = dataset.ReadAsArray().astype(np.float32) * np.float32(UNIT)
    return np.pad(np.c_[heights, heights[:, :2]], ((0, 1), (0, 0)), "edge")[None]


def undulation(longitudes: np.ndarray, latitudes: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return bilinear(_grid(), (90 - latitudes) / _STEP, (longitudes + 180) % 360 / _STEP)[0]
