"""Reads field plots: their numbers, and the features under them. It says which could not be used."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.errors import PolsarError
from ...core.fills import FILLS, HUGE
from ...core.regression.regressor import Plots
from ...core.regression.validation import FEWEST_PLOTS
from ...core.streaming import pixel_keys, smallest_keys
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import has_ground_area
from ...rasters.labels.areas import LabelledArea, NumberedAreas, Tallies, by_tile
from ...rasters.labels.tables import Feature, FeatureTable
from ...rasters.scenes.sources import Source
from ...rasters.terrain.places import pixel_metres
from ..common.labelled import field_of, placed, warn_about, warn_of_losses
from ..common.session import Session

_TILE = 256
_PIXELS_A_PLOT = 16
_NO_VALUE_CODES = (-99, *(fill for fill in FILLS if fill < 0))
_CODE_DISTANCE = 2  # times the largest measurement
_ROUNDING = 1e-6  # of the largest measurement
_GAPS = " \u00a0\u202f'"  # which may mark thousands too
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"


def _readings(text: str) -> dict[str, float]:
    """The number that a text is, for each mark of the decimals with which it is one."""
    found = {}
    for decimal, group in (".,", ",."):
        is_grouped = re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}([{group}{_GAPS}][0-9]{{3}})+(\{decimal}[0-9]*)?", text)
        plain = re.sub(f"[{group}{_GAPS}]", "", text) if is_grouped else text
        if group not in plain and re.fullmatch(_NUMBER, plain := plain.replace(decimal, ".")):
            found[decimal] = float(plain)
    return found


def _numbers(session: Session, table: FeatureTable, field: str) -> dict[int, float]:
    """The value of each feature that has one, by its id. The whole field shows what a comma in 1,234 means."""
    values = {feature.id: feature.attributes[field] for feature in table.features}
    texts = {key: "" if value is None else str(value).strip().replace("−", "-") for key, value in values.items()}
    readings = {key: own for key, text in texts.items() if (own := _readings(text))}
    marks = {mark for own in readings.values() if len(own) == 1 for mark in own}
    doubtful = [texts[key] for key, own in readings.items() if len(set(own.values())) > 1]
    if len(marks) != 1 and (with_comma := [text for text in doubtful if "," in text]):
        raise PolsarError(
            f"In the field '{field}' of {table.name}, the comma of {with_comma[0]} may mark decimals or thousands. "
            "Write the numbers with a decimal point, and no mark for thousands."
        )
    mark = marks.pop() if len(marks) == 1 else "."
    numbers = {key: own.get(mark, next(iter(own.values()))) for key, own in readings.items()}
    numbers = {key: value for key, value in numbers.items() if math.isfinite(value)}
    with_decimal_comma = {key for key in numbers if "," in texts[key] and readings[key].get(",") == numbers[key]}
    grouped = {key for key in numbers if texts[key] in doubtful and mark not in texts[key]}
    for problem, keys in (
        (f"with a blank in '{field}', left out", {key for key, text in texts.items() if not text}),
        (f"with a decimal comma in '{field}', read as a point", with_decimal_comma),
        (f"with a mark in '{field}' that was read as one of thousands, as the other values show", grouped),
        (f"with text and no number in '{field}', left out", {key for key, text in texts.items() if text} - {*numbers}),
    ):
        warn_about(session, [feature for feature in table.features if feature.id in keys], problem)
    return numbers


def _without_codes(session: Session, table: FeatureTable, field: str, numbers: dict[int, float]) -> dict[int, float]:
    """Leaves out codes for a missing value, if they lie far from the measurements. Rounding below zero becomes 0."""
    suspects = {key: value for key, value in numbers.items() if value in _NO_VALUE_CODES or abs(value) > HUGE}
    largest = max((abs(value) for key, value in numbers.items() if key not in suspects), default=0.0)
    coded = {key for key, value in suspects.items() if abs(value) > _CODE_DISTANCE * largest}
    features = [feature for feature in table.features if feature.id in coded]
    warn_about(session, features, f"with a code for no value, such as -9999, in '{field}', left out")
    return {
        key: 0.0 if -_ROUNDING * largest < value < 0 else value for key, value in numbers.items() if key not in coded
    }


def _as_circles(grid: Grid, area: LabelledArea, radius: float) -> LabelledArea:
    """Makes a circle on the ground of each point."""
    if area.points is None:
        return area
    if not has_ground_area(grid):
        raise PolsarError("The scene is not geocoded, so no radius can be laid on it. Set the plot radius to 0.")
    turn = np.linspace(0, 2 * np.pi, 33)
    circle = radius * np.column_stack([np.sin(turn), np.cos(turn)])
    rings = [[point + circle / pixel_metres(grid, *(point - 0.5))] for point in area.points]
    return replace(area, polygons=[*area.polygons, *rings], points=None)


def _with_a_pixel(area: LabelledArea) -> LabelledArea:
    """A plot that is too small to hold a pixel's centre gets the pixel at its middle."""
    if area.points is not None or area.bounds.rows * area.bounds.columns > 9 or area.mask(area.bounds).any():
        return area
    return replace(area, polygons=(), points=area.polygons[0][0][:-1].mean(axis=0, keepdims=True))


def _read_tile(source: Source, job: tuple[Window, NumberedAreas]) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """For each plot: the sums and the numbers of its features, and some pixels that each end in a random key."""
    window, areas = job
    planes = source.read(window)
    found = []
    for index, area in areas:
        part = area.bounds.overlap(window) or window
        rows, columns = np.nonzero(area.mask(part))
        own = planes[(..., *part.within(window))][:, rows, columns].astype(np.float64)
        keys = pixel_keys(rows + part.row, columns + part.column, 0)
        is_valid = ~np.isnan(own).all(axis=0)
        sums = [[*np.nansum(own, axis=1), len(rows)], [*np.count_nonzero(~np.isnan(own), axis=1), is_valid.sum()]]
        some = np.vstack([own, keys])[:, is_valid]
        found.append((index, np.array(sums), some[:, np.argsort(some[-1])[:_PIXELS_A_PLOT]]))
    return found


def _refuse_too_few(table: FeatureTable, count: int) -> None:
    if count < FEWEST_PLOTS:
        raise PolsarError(
            f"{count} of the {len(table.features)} plots in {table.name} can be used, and at least {FEWEST_PLOTS} are "
            "needed. The log says why others were left out. Check the value field and the CRS, or add plots."
        )


def read_plots(
    session: Session, source: Source, size: int, table: FeatureTable, value_field: str, radius: float = 0.0
) -> tuple[Plots, Sequence[Feature]]:
    """Each plot is the mean over its own area, also where plots overlap. `size` counts the features. One pass."""
    field = field_of(table, value_field)
    numbers = _without_codes(session, table, field, _numbers(session, table, field))
    _refuse_too_few(table, len(numbers))
    grid = source.grid
    features, areas = placed(session, table, grid, [(each, 1) for each in table.features if each.id in numbers])
    if radius and not any(area.points is not None for area in areas):
        session.warn("The plots are polygons, so the plot radius is not used.")
    elif radius:
        areas = [_as_circles(grid, area, radius) for area in areas]
    areas = list(map(_with_a_pixel, areas))
    sums = np.zeros((len(areas), 2, size + 1))
    samples = [np.zeros((size + 2, 0))]
    for tile in session.runner.map(partial(_read_tile, source), by_tile(areas, grid.whole.tiles(_TILE, _TILE))):
        for index, own, some in tile:
            sums[index] += own
            samples.append(np.vstack([some, np.full(some.shape[1], index)]))
    on_image, valid = sums[..., -1].T
    warn_of_losses(session, features, areas, Tallies(on_image, valid, 0 * valid, 0 * valid), grid)
    used = np.flatnonzero(valid)
    _refuse_too_few(table, len(used))
    pixels = np.concatenate(samples, axis=1)
    pixels = pixels[:, smallest_keys(pixels[-2], pixels[-1].astype(np.int64), _PIXELS_A_PLOT)]
    totals, counts = sums[used, :, :-1].transpose(1, 2, 0)
    bounds = np.array([areas[index].bounds for index in used], float)
    plots = Plots(
        np.array([numbers[features[index].id] for index in used]),
        (bounds[:, :2] + bounds[:, 2:] / 2).T,
        totals / np.where(counts, counts, np.nan),
        pixels[:-2],
        np.searchsorted(used, pixels[-1]),
    )
    if not np.ptp(plots.values):
        raise PolsarError(f"Every plot has the value {plots.values[0]:g}. Choose the field with the measurements.")
    if len(np.unique(plots.places.round(), axis=1).T) < FEWEST_PLOTS:
        raise PolsarError(
            f"The plots lie in fewer than {FEWEST_PLOTS} pixels. Check their CRS, or add plots elsewhere."
        )
    return plots, [features[index] for index in used]
