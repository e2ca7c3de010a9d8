"""What a page says: its answer, its legend's hectares, its table and its sources."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.classes.legend import Legend
from ...methods.zones.tables import ClassesByZone, ZoneStatistics
from ...rasters.images.made_from import MadeFrom
from ...rasters.labels.tables import FeatureTable
from ..reports.page import amount, figure, percent

MOST_ZONES = 18  # in the table; two thirds of that beside a long legend

_MOST_COLUMNS = 4
_SHORT_LEGEND = 7
_LONGEST_NAME = 22


@dataclass(frozen=True)
class Content:
    title: str
    answer: str
    labels: Mapping[int, str]  # of the classes that occur, by their value
    table: Sequence[Sequence[str]]  # its first row is the header
    notes: Sequence[str]


def _area(hectares: float) -> str:
    return amount(hectares) if hectares >= 1 or not hectares else figure(hectares, 2)


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _found(legend: Legend, areas: np.ndarray) -> list[int]:
    """The positions of the classes that occur and are no background, the largest first."""
    return [own for own in np.argsort(-areas, kind="stable").tolist() if areas[own] and not legend[own].is_background]


def class_labels(whole: ClassesByZone) -> dict[int, str]:
    unit = "ha" if whole.sizes.is_geocoded else "pixels"
    return {
        entry.value: f"{entry.name}: {_area(area)} {unit}" for entry, area in zip(whole.legend, whole.areas[0]) if area
    }


def _with_interval(result: ZoneStatistics, name: str, zone: int) -> str:
    value, lower, upper = (result.columns[name + end][zone] for end in ("", "_lower", "_upper"))
    return amount(value) + f" ({amount(lower)} to {amount(upper)})" * bool(lower == lower)


def answer_of(whole: ZoneStatistics, quantity: str) -> str:
    """One sentence on the whole map."""
    sizes = whole.sizes
    mapped = sizes.areas[0] * sizes.mapped[0]
    ground = f"{amount(mapped)} {'hectares' if sizes.is_geocoded else 'pixels'}"
    if not isinstance(whole, ClassesByZone):
        total = f", and the total {_with_interval(whole, 'total', 0)}" * sizes.is_geocoded
        return (
            f"On {ground}, the mean{f' of {quantity}' * bool(quantity)} is {_with_interval(whole, 'mean', 0)}{total}."
        )
    areas, legend = whole.areas[0], whole.legend
    found = _found(legend, areas)
    if not found:
        return f"Nothing was found on the {ground} that were mapped."
    if legend[0].name == "Unchanged":
        name, area = "Changed", areas[found].sum()
    else:
        first = min(found) if legend[0].is_background else found[0]  # of a water map, the new water
        name, area = legend[first].name, areas[first]
    return f"{name}: {_area(area)} of the {ground} that were mapped ({percent(area / mapped)})."


def _people(zones: FeatureTable, value: int) -> list[str] | None:
    """Those that Statistics by zone gave each zone for a class, if it did."""
    if f"weight_{value}" not in zones.fields or zones.kinds.get(f"weight_{value}") is not float:
        return None
    cells = (feature.attributes[f"weight_{value}"] for feature in zones.features)
    return [figure(np.nan if cell is None else cell) for cell in cells]


def table_of(result: ZoneStatistics, zones: FeatureTable) -> tuple[list[list[str]], list[str]]:
    """The table by zone, and notes on what it leaves out."""
    sizes, count = result.sizes, len(result.names)
    notes = []
    columns: dict[str, Sequence[str]] = {}
    if isinstance(result, ClassesByZone):
        totals = result.areas.sum(axis=0)
        found = _found(result.legend, totals) or np.flatnonzero(totals).tolist()  # if nothing, the dry or unchanged
        shown = sorted(found[:_MOST_COLUMNS])
        ranks = result.areas[:, found].sum(axis=1)
        unit = "ha" if sizes.is_geocoded else "pixels"
        for own in shown:
            name = _short(re.sub("^Changed (in|.* (?=to))", "", result.legend[own].name).strip())
            columns[f"{name} ({unit})" + " " * own] = list(map(_area, result.areas[:, own]))
        if shown and (people := _people(zones, result.legend[shown[0]].value)):
            columns[f"People in {_short(result.legend[shown[0]].name).lower()}"] = people
        if len(found) > len(shown):
            columns[f"Others ({unit})"] = list(map(_area, result.areas[:, found[_MOST_COLUMNS:]].sum(axis=1)))
    else:
        ranks = np.nan_to_num(result.columns["total" if sizes.is_geocoded else "mean"])
        for name in ("mean", "total")[: 1 + sizes.is_geocoded]:
            columns[name.capitalize()] = [_with_interval(result, name, zone) for zone in range(count)]
    most = MOST_ZONES if len(result.legend) <= _SHORT_LEGEND else 2 * MOST_ZONES // 3
    order = np.argsort(-ranks, kind="stable")[:most].tolist()
    if (sizes.mapped[order] < 0.995).any():
        columns["Mapped"] = [f"{share:.0%}" for share in sizes.mapped]
    if count > most:
        notes.append(f"The table has the {most} zones with the most, of {count:,}.")
    rows = [[_short(result.names[zone]), *(column[zone] for column in columns.values())] for zone in order]
    return [["Zone", *map(str.strip, columns)], *rows], notes


def sources_of(made_from: MadeFrom, method: str, version: str) -> str:
    days = sorted(filter(None, made_from.dates))
    count = len(made_from.dates)
    when = " and ".join(days) if len(days) < 3 else f"{days[0]} to {days[-1]}"
    dates = (f"{count} dates, {when}" if count > 2 else when) if days else "not recorded"
    sensor = (made_from.sensor or "not recorded") + f" ({made_from.channels})" * bool(made_from.channels)
    return f"Sensor: {sensor}.   Dates: {dates}.   Method: {method or 'not recorded'}.   PolSAR Toolbox {version}."
