"""The contextual classifier."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from ...core.classifiers.contextual.classifier import ContextualClassifier, raster_weights
from ...core.classifiers.contextual.constants import PIXELS_A_CLASS, PIXELS_IN_ALL
from ...core.classifiers.contextual.survey import Survey
from ...core.classifiers.model import Model
from ...core.windows import check_window
from ...rasters.labels.described import Descriptions, survey_of
from ...rasters.labels.tables import Areas
from ..common.extra_files import Extras
from ..common.extras import Rasters, rasters_to_learn_from
from ..common.inputs import SceneLike
from ..common.keywords import Choice, OneOf, declares
from ..common.labelled import Fields, Training, read_training
from ..common.masks import MaskLike
from ..common.options import Extent
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import SEED, SMOOTHING, WINDOW
from .maps import TrainedMap, trained_map
from .untrained_side import warn_of_fall_off

_MOST_VALUES = 2**24  # of all training pixels' features


def _sampled(session: Session, rasters: Rasters, training: Areas, fields: Fields, seed: int) -> tuple[Survey, Training]:
    """Describes a sample of the whole scene, and the training pixels."""
    survey = survey_of(session.runner, rasters.source, rasters.kinds, rasters.scene.source, seed)
    source = Descriptions(rasters.source, survey.describer)
    most_in_all = min(PIXELS_IN_ALL, _MOST_VALUES // len(survey.describer.owners))
    return survey, read_training(
        session, source, training, fields, most=PIXELS_A_CLASS, most_in_all=most_in_all, seed=seed
    )


@declares(
    OneOf(
        "priors",
        "How likely each class is before its pixels are seen. By the areas, a class with many is more likely than one "
        "with few, which suits random points. Equal priors keep more of a rare class.",
        ("areas", "equal"),
    ),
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
    priors: Choice = "areas",
    smoothing: float = 1.0,
    seed: int = 0,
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
        rasters = rasters_to_learn_from(session, scene, extra)
        scene = rasters.scene
        runner.expect(4)
        fields = Fields(class_field, name_field)
        survey, learnt = _sampled(session, rasters, training, fields, seed)
        origin = rasters.origin(learnt.places, survey.typical_powers)
        records = rasters.records
        (weights,) = runner.map(partial(raster_weights, survey=survey, seed=seed), [learnt.samples], is_light=True)
        if not all(weights[1:]):  # those must not help to find the edges either, or the model would need them
            rasters = rasters.weighed(weights)
            survey, learnt = _sampled(session, rasters, training, fields, seed)
        fit = partial(
            ContextualClassifier.fit, survey=survey, weights=weights, equal_priors=priors == "equal", seed=seed
        )
        (classifier,) = runner.map(fit, [learnt.samples])
        model = Model(scene.layout, int(window), tuple(learnt.classes), classifier, float(smoothing), origin, records)
        if records:
            session.info(f"Weights: {', '.join(f'{name} {weight:g}' for name, weight in model.weights)}")
            if unused := [name for name, weight in model.weights if not weight]:
                session.warn(f"These did not help to tell the classes apart, and are not used: {', '.join(unused)}.")
        if not (rasters.fall_off and rasters.fall_off.slopes):
            warn_of_fall_off(session, scene, learnt.samples.features[-2:])
        return trained_map(session, rasters, learnt, model, fit, extent)
