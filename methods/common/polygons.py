"""Results that are polygons."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...rasters.grids.crs import reprojection
from ...rasters.grids.grid import Grid
from ...rasters.labels.tables import Feature, FeatureTable
from ...rasters.writing.vectors import common_shape, write_features
from .results import PathLike, Result
from .session import Session

_MOST_COLUMNS = {".gpkg": 1998, ".shp": 255}
_SHAPEFILE_NAME = 10  # bytes


class Polygons(Result):
    """Polygons that were traced on a grid. Other methods take them wherever they take areas."""

    layer: ClassVar[str]  # its name in a GeoPackage

    def __init__(self, session: Session, grid: Grid, columns: dict[str, type]) -> None:
        super().__init__(session)
        self._grid = grid
        self.columns = columns

    def _features(self) -> Iterator[tuple[bytes, Sequence[object]]]:
        """Each polygon as well-known binary, with its cells."""
        raise NotImplementedError

    def as_table(self) -> FeatureTable:
        """The polygons and their attributes in memory, as methods take areas."""
        with self._session:
            features = [
                Feature(number, shape, dict(zip(self.columns, cells)))
                for number, (shape, cells) in enumerate(self._features(), 1)
            ]
        crs = self._grid.crs
        towards = partial(reprojection, crs)
        return FeatureTable(self.layer, "", list(self.columns), features, towards, crs=crs, kinds=self.columns)

    def write(self, path: Path, style: str = "") -> None:
        write_features(path, self.layer, self._grid.crs, self.columns, self._features(), style)

    def save(self, path: PathLike) -> None:
        """Writes the polygons, whole or not at all, as a GeoPackage, shapefile or GeoJSON."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path, layer=self.layer))


def kept_names(session: Session, table: FeatureTable, columns: Iterable[str]) -> dict[str, str]:
    """The name that each of the user's fields keeps beside new columns. One that a column would replace gets `old_`."""
    new = {name.lower() for name in columns}
    taken = new.union(map(str.lower, table.fields))
    names = {}
    for name in table.fields:
        kept = name
        while name.lower() in new and kept.lower() in taken:
            kept = f"old_{kept}"
        if kept != name:
            session.warn(f"{table.name} has a field {name} already, which is kept as {kept}.")
        names[name] = kept
    return names


def write_with_columns(
    session: Session,
    path: Path,
    layer: str,
    table: FeatureTable,
    columns: Mapping[str, type],
    rows: Mapping[int, Sequence[object]],
    style: str = "",
    aliases: Mapping[str, str] | None = None,
) -> None:
    """Copies the user's polygons with their attributes, and adds columns. `rows` has those by a feature's id."""
    if not all(isinstance(feature.geometry, bytes) for feature in table.features):
        raise PolsarError("An array of labels has no polygons to write. Give a file of polygons.")
    table.check_encoding(table.fields)
    fields = {kept: table.kinds.get(name, str) for name, kept in kept_names(session, table, columns).items()}
    kinds = list(fields.values())
    fields.update(columns)
    suffix = path.suffix.lower()
    if len(fields) > _MOST_COLUMNS.get(suffix, len(fields)):
        raise PolsarError(f"{path.name} cannot hold {len(fields):,} columns. Save it as GeoJSON, or use fewer dates.")
    if suffix == ".shp" and (long := [name for name in fields if len(name.encode()) > _SHAPEFILE_NAME]):
        raise PolsarError(f"A shapefile would cut these names short: {listed(long)}. Save it as a GeoPackage.")

    def cells(attributes: Mapping[str, object]) -> list[object]:
        own = (attributes[name] for name in table.fields)
        return [str(cell) if kind is str and cell is not None else cell for cell, kind in zip(own, kinds)]

    features = [(bytes(each.geometry), [*cells(each.attributes), *rows.get(each.id, ())]) for each in table.features]
    shape = common_shape(geometry for geometry, _ in features)
    write_features(path, layer, table.crs, fields, features, style, shape=shape, aliases=aliases)
