"""The use of a trained model on another scene."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from ...core.classifiers.contextual.extras import paired
from ...core.classifiers.contextual.judging import TileClassifier
from ...core.classifiers.model import Model
from ...core.classifiers.radiometry import calibration_offset
from ...core.errors import Cancelled, PolsarError
from ...core.regression.regressor import Regressor
from ...rasters.files.text import read_bytes
from ...rasters.readers.candidates import Hints
from ...rasters.scenes.scene import Scene
from ..common.extra_files import Extras, OpenExtra
from ..common.extras import Rasters, beside, scene_and_extras
from ..common.inputs import SceneLike
from ..common.keywords import Choice, declares
from ..common.options import Extent
from ..common.results import PathLike
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import SMOOTHING, WINDOW
from ..quantities.maps import QuantityMap
from .maps import Classification, probed_pixels

_CURE = "Calibrate both scenes alike, or train on this one."
_ODD_LEVEL = 2.5  # standard deviations of the raster that trained the model


def _warn_of_offset(session: Session, what: str, offset: float) -> None:
    if offset:
        session.warn(
            f"{what} is about {abs(offset):.0f} dB {'brighter' if offset > 0 else 'darker'} than what trained "
            f"the model. It seems to have another calibration or scale, and then the map is wrong. {_CURE}"
        )


def _check_calibration(session: Session, scene: Scene, model: Model) -> None:
    origin = model.origin
    stated = (origin.calibration if origin else "", scene.facts.calibration)
    trained, given = (re.search("(sigma|gamma|beta)0", text) for text in stated)
    if trained and given and trained[0] != given[0]:
        session.warn(f"The model was trained on {trained[0]}, but the scene's calibration is {given[0]}. {_CURE}")
    session.runner.expect(8)
    pixels = probed_pixels(session, scene.source)
    powers = model.classifier.class_powers(scene.layout.size)
    _warn_of_offset(session, "The scene", calibration_offset(pixels, powers, origin.power if origin else None))


def _check_extras(session: Session, rasters: Rasters, classifier: TileClassifier) -> None:
    for position, extra in zip(np.flatnonzero(classifier.weights[1:]) + 1, rasters.extras):
        session.runner.expect(8)
        pixels = probed_pixels(session, extra.source, rasters.scene.source)
        if extra.record.layout:
            powers = classifier.class_powers(extra.record.layout.size, position)
            _warn_of_offset(session, extra.record.name, calibration_offset(pixels, powers, None))
            continue
        classifier.measurement(position).standardise(pixels)
        if abs(np.median(pixels, axis=1)).max() > _ODD_LEVEL or pixels.std(axis=1).max() < 0.01:
            session.warn(
                f"The values of {extra.record.name} are unlike those that trained the model. If it has another unit "
                "or scale, the map is wrong. Rescale it, or train on this one."
            )


def _is_plain_in(model: Model, name: str, names_its_channel: bool) -> bool:
    """Reads a single band as the model did its namesake, or else as it did all its single bands."""
    single = [each for each in model.extras if not each.layout or each.layout.size == 1]
    namesakes = [each for each in single if re.sub(r"\d+", "", each.name).startswith(re.sub(r"\d+", "", name))]
    readings = {not each.layout for each in namesakes or single}
    has_pairs = any(each.layout and each.layout.size > 1 for each in model.extras)
    return readings.pop() if len(readings) == 1 and (namesakes or not has_pairs) else not names_its_channel


def _matched(
    session: Session, scene: SceneLike, model: Model, extra: Extras, *, join: bool
) -> tuple[Scene, list[OpenExtra], dict[int, int]]:
    """Opens the inputs, and finds which of the extra rasters stands for each of the model's."""
    hints = Hints(joins_channels=join, is_plain=partial(_is_plain_in, model))
    scene, given = scene_and_extras(session, scene, extra, hints, with_dates=bool(model.extras))
    model.check_fits(scene.layout)
    for each in given:
        if each.is_remainder and not any(each.record.is_like(known) for known in model.extras):
            session.warn(f"The model was trained without {each.record}, so those bands are not used.")
            given = [other for other in given if other is not each]
    needed = [weight > 0 for _, weight in model.weights[1:]]
    return scene, given, paired(model.extras, needed, [each.record for each in given])


def _needed_rasters(session: Session, scene: SceneLike, model: Model, extra: Extras) -> Rasters:
    try:
        scene, given, pairs = _matched(session, scene, model, extra, join=True)
    except Cancelled:
        raise
    except PolsarError as error:
        try:  # earlier releases kept the channels and frames of one pass apart
            scene, given, pairs = _matched(session, scene, model, extra, join=False)
        except PolsarError:
            raise error from None
    needed = [weight > 0 for _, weight in model.weights[1:]]
    for position, index in sorted(pairs.items()):
        trained = model.extras[position]
        record = given[index].record
        session.info(
            f"{record.name} stands for {trained.name}{', which the model does not use' * (not needed[position])}."
        )
        if needed[position] and all((*trained.bands, *record.bands)) and trained.bands != record.bands:
            session.warn(f"The model was trained on {trained}, but got {record}. The bands were taken in their order.")
    extras = [given[pairs[position]].reduced(model.extras[position].components) for position in np.flatnonzero(needed)]
    return beside(session, scene, extras, has_fallback=getattr(model.classifier, "fills_gaps", True))


@declares(
    WINDOW.but(
        meaning="The odd size of Wishart's boxcar, or of the contextual majority filter. 0 takes the model's.",
        minimum=0,
    ),
    SMOOTHING,
)
def applymodel(
    scene: SceneLike,
    model: Model | PathLike,
    *,
    extra: Extras = None,
    window: int = 0,
    smoothing: float | None = None,
    extent: Extent | None = None,
    align: bool = True,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Classification | QuantityMap:
    """Maps a scene with the model of a supervised classifier, or of a regression.

    Parameters
    ----------
    scene : Scene or path
        With the channels and the calibration of the scene that trained the model.
    model : Model or path
        A supervised result's `model`, or the JSON file that it was saved to.
    extra : sequence of Scene or path
        If the model was trained with extra rasters, those of this scene, by name or in the same order.
    extent : Window or (x min, y min, x max, y max)
        The part that is classified, in pixels or in the scene's CRS. Training uses the whole scene.

    Returns
    -------
    Classification, or for a regression QuantityMap

    Examples
    --------
    >>> model = methods.wishartsupervised(scene, training="areas.gpkg").model
    >>> methods.applymodel(scene, model, extent=Window(0, 0, 20, 30)).confidence.shape
    (20, 30)
    """
    with session_for("applymodel", locals()) as session:
        if not isinstance(model, (Model, str, os.PathLike)):
            raise PolsarError(f"{model!r:.60} is no model. Give a supervised result's model, or its JSON file.")
        if not isinstance(model, Model):
            session.reads([str(model)])
            model = Model.from_json(read_bytes(model), str(model))
        rasters = _needed_rasters(session, scene, model, extra)
        _check_calibration(session, rasters.scene, model)
        if model.classifier.takes_extras:
            _check_extras(session, rasters, cast(TileClassifier, model.classifier))
        if isinstance(model.classifier, Regressor):
            if window or smoothing is not None:
                session.warn("A regression has no window and no smoothing, so those are not used.")
            return QuantityMap(session, rasters, model, model.classifier, extent)
        model = replace(
            model, window=window or model.window, smoothing=model.smoothing if smoothing is None else smoothing
        )
        return Classification(session, rasters, model, extent)
