"""The results of filters and decompositions: images whose pixels are computed when they are asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.errors import PolsarError
from ...core.steps import Step
from ...core.streaming import NO_VALID_PIXELS
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Processed, Source
from ...rasters.writing.saving import matrix_writer, stream
from ...rasters.writing.writer import RasterWriter
from .results import Result
from .session import Session


class BandsResult(Result):
    """Named float bands. The scene's files must stay as they are until the pixels have been asked for."""

    is_radar = False  # it is a scene or a series
    written: RasterWriter  # of the last `write`, with a sample of the pixels for a style

    def __init__(self, session: Session, source: Source, bands: Sequence[str]) -> None:
        super().__init__(session)
        self.source = source
        self.grid = source.grid
        self.bands = tuple(bands)

    @classmethod
    def of(cls, session: Session, scene: Scene, step: Step) -> BandsResult:
        return cls(session, Processed(scene.source, step), step.bands)

    def source_for(self, session: Session) -> Source:
        """Its pixels, as an input of another method."""
        session.follows(self._session)
        return self.source

    def _planes(self, count: int) -> np.ndarray:
        self._session.check_unchanged()
        planes = np.empty((count, self.grid.rows, self.grid.columns), np.float32)
        with self._session:
            for window, tile in self._session.runner.read(self.source):
                planes[(..., *window.within(self.grid.whole))] = tile
        if np.isnan(planes).all():
            raise PolsarError(NO_VALID_PIXELS)
        return planes

    @cached_property
    def array(self) -> np.ndarray:
        """Float32 (bands, rows, columns), with NaN for no-data. It holds the whole image."""
        return self._planes(len(self.bands))

    def write(self, path: Path, alone: Mapping[str, Path] | None = None) -> None:
        """Writes the bands as GeoTIFF. `alone` gives a file of its own to each band that it names."""
        session = self._session
        session.check_unchanged()
        self.written = session.band_writer(path, self.grid, self.bands)
        copies = [
            (self.bands.index(band), session.band_writer(file, self.grid, [band]))
            for band, file in (alone or {}).items()
        ]
        stream(session.runner, self.source, self.written, copies=copies)


class SceneResult(BandsResult):
    """A scene, which any other method takes. `save` writes it as a matrix raster."""

    is_radar = True
    scene: Scene

    def __init__(self, session: Session, scene: Scene) -> None:
        super().__init__(session, scene.source, scene.layout.bands)
        self.scene = scene

    @cached_property
    def array(self) -> np.ndarray:
        """Float32 (planes, rows, columns) with NaN for no-data; for S2, the four complex channels."""
        planes = self._planes(self.scene.layout.planes)
        return planes[::2] + np.complex64(1j) * planes[1::2] if self.scene.layout.kind == "S2" else planes

    def _write_matrix(self, path: Path, source: Source, *others: RasterWriter) -> None:
        """The source's planes beyond the matrix's go to the `others`."""
        session = self._session
        session.check_unchanged()
        self.written = matrix_writer(path, self.scene, session.provenance, compress=session.compress)
        stream(session.runner, source, self.written, *others)

    def write(self, path: Path, alone: Mapping[str, Path] | None = None) -> None:
        self._write_matrix(path, self.source)
