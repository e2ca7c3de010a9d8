"""The map of a model, and what a trained one knows besides."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...core.classes.accuracy import Confusion, confusion
from ...core.classifiers.contextual.classifier import ContextualClassifier
from ...core.classifiers.contextual.judging import Tidying, TileClassifier
from ...core.classifiers.decision import decision
from ...core.classifiers.model import Model
from ...core.classifiers.potts import PixelPrior
from ...core.classifiers.training import Labelling, Samples, held_out
from ...core.classifiers.wishart.supervised import WishartClassifier
from ...core.errors import PolsarError
from ...core.regression.regressor import Regressor
from ...core.steps import UNCHANGED, Step
from ...core.tiles import Window
from ...core.windows import boxcar, check_window
from ...rasters.labels.described import JudgedClasses
from ...rasters.labels.training_places import as_items
from ...rasters.running.probes import probe_images, valid_pixels
from ...rasters.scenes.sources import Processed, Source
from ..common.extras import Rasters
from ..common.labelled import Training
from ..common.options import Extent, window_in
from ..common.results import MapResult, PathLike
from ..common.session import Session
from ..common.shared_keywords import SMOOTHING
from .watching import MapWatch, picture_step


def probed_pixels(session: Session, source: Source, ground: Source | None = None) -> np.ndarray:
    """Samples pixels from all over the scene, with most of their speckle averaged away."""
    return valid_pixels(
        probe_images(session.runner, Processed(source, boxcar(5)), side=24, count=8, ground=ground or source)
    )


class Classification(MapResult):
    """The map of a model."""

    model: Model

    def __init__(self, session: Session, rasters: Rasters, model: Model, extent: Extent | None) -> None:
        """The rasters are those that the model needs."""
        scene = rasters.scene
        SMOOTHING.checked(model.smoothing)
        check_window(model.window)
        classifier = model.classifier
        if isinstance(classifier, Regressor):
            raise PolsarError("A regression gives no classes. Use Apply a model.")
        window = window_in(scene.grid, extent)
        source: Source
        self._with_confidence: tuple[Step, Source]
        if classifier.takes_extras:
            session.runner.expect(1)
            judged = JudgedClasses(
                rasters.source, cast(TileClassifier, classifier), Tidying(model.smoothing, model.window)
            )
            watched = range(window.row, window.row + window.rows, picture_step(scene.grid.resampled(window)))
            source = replace(judged, rows=watched)
            self._with_confidence = UNCHANGED, judged
            step = UNCHANGED
        else:
            classifier = cast(WishartClassifier, classifier)
            session.runner.expect(2 if model.smoothing else 1)
            source = Processed(scene.source, classifier.averaging(model.window))
            prior = (
                PixelPrior.fit(model.smoothing, probe_images(session.runner, source, ground=scene.source))
                if model.smoothing
                else None
            )
            step = decision(classifier, prior)
            self._with_confidence = decision(classifier, prior, confidence=True), source
        super().__init__(session, source, step, model.legend, model.values, window=window)
        self.model = model
        self._watch: MapWatch | None = None
        self._items = as_items(model.origin.places if model.origin else None, scene.grid)

    def _new_watch(self) -> MapWatch:
        return MapWatch(self.grid)

    def _watched(self, tiles: Iterable[tuple[Window, np.ndarray]]) -> Iterable[tuple[Window, np.ndarray]]:
        """Notes the unlike ground while the map is first computed."""
        watch = self._new_watch()
        for window, planes in tiles:
            if len(planes) > 2:
                watch.see(window, planes)
            yield window, planes[:2]
        if watch.mapped and not self._watch:
            self._watch = watch
            for warning in watch.warnings():
                self._session.warn(warning)

    @property
    def unlike(self) -> MapWatch | None:
        """The `share` and a `picture` of the ground that is unlike every training area, if the model can tell."""
        return self._watch if self.counts else None

    @cached_property
    def confidence(self) -> np.ndarray:
        """The winning class's probability from 0 to 1, (rows, columns); NaN is no-data."""
        with self._session:
            return self._collected(self._computed(*self._with_confidence, (0, np.nan)), slice(1, 2), np.asarray)[0]

    def write(self, path: Path, confidence: Path | None = None, model: Path | None = None) -> None:
        if confidence:
            extra = self._session.band_writer(confidence, self.grid, ("confidence",))
            self._write(path, self._computed(*self._with_confidence, (0, np.nan)), extra)
        else:
            super().write(path)
        if model:
            model.write_text(self.model.to_json(), encoding="utf-8")

    def save(self, path: PathLike, *, confidence: PathLike | None = None, model: PathLike | None = None) -> None:
        """Writes the map, and also the confidence as GeoTIFF, and the model as JSON for `applymodel`, if they are
        named.
        """
        self._save_all(path, {"confidence": confidence, "model": model})


class TrainedMap(Classification):
    training: Training
    refit: Callable[[Samples], Labelling]

    def _new_watch(self) -> MapWatch:
        if not isinstance(self.model.classifier, ContextualClassifier):
            return super()._new_watch()
        samples = self.training.samples
        places = samples.features[-2:].astype(int) - np.array(self._window[:2])[:, None]
        return MapWatch(self.grid, places, samples.labels, self.training.classes)

    @cached_property
    def held_out(self) -> Confusion | None:
        """Each area labelled by a model trained without it, in five folds. None if no class has two areas."""
        with self._session:
            return held_out(self.training.samples, self.refit, self._session.runner.map)

    @property
    def centres(self) -> np.ndarray:
        """The mean matrix of each class's training pixels, (classes, planes)."""
        planes = self.model.layout.planes
        return np.array([each[:planes].mean(axis=1, dtype=np.float64) for each in self.training.samples.by_class()])

    @property
    def on_training(self) -> Confusion:
        samples = self.training.samples
        return confusion(samples.labels, cast(Labelling, self.model.classifier).label(samples.features))

    @property
    def figures(self) -> dict[str, Any]:
        return {**super().figures, "held_out": self.held_out.overall if self.held_out else None}


def trained_map(
    session: Session,
    rasters: Rasters,
    training: Training,
    model: Model,
    refit: Callable[[Samples], Labelling],
    extent: Extent | None,
) -> TrainedMap:
    result = TrainedMap(session, rasters, model, extent)
    result.training = training
    result.refit = refit
    return result
