from __future__ import annotations

from functools import partial

from ... import methods
from ...methods.common.needs import Needs
from ...methods.data.describing import Description
from ..framework.common import INPUTS, REPORT, SCALE
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..reports.inputs import input_tables
from ..reports.page import Page


def _report(result: Description, page: Page) -> None:
    series = result.series
    if series is None:
        page.failure(f"These {len(result.rows)} images do not make one series. The warning below says why.")
    else:
        count = f"{len(series.dates)} dates" if series.dates[1:] else "One date"
        period = f", from {series.labels[0]} to {series.labels[-1]}" if series.is_dated and series.dates[1:] else ""
        page.verdict(f"{count} of {series.layout}{period}.")
        facts = series.dates[0].scene.summary()
        page.text(f"{facts['Size']}. Georeferencing: {facts['Georeferencing']}.")
    for part in input_tables(result.rows, result.left_out):
        page.add(part)


def _run(job: Job) -> None:
    result = job.call(methods.describe)
    job.take_figures(result.figures, "DATES")
    job.write_report(partial(_report, result), lists_inputs=True)


DESCRIBE = Declaration(
    "describe",
    "Describe the inputs",
    Needs.POWER,
    Help(
        summary="Shows what the other tools would read, before a long job. Give it a scene, the dates of a series, or "
        "a folder, stack or cube.",
        output="A report with each date's time, track, channels, scale and share of no-data, and a small picture. It "
        "also lists what is left out, and why. Every other report has the same table, folded.",
        method="What a file states wins, then what its values make certain, then the rules about names. The pictures "
        "and the shares come from up to 64 strips across the scene.",
    ),
    (INPUTS.but(label="Scene or dates"), SCALE, REPORT),
    _run,
    (("DATES", "Number of dates"),),
)
