from __future__ import annotations

from collections import Counter

import numpy as np

from ... import methods
from ...core.decompositions.signatures import CANONICAL, signatures
from ...methods.common.needs import Needs
from ..framework.common import CLASS_FIELD, INPUT, NAME_FIELD, REPORT, TRAINING, WINDOW, table_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..reports.chart import Chart
from ..reports.images import as_png, coloured
from ..reports.page import Page, figure, labelled
from ..styles.markup import Markup, element
from ..styles.rasters import VIRIDIS


def _pair(name: str, powers: np.ndarray, size: tuple[int, int]) -> Markup:
    charts = []
    for kind, power in zip(("co", "cross"), powers):
        chart = Chart(("Orientation (°)", -90, 90), ("Ellipticity (°)", -45, 45), title=f"{kind}-polarised", size=size)
        chart.picture(as_png(coloured(power[::-1] / max(power.max(), 1e-300), VIRIDIS)))
        charts.append(chart.svg())
    return element("div", element("h3", name), *charts, style="display:inline-block")


def _run(job: Job) -> None:
    result = job.call(methods.signature, job.scene())
    job.write_table(result)

    def report(page: Page) -> None:
        page.text("Each plot runs from no power (dark violet) to its own greatest (yellow).")
        figures = result.figures
        spans = 10 * np.log10(np.trace(result.model, axis1=1, axis2=2).real)
        kinds = Counter(alike.lower() for alike, _ in figures["most_alike"]).most_common()
        page.verdict(f"Most like: {', '.join(f'{kind} ({number})' for kind, number in kinds)}.")
        rows = zip(result.legend, result.pixels, spans, figures["pedestal"], figures["most_alike"])
        page.table(
            ("Target", "Pixels", "Span (dB)", "Pedestal", "Most alike", "Likeness"),
            (
                (labelled(entry), pixels, figure(span, 1), figure(pedestal, 2), alike, figure(cosine, 2))
                for entry, pixels, span, pedestal, (alike, cosine) in rows
            ),
        )
        page.heading("Signatures")
        for entry, powers, (alike, _) in zip(result.legend, result.array, figures["most_alike"]):
            beside = _pair(f"Most alike: {alike.lower()}", signatures(CANONICAL[alike]), (215, 190))
            page.add(element("div", _pair(entry.name, powers, (215, 190)), beside))
        page.heading("Canonical targets")
        for name, target in CANONICAL.items():
            page.add(_pair(name, signatures(target), (215, 190)))

    job.write_report(report)


SIGNATURE = Declaration(
    "signature",
    "Polarisation signatures",
    Needs.QUAD,
    Help(
        summary="Plots the co- and cross-polarised signatures of points or polygons, beside those of the canonical "
        "targets. Use it to identify a scatterer, or to check a calibration on a corner reflector.",
        method="The antenna transmits e = R(ψ) [cos χ, j sin χ], of orientation ψ and ellipticity χ. The co-polarised "
        "power is ⟨|eᵀ S e|²⟩, and the cross-polarised power is received with the orthogonal polarisation. The mean "
        "runs over each feature's pixels, or over each class's. The pedestal is the least co-polarised power over the "
        "greatest. Likeness is the cosine of the angle between two coherency matrices.",
        output="A report with up to 40 targets, and optionally their linear powers as a table, in steps of 2° in "
        "orientation and 1° in ellipticity.",
        reference="van Zyl, Zebker and Elachi 1987, Radio Science 22(4).",
    ),
    (
        INPUT,
        TRAINING.but(label="Points or polygons", help="The targets, in any CRS."),
        CLASS_FIELD.but(
            default=None, optional=True, help="Gives each class one signature. Empty gives each feature its own."
        ),
        NAME_FIELD.but(advanced=True),
        WINDOW,
        table_output("Signature table", "Each target's power at each polarisation, as CSV."),
        REPORT,
    ),
    _run,
)
