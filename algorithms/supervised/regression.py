from __future__ import annotations

from functools import partial

import numpy as np

from ... import methods
from ...core.regression.validation import Errors
from ...methods.common.needs import Needs
from ...methods.quantities.maps import UNLIKE, QuantityMap
from ...methods.quantities.regression import PLOTS_LAYER, Regression
from ...methods.zones.statistics import whole_quantity
from ...rasters.labels.classmaps import thumbnail_of
from ..framework.common import EXTRA, REPORT, SCENE_OR_SERIES
from ..framework.declaration import Declaration, Help
from ..framework.destinations import FileOutput, RasterOutput
from ..framework.job import Job
from ..framework.parameters import Features, Field, Number
from ..reports.chart import BLUE, GREY, RED, Chart
from ..reports.page import Figure, Page, amount, percent
from ..reports.sections import picture, ramp_picture
from ..styles import rasters
from .mapping import MAP_EXTENT, MODEL

_MOST_DOTS = 3000
_SUMS = ("mean", "total")


def write_quantity(job: Job, result: QuantityMap) -> tuple[float, float]:
    """Writes and styles the outputs, and gives the style's range."""
    result.write_all(job.paths["OUTPUT"], job.paths.get("MODEL"), job.paths.get("UNLIKE"))
    job.shown = result.grid
    low, high = rasters.value_range(result.written.sample[0])
    job.style("OUTPUT", rasters.ramp(low, high))
    job.style("UNLIKE", rasters.classes(UNLIKE[1:]))
    return low, high


def _scatter(page: Page, result: Regression) -> None:
    held_out = result.held_out
    low, high = (float(end([held_out.values, held_out.estimates])) for end in (np.min, np.max))
    low, high = low - 0.03 * (high - low), high + 0.03 * (high - low)
    chart = Chart((f"Measured {result.quantity}", low, high), ("Estimated", low, high), size=(460, 440))
    chart.line((low, high), (low, high), GREY, 1, dashed=True)
    for index, (plot, value, estimate) in enumerate(
        zip(result.plots[:_MOST_DOTS], held_out.values, held_out.estimates)
    ):
        chart.dot(value, estimate, RED if index in held_out.outlying else BLUE, 3, f"Plot {plot.id}")
    page.add(chart.svg())


def _report(job: Job, result: Regression, limits: tuple[float, float], whole: dict[str, float], page: Page) -> None:
    held_out = result.held_out
    errors = held_out.errors
    job.fail(page, result.failure)
    page.verdict(
        f"On {len(result.plots):,} held-out plots, {result.quantity} has an RMSE of {amount(errors.rmse)} "
        f"and an R² of {errors.r2:.2f}."
    )
    mean, total = (
        f"{amount(whole[n])} ({amount(whole[f'{n}_lower'])} to {amount(whole[f'{n}_upper'])})" for n in _SUMS
    )
    hectares = whole["zone_ha"] * whole["mapped"]
    page.caveat(
        f"The map's mean, with its 90% interval, is {mean}."
        + f" If that is by the hectare, the total on its {amount(hectares)} hectares is {total}." * (hectares > 0)
        + " Statistics by zone gives this for each stand."
    )
    ramp_picture(page, thumbnail_of(str(job.paths["OUTPUT"]), result.grid, 600), *limits, rasters.VIRIDIS)
    page.heading("Error on held-out plots")
    page.text("The plots were held out in spatial blocks, so that a neighbour cannot stand in for a plot.")
    named = {
        "This map": held_out.estimates,
        "A line on the cross-pol power": held_out.by_line,
        "The plain mean": held_out.by_mean,
    }
    each = {name: Errors.of(estimates, held_out.values) for name, estimates in named.items()}
    rows = ((name, amount(own.rmse), amount(own.bias), Figure(f"{own.r2:.2f}")) for name, own in each.items())
    page.table(("Estimate", "RMSE", "Bias", "R²"), rows)
    _scatter(page, result)
    page.text("Where the dots level off, the radar saturates: high values are too low there, and the interval is wide.")
    if len(held_out.outlying):
        page.heading("Outlying plots")
        page.text("They were kept. Check their values and places, and run this again if one is wrong.")
        outlying = (
            (result.plots[i].id, amount(held_out.values[i]), amount(held_out.estimates[i])) for i in held_out.outlying
        )
        page.table(("Feature id", "Measured", "Estimated"), outlying)
    if result.model.extras:
        page.heading("Which rasters mattered")
        page.text(
            "This is how much the RMSE grows if a raster is shuffled among the plots. Like dates share their worth."
        )
        names = [name for name, _ in result.model.weights]
        names = [f"{name} (raster {n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
        ranked = sorted(zip(held_out.importances.tolist(), names), reverse=True)
        page.table(("Raster", "RMSE grows by"), ((name, percent(max(share, 0))) for share, name in ranked))
    if result.unlike and result.unlike.share:
        page.heading("Ground unlike every plot")
        page.text(f"It is {percent(result.unlike.share)} of the scene, and is left empty in the map.")
        picture(page, result.unlike.picture, UNLIKE, leads=False)


def _run(job: Job) -> None:
    result = job.call(methods.regression, job["INPUT"])
    limits = write_quantity(job, result)
    job.take_figures(result.figures, "RMSE", "R2", "BIAS", "PLOTS")
    if job.wants("PLOTS"):
        result.write_plots(job.paths["PLOTS"])
    if job.wants("REPORT"):
        job.write_report(partial(_report, job, result, limits, whole_quantity(job.session, job.paths["OUTPUT"])))


REGRESSION = Declaration(
    "regression",
    "Regression from plots, such as biomass",
    Needs.POWER,
    Help(
        summary="Maps a quantity that you measured on field plots, such as biomass, height or soil moisture, with its "
        "error. It needs 15 plots, and does better with 60 or more. Give it unfiltered data, and many dates.",
        output="Bands estimate, lower and upper, in the field's unit. Nine values in ten lie between lower and upper, "
        "for an area of your plots' size. Ground that is unlike every plot is left empty. RMSE, BIAS and R2 are those "
        "of held-out plots. Apply a model takes the model.",
        method="Each plot is the mean of the contextual classifier's pixel features over its own area. A Gaussian "
        "process learns the quantity from them; one that is never negative, by its square root. The interval comes "
        "from the errors on plots that were held out in spatial blocks, and its width follows the estimate.",
        reference="Rasmussen and Williams 2006 (Gaussian processes); Lei et al. 2018 (conformal intervals).",
    ),
    (
        SCENE_OR_SERIES,
        Features("TRAINING", "Plots", "Points or polygons, in any CRS."),
        Field("VALUE_FIELD", "Value field", "The measurements, as numbers or as text.", parent="TRAINING"),
        Number("PLOT_RADIUS", "Plot radius in metres", optional=True, decimals=2),
        EXTRA,
        MAP_EXTENT,
        RasterOutput("OUTPUT", "Estimate", "A GeoTIFF with the estimate and its 90% interval; NaN is no-data."),
        RasterOutput("UNLIKE", "Unlike every plot", "2 is ground unlike every plot, and 1 the rest.", optional=True),
        FileOutput(
            "PLOTS",
            "Plots with their estimates",
            "The plots that were used, with their held-out estimate, and the residual: that less the measurement. "
            "If this is skipped, the result PLOTS is their number.",
            default=False,
            filter="GeoPackage (*.gpkg);;GeoJSON (*.geojson);;Shapefile (*.shp)",
            loads=True,
            layer=PLOTS_LAYER,
        ),
        MODEL,
        REPORT,
    ),
    _run,
    (
        ("RMSE", "RMSE on held-out plots"),
        ("R2", "R² on held-out plots"),
        ("BIAS", "Bias on held-out plots"),
        ("PLOTS", "Plots used"),
    ),
)
