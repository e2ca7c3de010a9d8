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
from ...core.tiles import Window
from ...rasters.grids.grid import Grid
from ...rasters.grids.labelled_axes import Axes
from ...rasters.labels.classmaps import ClassMap
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Cropped, InMemory, Processed, Source
from ...rasters.writing.saving import stream_classes, values_of
from ...rasters.writing.tables import write_table
from ...rasters.writing.writer import ClassWriter, RasterWriter
from .masks import mask_on, within
from .plotting import plot_image
from .session import Session

PathLike = Union[str, "os.PathLike[str]"]

_KEPT_PIXELS = 2**26  # up to this size, a map that has been computed once is kept in memory


class Result:
    """Attributes that a method has nothing for are empty, or None."""

    legend: Legend = ()
    model: Any = None
    scene: Scene | None = None  # if it is one, which other methods then take
    bands: Sequence[str] = ()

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

    def comes_from(self, earlier: Result) -> None:
        """Keeps this result from being saved over any file that an earlier one came from."""
        self._session.reads(earlier._session.inputs)

    def scenes(self) -> list[Scene]:
        """What it gives as an input of a series: its scene, or its dates."""
        if self.scene is None:
            raise PolsarError(f"{self!r} is no scene. Give the scene that it was made from, or the result of a filter.")
        return [self.scene]

    def write(self, path: Path) -> None:
        """As `save`, straight to a path that the caller has staged."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Writes the result, whole or not at all: a map as GeoTIFF, and a table as CSV."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path))

    def _axes(self) -> Axes:
        """The scene's own axes if the result lies on its grid, and else the grid's."""
        grid = getattr(self, "grid", None) or (self.scene and self.scene.grid)
        if not grid:
            raise PolsarError(f"{self!r} is no image. Its numbers are in its array and its figures.")
        given = self._session.axes
        return given if given and given.grid == grid else Axes.of_grid(grid)

    def _band_names(self) -> list[str]:
        return list(self.scene.layout.bands if self.scene else self.bands)

    def plot(self, ax: Any = None, *, band: str = "") -> Any:
        """Draws the image with its legend, and returns the axes. It needs matplotlib, and reads `array`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            Where to draw. None makes a new figure.
        band : str
            The one band to draw. Without it, a scene and scattering powers are drawn in colour.

        Examples
        --------
        >>> methods.haalpha(scene).plot(band="alpha").get_title()
        'alpha'
        """
        grid = self._axes().grid
        layout = self.scene.layout if self.scene else None
        return plot_image(ax, self.array, grid, self._band_names(), self.legend, layout, band)

    def to_xarray(self) -> Any:
        """The image as an xarray DataArray, with the scene's coordinates. A class map's legend is in its attributes.

        Examples
        --------
        >>> methods.haalpha(scene).to_xarray().sel(band="alpha").dims
        ('y', 'x')
        """
        axes = self._axes()
        try:
            import xarray
        except ImportError:
            raise PolsarError("to_xarray needs xarray. Install it with: pip install xarray") from None
        attributes: dict[str, Any] = {key.lower(): value for key, value in self._session.provenance.items()}
        values = self.array[..., ::-1, :] if axes.grid.was_turned else self.array
        if values.ndim == 3:
            attributes.update({"channels": " ".join(self.scene.layout.channels)} if self.scene else {})
            coordinates = {**axes.coordinates, "band": self._band_names()}
            return xarray.DataArray(values, coordinates, ("band", *axes.dimensions), attrs=attributes)
        attributes["class_values"] = [entry.value for entry in self.legend]
        attributes["class_names"] = [entry.name for entry in self.legend]
        attributes["class_colours"] = [entry.colour for entry in self.legend]
        return xarray.DataArray(values, dict(axes.coordinates), axes.dimensions, attrs=attributes)

    def __repr__(self) -> str:
        content = (
            self.scene.layout if self.scene else f"{len(self.legend)} classes" if self.legend else ", ".join(self.bands)
        )
        return f"<{type(self).__name__}: {content}>" if content else f"<{type(self).__name__}>"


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

    _outside: Sequence[float] = (0,)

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
        self.legend = legend
        self._source = source
        self._step = step
        self._window = window or source.grid.whole
        self._mask = mask_on(session, source.grid)
        self._values = values_of(legend) if values is None else values
        self._items: dict[str, str] = {}  # metadata besides the provenance
        self._counts: dict[int, int] | None = None
        self._may_keep = not session.is_held and self.grid.pixels <= _KEPT_PIXELS
        self._kept: Source | None = None

    @property
    def grid(self) -> Grid:
        return self._source.grid.resampled(self._window)

    def _computed(self, step: Step, source: Source | None = None, outside: Sequence[float] = ()) -> Source:
        """`outside` are the planes' values outside the mask."""
        self._session.check_unchanged()
        source = source or self._source
        source = source if step.halo else self._session.runner.reusing(source)
        labels = source if step is UNCHANGED else Processed(source, step)
        return Cropped(within(self._mask, labels, outside or self._outside), self._window)

    def _watched(self, tiles: Iterable[tuple[Window, np.ndarray]]) -> Iterable[tuple[Window, np.ndarray]]:
        """Lets a subclass look at the tiles of each pass."""
        return tiles

    def _tiles(self, source: Source) -> Iterable[tuple[Window, np.ndarray]]:
        return self._watched(self._session.runner.read(source))

    def _collected(self, source: Source, planes: slice, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        image = None
        for window, tile in self._tiles(source):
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
                self._counts = stream_classes(self._tiles(self._labels()), self._values)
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
        return ClassMap(band, self.grid, tuple(self.legend), items={**self._session.sources, **self._items})

    def _write(self, path: Path, source: Source, extra: RasterWriter | None = None) -> None:
        writer = ClassWriter(
            path, self.grid, self.legend, {**self._session.provenance, **self._session.sources, **self._items}
        )
        self._counts = stream_classes(self._tiles(source), self._values, writer, extra)

    def write(self, path: Path) -> None:
        self._write(path, self._labels())

    def _save_all(self, path: PathLike, others: Mapping[str, PathLike | None], layer: str = "") -> None:
        with self._session.staging() as staging:
            staged = {name: staging.reserve(other, layer=layer) for name, other in others.items() if other}
            self.write(staging.reserve(path), **staged)
