"""Pairs and series whose changes are known, each with a score for a map of first changes."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from headless import SHARED
from osgeo import gdal
from scipy import ndimage

from polsar_toolbox import methods
from polsar_toolbox.core.classes.accuracy import confusion
from polsar_toolbox.rasters import open_scene

_SIDE = 320


class Case(NamedTuple):
    dates: Sequence[Any]
    score: Callable[[np.ndarray], float]


def _kappa_against(truth: np.ndarray) -> Callable[[np.ndarray], float]:
    return lambda found: confusion(truth, found).kappa


def yellow_river() -> dict[str, Case]:
    return {
        f"Yellow River {pair.name}": Case(
            [pair / "date1.tif", pair / "date2.tif"], _kappa_against(gdal.Open(str(pair / "labels.tif")).ReadAsArray())
        )
        for pair in sorted((SHARED / "data/dates/yellow_river").iterdir())
    }


def simulated() -> dict[str, Case]:
    cases = {}
    for realistic, looks, change in ((False, 4, 15), (True, 4, 15), (True, 1, 15), (True, 4, 1)):
        made = [methods.simulate(looks=looks, realistic=realistic, change=change, date=d, seed=7) for d in (1, 2)]
        name = f"simulated, {'realistic' if realistic else 'plain'}, {looks} look{'s' * (looks > 1)}"
        scenes = [each.scene for each in made]
        cases[f"{name}, {change}% of the parcels"] = Case(scenes, _kappa_against(made[1].changes.array))
    return cases


def myanmar() -> Case:
    """85 dates, scored on 150 points of forest disturbance and 150 without."""
    dates = sorted((SHARED / "data/series/myanmar/dates").glob("*.tif"))
    left, width, _, top, _, height = open_scene(dates[0]).grid.transform
    with (SHARED / "data/series/myanmar/reference_points.csv").open(encoding="utf-8") as file:
        x, y, disturbed = np.array([[row["x"], row["y"], row["disturbed"]] for row in csv.DictReader(file)], float).T
    places = ((y - top) // height).astype(int), ((x - left) // width).astype(int)
    return Case(dates, lambda found: confusion(1 + disturbed.astype(int), np.minimum(found[places], 2)).kappa)


def _made(decibels: np.ndarray, changed: np.ndarray, looks: int) -> Case:
    """Two dates of VV and VH, whose means differ by these decibels."""
    random = np.random.default_rng(1)
    means = np.array([0.1, 0.02])[:, None, None]
    dates = [gain * means * random.gamma(looks, 1 / looks, (2, _SIDE, _SIDE)) for gain in (1, 10 ** (decibels / 10))]
    return Case([open_scene(date, channels=("VV", "VH")) for date in dates], _kappa_against(1 + changed))


def _patches(share: float, size: float, seed: int = 0) -> np.ndarray:
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((_SIDE, _SIDE)), size, mode="wrap")
    return field > np.quantile(field, 1 - share)


def flood_among_crops() -> Case:
    """A fifth of the ground darkens by 14 dB. Half of the other fields change a little, and the rest by up to 5 dB."""
    random = np.random.default_rng(2)
    shape = (_SIDE // 16,) * 2
    growth = np.where(random.random(shape) < 0.5, random.normal(0, 0.7, shape), random.uniform(-5, 5, shape))
    flooded = _patches(0.2, 10)
    return _made(np.where(flooded, -14, np.kron(growth, np.ones((16, 16)))), flooded, 4)


def flooded_village() -> Case:
    """Inside a flood of -12 dB, blocks of houses brighten by 8 dB."""
    flooded = _patches(0.3, 14)
    return _made(flooded * np.where(_patches(0.2, 2.5, seed=3), 8, -12), flooded, 4)


def faint_change() -> Case:
    """Large patches darken by 3 dB, in single looks."""
    changed = _patches(0.15, 12)
    return _made(-3.0 * changed, changed, 1)
