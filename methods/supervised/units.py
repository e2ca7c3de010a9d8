"""Refuses rasters whose unit, calibration or wavelength is not that of those which trained a model."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...core.change.gain import BEYOND_WEATHER
from ...core.classifiers.contextual.judging import TileClassifier
from ...core.classifiers.contextual.measurements import Plain
from ...core.classifiers.model import Model
from ...core.classifiers.origin import Recording
from ...core.classifiers.radiometry import calibration_offset, may_be_sea, seem_amplitudes
from ...core.errors import PolsarError
from ...rasters.files.names import calibration_in
from ...rasters.scenes.scene import Facts
from ..common.extras import Rasters
from ..common.session import Session
from .maps import probed_pixels

_CURE = "Calibrate both alike, or train on this one."


def _check_statements(name: str, trained: Recording, given: Facts) -> None:
    if len({trained.wavelength, given.wavelength} - {""}) > 1:
        raise PolsarError(
            f"{name} is {given.wavelength}-band, but the model was trained on {trained.wavelength}-band. Train a "
            "model on this kind of data."
        )
    ours, theirs = calibration_in(trained.calibration), calibration_in(given.calibration)
    if ours and theirs and ours != theirs:
        raise PolsarError(f"{name} has the calibration {theirs}, but the model was trained on {ours}. {_CURE}")


def _differs(name: str, offset: float) -> str:
    return f"{name} is about {abs(offset):.0f} dB {'brighter' if offset > 0 else 'darker'} than what trained the model"


def check_units(session: Session, model: Model, rasters: Rasters) -> None:
    """Warns where the weather may explain the difference."""
    scene, classifier = rasters.scene, cast(TileClassifier, model.classifier)
    positions = [position for position, (_, weight) in enumerate(model.weights) if position and weight]
    radar = [] if rasters.lacks_scene else [(0, "The scene", scene.layout, scene.source, scene.facts)]
    for position, extra in zip(positions, rasters.extras):
        record = extra.record
        if record.layout and not extra.is_missing:
            radar.insert(0, (position, record.name, record.layout, extra.source, extra.facts))
        elif not extra.is_missing:
            session.runner.expect(8)
            pixels = probed_pixels(session, extra.source, scene.source)
            if cast(Plain, classifier.measurement(position)).has_other_unit(pixels):
                raise PolsarError(
                    f"The values of {record.name} are unlike those that trained the model, as if they had another unit "
                    "or scale. Rescale it, or train on this one."
                )
    offsets = []
    for position, name, layout, source, facts in radar:
        trained = model.recordings[position]
        _check_statements(name, trained, facts)
        session.runner.expect(8)
        pixels = probed_pixels(session, source, scene.source)
        powers = classifier.class_powers(layout.size, position) if position else classifier.class_powers(layout.size)
        offset = calibration_offset(pixels, powers, trained.power)
        if offset and not layout.has_phase and seem_amplitudes(pixels, powers, offset):
            raise PolsarError(
                f"{_differs(name, offset)}, and fits the model when it is squared. If it holds amplitudes, set Scale "
                "of real values (SCALE) to Amplitude. Else train on this one."
            )
        if abs(offset) >= BEYOND_WEATHER and not (offset < 0 and may_be_sea(pixels)):
            raise PolsarError(
                f"{_differs(name, offset)}, which no weather explains. It has another unit or calibration. {_CURE}"
            )
        offsets.append(offset if trained.power is not None or not position else 0.0)
    if offset := float(np.median(offsets)):
        session.warn(
            f"{_differs('The series' if offsets[1:] else 'The scene', offset)}. That may be the weather, the season or "
            "the calibration, and then classes are mistaken for each other. Check the map, or train on this one."
        )
