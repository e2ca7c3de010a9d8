"""What methods return."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Union

import numpy as np

from ...core.classes.legend import Legend
from ...core.errors import PolsarError
from ...core.steps import UNCHANGED, Step
from ...core.streaming import NO_VALID_PIXELS
from ...rasters.grid import Grid, Window
from ...rasters.labels.classmaps import ClassMap
from ...rasters.sources import Cropped, InMemory, Processed, Source
from ...rasters.writing.saving import stream_classes, values_of
from ...rasters.writing.tables import write_table
from ...rasters.writing.writer import ClassWriter, RasterWriter
from .session import Session

PathLike = Union[str, "os.PathLike[str]"]

_KEPT_PIXELS = 2**26  # up to this size, a map that has been computed once is kept in memory


class Result:
    """Attributes that a method has nothing for are empty, or None."""

    legend: Legend = ()
    model: Any = None

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def warnings(self) -> list[str]:
        """What was guessed, dropped or merged. Each was also issued as a `PolsarWarning`."""
        return list(self._session.warnings)

    @property
    def figures(self) -> dict[str, Any]:
        """The algorithm's numeric results, under their names in lower case."""
        return {}

    @property
    def array(self) -> np.ndarray:
        raise NotImplementedError

    def write(self, path: Path) -> None:
        """As `save`, straight to a path that the caller has staged."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Writes the result, whole or not at all: a map as GeoTIFF, and a table as CSV."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {len(self.legend)} classes>"


class TableResult(Result):
    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows."""
        raise NotImplementedError

    def write(self, path: Path) -> None:
        write_table(path, *self.table())


@dataclass(frozen=True)
class _MapBand:
    """A map too large to keep, as a band that is computed where it is read."""

    labels: Source
    values: np.ndarray
    path = "the map"
    is_complex = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.labels.grid.rows, self.labels.grid.columns

    def read(self, window: Window, out: np.ndarray) -> None:
        out[...] = self.values.take(self.labels.read(window)[0].astype(np.intp))
        out[out == 0] = np.nan


class MapResult(Result):
    """A class map. Its pixels are computed when they are asked for, so the scene's files must stay as they were.

    `step` labels the pixels of `source`, and `values[label]` is a label's value in the map.
    """

    def __init__(
        self,
        session: Session,
        source: Source,
        step: Step,
        legend: Legend,
        values: np.ndarray | None = None,
        *,
        window: Window | None = None,
    ) -> None:
        super().__init__(session)
        self.legend, self._source, self._step, self._window = legend, source, step, window or source.grid.whole
        self._values = values_of(legend) if values is None else values
        self._items: dict[str, str] = {}  # metadata besides the provenance
        self._counts: dict[int, int] | None = None
        self._may_keep = not session.is_held and self.grid.pixels <= _KEPT_PIXELS
        self._kept: Source | None = None

    @property
    def grid(self) -> Grid:
        return self._source.grid.resampled(self._window)

    def _computed(self, step: Step) -> Source:
        self._session.check_unchanged()
        source = self._source if step.halo else self._session.runner.reusing(self._source)
        return Cropped(source if step is UNCHANGED else Processed(source, step), self._window)

    def _collected(self, source: Source, planes: slice, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        image = None
        for window, tile in self._session.runner.read(source):
            tile = convert(tile[planes])
            image = np.empty((len(tile), *source.grid.whole[2:]), tile.dtype) if image is None else image
            image[(..., *window.within(source.grid.whole))] = tile
        return np.asarray(image)

    def _all_labels(self) -> np.ndarray:
        kind = np.min_scalar_type(len(self._values))
        return self._collected(self._computed(self._step), slice(1), lambda tile: tile.astype(kind))

    def _labels(self, *, keep: bool = False) -> Source:
        if self._kept is None and (keep or self._may_keep):
            labels = self._all_labels()
            if not labels.any():
                raise PolsarError(NO_VALID_PIXELS)
            self._kept = InMemory(self.grid, labels)
        return self._kept or self._computed(self._step)

    @cached_property
    def array(self) -> np.ndarray:
        """The class values, (rows, columns), in the narrowest unsigned type; 0 is no-data. It holds the whole map."""
        with self._session:
            labels = self._labels(keep=True).read(self.grid.whole)[0]
        return self._values.astype(np.min_scalar_type(self._values.max()))[labels]

    @property
    def counts(self) -> dict[int, int]:
        """The pixels of each class value."""
        if self._counts is None:
            with self._session:
                self._counts = stream_classes(self._session.runner, self._labels(), self._values)
        return self._counts

    @property
    def figures(self) -> dict[str, Any]:
        return {
            "pixels": {entry.value: self.counts.get(entry.value, 0) for entry in self.legend},
            "class_count": len(self.legend),
        }

    def as_class_map(self) -> ClassMap:
        with self._session:
            band = _MapBand(self._labels(), self._values)
        return ClassMap(band, self.grid, tuple(self.legend), items=self._items)

    def _write(self, path: Path, source: Source, extra: RasterWriter | None = None) -> None:
        writer = ClassWriter(path, self.grid, self.legend, {**self._session.provenance, **self._items})
        self._counts = stream_classes(self._session.runner, source, self._values, writer, extra)

    def write(self, path: Path) -> None:
        self._write(path, self._labels())

    def _save_all(self, path: PathLike, others: Mapping[str, PathLike | None], layer: str = "") -> None:
        with self._session.staging() as staging:
            staged = {name: staging.reserve(other, layer=layer) for name, other in others.items() if other}
            self.write(staging.reserve(path), **staged)
