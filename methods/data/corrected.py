"""The result of terrain correction."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PolsarError
from ...core.tiles import Window
from ...rasters.scenes.scene import Scene
from ...rasters.terrain.correction import MASK_LEGEND, Corrected, Correction, Tally
from ...rasters.terrain.illumination import Illumination
from ...rasters.terrain.inputs import Bands
from ...rasters.writing.saving import matrix_writer
from ...rasters.writing.writer import ClassWriter, RasterWriter
from ..common.results import PathLike, Result
from ..common.session import Session


def _share(count: int, total: int) -> str:
    return f"{100 * count / total:.{1 if count >= total / 1000 else 4}f}%"


class TerrainCorrection(Result):
    """A raster on the map.

    Its pixels are computed when they are asked for. If the input was a scene, `scene` is the corrected one.
    """

    def __init__(
        self, session: Session, correction: Correction, illumination: Illumination, raster: Scene | Bands
    ) -> None:
        super().__init__(session)
        self._correction = correction
        self._illumination = illumination
        self._tally = Tally()
        self.grid = correction.grid
        self.bands = raster.names if isinstance(raster, Bands) else raster.layout.bands
        self.legend = raster.legend if isinstance(raster, Bands) else ()
        self.scene = (
            replace(raster, source=correction, looks=None, is_drawable=True) if isinstance(raster, Scene) else None
        )

    def _report(self, tally: Tally) -> None:
        if tally.shown == tally.unlit:
            cause = (
                "The DEM has no heights under its valid pixels" if tally.without_height else "No valid pixels lie there"
            )
            raise PolsarError(f"The scene's map would be empty. {cause}. Check the extent, the DEM and the scene.")
        if tally.without_height:
            share = _share(tally.without_height, tally.inside)
            self._session.warn(f"The DEM has no height for {share} of the scene, which is no-data in the map.")
        if tally.unlit:
            self._session.warn(
                f"{_share(tally.unlit, tally.shown)} of the map is in radar shadow or barely lit. That cannot be "
                "flattened, and is no-data."
            )
        if tally.in_layover:
            self._session.info(f"{_share(tally.in_layover, tally.shown)} of the map is in layover.")
        self._tally = tally

    def _tiles(self, *, mask: bool = False, incidence: bool = False) -> Iterator[tuple[Window, Corrected]]:
        self._session.check_unchanged()
        correction = replace(self._correction, with_incidence=incidence)
        correction = replace(correction, illumination=self._illumination) if mask else correction
        windows = self._session.runner.tiles_of(correction)
        tally = Tally()
        for index, tile in enumerate(self._session.runner.map(correction.tile, windows)):
            tally = Tally(*map(operator.add, tally, tile.tally))
            yield windows[index], tile._replace(planes=np.nan_to_num(tile.planes)) if self.legend else tile
        self._report(tally)

    @cached_property
    def array(self) -> np.ndarray:
        """The pixels, (bands, rows, columns) with NaN for no-data; or a class map's (rows, columns), with 0."""
        dtype = np.min_scalar_type(max(entry.value for entry in self.legend)) if self.legend else np.dtype("f4")
        image = np.empty((len(self.bands), self.grid.rows, self.grid.columns), dtype)
        with self._session:
            for window, tile in self._tiles():
                image[(..., *window.within(self.grid.whole))] = tile.planes
        return image[0] if self.legend and len(image) == 1 else image

    @property
    def figures(self) -> dict[str, Any]:
        if not self._tally.shown:
            with self._session:
                for _ in self._tiles():
                    pass
        return {"without_height": self._tally.without_height / self._tally.inside}

    def _writer(self, path: Path) -> RasterWriter:
        session = self._session
        if self.scene:
            return matrix_writer(path, self.scene, session.provenance, compress=session.compress)
        if self.legend:
            return ClassWriter(path, self.grid, self.legend, session.provenance, self.bands)
        return session.band_writer(path, self.grid, self.bands)

    def write(self, path: Path, mask: Path | None = None, incidence: Path | None = None) -> None:
        session = self._session
        with ExitStack() as closing:
            main = self.written = closing.enter_context(self._writer(path))
            masks = mask and closing.enter_context(ClassWriter(mask, self.grid, MASK_LEGEND, session.provenance))
            angles = incidence and closing.enter_context(
                session.band_writer(incidence, self.grid, ("local_incidence",))
            )
            for window, tile in self._tiles(mask=bool(mask), incidence=bool(incidence)):
                main.write(window, tile.planes)
                if masks:
                    masks.write(window, tile.mask[None])
                if angles and tile.incidence is not None:
                    angles.write(window, tile.incidence[None])

    def save(self, path: PathLike, *, mask: PathLike | None = None, incidence: PathLike | None = None) -> None:
        """Writes the raster, and also the map of layover and shadow, and the local incidence angle, if they
        are named.
        """
        with self._session.staging() as staging:
            self.write(staging.reserve(path), *(staging.reserve(each) if each else None for each in (mask, incidence)))
