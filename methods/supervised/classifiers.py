"""Classifiers that learn from training areas."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.classes.accuracy import Confusion, confusion
from ...core.classifiers.contextual.classifier import ContextualClassifier
from ...core.classifiers.contextual.constants import PIXELS_A_CLASS, PIXELS_IN_ALL
from ...core.classifiers.decision import decision
from ...core.classifiers.model import Model, Origin
from ...core.classifiers.potts import PixelPrior
from ...core.classifiers.radiometry import typical_power
from ...core.classifiers.training import Labelling, Samples, held_out
from ...core.classifiers.wishart.supervised import WishartClassifier
from ...core.errors import PolsarError
from ...core.steps import UNCHANGED
from ...core.windows import boxcar, check_window
from ...rasters.cells import CellClasses, CellDescriptions, GapsFilled, survey_of
from ...rasters.labels.tables import Areas
from ...rasters.labels.training_places import as_items
from ...rasters.probes import probe_images, valid_pixels
from ...rasters.sources import Processed, Source
from ..common.extra_files import Extras, within_budget
from ..common.extras import Rasters, beside, scene_and_extras
from ..common.inputs import SceneLike, accepted, averaged
from ..common.keywords import Choice, OneOf, Quantity, declares
from ..common.labelled import Fields, Training, read_training
from ..common.options import Extent, window_in
from ..common.results import MapResult, PathLike
from ..common.series.as_scene import scene_or_mean
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import LOOKS, SEED, SMOOTHING, WINDOW

EQUAL, PROPORTIONAL, GIVEN = PRIORS = ("equal", "proportional", "given")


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
        window = window_in(scene.grid, extent)
        if isinstance(classifier, ContextualClassifier):
            session.runner.expect(1)
            settings = model.smoothing, model.window, window.rows * window.columns
            source: Source = CellClasses(rasters.source, classifier, *settings)
            if rasters.extras and model.scene_alone:
                source = GapsFilled(source, scene.source, CellClasses(scene.source, model.scene_alone, *settings))
            step = self._with_confidence = UNCHANGED
        else:
            session.runner.expect(2 if model.smoothing else 1)
            source = Processed(scene.source, classifier.averaging(model.window))
            prior = (
                PixelPrior.fit(model.smoothing, probe_images(session.runner, source, ground=scene.source))
                if model.smoothing
                else None
            )
            step = decision(classifier, prior)
            self._with_confidence = decision(classifier, prior, confidence=True)
        super().__init__(session, source, step, model.legend, model.values, window=window)
        self.model = model
        self._items = as_items(model.origin.places if model.origin else None, scene.grid)

    @cached_property
    def confidence(self) -> np.ndarray:
        """The winning class's probability from 0 to 1, (rows, columns); NaN is no-data."""
        with self._session:
            return self._collected(self._computed(self._with_confidence), slice(1, 2), np.asarray)[0]

    def write(self, path: Path, confidence: Path | None = None, model: Path | None = None) -> None:
        if confidence:
            extra = self._session.band_writer(confidence, self.grid, ("confidence",))
            self._write(path, self._computed(self._with_confidence), extra)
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
        return confusion(samples.labels, self.model.classifier.label(samples.features))

    @property
    def figures(self) -> dict[str, Any]:
        return {**super().figures, "held_out": self.held_out.overall if self.held_out else None}


def weights_of(model: Model) -> list[tuple[str, float]]:
    """The name of each raster of a contextual model, and its weight from 0 to 1."""
    views = model.classifier.views.each if isinstance(model.classifier, ContextualClassifier) else ()
    return list(zip(["the scene", *(extra.name for extra in model.extras)], (view.weight for view in views)))


def _trained(
    session: Session,
    rasters: Rasters,
    training: Training,
    model: Model,
    refit: Callable[[Samples], Labelling],
    extent: Extent | None,
    averaged_pixels: np.ndarray,
) -> TrainedMap:
    origin = Origin(training.places, rasters.scene.facts.calibration, round(typical_power(averaged_pixels), 2))
    result = TrainedMap(session, rasters, replace(model, origin=origin), extent)
    result.training = training
    result.refit = refit
    return result


def _prior_weights(session: Session, kind: str, given: str | Sequence[float], training: Training) -> np.ndarray:
    text = (given if isinstance(given, str) else ", ".join(map(str, given))).strip()
    if kind != GIVEN:
        if text:
            session.warn("The prior weights are not used, because Priors is not set to Given.")
        return training.pixels if kind == PROPORTIONAL else np.ones(len(training.classes))
    try:
        weights = np.array([float(word) for word in re.split(r"[\s,;]+", text)])
    except ValueError:
        weights = np.zeros(0)
    if len(weights) != len(training.classes) or not all(0 < weight < math.inf for weight in weights):
        raise PolsarError(
            f"The prior weights '{text}' do not fit the classes. Give {len(training.classes)} positive "
            f"numbers with decimal points, separated by commas, for: {', '.join(c.name for c in training.classes)}."
        )
    return weights


@declares(
    WINDOW,
    OneOf(
        "priors",
        "How likely each class is before its pixels are seen: equally, as its training pixels, or as given.",
        tuple(PRIORS),
    ),
    Quantity(
        "reject",
        "Pixels more than this many standard deviations beyond their class's mean distance are rejected. Try 3.",
        0.0,
    ),
    SMOOTHING,
    LOOKS.but(
        meaning="The input's looks, which weigh the data against the priors. 0 estimates them from the training pixels."
    ),
)
def wishartsupervised(
    scene: SceneLike,
    training: Areas,
    *,
    class_field: str = "class_id",
    name_field: str = "",
    window: int = 5,
    priors: Choice = EQUAL,
    prior_values: str | Sequence[float] = "",
    reject: float = 0.0,
    smoothing: float = 0.0,
    looks: float = 0.0,
    extent: Extent | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> TrainedMap:
    """Classifies a scene by maximum likelihood (Lee, Grunes and Kwok 1994).

    Parameters
    ----------
    training : path or array
        Polygons or points in a file that OGR opens, in any CRS; or (rows, columns) of class ids, with 0 for none.
    class_field : str
        An integer or text field of the file. Integer ids become the map's values.
    name_field : str
        The field with the classes' names. Empty takes class_name if there is one.
    prior_values : sequence of float
        One positive weight a class, in the order of the ids.
    extent : Window or (x min, y min, x max, y max)
        The part that is classified, in pixels or in the scene's CRS. Training uses the whole scene.

    Returns
    -------
    TrainedMap

    Examples
    --------
    >>> result = methods.wishartsupervised(scene, training="areas.gpkg", smoothing=1)
    >>> result.legend[0].name, result.figures["held_out"] > 0.9
    ('Water', True)
    """
    with session_for("wishartsupervised", locals()) as session:
        kind = str(priors)
        scene = accepted(session, scene_or_mean(session, scene)).canonical()
        session.runner.expect(2)
        source = averaged(session, scene, window, incoherent=False).source
        learnt = read_training(session, source, training, Fields(class_field, name_field))
        weights = _prior_weights(session, kind, prior_values, learnt)
        samples = learnt.samples
        classifier = WishartClassifier.fit(samples, priors=weights, looks=looks * window**2, reject=reject)
        session.info(
            f"Trained {len(weights)} classes on {len(samples.labels):,} pixels of {classifier.looks:.1f} looks."
        )
        for entry, singular in zip(learnt.classes, classifier.singular):
            if singular:
                session.warn(
                    f"The centre of the class {entry.name} is singular, and was regularised. Give it more pixels."
                )
        model = Model(scene.layout, int(window), tuple(learnt.classes), classifier, float(smoothing))
        refit = partial(WishartClassifier.fit, priors=weights, looks=classifier.looks)
        session.runner.expect(8)
        return _trained(session, Rasters(scene), learnt, model, refit, extent, probed_pixels(session, scene.source))


@declares(
    WINDOW.but(
        meaning="The odd size of the majority filter that tidies the edges; 1 is none. A large one removes roads."
    ),
    SMOOTHING,
    SEED,
)
def contextual(
    scene: SceneLike,
    training: Areas,
    *,
    class_field: str = "class_id",
    name_field: str = "",
    extra: Extras = None,
    window: int = 3,
    smoothing: float = 1.0,
    seed: int = 0,
    extent: Extent | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> TrainedMap:
    """The most accurate classifier here. It does its own filtering, so give it unfiltered data of any kind.

    Parameters
    ----------
    training : path or array
        Polygons or points in a file that OGR opens, in any CRS; or (rows, columns) of class ids, with 0 for none.
    class_field : str
        An integer or text field of the file. Integer ids become the map's values.
    name_field : str
        The field with the classes' names. Empty takes class_name if there is one.
    extra : sequence of Scene or path
        More rasters, on any grid: a series, other frequencies, a DEM, optical bands. Each is weighed by its use.
    extent : Window or (x min, y min, x max, y max)
        The part that is classified, in pixels or in the scene's CRS. Training uses the whole scene.

    Returns
    -------
    TrainedMap

    Examples
    --------
    >>> methods.contextual(scene, training="areas.gpkg").save("map.tif", model="model.json")
    """
    with session_for("contextual", locals()) as session:
        check_window(window)
        runner = session.runner
        scene, extras = scene_and_extras(session, scene, extra)
        rasters = beside(session, scene, within_budget(session, extras))
        runner.expect(5)
        survey = survey_of(runner, rasters.source, rasters.kinds, scene.source)
        source = CellDescriptions(rasters.source, survey.views)
        fields = Fields(class_field, name_field)
        learnt = read_training(
            session, source, training, fields, most=PIXELS_A_CLASS, most_in_all=PIXELS_IN_ALL, seed=seed
        )
        fit = partial(ContextualClassifier.fit, survey=survey, seed=seed)
        (classifier,) = runner.map(fit, [learnt.samples])
        model = Model(
            scene.layout, int(window), tuple(learnt.classes), classifier, float(smoothing), None, rasters.records
        )
        if classifier.views.needed[1:]:
            (alone,) = runner.map(
                partial(ContextualClassifier.fit_on_scene, survey=survey, seed=seed), [learnt.samples]
            )
            model = replace(model, scene_alone=alone)
        if rasters.extras:
            session.info(f"Weights: {', '.join(f'{name} {weight:g}' for name, weight in weights_of(model))}")
            if unused := [name for name, weight in weights_of(model) if not weight]:
                session.warn(f"These did not help to tell the classes apart, and are not used: {', '.join(unused)}.")
        pixels = survey.cells(2000, 0)[: scene.layout.planes]
        return _trained(session, rasters.only(classifier.views.needed), learnt, model, fit, extent, pixels)
