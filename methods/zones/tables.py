"""The figures of each zone, as polygons and as a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.classes.legend import Legend
from ...rasters.writing.tables import write_table
from ..common.polygons import write_with_columns
from ..common.results import PathLike, Result
from ..common.session import Session
from .zones import Zones

NOT_MAPPED = "Not mapped"


def _cells(values: np.ndarray) -> list[Any]:
    """Numbers as table cells, rounded to ten digits. NaN becomes an empty cell."""
    with np.errstate(all="ignore"):
        scales = 10 ** (9 - np.nan_to_num(np.floor(np.log10(abs(values))), neginf=0).clip(-9, 9))
    cells = (np.round(values * scales) / scales).astype(object)
    cells[np.isnan(values)] = None
    return cells.tolist()


@dataclass(frozen=True)
class ZoneSizes:
    """Each zone's whole size, also beyond the map. Areas are hectares if the map `is_geocoded`, else pixels."""

    areas: np.ndarray
    mapped: np.ndarray  # the share that has a class or a value
    weights: np.ndarray | None
    is_geocoded: bool

    def as_hectares(self, areas: np.ndarray) -> np.ndarray:
        return areas if self.is_geocoded else np.nan * areas


class ZoneStatistics(Result):
    """`names` has each zone's name, and `columns` its figures by their field. `array` has them as (zones, fields)."""

    layer: ClassVar[str] = "zones"

    def __init__(self, session: Session, zones: Zones, sizes: ZoneSizes) -> None:
        super().__init__(session)
        self.names = zones.names
        self.sizes = sizes
        self.columns = {"zone_ha": sizes.as_hectares(sizes.areas), "mapped": sizes.mapped}
        self.aliases: dict[str, str] = {}
        self._table = zones.table

    @property
    def array(self) -> np.ndarray:
        return np.column_stack(list(self.columns.values()))

    @property
    def figures(self) -> dict[str, Any]:
        return {"zone_count": len(self.names)}

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows."""
        return ["zone", *self.columns], ([name, *row] for name, row in zip(self.names, _cells(self.array)))

    def write_table(self, path: Path) -> None:
        write_table(path, *self.table())

    def write(self, path: Path, style: str = "") -> None:
        if path.suffix.lower() == ".csv":
            return self.write_table(path)
        rows = {feature.id: row for feature, row in zip(self._table.features, _cells(self.array))}
        columns: dict[str, type] = dict.fromkeys(self.columns, float)
        return write_with_columns(self._session, path, self.layer, self._table, columns, rows, style, self.aliases)

    def save(self, path: PathLike, *, table: PathLike | None = None) -> None:
        """Writes the zones as a GeoPackage, shapefile or GeoJSON, or their table as CSV; or both."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path, layer=self.layer))
            if table:
                self.write_table(staging.reserve(table))


class ClassesByZone(ZoneStatistics):
    """`areas` and `weights` are (zones, classes)."""

    def __init__(
        self, session: Session, zones: Zones, sizes: ZoneSizes, legend: Legend, areas: np.ndarray, weights: np.ndarray
    ) -> None:
        super().__init__(session, zones, sizes)
        self.legend = legend
        self.areas = areas
        self.weights = None if sizes.weights is None else weights
        for entry, own in zip(legend, sizes.as_hectares(areas).T):
            self.columns[f"ha_{entry.value}"] = own
            self.aliases[f"ha_{entry.value}"] = entry.name
        if sizes.weights is not None:
            self.columns["weight"] = sizes.weights
            for entry, own in zip(legend, weights.T):
                self.columns[f"weight_{entry.value}"] = own
                self.aliases[f"weight_{entry.value}"] = f"{entry.name} (weight)"

    def _rows(self) -> Iterator[Sequence[object]]:
        sizes = self.sizes
        weights = np.full(self.areas.shape, np.nan) if self.weights is None else self.weights
        whole = np.full(len(weights), np.nan) if sizes.weights is None else sizes.weights
        areas = np.column_stack([self.areas, sizes.areas * (1 - sizes.mapped)])
        weights = np.column_stack([weights, np.maximum(whole - weights.sum(axis=1), 0)])
        with np.errstate(invalid="ignore"):
            cells = np.stack([sizes.as_hectares(areas), areas / sizes.areas[:, None], weights], axis=-1)
        unmapped = 0 if all(entry.value for entry in self.legend) else None
        for name, own, mapped in zip(self.names, cells, sizes.mapped.tolist()):
            *rows, rest = _cells(own)
            yield from ([name, entry.value, entry.name, *row] for entry, row in zip(self.legend, rows))
            if mapped < 1:
                yield [name, unmapped, NOT_MAPPED, *rest]

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        return ["zone", "class_id", "class_name", "hectares", "share", "weight"], self._rows()


class QuantityByZone(ZoneStatistics):
    """The mean is that of the mapped part, and the total is the mean times that part's hectares."""

    def __init__(self, session: Session, zones: Zones, sizes: ZoneSizes, means: Sequence[np.ndarray]) -> None:
        """`means` has the mean, and the ends of its interval."""
        super().__init__(session, zones, sizes)
        hectares = sizes.as_hectares(sizes.areas * sizes.mapped)
        for name, factor in (("mean", 1), ("total", hectares)):
            self.columns.update((name + end, own * factor) for end, own in zip(("", "_lower", "_upper"), means))
        if sizes.weights is not None:
            self.columns["weight"] = sizes.weights
