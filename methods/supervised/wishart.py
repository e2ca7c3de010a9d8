"""The supervised Wishart classifier."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.classifiers.model import Model
from ...core.classifiers.radiometry import typical_power
from ...core.classifiers.wishart.supervised import WishartClassifier
from ...core.errors import PolsarError
from ...rasters.labels.tables import Areas
from ..common.averaging import averaged
from ..common.extras import open_rasters, scene_of
from ..common.fall_off import at_one_angle
from ..common.inputs import SceneLike
from ..common.keywords import Choice, OneOf, Quantity, declares
from ..common.labelled import Fields, Training, read_training
from ..common.masks import MaskLike
from ..common.options import Extent
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import LOOKS, SMOOTHING, WINDOW
from .maps import TrainedMap, probed_pixels, trained_map

EQUAL, PROPORTIONAL, GIVEN = PRIORS = ("equal", "proportional", "given")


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
    align: bool = True,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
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
        rasters = scene_of(session, at_one_angle(session, open_rasters(session, scene)))
        scene = rasters.scene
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
        session.runner.expect(8)
        origin = rasters.origin(learnt.places, [typical_power(probed_pixels(session, scene.source))])
        model = Model(scene.layout, int(window), tuple(learnt.classes), classifier, float(smoothing), origin)
        refit = partial(WishartClassifier.fit, priors=weights, looks=classifier.looks)
        return trained_map(session, rasters, learnt, model, refit, extent)
