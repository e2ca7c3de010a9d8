"""The sections that several reports share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...core.classes.accuracy import Confusion
from ...core.classes.legend import Legend, MapClass
from ...rasters.crs import metres_a_unit
from ...rasters.grid import UNREFERENCED, Grid
from ..styles.markup import Markup, element
from .chart import Chart
from .page import Page, figure, labelled, percent

_LARGEST_HEAT_MAP = 60


def _hectares_a_pixel(grid: Grid) -> float | None:
    metres = metres_a_unit(grid.crs)
    if not metres or grid.transform is None or grid.transform == UNREFERENCED:
        return None
    return abs(np.linalg.det(np.reshape(grid.transform, (2, 3))[:, 1:])) * metres**2 / 1e4


def class_areas(page: Page, legend: Legend, counts: Mapping[int, int], grid: Grid) -> None:
    page.heading("Class areas")
    total, largest, hectares = sum(counts.values()), max(counts.values()), _hectares_a_pixel(grid)
    rows = []
    for entry in legend:
        count = counts.get(entry.value, 0)
        bar = element("span", class_="bar", style=f"width:{160 * count / largest:.0f}px;background:{entry.colour}")
        area = [figure(count * hectares, 1)] if hectares else []
        rows.append((entry.value, labelled(entry), figure(count), *area, percent(count / total), bar))
    page.table(("Value", "Class", "Pixels", *(["Hectares"] if hectares else []), "Share", ""), rows)


def convergence(page: Page, changes: Sequence[float]) -> None:
    page.heading("Convergence")
    page.text(f"{changes[-1]:.2f}% of the pixels changed class in the last of {len(changes)} iterations.")
    chart = Chart(("Iteration", 0, len(changes) + 1), ("Pixels that changed (%)", 0, 1.1 * max(changes)), whole_x=True)
    chart.line(np.arange(len(changes)) + 1, changes)
    for number, change in enumerate(changes, 1):
        chart.dot(number, change, tip=f"{change:.2f}%")
    page.add(chart.svg())


def heat_cell(text: str, share: float, *, good: bool = False) -> Markup:
    style = f"background:rgba({'46,158,79' if good else '215,48,31'},{0.8 * share**0.5:.2f})"
    return element("td", text, class_="number", style=style)


def heat_map(page: Page, classes: Legend, cell: Callable[[int, int], Markup]) -> None:
    if len(classes) > _LARGEST_HEAT_MAP:
        page.text(f"It is drawn for up to {_LARGEST_HEAT_MAP} classes; the table output has all.")
        return
    lines = [element("tr", element("th"), *(element("th", c.value, class_="number", title=c.name) for c in classes))]
    for row, entry in enumerate(classes):
        cells = (cell(row, column) for column in range(len(classes)))
        lines.append(element("tr", element("td", f"{entry.value} ", labelled(entry)), *cells))
    page.add(element("div", element("table", *lines, class_="matrix"), class_="wide"))


def agreement(page: Page, confusion: Confusion, classes: Sequence[MapClass]) -> None:
    """`classes` are those of the confusion matrix's rows."""
    matrix = confusion.matrix
    page.text(
        f"Overall accuracy {percent(confusion.overall)}, kappa {confusion.kappa:.3f}, on {matrix.sum():,} pixels."
    )
    page.table(
        ("Value", "Class", "Reference pixels", "Producer's accuracy", "User's accuracy"),
        (
            (entry.value, labelled(entry), figure(count), percent(producer), percent(user))
            for entry, count, producer, user in zip(classes, matrix.sum(axis=1), confusion.producers, confusion.users)
        ),
    )
    page.text("Confusion matrix: rows are the reference, columns the map. Shading is the share of the row.")
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    heat_map(
        page, classes, lambda a, b: heat_cell(figure(matrix[a, b]) if matrix[a, b] else "·", shares[a, b], good=a == b)
    )
