from __future__ import annotations

from functools import partial

import numpy as np

from ... import methods
from ...methods.zones.tables import NOT_MAPPED, ClassesByZone, ZoneStatistics
from ..framework.common import REPORT, table_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import VectorOutput
from ..framework.job import Job
from ..framework.parameters import Features, Field, Raster
from ..reports.page import Figure, Page, amount, figure, labelled, percent
from ..styles import vectors

_MOST_ZONES = 200  # in the report
_MOST_CLASSES = 12


def _shown(page: Page, sizes: np.ndarray) -> list[int]:
    """The positions of the zones that the report has room for: all in their order, or else the largest."""
    if len(sizes) <= _MOST_ZONES:
        return list(range(len(sizes)))
    page.text(f"These are the {_MOST_ZONES} largest of {len(sizes):,} zones. The table and the layer have all.")
    return np.argsort(-sizes, kind="stable")[:_MOST_ZONES].tolist()


def _classes(result: ClassesByZone, page: Page) -> None:
    sizes, totals = result.sizes, result.areas.sum(axis=0)
    unit = "hectares" if sizes.is_geocoded else "pixels"
    present = sorted(np.argsort(-totals, kind="stable")[: min(np.count_nonzero(totals), _MOST_CLASSES)].tolist())
    parts = (f"{result.legend[own].name} {amount(totals[own])}" for own in present)
    page.verdict(f"In {len(result.names):,} zone{'s' * (len(result.names) > 1)}, in {unit}: {'; '.join(parts)}.")
    header = ["Zone", *(labelled(result.legend[own]) for own in present), NOT_MAPPED, "All"]
    shown = _shown(page, sizes.areas)
    page.heading(unit.capitalize())
    rows = []
    for zone in shown:
        areas = [*result.areas[zone, present], sizes.areas[zone] * (1 - sizes.mapped[zone])]
        cells = (Figure(f"{amount(own)} ({percent(own / (sizes.areas[zone] or np.nan))})") for own in areas)
        rows.append([result.names[zone], *cells, amount(sizes.areas[zone])])
    page.table(header, rows)
    if result.weights is not None and sizes.weights is not None:
        page.heading("People, or whatever the weights count")
        counts = np.column_stack(
            [result.weights[:, present], sizes.weights - result.weights.sum(axis=1), sizes.weights]
        )
        page.table(header, ([result.names[zone], *map(figure, counts[zone].clip(0))] for zone in shown))
    if np.count_nonzero(totals) > _MOST_CLASSES:
        page.text(f"These are the {_MOST_CLASSES} largest classes. The table and the layer have all.")
    page.text("These are the map's own areas. A map has errors: for areas with an interval, assess it on a sample.")


def _quantity(result: ZoneStatistics, page: Page) -> None:
    columns = result.columns

    def with_interval(name: str, zone: int) -> list[Figure]:
        value, lower, upper = (columns[name + end][zone] for end in ("", "_lower", "_upper"))
        return [amount(value), Figure(f"{amount(lower)} to {amount(upper)}" if lower == lower else "–")]

    page.verdict(f"The mean and the total in {len(result.names):,} zone{'s' * (len(result.names) > 1)}.")
    rows = (
        [
            result.names[zone],
            amount(columns["zone_ha"][zone]),
            percent(columns["mapped"][zone]),
            *with_interval("mean", zone),
            *with_interval("total", zone),
        ]
        for zone in _shown(page, result.sizes.areas)
    )
    page.table(("Zone", "Hectares", "Mapped", "Mean", "90% interval", "Total", "90% interval"), rows)
    page.text(
        "The total is the mean times the mapped hectares, so it suits a quantity by the hectare, such as t/ha. Zones "
        "share a part of their error, so do not add their intervals. For the whole map, run this without zones."
    )


def _run(job: Job) -> None:
    result = job.call(methods.zonestatistics, job["INPUT"])
    result.write(job.paths["OUTPUT"], vectors.outlines(result.aliases))
    if job.wants("TABLE"):
        result.write_table(job.paths["TABLE"])
    job.take_figures(result.figures, "ZONE_COUNT")
    job.write_report(partial(_classes, result) if isinstance(result, ClassesByZone) else partial(_quantity, result))


ZONE_STATISTICS = Declaration(
    "zonestatistics",
    "Statistics by zone: hectares, people, tonnes",
    None,
    Help(
        summary="Gives each class's hectares in each district or parcel, and with a population raster its people. Of "
        "a regression's map, it gives each zone's mean and total with a 90% interval.",
        output="The zones with their own attributes, their hectares (zone_ha), and the share that is mapped, from 0 "
        "to 1. For a class map, ha_1 has the hectares of the class 1 under its name, and weight_1 its people. For a "
        "quantity there are mean and total, each with _lower and _upper.\n\nThe table has a row for each zone and "
        f"class, whose share is of the whole zone. What is not mapped has a row '{NOT_MAPPED}'. For a quantity it has "
        "a row for each zone.",
        method="A pixel counts by the exact share of it that lies in the zone. So zones may overlap, have holes, or "
        "be smaller than a pixel. The people of a cell are spread evenly over it. A zone map is read at the centres "
        "of the map's pixels, and its zones end where the map does.\n\nThe total is the mean times the mapped "
        "hectares. Its interval allows for errors that neighbours share, and for those that the whole map shares "
        "through its plots. Any other band of fractions gets a mean and a total without an interval.",
    ),
    (
        Raster("INPUT", "Map", "A class map, or a regression's map."),
        Features("ZONES", "Zones", "Polygons in any CRS. Empty is the whole map.", optional=True, points=False),
        Field(
            "NAME_FIELD",
            "Name field",
            "The zones' names. Empty takes a field called name, or else their ids.",
            optional=True,
            parent="ZONES",
        ),
        Raster("ZONE_MAP", "Zone map", "In place of polygons: a class map, such as of land use.", optional=True),
        Raster(
            "WEIGHTS", "People in each cell", "A raster of counts on any grid, and not of densities.", optional=True
        ),
        VectorOutput("OUTPUT", "Zone statistics", "The zones with their figures.", layer=ZoneStatistics.layer),
        table_output("Table by zone", "A CSV file with a row for each zone and class.").but(loads=True, default=True),
        REPORT,
    ),
    _run,
    (("ZONE_COUNT", "Number of zones"),),
)
