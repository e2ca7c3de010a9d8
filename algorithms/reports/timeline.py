"""The parts of a report that run through the dates."""

from __future__ import annotations

import numpy as np

from ...methods.series import Series
from .chart import Chart
from .page import Page

_MARGIN = 0.09  # of the time span, for half a date's label
_ROOM = 76  # pixels for a date's label
_AROUND_AXES = 76


def period(series: Series) -> str:
    return f"{series.labels[0]} to {series.labels[-1]}" if series.is_dated else f"{len(series.dates)} dates"


def days_of(series: Series) -> np.ndarray:
    """Since the first date; or their positions, where they have no dates."""
    if not series.is_dated:
        return np.arange(len(series.dates), dtype=float)
    moments = [date.acquired.moment for date in series.dates]
    return np.array([(moment - moments[0]).total_seconds() / 86_400 for moment in moments])


def time_chart(
    series: Series, y: tuple[str, float, float], title: str = "", *, width: int = 450, whole: bool = False
) -> Chart:
    """As many dates are named as have room."""
    days = days_of(series)
    low, high = -_MARGIN * days[-1], (1 + _MARGIN) * days[-1]
    chart = Chart(("Date", low, high), y, title=title, size=(width, 270), x_ticks=False, whole_y=whole)
    last = -np.inf
    for day, label in zip(days.tolist(), series.labels):
        is_named = (day - last) / (high - low) * (width - _AROUND_AXES) >= _ROOM
        chart.name_x(day, label[:10] if is_named else "")
        last = day if is_named else last
    return chart


def list_dates(page: Page, series: Series) -> None:
    page.heading("Dates")
    page.text(f"{series.layout}, sorted by date." if series.is_dated else f"{series.layout}, in the order given.")
    rows = ((number, date.name, str(date.acquired) or "not known") for number, date in enumerate(series.dates, 1))
    page.table(("Date", "Layer", "Acquired"), rows)
