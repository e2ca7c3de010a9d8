"""Powers through the dates: at one place, and as the mean of each class."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.classes.legend import MapClass
from ...core.matrices import Layout, powers_of, span
from ...core.polarimetry.basis import convert
from ...core.tiles import Window
from ...rasters.inputs.series import Series
from ...rasters.labels.areas import NumberedAreas, by_tile
from ...rasters.labels.tables import FeatureTable
from ...rasters.scenes.sources import Source
from ..common.labelled import Fields, read_classes
from ..common.series.through_time import reader
from ..common.session import Session

Curves = dict[str, np.ndarray]  # decibels by channel; the dates are the last axis, and one without data is NaN


class ClassCurves(NamedTuple):
    classes: list[MapClass]
    decibels: Curves  # each (classes, dates)


def decibels_of(means: np.ndarray, layout: Layout) -> Curves:
    """The span and each channel's power, of mean planes."""
    powers = {"span": span(means)}
    if layout.size > 1:
        own = powers_of(convert(means, layout, layout.lexicographic))
        if layout.quad:
            powers.update(HH=own[0], HV=own[1] / 2, VV=own[2])
        else:
            powers.update(zip(layout.channels or ("C11", "C22"), own))
    return {name: 10 * np.log10(np.where(power > 0, power, np.nan)) for name, power in powers.items()}


def _sums(planes: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The sum of each plane over the valid pixels of a mask, and then their number."""
    pixels = planes[:, mask & ~np.isnan(planes[0])]
    return np.append(pixels.sum(axis=1, dtype=np.float64), pixels.shape[1])


def _curves(sums: np.ndarray, layout: Layout) -> Curves:
    """Turns `_sums` on the last axis into curves."""
    *planes, counts = np.moveaxis(sums, -1, 0)
    return decibels_of((np.array(planes) / np.where(counts, counts, np.nan)).astype(np.float32), layout)


def place_curve(series: Series, window: Window) -> Curves:
    """The mean of a window on each date."""
    everything = np.ones(window[2:], bool)
    dates = map(reader(series.sources, window), range(len(series.dates)))
    return _curves(np.array([_sums(planes, everything) for planes in dates]), series.layout)


def _class_sums(sources: Sequence[Source], job: tuple[Window, NumberedAreas]) -> dict[int, np.ndarray]:
    """For each label in a window, its `_sums` on every date."""
    window, areas = job
    masks: dict[int, np.ndarray] = {}
    for _, area in areas:
        if part := area.bounds.overlap(window):
            masks.setdefault(area.label, np.zeros(window[2:], bool))[part.within(window)] |= area.mask(part)
    dates = map(reader(sources, window), range(len(sources)))
    sums = np.array([[_sums(planes, mask) for mask in masks.values()] for planes in dates])
    return dict(zip(masks, sums.swapaxes(0, 1)))


def class_curves(session: Session, series: Series, table: FeatureTable, class_field: str) -> ClassCurves:
    """The mean of all pixels of each class, on each date. It reads only around the areas."""
    labelled = read_classes(session, table, series.grid, Fields(class_field), lowest_id=0)
    jobs = list(by_tile(labelled.areas, series.grid.whole.tiles(256, 256)))
    sums = np.zeros((len(labelled.classes), len(series.dates), series.layout.planes + 1))
    for found in session.runner.map(partial(_class_sums, series.sources), jobs, is_light=True):
        for label, part in found.items():
            sums[label - 1] += part
    has_data = sums[..., -1].any(axis=1)
    classes = [entry for entry, is_there in zip(labelled.classes, has_data) if is_there]
    return ClassCurves(classes, _curves(sums[has_data], series.layout))
