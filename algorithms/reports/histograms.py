"""Histograms with their thresholds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.classes.legend import MapClass
from ...core.segmentation.tree import Tree
from ..styles.markup import element
from .chart import RED, Chart
from .page import Page, labelled

_MOST = 120


def split_histogram(
    page: Page, axis: str, edges: np.ndarray, groups: Sequence[tuple[MapClass, np.ndarray]], marks: Mapping[str, float]
) -> None:
    """Stacks the groups' counts as shares of all, and draws a named line at each mark."""
    shares = np.cumsum([counts for _, counts in groups], axis=0)
    shares = 100 * shares / max(shares[-1].sum(), 1)
    top = 1.15 * max(shares.max(), 1e-3)
    chart = Chart((axis, edges[0], edges[-1]), ("Share (%)", 0, top), size=(660, 270))
    for (entry, _), own in reversed(list(zip(groups, shares))):
        chart.area(np.repeat(edges, 2), [0, *np.repeat(own, 2), 0], entry.colour)
    for row, (name, place) in enumerate(marks.items()):
        if edges[0] <= place <= edges[-1]:
            chart.line((place, place), (0, top), "#222222", 1.5, dashed=True)
            chart.text(place, top, f"{name} {place:.1f} dB", down=14 * (row + 1))
    key = element("div", *(element("div", labelled(entry)) for entry, _ in groups), class_="legend")
    page.add(element("div", chart.svg(), key, class_="lead"))


def histograms(page: Page, tree: Tree, channels: Sequence[str]) -> None:
    page.heading("Histograms and thresholds")
    channels = [*channels, f"({channels[0]}) / ({channels[1]})"]
    drawn = [(segment, histogram) for segment in tree.segments for histogram in segment.histograms]
    page.text(
        "Each segment that was chosen for dividing; red lines are thresholds, and n is the effective number of "
        "independent samples."
        if drawn
        else "No segment was chosen for dividing by its histogram."
    )
    for segment, histogram in drawn[:_MOST]:
        edges = histogram.edges
        top = 1.05 * max(histogram.counts.max(), 1)
        title = f"{f'Segment {segment.id}' if segment.id else 'Whole scene'}, n = {histogram.independent:,.0f}"
        x = (f"Amplitude of {channels[histogram.channel]} (dB)", edges[0], edges[-1])
        chart = Chart(x, ("Sampled pixels", 0, top), title=title, size=(420, 220))
        chart.area(np.repeat(edges, 2), [0, *np.repeat(histogram.counts, 2), 0], "#8fb3e6")
        for level in 20 * np.log10(histogram.thresholds):
            chart.line((level, level), (0, top), RED, 1.5)
        page.add(chart.svg())
    if len(drawn) > _MOST:
        page.text(f"{len(drawn) - _MOST} more are not drawn.")
