from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ... import methods
from ...core.water.flood import DARK_BEFORE, DRY, EARLIER_WATER, POSSIBLE_WATER, SHADOW, STEEP, WATER
from ...core.water.rule import CALIBRATION, PHASE, SHORES, USER
from ...methods.common.needs import Needs
from ...methods.floods.maps import SHADOW_CAVEAT, WaterMap
from ...rasters.grids.ground_area import has_ground_area
from ..framework.common import EXTENT, INPUT, REPORT, SCALE, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Raster, RasterList
from ..reports.histograms import split_histogram
from ..reports.page import Page, figure, percent
from ..reports.sections import class_areas, picture

_BASES = {
    CALIBRATION: "Ground below it is water where its patch is dark enough for its shore, or is wide and even.",
    SHORES: "It lies between the two sides of the scene's darkest clear edges.",
    PHASE: "It lies far below the scene's land. Brighter ground is water too where its phase is that of small waves.",
    USER: "You gave it.",
}
_LEFT_OUT = {DARK_BEFORE: "As dark before, and unlike water", STEEP: "Too steep", SHADOW: "In radar shadow"}
_UNSEEN = (
    "Radar does not see water under trees, among tall crops or between buildings: those look as bright as dry ground, "
    "or brighter. So a flood is larger than this map, above all in towns. Sand, runways, smooth bare soil and wet snow "
    "can be as dark as water."
)


def _histogram(page: Page, result: WaterMap) -> None:
    values, levels, _ = result.sample[:, result.sample[0] > 0]
    rule = result.model
    page.heading("The threshold")
    page.text(f"{_BASES[rule.basis]} To override it, run this again with a Threshold that you read from this plot.")
    low, high = np.quantile(levels, (0.0005, 0.9995)) if levels.size else (rule.threshold,) * 2
    edges = np.linspace(low - 1, high + 1, 81)
    shown = [replace(entry, colour="#b9b29a") if entry.value == DRY else entry for entry in result.legend[::-1]]
    groups = [(entry, np.histogram(levels[values == entry.value], edges)[0]) for entry in shown]
    axis = "0.3 co-pol + 0.7 cross-pol (dB)" if rule.levels.has_both else "Backscatter (dB)"
    split_histogram(page, axis, edges, groups, {"threshold": rule.threshold})


def _report(job: Job, result: WaterMap, page: Page) -> None:
    sizes = result.sizes
    digits = int(has_ground_area(result.grid))
    unit = "hectares" if digits else "pixels"
    name = result.legend[1].name.lower()
    there = f" Another {figure(sizes[EARLIER_WATER], digits)} were water before." * (len(result.legend) > 3)
    page.verdict(
        f"{figure(sizes[WATER], digits)} {unit} are {name}: {percent(sizes[WATER] / sizes[DRY:].sum())}.{there}"
    )
    if job["DEM"] is None:
        page.caveat(SHADOW_CAVEAT)
    page.radar_image = lambda _: result.sample[2]
    picture(page, result.sample[0].astype(int), result.legend)
    if sizes[POSSIBLE_WATER]:
        cure = "More earlier dates" if len(result.legend) > 3 else "Earlier dates, given as Before,"
        page.text(
            f"{figure(sizes[POSSIBLE_WATER], digits)} more {unit} are possible water. They are dark, but so are bare "
            f"fields and frozen ground. {cure} can settle them."
        )
    page.text(_UNSEEN)
    if len(result.legend) == 3:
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
    names = ("HECTARES", "POSSIBLE_HECTARES", "THRESHOLD_DB")
    job.take_figures(figures, *(name for name in names if figures[name.lower()] is not None))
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
        output="A class map: 1 dry, 2 water and 4 possible water. With Before, 2 is new water and 3 is water on both "
        "dates. HECTARES is the area of the value 2 alone. The report has the image beside the map.",
        method="Dark patches are judged as wholes. One is water if it is dark enough for the contrast at its shore, "
        "or if it is wide and even, as a windy sea is. Other dark ground is possible water. Uncalibrated data gets its "
        "levels from its shores. With quad-pol phase, water is also known by the purity of its scattering.\n\nWith "
        "earlier dates, a dark patch is new water if it has never been so dark, and dry if it has. A DEM leaves out "
        "slopes above 10° and radar shadow. Of a series, the last date is mapped, with the others as Before.",
        reference="Martinis, Twele and Voigt 2009 (thresholds from tiles). The manual has a page on the method.",
    ),
    (
        INPUT.but(help=f"The date to map. {INPUT.help}"),
        RasterList("BEFORE", "Before", "One earlier date or a series, of the same kind and track.", optional=True),
        Raster("DEM", "DEM", "Heights in any CRS. The scene must be geocoded.", optional=True),
        Number("THRESHOLD", "Threshold in dB (empty = automatic)", optional=True, decimals=1),
        Choice("BAND", "Radar band", labels=("As the product says, or else C", "X or C", "L or P"), optional=True),
        EXTENT.but(help="The part to map. Empty is the whole scene."),
        SCALE,
        classes_output("Water"),
        REPORT,
    ),
    _run,
    (
        ("HECTARES", "Hectares of water (with Before, of new water)"),
        ("POSSIBLE_HECTARES", "Hectares of possible water"),
        ("THRESHOLD_DB", "The threshold in dB"),
    ),
)
