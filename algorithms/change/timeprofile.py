from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ... import methods
from ...core.classes.legend import MapClass
from ...core.errors import PolsarError
from ...methods.change.curves import ClassCurves
from ...methods.change.profiles import AREAS_LAYER, NO_AREAS, TimeProfile
from ...methods.common.needs import Needs
from ...rasters.inputs.series import Series
from ..framework.common import INPUTS, LOOKS, REPORT, SCALE, SERIES_EXTENT, WINDOW, table_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import VectorOutput
from ..framework.job import Job
from ..framework.parameters import Features, Field
from ..reports.page import Page, figure, labelled
from ..reports.timeline import list_dates, long_gaps, period, places_of, time_chart
from ..styles import vectors
from ..styles.markup import element

# The scene's, and then the areas'. Thin lines need stronger colours than a map's classes do.
_COLOURS = (
    "#222222", "#1f6fd0", "#e8590c", "#23963c", "#c2189b", "#00a5b8", "#c9a000",
    "#7a3fd1", "#d11a2a", "#7a4a1e", "#8fbf1f", "#f27fa5", "#7d8794",
)  # fmt: skip
# The title of a column and its decimals, for those that are no power.
_MEASURES = {"entropy": ("Entropy H", 2), "alpha": ("Mean α (°)", 1), "classes": ("Classes", 0)}


def _shown(result: TimeProfile) -> dict[str, tuple[str, int]]:
    powers = {key: (f"{key[:-3].replace('span', 'Span')} (dB)", 1) for key in result.columns if key.endswith("_db")}
    return {**powers, **{key: each for key, each in _MEASURES.items() if key in result.columns}}


def _verdict(page: Page, result: TimeProfile) -> None:
    spans = result.columns["span_db"][0]
    classes = result.columns["classes"][0]
    count = (
        f"{classes.min()} to {classes.max()} classes"
        if np.ptp(classes)
        else f"{classes[0]} class{'es' * (int(classes[0]) > 1)} on every date"
    )
    page.verdict(
        f"The scene's mean power is lowest on {result.dates[spans.argmin()]} ({spans.min():.1f} dB) and highest on "
        f"{result.dates[spans.argmax()]} ({spans.max():.1f} dB). It has {count}."
    )


def _plot(page: Page, series: Series, lines: Sequence[tuple[MapClass, np.ndarray]], title: str, digits: int) -> None:
    """Plots a line of values for each entry. That of the entry 0, the scene, is thicker."""
    values = np.array([row for _, row in lines], float)
    places = places_of(series)
    if np.isnan(values).all():
        return
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    room = max(0.08 * (high - low), 5 * 10.0**-digits if digits else 0.6)
    seasons = np.cumsum([0, *long_gaps(series)])
    for track in series.tracks:  # each has a plot of its own, since their levels differ
        named = ", ".join(filter(None, (title, series.dates[track[0]].track)))
        chart = time_chart(series, (title, low - room if digits else 0, high + room), named, whole=not digits)
        for entry, row in reversed(lines):
            known = ~np.isnan(row) & np.isin(np.arange(len(row)), track)
            for joined in (known & (seasons == season) for season in np.unique(seasons[known])):
                chart.line(places[joined], row[joined], entry.colour, 1.6 if entry.value else 3)
            for place, date, value in zip(places[known], np.array(series.labels)[known], row[known]):
                chart.dot(place, value, entry.colour, 2.5, f"{entry.name}, {date}: {value:.{digits}f}")
        page.add(chart.svg())


def _key(page: Page, legend: Sequence[MapClass]) -> None:
    page.add(element("p", *(element("span", labelled(entry), class_="key") for entry in legend)))


def _class_means(page: Page, series: Series, curves: ClassCurves) -> None:
    page.heading("The mean of each class")
    _key(page, curves.classes)
    for name, decibels in curves.decibels.items():
        _plot(page, series, list(zip(curves.classes, decibels)), f"{name.replace('span', 'Span')} (dB)", 1)
    page.heading("The scene and each area")


def _report(result: TimeProfile, page: Page) -> None:
    names = result.names[: len(_COLOURS)]
    shown = _shown(result)
    legend = [MapClass(index, name, colour) for index, (name, colour) in enumerate(zip(names, _COLOURS))]
    _verdict(page, result)
    if result.class_curves and result.class_curves.classes:
        _class_means(page, result.series, result.class_curves)
    if len(names) < len(result.names):
        page.text(
            f"This page shows the first {len(names) - 1} of the {len(result.names) - 1} areas. The CSV file has all."
        )
    _key(page, legend)
    for key, (title, digits) in shown.items():
        _plot(page, result.series, list(zip(legend, result.columns[key])), title, digits)
    for entry in legend:
        page.heading(f"{entry.name}: {result.columns['pixels'][entry.value].max():,} pixels")
        cells = (
            [figure(value, digits) for value in result.columns[key][entry.value]] for key, (_, digits) in shown.items()
        )
        page.table(("Date", *(title for title, _ in shown.values())), zip(result.dates, *cells))
    list_dates(page, result.series)


def _run(job: Job) -> None:
    if job.wants("AREAS") and job["TRAINING"] is None:
        raise PolsarError(NO_AREAS)
    result = job.call(methods.timeprofile)
    job.info(f"Classes in the whole scene, by date: {', '.join(map(str, result.columns['classes'][0]))}")
    job.write_table(result)
    if job.wants("AREAS"):
        result.write_areas(job.paths["AREAS"], vectors.outlines())
    job.take_figures(result.figures, "DATES")
    job.write_report(partial(_report, result), period(result.series))


TIME_PROFILE = Declaration(
    "timeprofile",
    "Time profile",
    Needs.POWER,
    Help(
        summary="Follows a scene, and each of your polygons, through the dates: how bright it is, how it scatters, and "
        "how many classes it holds. Use it to see crops grow, ice form or water recede.",
        output="Plots, and a table with a row for each area and date: the mean span and channel powers in dB, H and α "
        "where there is phase, and the number of classes. Each date counts the pixels that it has. If the areas have "
        "classes, the plots show each class's mean too. The table loads as a layer.",
        method="Powers are averaged before they become decibels. The columns entropy and alpha are the means of the "
        "pixels' values after the boxcar; matrix_entropy and matrix_alpha are those of the area's mean matrix, which "
        "speckle does not bias.\n\nEach date is clustered as by Agglomerative Wishart: merged by the "
        "Chernoff distance, down to the elbow of the log-likelihood. Above 1 Mpixel, that is done on a sample. A "
        "polygon's number is that of the scene's classes which hold 5% of it or more. Where the elbow is shallow, the "
        "count varies by one or two without any change.",
        reference="Dabboor 2011, section 5.4.",
    ),
    (
        INPUTS,
        Features(
            "TRAINING",
            "Areas",
            "Polygons in any CRS. Each gets its own profile, and they may overlap.",
            optional=True,
            points=False,
        ),
        Field(
            "NAME_FIELD",
            "Name field",
            "The areas' names. Empty takes a field called name or class_name, if there is one.",
            optional=True,
            parent="TRAINING",
        ),
        WINDOW,
        LOOKS.but(advanced=True),
        Field(
            "CLASS_FIELD",
            "Class field",
            "The areas' classes, for each class's mean. Empty takes class_id or class_name, if there is one.",
            optional=True,
            parent="TRAINING",
        ),
        SCALE,
        SERIES_EXTENT,
        table_output("Profiles", "A row for each area and date.").but(default=True, loads=True),
        VectorOutput(
            "AREAS",
            "Areas with their profiles",
            "The polygons with their attributes, and a column for each quantity and date, such as VV_db_20200131.",
            default=False,
            optional=True,
            layer=AREAS_LAYER,
        ),
        REPORT,
    ),
    _run,
    (("DATES", "Number of dates"),),
)
