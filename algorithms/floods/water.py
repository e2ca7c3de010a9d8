from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ... import methods
from ...core.water.flood import ALWAYS_DARK, DRY, EARLIER_WATER, SHADOW, STEEP, WATER
from ...methods.common.needs import Needs
from ...methods.floods.mapping import WaterMap
from ...rasters.grids.ground_area import has_ground_area
from ..framework.common import INPUT, REPORT, SCALE, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Number, Raster, RasterList
from ..reports.histograms import split_histogram
from ..reports.page import Page, figure, percent
from ..reports.sections import class_areas

_BASES = {
    "calibration": "It is that of calibrated radar data, lowered where the land at the scene's shores is dark.",
    "shores": "It lies between the two sides of the scene's darkest clear edges.",
    "phase": "It lies far below the scene's land. Brighter ground is water too where its phase is that of small waves.",
    "user": "You gave it.",
    "nothing": "None was found.",
}
_LEFT_OUT = {ALWAYS_DARK: "As dark before, and unlike water", STEEP: "Too steep", SHADOW: "In radar shadow"}
_UNSEEN = (
    "Radar does not see water under trees, among tall crops or between buildings: those look as bright as dry ground, "
    "or brighter. So a flood is larger than this map, above all in towns. Sand, runways, smooth bare soil and wet snow "
    "can be as dark as water."
)


def _histogram(page: Page, result: WaterMap) -> None:
    labels, levels = result.sample
    rule = result.model
    page.heading("The threshold")
    page.text(f"{_BASES[rule.basis]} To override it, run this again with a Threshold that you read from this plot.")
    low, high = np.quantile(levels, (0.0005, 0.9995))
    edges = np.linspace(low - 1, high + 1, 81)
    values = np.where(labels > EARLIER_WATER, DRY, labels)
    shown = [replace(entry, colour="#b9b29a") if entry.value == DRY else entry for entry in result.legend[::-1]]
    groups = [(entry, np.histogram(levels[values == entry.value], edges)[0]) for entry in shown]
    axis = "0.3 co-pol + 0.7 cross-pol (dB)" if rule.levels.has_both else "Backscatter (dB)"
    split_histogram(page, axis, edges, groups, {"threshold": rule.limits.threshold})


def _report(job: Job, result: WaterMap, page: Page) -> None:
    sizes = result.sizes
    digits = int(has_ground_area(result.grid))
    unit = "hectares" if digits else "pixels"
    name = result.legend[1].name.lower()
    there = f" Another {figure(sizes[EARLIER_WATER], digits)} were water before." * (len(result.legend) > 2)
    page.verdict(
        f"{figure(sizes[WATER], digits)} {unit} are {name}: {percent(sizes[WATER] / sizes[DRY:].sum())}.{there}"
    )
    page.text(_UNSEEN)
    if job["BEFORE"] is None:
        page.text("This is all the water, with rivers and lakes. For the flood alone, give an earlier date as Before.")
    _histogram(page, result)
    class_areas(page, result.legend, result.counts, job.hectares())
    if rows := [(reason, figure(sizes[label], digits)) for label, reason in _LEFT_OUT.items() if sizes[label]]:
        page.heading("Dark ground that is mapped as dry")
        page.table(("Reason", unit.capitalize()), rows)


def _run(job: Job) -> None:
    result = job.call(methods.water, job["INPUT"])
    job.write_map(result)
    figures = result.figures
    job.take_figures(figures, *(name for name in ("HECTARES", "THRESHOLD_DB") if figures[name.lower()] is not None))
    if figures["hectares"] is None:
        job.warn("The scene is not geocoded, so there are no hectares. Run Terrain correction first if you need them.")
    job.write_report(partial(_report, job, result))


WATER_MAP = Declaration(
    "water",
    "Flood and water map",
    Needs.POWER,
    Help(
        summary="Maps open water and floods in one step, with no training and no threshold. Give an earlier date as "
        f"Before to tell a flood from rivers and lakes. {_UNSEEN}",
        output="A class map: 1 dry and 2 water. With Before, 2 is new water and 3 is water on both dates. HECTARES is "
        "the area of the value 2. The report has the histogram and the threshold.",
        method="Water is dark, above all in the cross-pol channel, which wind lifts least. It spreads from surely dark "
        "pixels up to a threshold. Calibrated data has known limits, and other data gets them from its shores. With "
        "quad-pol phase, water is also known by the purity of its scattering.\n\nNew water must have darkened. Ground "
        "that was as dark before and is unlike water stays dry. With three or more earlier dates, so does dark ground "
        "that never varies as water does in the wind. A DEM leaves out slopes above 10° and radar shadow.",
        reference="Martinis, Twele and Voigt 2009 (thresholds from tiles). The manual has a page on the method.",
    ),
    (
        INPUT.but(help=f"The date to map. {INPUT.help}"),
        RasterList("BEFORE", "Before", "One earlier date or a series, of the same kind and track.", optional=True),
        Raster("DEM", "DEM", "Heights in any CRS. The scene must be geocoded.", optional=True),
        Number("THRESHOLD", "Threshold in dB (empty = automatic)", optional=True, decimals=1),
        SCALE,
        classes_output("Water"),
        REPORT,
    ),
    _run,
    (("HECTARES", "Hectares of water (with Before, of new water)"), ("THRESHOLD_DB", "The threshold in dB")),
)
