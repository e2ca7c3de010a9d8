"""The outputs that both divisive methods share."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from functools import partial

import numpy as np

from ...core.classes.legend import MapClass
from ...core.matrices import Layout
from ...core.segmentation.histograms import correlation_area
from ...core.segmentation.naming import mechanism_words, name_segments
from ...core.segmentation.tree import Statistics, Tree, measure
from ...core.steps import labelling
from ...core.streaming import Blocks
from ...rasters.labels.classmaps import ClassMap
from ...rasters.sources import Processed, Source, probe_windows
from ...rasters.writing.outlines import count_connected, outlines
from ...rasters.writing.vectors import write_polygons
from ...rasters.writing.writer import ClassWriter
from ..framework.common import REPORT, classes_output, table_output
from ..framework.destinations import PolygonOutput, RasterOutput
from ..framework.job import Job
from ..framework.parameters import Number
from ..reports.histograms import histograms
from ..reports.page import Page, figure, labelled, percent
from ..reports.sections import class_areas
from ..styles import rasters, vectors

LEVELS = Number("LEVELS", "Levels", "The most levels of nested segments.", 3, minimum=1, maximum=32)
OUTPUTS = (
    classes_output("Finest segments"),
    RasterOutput("HIERARCHY", "All levels", "A band of segment ids for each level.", False, optional=True),
    PolygonOutput(
        "SEGMENTS",
        "Segment polygons",
        "Each connected area of the finest level. Slow on large, noisy scenes.",
        False,
        layer="segments",
        optional=True,
    ),
    table_output("Mother-child table", "Each segment's level, mother, pixels and amplitudes, as CSV."),
    REPORT,
)
NUMBERS = (("CONNECTED_SEGMENTS", "Connected segments"),)
OUTPUT_HELP = (
    "The finest level as a class map, and CONNECTED_SEGMENTS, its number of areas that connect along pixel edges. Ids "
    "are unique across levels, and a segment that is not divided keeps its id. Each polygon has its own pixel count, "
    "and its segment's mother, mechanism, and mean and standard deviation of each amplitude."
)
THRESHOLDING = (
    "Histograms are thresholded by Delon's method: from a cut at every local minimum, unions of two and then more "
    "intervals merge wherever no sub-interval departs significantly from a unimodal law (the Grenander estimate). The "
    "96 bins are equal in dB and leave out 0.2% at each end. Counts are divided by the speckle's correlation area, "
    "measured on the scene, so that filtering does not turn noise into modes. Scenes above a million pixels are "
    "thresholded on a sample of that size."
)


def speckle_area(job: Job, amplitudes: Source) -> float:
    reach = max(16, 2 * job["WINDOW"])
    images = job.runner.map(amplitudes.read, probe_windows(amplitudes.grid, 96 + reach, 5))
    return max(correlation_area(images, reach), job["WINDOW"])  # the probes may hold no data


def _rows(tree: Tree, statistics: Statistics, named: dict[int, MapClass]) -> dict[int, list[object]]:
    rows = {}
    for index, entry in named.items():
        segment = tree.segments[index]
        mechanism = (
            mechanism_words(segment) if segment.mechanisms else entry.name.split(" ", 1)[1].split(",")[0].lower()
        )
        moments = np.column_stack([statistics.mean[index], statistics.deviation[index]]).ravel().tolist()
        rows[index] = [
            index,
            segment.level,
            segment.mother,
            entry.name,
            mechanism,
            int(statistics.pixels[index]),
            *moments,
        ]
    return rows


def write_levels(
    job: Job, blocks: Blocks, amplitudes: Source, tree: Tree, channels: Sequence[str], pair: Layout | None = None
) -> None:
    levels, grid = job["LEVELS"], amplitudes.grid
    statistics = measure(blocks, tree)
    named = name_segments(tree, statistics, levels, pair)
    finest = tree.at_level(levels)
    legend = [
        entry
        for index, entry in named.items()
        if tree.segments[index].level == levels or not tree.segments[index].children
    ]
    tables, extra = [finest], None
    if job.wants("HIERARCHY"):
        tables += [tree.at_level(level) for level in range(1, levels + 1)]
        bands = [f"level_{level}" for level in range(1, levels + 1)]
        extra = ClassWriter(job.paths["HIERARCHY"], grid, list(named.values()), job.provenance, bands)
    step = labelling(partial(tree.looked_up, np.array(tables, np.uint16)))
    counts = job.write_classes(Processed(job.runner.cached(amplitudes), step), legend, extra=extra)
    if extra:
        job.style("HIERARCHY", rasters.classes(list(named.values())))
    written = ClassMap.open(str(job.paths["OUTPUT"]))
    connected = job.numbers["CONNECTED_SEGMENTS"] = count_connected(job.runner, written)
    job.info(f"The finest level has {len(legend)} classes in {connected:,} connected segments.")

    fields = {"segment": int, "level": int, "mother": int, "name": str, "mechanism": str, "pixels": int}
    plain = [channel.replace("+", "_plus_").replace("−", "_minus_").replace(" ", "_") for channel in channels]
    fields.update({f"{moment}_{channel}": float for channel in plain for moment in ("mean", "sd")})
    rows = _rows(tree, statistics, named)
    job.write_table(list(fields), rows.values())
    if job.wants("SEGMENTS"):
        with closing(outlines(job.runner, written)) as traced:
            features = ((shape, [*rows[index][:5], pixels, *rows[index][6:]]) for shape, index, pixels in traced)
            write_polygons(job.paths["SEGMENTS"], "segments", grid.crs, fields, features, vectors.segments(legend))

    def report(page: Page) -> None:
        page.text(f"The finest level has {len(legend)} classes in {connected:,} connected segments.")
        if tree.significance is not None:
            page.text(f"A mechanism counts as alone from a share of the amplitude of C = {tree.significance:.3f}.")
        class_areas(page, legend, counts, grid)
        page.heading("Mothers and children")
        page.table(
            ("Level", "Segment", "Mother", "Pixels", "Share"),
            (
                (
                    level,
                    labelled(named[index]),
                    figure(mother or np.nan),
                    figure(pixels),
                    percent(pixels / statistics.pixels[0]),
                )
                for index in named
                for level, mother, pixels in [
                    (tree.segments[index].level, tree.segments[index].mother, statistics.pixels[index])
                ]
            ),
        )
        histograms(page, tree, channels)

    job.write_report(report)
