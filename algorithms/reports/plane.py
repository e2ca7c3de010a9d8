"""The H/α plane in reports."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtGui import QImage

from ...core.classes.legend import Legend
from ...core.classifiers.zones import Zones
from ...core.decompositions.haalpha import feasible_boundary, haalpha_of
from ...core.matrices import span
from ..styles.markup import Markup
from .chart import GREY, Chart
from .images import as_png, coloured
from .page import Page, figure, labelled

_DENSITY_COLOURS = ("#ffffcc", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494")


def empty_plane(title: str = "", size: tuple[int, int] = (520, 380)) -> Chart:
    return Chart(("Entropy H", 0, 1), ("Mean α (degrees)", 0, 90), title=title, size=size)


def draw_guides(chart: Chart, zones: Zones | None) -> None:
    """The feasible region's curves, and the zones. Compact-pol data has none: `zones` is None."""
    for name, curve in zip(("I", "II"), feasible_boundary(quad=zones is not None and zones.quad)):
        chart.line(curve[:, 0], curve[:, 1], "#222", 1.3)
        chart.text(0.75, float(np.interp(0.75, curve[:, 0], curve[:, 1])), name, down=16)
    if zones:
        for line in zones.lines():
            chart.line(line[:, 0], line[:, 1], GREY, 1, dashed=True)
        for number, (entropy, alpha) in zones.label_places():
            chart.text(entropy, alpha, f"Z{number}", "#444", size=11)


def class_centres(page: Page, legend: Legend, centres: np.ndarray, zones: Zones | None = None) -> None:
    """Adds the classes' centres to a report. `centres` are mean matrices (classes, planes) in a canonical layout."""
    page.heading("Class centres")
    if centres.shape[1] < 4:
        powers = 10 * np.log10(np.maximum(centres, 1e-6 * centres.sum(axis=1, keepdims=True)))
        rows = ((entry.value, labelled(entry), *(figure(p, 1) for p in own)) for entry, own in zip(legend, powers))
        page.table(("Value", "Class", *(f"C{i}{i} (dB)" for i in range(1, centres.shape[1] + 1))), rows)
        return
    entropy, anisotropy, alpha = haalpha_of(centres.T)
    chart = empty_plane()
    draw_guides(chart, zones or (Zones() if centres.shape[1] == 9 else None))
    for entry, x, y in zip(legend, entropy, alpha):
        chart.dot(x, y, entry.colour, 6, entry.name)
    chart.label_dots(entropy, alpha, (str(entry.value) for entry in legend))
    page.add(chart.svg())
    decibels = 10 * np.log10(span(centres.T))
    page.table(
        ("Value", "Class", "Span (dB)", "H", "A", "α (°)"),
        (
            (entry.value, labelled(entry), figure(power, 1), figure(h, 2), figure(a, 2), figure(angle, 1))
            for entry, power, h, a, angle in zip(legend, decibels, entropy, anisotropy, alpha)
        ),
    )


def density_image(counts: np.ndarray) -> QImage:
    return coloured(np.log1p(counts) / max(np.log1p(counts.max()), 1e-9), _DENSITY_COLOURS, counts > 0)


def density_plane(counts: np.ndarray, zones: Zones | None, title: str, size: tuple[int, int] = (620, 440)) -> Markup:
    chart = empty_plane(title, size)
    chart.picture(as_png(density_image(counts)))
    draw_guides(chart, zones)
    return chart.svg()
