"""The sections that several reports share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...core.classes.accuracy import Confusion
from ...core.classes.answers import OTHER
from ...core.classes.colours import along_ramp
from ...core.classes.legend import Legend, MapClass
from ...core.classes.table import listed
from ...rasters.labels.classmaps import ClassMap
from ..styles.markup import Markup, element
from .chart import Chart, ticks
from .images import as_png, coloured, in_class_colours
from .page import Page, figure, labelled, percent

_LARGEST_HEAT_MAP = 60
_MAP_SIDE = 600
_MAP_HEIGHT = 460
_PAIRED_SIDE = 420
_LEAST_STRETCH = 12  # decibels, so that an even sea looks even
_FAILED = 0.5


def class_map(page: Page, classes: ClassMap, legend: Legend) -> None:
    picture(page, classes.thumbnail(_MAP_SIDE), legend)


def unlike_ground(page: Page, marks: np.ndarray, share: float) -> None:
    page.heading("Ground unlike every training area")
    page.text(f"It is {percent(share)} of the map, and has a low confidence. To map it rightly, draw areas there.")
    if share:
        picture(
            page,
            marks,
            (MapClass(1, "Like an area", "#d9d9d9"), MapClass(2, "Unlike them all", "#d7191c")),
            leads=False,
        )


def _in_grey(decibels: np.ndarray) -> bytes:
    has_data = np.isfinite(decibels)
    low, high = np.quantile(decibels[has_data], (0.005, 0.995)) if has_data.any() else (0, 1)
    greys = np.nan_to_num((decibels - low) / max(high - low, _LEAST_STRETCH))
    return as_png(coloured(greys, ("#000000", "#ffffff"), has_data))


def picture(page: Page, values: np.ndarray, legend: Legend, *, leads: bool = True) -> None:
    """Adds a class map with its legend. One that leads the page has the radar image beside it."""
    rows, columns = values.shape
    decibels = page.radar_image(values.shape) if leads else None
    width = max(
        round(min((_MAP_SIDE if decibels is None else _PAIRED_SIDE) / columns, _MAP_HEIGHT / rows) * columns), 1
    )
    png, image = as_png(in_class_colours(values, legend)), b"" if decibels is None else _in_grey(decibels)
    page.map(png, width, legend, is_enlarged=columns < width, leads=leads, image=image)


def ramp_picture(page: Page, values: np.ndarray, low: float, high: float, colours: Sequence[str]) -> None:
    """A map of a quantity, in steps between round numbers."""
    limits = [limit for limit in ticks(low, high, False, 14) if low < limit < high] if low < high else [low]
    ranges = [f"below {limits[0]:g}", *(f"{a:g} to {b:g}" for a, b in zip(limits, limits[1:])), f"above {limits[-1]:g}"]
    legend = [MapClass(value, *entry) for value, entry in enumerate(zip(ranges, along_ramp(colours, len(ranges))), 1)]
    picture(page, np.where(np.isnan(values), 0, np.digitize(values, limits) + 1), legend[::-1])


def largest_classes(page: Page, legend: Legend, counts: Mapping[int, int]) -> None:
    """The verdict on a map that has nothing to be checked against."""
    present = sorted((entry for entry in legend if counts.get(entry.value)), key=lambda entry: -counts[entry.value])
    share = percent(counts[present[0].value] / sum(counts.values()))
    page.verdict(
        f"{len(present)} class{'es' * (len(present) > 1)}. The largest is {present[0].name}, with {share} of the map."
    )


def failed_classes(classes: Sequence[MapClass], producers: Sequence[float], where: str) -> str:
    """A sentence on those of which half or less was found; empty if there are none."""
    failed = sorted(((share, entry.name) for entry, share in zip(classes, producers) if share <= _FAILED))
    failed = [(share, name) for share, name in failed if share or name != OTHER.name]  # no map can find that
    shares = listed(f"{name} ({share:.0%})" for share, name in failed)
    return f"Failed {where}, with half of the class or less found: {shares}." if failed else ""


def class_areas(
    page: Page, legend: Legend, counts: Mapping[int, int], hectares: Mapping[int, float], title: str = "Class areas"
) -> None:
    page.heading(title)
    total = sum(counts.values())
    largest = max(counts.values())
    rows = []
    for entry in legend:
        count = counts.get(entry.value, 0)
        bar = element("span", class_="bar", style=f"width:{160 * count / largest:.0f}px;background:{entry.colour}")
        area = [figure(hectares.get(entry.value, 0), 1)] if hectares else []
        rows.append((entry.value, labelled(entry), figure(count), *area, percent(count / total), bar))
    page.table(("Value", "Class", "Pixels", *(["Hectares"] if hectares else []), "Share", ""), rows)


def convergence(page: Page, changes: Sequence[float]) -> None:
    page.heading("Convergence")
    page.text(f"{changes[-1]:.2f}% of the pixels changed class in the last of {len(changes)} iterations.")
    # In a mixture's first iteration no pixel has a class yet, and that would flatten the rest.
    numbers, changes = zip(*[(n, change) for n, change in enumerate(changes, 1) if change < 100] or [(1, 100.0)])
    chart = Chart(("Iteration", 0, numbers[-1] + 1), ("Pixels that changed (%)", 0, 1.1 * max(changes)), whole_x=True)
    chart.line(numbers, changes)
    for number, change in zip(numbers, changes):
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
    """Adds a confusion matrix and its accuracies to a report. `classes` are those of the confusion matrix's rows."""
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
    confusion_matrix(page, matrix, classes)


def confusion_matrix(page: Page, matrix: np.ndarray, classes: Sequence[MapClass]) -> None:
    page.text("Confusion matrix: rows are the reference, columns the map. Shading is the share of the row.")
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    heat_map(
        page, classes, lambda a, b: heat_cell(figure(matrix[a, b]) if matrix[a, b] else "·", shares[a, b], good=a == b)
    )
