"""Thresholded histograms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.segmentation.tree import Tree
from .chart import RED, Chart
from .page import Page

_MOST = 120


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
