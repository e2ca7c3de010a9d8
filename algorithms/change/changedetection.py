from __future__ import annotations

from functools import partial

import numpy as np

from ... import methods
from ...core.change.legends import KINDS
from ...core.change.log_ratio.detector import StrongChanges
from ...core.change.log_ratio.thresholds import DECIBELS
from ...core.change.omnibus.sequence import Omnibus
from ...core.change.selection import BIN_DB, gap_between_groups
from ...methods.change.detection import ChangeMap
from ...methods.common.needs import Needs
from ...rasters.grids.ground_area import has_ground_area
from ..framework.common import INPUTS, LOOKS, REPORT, SCALE, SERIES_EXTENT, WINDOW, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..framework.parameters import Choice, Number
from ..reports.histograms import split_histogram
from ..reports.page import Figure, Page, amount, figure, labelled, percent
from ..reports.sections import class_areas
from ..reports.timeline import list_dates, period, places_of, time_chart
from ..styles import rasters
from ..styles.markup import element

_SLIGHT = 0.1  # of the largest change


def _peaks(result: ChangeMap, by_interval: np.ndarray, unit: str) -> str:
    """Names the largest darkening first. That is the clearing, flood or harvest, which a brightening often follows."""
    brighter, darker, _ = by_interval.T
    return "".join(
        f" The largest {name} was from {result.intervals[areas.argmax()]}: {amount(areas.max())} {unit}."
        for name, areas in (("darkening", darker), ("brightening", brighter))
        if areas.max() > _SLIGHT * by_interval.max()
    )


def _verdict(page: Page, result: ChangeMap, by_interval: np.ndarray, whole: float, significance: float) -> None:
    changed = whole - result.by_first_change.hectares[1]
    unit = "hectares" if has_ground_area(result.grid) else "pixels"
    if result.counts[1] == sum(result.counts.values()):
        page.verdict("No change was found.")
        return
    most = _peaks(result, by_interval, unit) if len(by_interval) > 1 else ""
    page.verdict(
        f"{percent(changed / whole)} of the ground changed: {changed:,.{int(unit == 'hectares')}f} {unit}.{most}"
    )
    if isinstance(result.model, Omnibus):
        page.text(
            "The test finds any change that speckle cannot explain, however slight. About "
            f"{100 * significance:g}% of the unchanged ground is marked by chance."
        )


def _bars(page: Page, result: ChangeMap, areas: np.ndarray, unit: str) -> None:
    places = places_of(result.series)
    chart = time_chart(result.series, (f"Changed ({unit})", 0, 1.1 * areas.sum(axis=1).max()), width=660)
    for (_, later), row in zip(result.pairs, np.cumsum(areas, axis=1)):
        start, end = places[later - 1 : later + 1]
        left = start + 0.06 * (end - start)
        right = end - 0.06 * (end - start)
        for kind, top in reversed(list(zip(KINDS[1:], row))):
            chart.area([left, right, right, left], [0, 0, top, top], kind.colour)
    page.add(
        element(
            "div",
            chart.svg(),
            element("div", *(element("div", labelled(k)) for k in KINDS[1:]), class_="legend"),
            class_="lead",
        )
    )


def _by_interval(page: Page, result: ChangeMap, areas: np.ndarray, whole: float) -> None:
    in_hectares = has_ground_area(result.grid)
    page.heading("Changed area by date")
    page.text("Ground that changed more than once counts in each of its intervals.")
    _bars(page, result, areas, "hectares" if in_hectares else "pixels")
    header = ["Interval", "Brighter", "Darker", "In kind", "All", "Share"]
    rows = [
        [name, *(figure(area, int(in_hectares)) for area in (*row, row.sum())), percent(row.sum() / whole)]
        for name, row in zip(result.intervals, areas)
    ]
    if isinstance(result.model, StrongChanges):
        page.text("Changes are measured from the ground's common gain, and are strong from the threshold on.")
        header += ["Threshold (dB)", "Gain (dB)"]
        for row, fit in zip(rows, result.fitted):
            row += [
                figure(DECIBELS * fit.threshold, 1),
                Figure(f"{round(DECIBELS * fit.gain * fit.is_levelled, 1) + 0:+.1f}"),
            ]
    page.table(header, rows)


def _sizes(job: Job, page: Page, result: ChangeMap) -> None:
    counts = result.sizes
    if not counts.any():
        return
    page.heading("How strong the changes are")
    page.text("These are the pixels that are marked. To keep only the stronger ones, run this again with a Threshold.")
    total = counts.sum(axis=0)
    gap = gap_between_groups(total)
    if gap is not None:
        stronger = total[round(gap / BIN_DB) :].sum() / total.sum()
        job.warn(
            f"The changes fall into two groups, and only {stronger:.0%} of them are in the much stronger one. To map "
            f"that alone, as for a flood, set Threshold (THRESHOLD) to {gap:.1f} dB."
        )
    bins = min(int(np.searchsorted(np.cumsum(total), 0.999 * total.sum())) + 5, len(total))
    groups = list(zip(KINDS[1:], counts[:, :bins]))
    split_histogram(page, "Change (dB)", np.arange(bins + 1) * BIN_DB, groups, {} if gap is None else {"gap": gap})


def _report(job: Job, result: ChangeMap, page: Page) -> None:
    firsts = result.by_first_change.hectares
    areas = result.by_interval.hectares
    _verdict(page, result, areas, firsts[1:].sum(), job["SIGNIFICANCE"])
    _sizes(job, page, result)
    _by_interval(page, result, areas, firsts[1:].sum())
    hectares = dict(enumerate(firsts.tolist())) if has_ground_area(result.grid) else {}
    class_areas(page, result.legend, result.counts, hectares, "Area by first change")
    list_dates(page, result.series)


def _run(job: Job) -> None:
    result = job.call(methods.changedetection)
    job.write_map(
        result,
        changes=job.paths.get("CHANGES"),
        p_value=job.paths.get("P_VALUE"),
        magnitude=job.paths.get("MAGNITUDE"),
        by_interval=job.wants("REPORT") or job.wants("MAGNITUDE"),
    )
    busiest = int(result.by_interval.pixels.sum(axis=1).argmax()) + 1 if {"CHANGES", "MAGNITUDE"} & {*job.paths} else 1
    job.style("CHANGES", rasters.classes(KINDS, busiest))
    job.style("MAGNITUDE", rasters.ramp(0.0, 12.0, rasters.MAGMA, busiest))
    job.style("P_VALUE", rasters.p_values())
    job.take_figures(result.figures, "CHANGED", "DATES")
    job.write_report(partial(_report, job, result), period(result.series))


CHANGE_DETECTION = Declaration(
    "changedetection",
    "Change detection",
    Needs.POWER,
    Help(
        summary="Maps where the ground changed between two or more dates, and when: floods, harvests, forest loss, "
        "building. The default finds strong changes and needs no threshold. The significance test finds all that "
        "speckle cannot explain, which over a season is nearly everything.",
        output="A class map in which 1 is unchanged and k first changed between date k and the one before it of "
        "the same track. With a period, the classes from 2 on are months or years instead. The legend lists only what "
        "occurs. Optionally, a band "
        "for each interval with 1 unchanged, 2 brighter, 3 darker and 4 changed in kind, where the total power makes "
        "up less than half of the change. The report has the changed area by date. A pixel is judged on the dates "
        "that it has, and needs two.",
        method="Strong changes: consecutive dates are compared by a log-ratio that takes in every channel and the "
        "phases between them. A region starts where its window mean stands out from the speckle and from the ground "
        "that changed least; the log gives that threshold, which is 2.2 dB or more. Its outline is then drawn pixel by "
        "pixel at half of the local change, under a Potts prior. Slow drifts are not found.\n\nSignificance test: ln Q "
        "= n (p k ln k + Σ ln|Xᵢ| − k ln|ΣXᵢ|) = Σ ln Rⱼ, for k dates of p × p matrices with n looks. A date has "
        "changed if Rⱼ sets it apart from those since the last change, and Q from there to the end is significant too. "
        "In a series, the first change is the first date that Rⱼ sets apart at a level shared among all dates, or an "
        "earlier date if one step there is likelier.",
        departures="The looks after averaging are measured, since neighbouring pixels are correlated. They are lowered "
        "in windows that a few pixels dominate, and may differ between dates. Thermal noise that was subtracted is "
        "added back. With a window of 1 and given looks, the "
        "test is the paper's, and so is its rule for the date, which comes too early in a long series.",
        reference="Conradsen, Nielsen and Skriver 2016, IEEE TGRS 54(5). The default method is our own; "
        "the manual has a page on it.",
    ),
    (
        INPUTS,
        Choice("METHOD", "Method", labels=("Strong changes", "Significance test (omnibus)")),
        Number("SIGNIFICANCE", "Significance (for the test)", decimals=6),
        Number("THRESHOLD", "Threshold in dB (0 = automatic)", optional=True, decimals=1),
        Choice("DIRECTION", "Direction", optional=True, labels=("Any", "Darker", "Brighter")),
        Choice("PERIOD", "Period", optional=True, labels=("Each interval", "Month", "Year")),
        WINDOW,
        LOOKS.but(label="Looks (for the test; 0 = estimate)", advanced=True),
        SCALE,
        SERIES_EXTENT,
        classes_output("First change"),
        RasterOutput(
            "CHANGES",
            "Kind of change",
            "A band for each interval. The layer's style shows that with most change.",
            optional=True,
        ),
        RasterOutput(
            "P_VALUE",
            "P-values",
            "With either method. Band 1 is the omnibus test over all dates. Band j tests date j against all before it.",
            optional=True,
            default=False,
        ),
        RasterOutput(
            "MAGNITUDE",
            "Size of change",
            "A band for each interval, in dB and never negative. It is what the threshold is compared with.",
            optional=True,
            default=False,
        ),
        REPORT,
    ),
    _run,
    (("CHANGED", "Changed pixels (%)"), ("DATES", "Number of dates")),
)
