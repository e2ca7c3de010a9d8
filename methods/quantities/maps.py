"""The map of a regression."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.classes.legend import MapClass
from ...core.classifiers.contextual.description import Describer
from ...core.classifiers.model import Model
from ...core.errors import PolsarError
from ...core.regression.regressor import BANDS, FURTHER_STAGES, Regressor
from ...core.regression.validation import FEWEST_PLOTS
from ...core.steps import crop
from ...core.streaming import NO_VALID_PIXELS
from ...core.tiles import Window
from ...core.windows import box_mean
from ...rasters.files.machine import will_hold
from ...rasters.images import metadata
from ...rasters.labels.described import tile_scale_for
from ...rasters.scenes.sources import Cropped, DerivedSource
from ...rasters.writing.writer import ClassWriter
from ..common.extras import Rasters
from ..common.images import BandsResult
from ..common.masks import mask_on, within
from ..common.options import Extent, window_in
from ..common.results import PathLike
from ..common.session import Session
from ..supervised.watching import MapWatch

UNLIKE = (MapClass(1, "Like a plot", "#d9d9d9"), MapClass(2, "Unlike every plot", "#d7191c"))

_PIXELS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Features(DerivedSource):
    """The regression's features of each pixel."""

    describer: Describer

    def read(self, window: Window) -> np.ndarray:
        around = window.grown(self.describer.own_halo + sum(FURTHER_STAGES)).overlap(self.grid.whole) or window
        will_hold(4 * around.rows * around.columns * self.describer.own_count)
        features, _ = self.describer.own_features(self.source.read(around), FURTHER_STAGES)
        return features[(..., *window.within(around))]


@dataclass(frozen=True)
class _Estimates(DerivedSource):
    """The `BANDS`; and with `marks`, then each pixel's value in `UNLIKE`."""

    regressor: Regressor
    marks: bool = False

    @property
    def tile_scale(self) -> tuple[float, float]:
        return tile_scale_for(self.regressor.describer)

    def read(self, window: Window) -> np.ndarray:
        around = window.grown(1)
        found = np.full((len(BANDS) + 1, *around[2:]), np.nan, np.float32)
        if inside := around.overlap(self.grid.whole):
            features = Features(self.source, self.regressor.describer).read(inside)
            step = max(_PIXELS_AT_ONCE // inside.columns, 1)
            for run in (slice(top, top + step) for top in range(0, inside.rows, step)):
                own = self.regressor.estimates(features[:, run].reshape(len(features), -1))
                np.copyto(own, np.float32(np.nan), where=np.isnan(features[:, run]).all(axis=0).ravel())
                found[(..., *inside.within(around))][:, run] = own.reshape(len(own), -1, inside.columns)
        is_unlike = box_mean(found[-1:], 3)[0] > 0.5  # a lone unlike pixel is speckle
        found = crop(found, 1)
        found[-1] = np.where(np.isnan(found[0]), np.nan, 1 + is_unlike)
        np.copyto(found[:-1], np.float32(np.nan), where=is_unlike)
        return found if self.marks else found[:-1]


class QuantityMap(BandsResult):
    """The estimate and its 90% interval. They are NaN on ground that is unlike every plot."""

    model: Model

    def __init__(
        self, session: Session, rasters: Rasters, model: Model, regressor: Regressor, extent: Extent | None
    ) -> None:
        window = window_in(rasters.scene.grid, extent)
        mask = mask_on(session, rasters.scene.grid)
        estimates, self._marked = (
            Cropped(within(mask, _Estimates(rasters.source, regressor, marks), [np.nan] * (len(BANDS) + marks)), window)
            for marks in (False, True)
        )
        super().__init__(session, estimates, BANDS)
        self.model = model
        self.quantity = regressor.quantity
        self.plot_count = len(model.origin.places.points) if model.origin else FEWEST_PLOTS
        self.unlike: MapWatch | None = None  # its `share` and a `picture`, once the map has been computed
        session.runner.expect(1)

    def _tiles(self) -> Iterator[tuple[Window, np.ndarray, np.ndarray]]:
        self._session.check_unchanged()
        watch = MapWatch(self.grid)
        for window, planes in self._session.runner.read(self._marked):
            marks = np.nan_to_num(planes[-1:])
            watch.see(window, np.array([marks[0], marks[0], marks[0] > 1]))
            yield window, planes[:-1], marks
        if not watch.mapped:
            raise PolsarError(NO_VALID_PIXELS)
        self.unlike = watch
        if watch.share >= 0.001:
            self._session.warn(
                f"{watch.share:.1%} of the scene is unlike every plot, as water or a town may be, and is left empty. "
                "To map it, add plots there."
            )

    @cached_property
    def array(self) -> np.ndarray:
        """Float32 (3, rows, columns): the estimate, and the lower and upper end of its interval."""
        planes = np.empty((len(BANDS), *self.grid.whole[2:]), np.float32)
        with self._session:
            for window, own, _ in self._tiles():
                planes[(..., *window.within(self.grid.whole))] = own
        return planes

    def write_all(self, path: Path, model: Path | None = None, unlike: Path | None = None) -> None:
        session = self._session
        items = {**session.sources, metadata.PLOTS: str(self.plot_count), metadata.QUANTITY: self.quantity}
        with ExitStack() as closing:
            self.written = closing.enter_context(session.band_writer(path, self.grid, self.bands, items))
            marked = unlike and closing.enter_context(ClassWriter(unlike, self.grid, UNLIKE, session.provenance))
            for window, planes, marks in self._tiles():
                self.written.write(window, planes)
                if marked:
                    marked.write(window, marks)
        if model:
            model.write_text(self.model.to_json(), encoding="utf-8")

    def save(self, path: PathLike, *, model: PathLike | None = None, unlike: PathLike | None = None) -> None:
        """Writes the map; and also the model for `applymodel`, and a map of the unlike ground, if they are named."""
        with self._session.staging() as staging:
            self.write_all(
                staging.reserve(path), *(staging.reserve(each) if each else None for each in (model, unlike))
            )
