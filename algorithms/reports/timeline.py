"""The parts of a report that run through the dates."""

from __future__ import annotations

import numpy as np

from ...rasters.inputs.series import Series
from .chart import Chart
from .page import Page

_MARGIN = 0.09  # of the time span, for half a date's label
_ROOM = 76  # pixels for a date's label
_AROUND_AXES = 76
_LONG_GAP, _SHORTENED = 8, 2.5  # in usual steps


def period(series: Series) -> str:
    return f"{series.labels[0]} to {series.labels[-1]}" if series.is_dated else f"{len(series.dates)} dates"


def _steps(series: Series) -> np.ndarray:
    if not series.is_dated:
        return np.ones(len(series.dates) - 1)
    moments = [date.acquired.moment for date in series.dates]
    steps = np.array([(later - earlier).total_seconds() for earlier, later in zip(moments, moments[1:])])
    return steps / np.median(steps[steps > 0])


def long_gaps(series: Series) -> np.ndarray:
    """Which intervals would crowd the others off the axis, as the years between seasons do."""
    return _steps(series) > _LONG_GAP


def places_of(series: Series) -> np.ndarray:
    """The positions of the dates on the axis."""
    return np.cumsum([0, *np.where(long_gaps(series), _SHORTENED, _steps(series))])


def time_chart(
    series: Series, y: tuple[str, float, float], title: str = "", *, width: int = 450, whole: bool = False
) -> Chart:
    """As many dates are named as have room."""
    places = places_of(series)
    title_x = "Date" + " (long gaps are shortened)" * bool(long_gaps(series).any())
    low, high = -_MARGIN * places[-1], (1 + _MARGIN) * places[-1]
    chart = Chart((title_x, low, high), y, title=title, size=(width, 270), x_ticks=False, whole_y=whole)
    last = -np.inf
    for place, label in zip(places.tolist(), series.labels):
        is_named = (place - last) / (high - low) * (width - _AROUND_AXES) >= _ROOM
        chart.name_x(place, label[:10] if is_named else "")
        last = place if is_named else last
    return chart


def list_dates(page: Page, series: Series) -> None:
    page.heading("Dates")
    page.text(f"{'Sorted by date' if series.is_dated else 'In the order given'}. Their kind: {series.layout}.")
    if series.remark:
        page.text(series.remark)
    rows = ((number, date.name, str(date.acquired) or "not known") for number, date in enumerate(series.dates, 1))
    page.table(("Date", "Layer", "Acquired"), rows)
