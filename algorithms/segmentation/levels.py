"""The outputs that both divisive methods share."""

from __future__ import annotations

import numpy as np

from ...methods.segmentation.divisive import SEGMENTS_LAYER, Segmentation
from ..framework.common import REPORT, classes_output, table_output
from ..framework.destinations import RasterOutput, VectorOutput
from ..framework.job import Job
from ..framework.parameters import Number
from ..reports.histograms import histograms
from ..reports.page import Page, figure, labelled, percent
from ..reports.sections import class_areas
from ..styles import rasters, vectors

LEVELS = Number("LEVELS", "Levels")
OUTPUTS = (
    classes_output("Finest segments"),
    RasterOutput("HIERARCHY", "All levels", "A band of segment ids for each level.", False, optional=True),
    VectorOutput(
        "SEGMENTS",
        "Segment polygons",
        "Each connected area of the finest level. Slow on large, noisy scenes.",
        False,
        layer=SEGMENTS_LAYER,
        optional=True,
    ),
    table_output("Mother-child table", "Each segment's level, mother, pixels and amplitudes, as CSV."),
    REPORT,
)
NUMBERS = (("CONNECTED_SEGMENTS", "Connected segments"),)
OUTPUT_HELP = (
    "The finest level as a class map, and CONNECTED_SEGMENTS, its number of areas that connect along pixel edges. Ids "
    "are unique across levels, and a segment that is not divided keeps its id. Each polygon has its own pixel count, "
    "and its segment's mother, mechanism, and mean and standard deviation of each amplitude. Colours follow the "
    "composite of the channels, and are kept apart."
)
THRESHOLDING = (
    "Histograms are thresholded by Delon's method: from a cut at every local minimum, unions of two and then more "
    "intervals merge wherever no sub-interval departs significantly from a unimodal law (the Grenander estimate). The "
    "96 bins are equal in dB and leave out 0.2% at each end. Counts are divided by the speckle's correlation area, and "
    "modes under 1 dB apart count as one, so that filtering does not turn noise into modes. Where that finds no "
    "threshold, an interval is halved by Otsu's rule while its standard deviation is over 1.5 dB. Detail multiplies "
    "the counts and divides both limits, which never fall below twice the speckle's own deviation. Speckle is "
    "measured on the quietest fifth of small cells from all over the scene. Scenes above a million pixels are "
    "thresholded on a sample of that size."
)


def _family_row(result: Segmentation, index: int) -> tuple[object, ...]:
    segment = result.model.segments[index]
    pixels = result.statistics.pixels
    mother = figure(segment.mother or np.nan)
    share = percent(pixels[index] / pixels[0])
    return segment.level, labelled(result.segments[index]), mother, figure(pixels[index]), share


def write_levels(job: Job, result: Segmentation) -> None:
    others = {output.lower(): job.paths.get(output) for output in ("HIERARCHY", "SEGMENTS", "TABLE")}
    job.write_map(result, "OUTPUT", **others, polygon_style=vectors.segments(result.legend))
    job.style("HIERARCHY", rasters.classes(list(result.segments.values())))
    job.take_figures(result.figures, "CONNECTED_SEGMENTS")
    connected = job.numbers["CONNECTED_SEGMENTS"]
    tree = result.model
    summary = f"The finest level has {len(result.legend)} classes in {connected:,} connected segments."
    job.info(summary)

    def report(page: Page) -> None:
        page.verdict(summary)
        if tree.significance is not None:
            page.text(f"A mechanism counts as alone from a share of the amplitude of C = {tree.significance:.3f}.")
        class_areas(page, result.legend, result.counts, job.hectares())
        page.heading("Mothers and children")
        page.table(("Level", "Segment", "Mother", "Pixels", "Share"), (_family_row(result, i) for i in result.segments))
        histograms(page, tree, result.channels)

    job.write_report(report)
