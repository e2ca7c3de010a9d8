"""Brings a date that is in another unit, or lacks its calibration, to the level of the others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.change.gain import BEYOND_WEATHER, common_gain, gross_error
from ....core.steps import Step
from ....rasters.inputs.series import Date, Series
from ..session import Session
from .samples import Glance, Samples, levels_of

_SUSPECT = BEYOND_WEATHER - 2  # decibels, since a glance is not exact
_REFERENCES = 3
_LAND = (-21.0, -6.0)  # the decibels of calibrated land, as the mean over the channels


def _typical(levels: np.ndarray) -> float:
    """The upper quartile of a date's cells, which is land even in a flood. NaN if it has none."""
    known = levels[np.isfinite(levels)]
    return float(np.quantile(known, 0.75)) if known.size else np.nan


def _strays(levels: np.ndarray) -> np.ndarray:
    """Which dates are far from the usual level. That is one that calibrated land can have, and then the commonest."""
    is_near = abs(levels[:, None] - levels) < _SUSPECT
    off_middle = np.nan_to_num(abs(levels - np.mean(_LAND)), nan=np.inf)
    usual = np.lexsort((off_middle, -is_near.sum(axis=1), off_middle > np.ptp(_LAND) / 2))[0]
    return abs(levels - levels[usual]) >= _SUSPECT


def _rescaled(session: Session, date: Date, reference: Date, decibels: float) -> Date:
    session.warn(
        f"{date.name} is {abs(decibels):.1f} dB {'brighter' if decibels > 0 else 'darker'} than {reference.name} on "
        "all its ground, which no weather explains. Its unit or calibration differs, so it was brought to that level."
    )
    return date.processed(Step(partial(np.multiply, np.float32(10 ** (-decibels / 10)))))


def levelled(session: Session, series: Series, samples: Samples, glances: Mapping[int, Glance]) -> Series:
    """Compares each date that stands out with the nearest usual ones, of its own track if there are any."""
    dates = list(series.dates)
    levels = np.array([_typical(glances[date].levels) for date in range(len(dates))])
    unseen = np.flatnonzero(np.isnan(levels)).tolist()
    if not unseen and not _strays(levels).any():
        return series
    read = partial(levels_of, samples.everywhere)
    cells = list(session.runner.map(read, series.sources, is_light=True))
    levels = np.array([_typical(each.mean(axis=(0, 1))) for each in cells])
    is_stray = _strays(levels)
    usual = np.flatnonzero(~is_stray & ~np.isnan(levels)).tolist()
    for stray in np.flatnonzero(is_stray).tolist():
        nearest = sorted((dates[other].track != dates[stray].track, abs(other - stray), other) for other in usual)
        if decibels := gross_error([common_gain(cells[other], cells[stray]) for *_, other in nearest[:_REFERENCES]]):
            dates[stray] = _rescaled(session, dates[stray], dates[nearest[0][-1]], decibels)
    return replace(series, dates=tuple(dates))
