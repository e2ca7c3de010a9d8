"""Measures the temporal filter on a simulated season whose true means are known."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage
from tables import Rows

from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene

_SIDE = 256
_FLOODED = 7  # the date


def _row(looks: int, darker_db: int) -> tuple[str, ...]:
    rows, columns = np.ogrid[:_SIDE, :_SIDE]
    flood = (rows - 70) ** 2 + (columns - 150) ** 2 < 50**2
    means = np.ones((20, 1, _SIDE, _SIDE)) * np.array([0.1, 0.02])[:, None, None]
    means[..., 20] /= 10
    means[_FLOODED][:, flood] /= 10 ** (darker_db / 10)
    dates = (means * np.random.default_rng(0).gamma(looks, 1 / looks, means.shape)).astype(np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the missing dates
        result = methods.temporalfilter([open_scene(date, channels=("VV", "VH")) for date in dates])
    ratios = result.array.reshape(means.shape) / means
    land = ratios[..., 140:250, 40:250]
    rims = flood & ~ndimage.binary_erosion(flood), ndimage.binary_dilation(flood) & ~flood
    places = (
        land,
        ratios[..., 20],
        *(ratios[_FLOODED][:, rim] for rim in rims),
        np.delete(ratios, _FLOODED, axis=0)[..., flood],
    )
    gained = (land.mean(axis=(-2, -1)) ** 2 / land.var(axis=(-2, -1))).mean()
    errors = (f"{round(10 * np.log10(place.mean()), 2) + 0:+.2f}".replace("-", "−") for place in places)
    return str(looks), f"{darker_db} dB", f"{gained:.0f}", *errors


def rows(_: Path) -> Rows:
    places = "open land", "a road of one pixel", "inside the flood's rim", "outside it", "its ground on other dates"
    yield "looks", "flood darker by", "looks after", *places
    for looks, darker_db in ((4, 13), (4, 10), (4, 6), (1, 13)):
        yield _row(looks, darker_db)
