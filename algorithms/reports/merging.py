"""The log-likelihood curve and the dendrogram of agglomerative clustering."""

from __future__ import annotations

import numpy as np

from ...core.classes.legend import Legend
from ...core.classifiers.wishart.agglomerative import Agglomeration
from .chart import GREY, RED, Chart
from .page import Page


def _dendrogram(result: Agglomeration, distance: str, legend: Legend) -> Chart:
    leaves = {index: [index] for index in range(len(result.owners))}
    for merge in result.merges:
        leaves[merge.kept] += leaves.pop(merge.gone)
    heights = np.log10([max(merge.distance, 1e-6) for merge in result.merges] or [0.0])
    floor = heights.min() - 0.3
    chart = Chart(
        ("First clusters, with the class that each ends in", -1, len(result.owners)),
        (f"log₁₀ {distance}", floor - 0.25, heights.max() + 0.1),
        size=(900, 360),
        x_ticks=False,
    )
    tops = {leaf: (float(place), floor) for place, leaf in enumerate(leaves[0])}
    bottoms = dict(tops)
    for merge, height in zip(result.merges, heights):
        (x1, y1) = tops[merge.kept]
        (x2, y2) = tops[merge.gone]
        owner = result.owners[merge.kept]
        colour = legend[owner - 1].colour if owner == result.owners[merge.gone] else GREY
        chart.line((x1, x1, x2, x2), (y1, height, height, y2), colour, 1.6)
        tops[merge.kept] = ((x1 + x2) / 2, height)
    for leaf, (x, y) in bottoms.items():
        entry = legend[result.owners[leaf] - 1]
        chart.dot(x, y, entry.colour, 4, entry.name)
        chart.text(x, y, str(entry.value), down=16, size=10)
    return chart


def merging(result: Agglomeration, distance: str, page: Page, legend: Legend) -> None:
    gain = result.curve - result.curve[0]
    count = len(legend)
    page.heading("Log-likelihood")
    page.text(f"The map has {count} classes. To cut the curve elsewhere, set the number of classes.")
    chart = Chart(
        ("Classes", 0, len(gain) + 1),
        ("Gain over one class (nats a pixel)", gain.min(), 1.05 * gain.max()),
        whole_x=True,
    )
    chart.line(np.arange(len(gain)) + 1, gain)
    chart.dot(count, gain[count - 1], RED, 5)
    page.add(chart.svg())
    page.heading("Dendrogram")
    page.add(_dendrogram(result, distance, legend).svg())
